//! Files of many chunks, which are parsed on several threads.

use std::fmt::Write;

use data_readers::{Dataset, Reader};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{assert_noted, gzip, rows};

const LEVELS: [&str; 4] = ["a,\r\n\"b\"", "plain", "südlich und länger als sechzehn", "€"];

/// Its text, the rows of its matrix without those that are short, and the number of its lines.
fn table(nrows: usize, ncols: usize) -> (String, Vec<Vec<f64>>, usize) {
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    let mut text = format!("c,{}y\r\n", (0..ncols).map(|j| format!("x{j},")).collect::<String>());
    let mut expected = Vec::new();
    for row in 0..nrows {
        let level = rng.random_range(0..LEVELS.len());
        let mut values = Vec::from_iter((0..LEVELS.len()).map(|own| f64::from(own == level)));
        let quotes = if level == 0 || rng.random() { "\"" } else { "" };
        write!(text, "{quotes}{}{quotes},", LEVELS[level].replace('"', "\"\"")).unwrap();
        if row % 97 == 96 {
            text += "1\r\n";
            continue;
        }
        for _ in 0..ncols {
            let (number, decimals) = (rng.random_range(-1e4..1e4), rng.random_range(0..20));
            let cell = if decimals == 19 {
                format!(" {number:e} ")
            } else {
                format!("{number:.decimals$}")
            };
            values.push(cell.trim().parse().unwrap());
            write!(text, "{cell},").unwrap();
        }
        write!(text, "{row}\r\n").unwrap();
        expected.push(values);
    }
    let lines = text.lines().count();
    (text, expected, lines)
}

fn on_threads(threads: usize, read: impl FnOnce() -> Dataset + Send) -> Dataset {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(read)
}

#[test]
fn every_cell_arrives_on_any_number_of_threads() {
    for (nrows, ncols) in [(70_000, 3), (3000, 100), (20, 15_000)] {
        let (text, expected, lines) = table(nrows, ncols);
        let reader = Reader::new().skip_incomplete(true);
        let data = on_threads(1, || reader.read(text.as_bytes()).unwrap());
        assert!(rows(&data.matrix) == expected);
        assert!(
            (0..expected.len())
                .step_by(50)
                .all(|row| data.row_in_file(row) as f64 == data.targets[row])
        );
        assert!(data == on_threads(3, || reader.read(text.as_bytes()).unwrap()));
        let stray = format!("{text}plain,{}1", "oops,".repeat(ncols));
        assert_eq!(reader.read(stray.as_bytes()).unwrap_err().line(), Some(lines + 1));
        assert_eq!(
            reader.read(format!("{text}\"open").as_bytes()).unwrap_err().line(),
            Some(lines + 1)
        );
    }
}

#[test]
fn characters_and_line_ends_survive_being_cut() {
    let (text, ..) = table(22_000, 2);
    let read = |bytes: &[u8]| Reader::new().skip_incomplete(true).read(bytes).unwrap();
    let utf16 =
        Vec::from_iter([0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes));
    let plain = read(text.replace("\r\n", "\n").as_bytes());
    assert!(read(&utf16) == plain && read(&gzip(text.as_bytes())) == plain);
    for shift in 1..6 {
        assert!(read((" ".repeat(shift) + &text).as_bytes()) == plain);
    }
    let late = read(&[text.as_bytes(), b"\x80,1,2,3\n"].concat());
    assert_eq!(late.names, plain.names);
    assert_noted(&late.notices, "some bytes are not UTF-8");
}

#[test]
fn a_libsvm_file_keeps_its_rows_in_order() {
    let text: String =
        (0..150_000).map(|row| format!("{row} {}:{row}.5 9:1\n", 1 + row % 8)).collect();
    let data = Reader::new().read(text.as_bytes()).unwrap();
    let is_right = |row: usize| {
        (data.targets[row], data.matrix.get(row, row % 8)) == (row as f64, Some(row as f64 + 0.5))
    };
    assert!(data.targets.len() == 150_000 && (0..150_000).all(is_right));
    assert_eq!(Reader::new().read((text + "1 x").as_bytes()).unwrap_err().line(), Some(150_001));
}
