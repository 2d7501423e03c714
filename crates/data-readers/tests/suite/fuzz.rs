//! Seeded damage to sound files.

use data_readers::{Baselines, Dataset, DecimalMark, Reader};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::files::{MARKET, TABLES};
use crate::{gzip, rows};

const WITH_WORDS: [&str; 4] = [
    "c,t,p,y\na,true,5%,1\nb,FALSE,,2\na,NA,7%,3\n\"b\nc\",true,1%,1\na,false,2%,2\n",
    ",c,$,y\nr1,+,\"$1,200\",NA\nr2,-,$3,no\nr3,+,($4),yes\nr4,-,$5,no\n",
    "a u p\nb u q\na v q\nb v p\na u p\n",
    "x;c;y\n1.000,5;None;1\n#DIV/0!;é;2\n;;\n3;é;3\n#4;None;1\n",
];
const PIECES: [&[u8]; 26] = [
    b"\n",
    b"\r",
    b"\t",
    b" ",
    b",",
    b";",
    b":",
    b"#",
    b"%",
    b"\"",
    b"-",
    b".",
    b"e",
    b"0",
    b"1",
    b"9",
    b"999",
    b"\xff",
    b"\0",
    b"\xc3",
    b"$",
    b"(",
    b"NA",
    b"true",
    b"a",
    b"\xe2\x88\x92",
];

fn damaged(bytes: &[u8], rng: &mut ChaCha8Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..rng.random_range(0..5) {
        let (at, piece) =
            (rng.random_range(0..=bytes.len()), PIECES[rng.random_range(0..PIECES.len())]);
        let end = match rng.random_range(0..8) {
            0 => bytes.len(),
            1..4 => at,
            _ => bytes.len().min(at + 1),
        };
        bytes.splice(at..end, if end > at && rng.random() { &[] } else { piece }.iter().copied());
    }
    bytes
}

fn random_reader(rng: &mut ChaCha8Rng) -> Reader {
    let options: [fn(Reader) -> Reader; 16] = [
        |reader| reader.classes(true),
        |reader| reader.classes(true).allow_proportions(true),
        |reader| reader.many_classes(),
        |reader| reader.skip_incomplete(true),
        |reader| reader.impute(true),
        |reader| reader.impute(true).categorical("1"),
        |reader| reader.categorical("2"),
        |reader| reader.baselines(Baselines::All),
        |reader| reader.folds("1"),
        |reader| reader.weights("2"),
        |reader| reader.offsets("1"),
        |reader| reader.header(true),
        |reader| reader.header(false),
        |reader| reader.skip_lines(1),
        |reader| reader.decimal_mark(DecimalMark::Comma),
        |reader| reader.delimiter('.'),
    ];
    options
        .into_iter()
        .filter(|_| rng.random_bool(0.08))
        .fold(Reader::new(), |reader, set| set(reader))
}

fn assert_sound(data: &Dataset) {
    let (nrows, ncols) = data.matrix.shape();
    assert_eq!((nrows, ncols), (data.targets.len(), data.schema.width()));
    assert!(data.folds.as_ref().is_none_or(|folds| folds.len() == nrows));
    assert!(data.names.as_ref().is_none_or(|names| names.len() == ncols));
    assert!(data.imputed.iter().all(|&(row, column)| row < nrows && column < ncols));
    let lists = [Some(&data.targets), data.weights.as_ref(), data.offsets.as_ref()];
    assert!(lists.into_iter().flatten().flatten().all(|value| value.is_finite()));
    assert!(ncols > 1000 || rows(&data.matrix).iter().flatten().all(|value| value.is_finite()));
}

#[test]
fn damaged_files_give_an_error_or_a_sound_result_in_little_memory() {
    let market = MARKET.map(|(body, _)| format!("%%MatrixMarket matrix {body}"));
    let texts =
        TABLES.into_iter().chain(WITH_WORDS.repeat(4)).chain(market.iter().map(String::as_str));
    let samples = Vec::from_iter(texts.map(Vec::from).chain([gzip(TABLES[0].as_bytes())]));
    let (rng, mut counts) = (&mut ChaCha8Rng::seed_from_u64(1), [0; 2]);
    let rounds = std::env::var("ROUNDS").map_or(20_000, |rounds| rounds.parse().unwrap());
    for sample in samples.iter().cycle().take(rounds) {
        let (bytes, other, reader) =
            (damaged(sample, rng), damaged(sample, rng), random_reader(rng));
        let context = format!("{reader:?} {:?}", String::from_utf8_lossy(&bytes));
        let mut widest = 0;
        let allocated = allocation_counter::measure(|| {
            reader.read_with_targets(&bytes[..], &other[..]).iter().for_each(assert_sound);
            widest =
                reader.read_features(&bytes[..]).map_or(0, |features| features.matrix.shape().1);
            let Ok(data) = reader.read(&bytes[..]) else { return };
            assert_sound(&data);
            counts[0] += 1;
            // What was read once reads the same as new rows.
            let again = reader.read_like(&data.schema, &bytes[..]);
            if let Some(again) =
                again.ok().filter(|again| again.rows_in_file.len() == data.targets.len())
            {
                assert_eq!(again.matrix.shape(), data.matrix.shape(), "{context}");
                assert!(widest > 1000 || rows(&again.matrix) == rows(&data.matrix), "{context}");
                counts[1] += 1;
            }
            if let Ok(new) = Reader::new().read_like(&data.schema, &other[..]) {
                assert_eq!(new.matrix.shape(), (new.rows_in_file.len(), data.schema.width()));
            }
        });
        // A sparse file may declare columns up to the limit, with an offset for each.
        assert!(
            allocated.bytes_max < (1 << 20) + if widest > 1000 { 400 << 20 } else { 0 },
            "{context}"
        );
    }
    assert!(counts[0] > rounds / 10 && 10 * counts[1] > 9 * counts[0], "{counts:?}");
}
