//! Reading a table of 200 MB, against polars and against the `csv` and `fast-float2` crates.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use problems::OwnedMatrix;
use problems::read::{Dataset, Reader};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::Serialize;
use serde_json::json;

use super::python::Worker;
use crate::Options;
use crate::measure::{geometric_mean, median_of, timed};
use crate::report::{Table, rounded, write_json};

const FILE_BYTES: usize = 200_000_000;
const TURNS: usize = 5;
const LEVELS: [&str; 5] = ["north", "south", "east and west", "up", "down"];

#[derive(Clone, Copy)]
struct Case {
    name: &'static str,
    numbers: usize,
    /// `None` for all that a number has.
    decimals: Option<usize>,
    texts: usize,
    /// With semicolons between the fields.
    has_decimal_commas: bool,
}

const PLAIN: Case = Case {
    name: "100 columns, 6 decimals",
    numbers: 100,
    decimals: Some(6),
    texts: 0,
    has_decimal_commas: false,
};
const CASES: [Case; 6] = [
    PLAIN,
    Case { name: "10 columns, 17 digits", numbers: 10, decimals: None, ..PLAIN },
    Case { name: "10,000 columns, 6 decimals", numbers: 10_000, ..PLAIN },
    Case { name: "50 columns of whole numbers", numbers: 50, decimals: Some(0), ..PLAIN },
    Case {
        name: "20 columns, decimal commas",
        numbers: 20,
        decimals: Some(4),
        has_decimal_commas: true,
        ..PLAIN
    },
    Case {
        name: "7 columns of numbers, 4 of text",
        numbers: 7,
        decimals: Some(4),
        texts: 4,
        ..PLAIN
    },
];

/// Times are in seconds.
#[derive(Serialize)]
struct Row {
    case: &'static str,
    ours: f64,
    polars_frame: f64,
    polars_matrix: f64,
    /// Splitting and parsing alone, on one thread.
    crates: f64,
    ours_on_one_thread: f64,
    peak_over_matrix: Option<f64>,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    if let Some(path) = &options.read_once {
        return print_peak(path);
    }
    let path = options.out.join("reading.csv");
    let mut polars = Worker::new(&options.python, "polars_worker.py");
    let is_chosen = |case: &&Case| {
        options.only.is_empty() || options.only.iter().any(|text| case.name.contains(text))
    };
    let mut rows = Vec::new();
    for case in CASES.iter().filter(is_chosen) {
        eprintln!("{}", case.name);
        case.write(&path)?;
        rows.push(case.measure(&path, &mut polars, options)?);
        std::fs::remove_file(&path)?;
    }
    let mut table = Table::new([
        "table",
        "ours, ms",
        "polars, to a frame",
        "polars, to a matrix",
        "csv and fast-float2, one thread each",
        "peak over matrix",
    ]);
    for row in &rows {
        let figures = [
            1e3 * row.ours,
            row.polars_frame / row.ours,
            row.polars_matrix / row.ours,
            row.crates / row.ours_on_one_thread,
        ];
        let peak = row.peak_over_matrix.map_or("-".into(), rounded);
        table.push([row.case.to_owned()].into_iter().chain(figures.map(rounded)).chain([peak]));
    }
    let mean = rounded(geometric_mean(rows.iter().map(|row| row.polars_frame / row.ours)));
    let threads = rayon::current_num_threads();
    println!(
        "\nTheir time over ours, on {threads} threads\n\n{table}\nAgainst polars's frame, in geometric mean: {mean}"
    );
    write_json(&options.out.join("reading.json"), &rows)
}

fn read(path: &Path) -> Result<Dataset> {
    Ok(Reader::new().read(File::open(path)?)?)
}

/// In a process of its own, so that the program's own pages count and no earlier work does.
fn print_peak(path: &Path) -> Result<()> {
    let data = read(path)?;
    let bytes = match &data.matrix {
        OwnedMatrix::Sparse(sparse) => 12 * sparse.nnz(),
        dense => 8 * dense.shape().0 * dense.shape().1,
    };
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok()
    });
    println!("{}", json!(peak.map(|peak| 1024.0 * peak / bytes as f64)));
    Ok(())
}

