//! The public data of `--data`.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result};
use problems::faer::Mat;
use problems::read::Reader;
use problems::sprs::TriMatI;
use problems::{Loss, OwnedMatrix};

use super::Data;

const BIKESHARE_NUMBERS: [&str; 7] =
    ["temp", "atemp", "hum", "windspeed", "day", "holiday", "workingday"];
const BIKESHARE_CATEGORIES: [&str; 3] = ["mnth", "hr", "weathersit"];

/// A LIBSVM file, in the layout that the reader chooses.
pub(super) fn libsvm(file: &Path, loss: Loss, positive: Option<&str>) -> Result<Data> {
    let reader = match loss {
        Loss::Multinomial => Reader::new().many_classes(),
        _ => Reader::new().classes(loss == Loss::Logistic),
    };
    let reader = positive.into_iter().fold(reader, Reader::positive_label);
    let data = reader.read(File::open(file).with_context(|| file.display().to_string())?)?;
    let targets = if loss == Loss::Multinomial { ranks(&data.targets) } else { data.targets };
    Ok(Data::new(loss, data.matrix, targets))
}

pub(super) fn unit_rows(Data { loss, mut rows, targets, .. }: Data) -> Data {
    for mut row in rows.outer_iterator_mut() {
        let length = row.l2_norm();
        row.map_inplace(|value| value / length);
    }
    Data::new(loss, OwnedMatrix::Sparse(rows), targets)
}

/// Hourly counts of riders. A category has a column for each level but the first.
pub(super) fn bikeshare(folder: &Path, loss: Loss) -> Result<Data> {
    let (header, rows) = cells(&folder.join("csv/Bikeshare.csv"))?;
    let column = |name: &str| {
        let index = header.iter().position(|cell| cell == name).context("a column is missing")?;
        anyhow::Ok(rows.iter().map(move |row| row[index].as_str()))
    };
    let mut columns = Vec::new();
    for name in BIKESHARE_NUMBERS {
        columns.push(numbers(column(name)?)?);
    }
    for name in BIKESHARE_CATEGORIES {
        let (cells, mut levels): (Vec<_>, _) = (column(name)?.collect(), Vec::new());
        for cell in &cells {
            if !levels.contains(&cell) {
                levels.push(cell);
            }
        }
        let indicator = |level| cells.iter().map(|cell| f64::from(cell == level)).collect();
        columns.extend(levels.into_iter().skip(1).map(indicator));
    }
    let mut entries = TriMatI::new((rows.len(), columns.len()));
    for (j, values) in columns.iter().enumerate() {
        let filled = values.iter().enumerate().filter(|entry| *entry.1 != 0.0);
        filled.for_each(|(i, &value)| entries.add_triplet(i, j, value));
    }
    Ok(Data::new(loss, OwnedMatrix::Sparse(entries.to_csr()), numbers(column("bikers")?)?))
}

/// The expression of 2308 genes in 63 tumours of four kinds.
pub(super) fn khan(folder: &Path) -> Result<Data> {
    let read = |name: &str| {
        let (header, rows) = cells(&folder.join(name))?;
        anyhow::Ok((header.len(), numbers(rows.iter().flatten().map(String::as_str))?))
    };
    let ((ncols, values), (_, labels)) =
        (read("csv/Khan_xtrain.csv")?, read("csv/Khan_ytrain.csv")?);
    let matrix = Mat::from_fn(values.len() / ncols, ncols, |i, j| values[i * ncols + j]);
    Ok(Data::new(Loss::Multinomial, OwnedMatrix::Dense(matrix), ranks(&labels)))
}

/// The header and the rows of a file that has no commas within its cells.
fn cells(file: &Path) -> Result<(Vec<String>, Vec<Vec<String>>)> {
    let text = std::fs::read_to_string(file).with_context(|| file.display().to_string())?;
    let split = |line: &str| line.split(',').map(|cell| cell.trim_matches('"').into()).collect();
    let mut lines = text.lines().map(split);
    Ok((lines.next().context("the file is empty")?, lines.collect()))
}

fn numbers<'a>(cells: impl Iterator<Item = &'a str>) -> Result<Vec<f64>> {
    Ok(cells.map(str::parse).collect::<Result<_, _>>()?)
}

fn ranks(labels: &[f64]) -> Vec<f64> {
    let mut classes = labels.to_vec();
    classes.sort_by(f64::total_cmp);
    classes.dedup();
    labels.iter().map(|label| classes.partition_point(|class| class < label) as f64).collect()
}