impl Case {
    fn delimiter(&self) -> char {
        if self.has_decimal_commas { ';' } else { ',' }
    }

    fn write(&self, path: &Path) -> Result<()> {
        let (mut file, mut rng) =
            (BufWriter::new(File::create(path)?), ChaCha8Rng::seed_from_u64(1));
        let names = Vec::from_iter((0..self.texts + self.numbers).map(|j| format!("x{j}")));
        writeln!(file, "{}", names.join(&self.delimiter().to_string()))?;
        let (mut written, mut line) = (0, String::new());
        while written < FILE_BYTES {
            line.clear();
            for _ in 0..self.texts {
                write!(line, "{}{}", LEVELS[rng.random_range(0..LEVELS.len())], self.delimiter())?;
            }
            for _ in 0..self.numbers {
                // Of either sign, and of several lengths.
                let number = rng.random_range(-1.0..1.0) * 10f64.powi(rng.random_range(1..4));
                match self.decimals {
                    Some(decimals) => write!(line, "{number:.decimals$}{}", self.delimiter()),
                    None => write!(line, "{number}{}", self.delimiter()),
                }?;
            }
            line.pop();
            writeln!(
                file,
                "{}",
                if self.has_decimal_commas { line.replace('.', ",") } else { line.clone() }
            )?;
            written += line.len() + 1;
        }
        Ok(file.into_inner()?.sync_all()?)
    }

    fn measure(&self, path: &Path, polars: &mut Worker, options: &Options) -> Result<Row> {
        let request = json!({ "path": path, "has_decimal_commas": self.has_decimal_commas });
        let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
        let mut turns = Vec::new();
        for _ in 0..TURNS {
            let (data, ours) = timed(|| read(path));
            let sum: f64 = data?.targets.iter().sum();
            let [frame, matrix, their_sum]: [f64; 3] =
                polars.ask(&request)?.context("polars did not answer")?;
            let (crates_sum, crates) = timed(|| self.sum_with_crates(path));
            ensure!(crates_sum? == sum && (their_sum - sum).abs() < 1e-3, "the readers disagree");
            turns.push([ours, frame, matrix, crates, alone.install(|| timed(|| read(path)).1)]);
        }
        let [ours, polars_frame, polars_matrix, crates, ours_on_one_thread] =
            std::array::from_fn(|k| median_of(turns.iter().map(|turn| turn[k]).collect()));
        let mut child = Command::new(std::env::current_exe()?);
        child.args(["reading", "--read-once"]).arg(path).arg("--out").arg(&options.out);
        let output = child.output()?.stdout;
        let peak_over_matrix =
            serde_json::from_slice(output.split(|&byte| byte == b'\n').next().unwrap_or_default())?;
        Ok(Row {
            case: self.name,
            ours,
            polars_frame,
            polars_matrix,
            crates,
            ours_on_one_thread,
            peak_over_matrix,
        })
    }

    /// Of the last column. It parses every number, and stores none.
    fn sum_with_crates(&self, path: &Path) -> Result<f64> {
        let mut reader =
            csv::ReaderBuilder::new().delimiter(self.delimiter() as u8).from_path(path)?;
        let (mut record, mut respelled, mut sum) = (csv::ByteRecord::new(), Vec::new(), 0.0);
        while reader.read_byte_record(&mut record)? {
            let mut last = 0.0;
            for mut field in record.iter().skip(self.texts) {
                if self.has_decimal_commas {
                    respelled.clear();
                    respelled
                        .extend(field.iter().map(|&byte| if byte == b',' { b'.' } else { byte }));
                    field = &respelled;
                }
                last = std::hint::black_box(fast_float2::parse::<f64, _>(field)?);
            }
            sum += last;
        }
        Ok(sum)
    }
}
