//! The readers, on files as people save them and on broken ones.

use std::io::Read;

use data_readers::{Dataset, DecimalMark, ErrorKind, Reader, Remedy, limits};

use crate::{gzip, rows};

fn read(bytes: impl AsRef<[u8]>) -> Dataset {
    let bytes = bytes.as_ref();
    Reader::new()
        .read(bytes)
        .unwrap_or_else(|error| panic!("{error}: {:?}", String::from_utf8_lossy(bytes)))
}

pub(crate) const TABLES: [&str; 19] = [
    "größe,b,y\n1.5,-2,3\n4,5,6.25\n",
    "\u{feff}1.5,-2,3\r\n4,5,6.25",
    "a;b;y\r1,5;-2;3\r4;5;6,25\r",
    "a\tb\ty\n1,5\t\u{2212}2\t3\n\n \n4\t5\t6,25\n",
    "  a    b  y\n 1.5  -2  3 \n   4   5\t6.25\n",
    "1,5 -2 3\n4 5 6,25\n",
    "\"a, or so\",\"b\nin kg\",\"y\"\n\"1.5\",\"-2\",\"3\"\n\"4\",\"5\",\"6.25\"\n",
    "a, b, \"y\"\n1.5, -2, 3\n4, 5, \"6.25\"\n",
    "My results\n\nExported,today\na,b,y\n1.5,-2,3\n4,5,6.25\n",
    "My results,,\n,,\na,b,y\n1.5,-2,3\n,,\n4,5,6.25\n,,\n",
    "sep=|\na|b|y\n1.5|-2|3\n4|5|6.25\n",
    "a,b,y,\n1.5,-2,3,\n4,5,6.25,\n",
    "a,b,y\n1.5,-2,3,\n4,5,6.25,\n",
    "\"\",\"a\",\"b\",\"y\"\n\"1\",1.5,-2,3\n\"2\",4,5,6.25\n",
    "\"a\" \"b\" \"y\"\n\"Mazda RX4\" 1.5 -2 3\n\"Fiat 128\" 4 5 6.25\n",
    ",0,1,2\n0,1.5,-2,3\n1,4,5,6.25\n",
    "# a b y\n1.5e0 -2.0E+00 3\n# a remark\n4 5 6.25\n",
    "```csv\na,b,y\n1.5,-2,3\n4,5,6.25\n```\n",
    "3 1:1.5 2:-2 # a remark\n\n6.25 qid:3\t2:5 1:4",
];

#[test]
fn other_containers_are_refused_by_name() {
    let starts: [(&[u8], &str); 3] =
        [(b"BZh11AY&SY\0\x01", "bzip2"), (b"BZh91AY&SY\0\x01", "bzip2"), (b"PK\x03\x04\0", "zip")];
    for (bytes, name) in starts {
        let error = Reader::new().read(bytes).unwrap_err();
        assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains(name));
    }
    assert_eq!(read("BZh9,y\n1,2\n").targets, [2.0]);
}

#[test]
fn one_table_saved_in_many_ways_reads_the_same() {
    for text in TABLES {
        let units = || text.trim_start_matches('\u{feff}').encode_utf16();
        let little: Vec<u8> =
            [0xfeff].into_iter().chain(units()).flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = units().flat_map(u16::to_be_bytes).collect();
        for bytes in [text.as_bytes(), &little, &big, &gzip(text.as_bytes())] {
            let data = read(bytes);
            assert_eq!(
                (rows(&data.matrix), data.targets),
                (vec![vec![1.5, -2.0], vec![4.0, 5.0]], vec![3.0, 6.25]),
                "{text:?}"
            );
        }
    }
    assert_eq!(read(TABLES[16]).names.unwrap(), ["a", "b"]);
    assert_eq!(read("\u{feff}1,2\r\n3,4").targets, [2.0, 4.0]);
    let legacy = read(b"gr\xf6\xdfe,y\n1,2\n");
    assert!(legacy.names.unwrap() == ["größe"] && legacy.notices[0].contains("1252"));
    assert_eq!(
        Reader::new()
            .encoding("cp1251")
            .read(&b"\xe2\xe5\xf1,y\n1,2\n"[..])
            .unwrap()
            .names
            .unwrap(),
        ["вес"]
    );
    assert!([8, 13].iter().all(|&index| !read(TABLES[index]).notices.is_empty()));
}

#[test]
fn a_refusal_names_the_line_and_the_remedy() {
    let cases = [
        ("a,b,y\n1,2,3\n\n4,NA,6\n", 4, ErrorKind::Missing, Remedy::SkipIncomplete),
        ("a,b,y\n#N/A,2,3\n4,5,6\n", 2, ErrorKind::Missing, Remedy::SkipIncomplete),
        ("a,b,y\n1,2,3\n4,5\n7,8,9\n", 3, ErrorKind::Invalid, Remedy::SkipIncomplete),
        ("a,b,y\n1,x,3\n4,z,6\n", 2, ErrorKind::NotANumber, Remedy::DropColumn),
        ("a,b,y\n1,2,3\n4,inf,6\n", 3, ErrorKind::NotANumber, Remedy::DropColumn),
        ("a,y\n1,no\n2,yes\n", 2, ErrorKind::NotANumber, Remedy::Classes),
        ("1,oops,3\n4,5,6\n7,8,9\n", 1, ErrorKind::NotANumber, Remedy::Header),
        ("1,2\n4,5,6\n7,8,9\n", 1, ErrorKind::Invalid, Remedy::SkipLines),
        ("0,1,2\n4,5,6\n", 1, ErrorKind::Ambiguous, Remedy::Header),
        ("a,y\nkg,m\n1,2\n3,4\n", 2, ErrorKind::NotANumber, Remedy::SkipLines),
        ("a\ty\n1,234\t2\n3\t4\n", 2, ErrorKind::Ambiguous, Remedy::DecimalMark),
        ("a;y\n1.234;2,5\n3;4\n", 2, ErrorKind::Ambiguous, Remedy::DecimalMark),
        ("y\n1,5\n2,5\n", 2, ErrorKind::Ambiguous, Remedy::Delimiter),
    ];
    for (text, line, kind, remedy) in cases {
        let error = Reader::new().read(text.as_bytes()).unwrap_err();
        assert_eq!(
            (error.line(), error.kind(), error.remedies()[0]),
            (Some(line), kind, remedy),
            "{text:?} {error}"
        );
    }
}

#[test]
fn settings_settle_what_the_file_leaves_open() {
    let text = "id,Sick,w,dose\nann,yes,2,\"1,000\"\nbob,no,1,NA\ncy,no,3,2.5\n".as_bytes();
    let reader = Reader::new().drop_column("1").target("sick").weights("w").classes(true);
    let data = reader.skip_incomplete(true).decimal_mark(DecimalMark::Point).read(text).unwrap();
    assert_eq!(
        (rows(&data.matrix), &data.targets[..]),
        (vec![vec![1000.0], vec![2.5]], &[1.0, 0.0][..])
    );
    assert_eq!(
        (data.weights.unwrap(), data.positive_label.unwrap()),
        (vec![2.0, 3.0], "yes".into())
    );
    assert!(data.notices[0].contains("line 3"));

    let three = "+1 1:1\n2 1:2\n3 1:3\n".as_bytes();
    assert_eq!(
        Reader::new().classes(true).read(three).unwrap_err().remedies(),
        [Remedy::PositiveLabel]
    );
    assert_eq!(Reader::new().positive_label("1.0").read(three).unwrap().targets, [1.0, 0.0, 0.0]);
    let apart = Reader::new()
        .skip_incomplete(true)
        .read_with_targets(&b"1,2\n,4\n5,6\n"[..], &b"y\n7\n8\n9\n"[..]);
    assert_eq!(apart.unwrap().targets, [7.0, 9.0]);
    assert!(
        Reader::new().read_with_targets(&b"1,2\n"[..], &b"7\n8\n"[..]).unwrap_err().is_in_targets()
    );
}

#[test]
fn libsvm_indices_are_read_or_refused_with_their_line() {
    assert_eq!(rows(&read("1 2:5").matrix), [[0.0, 5.0]]);
    assert_eq!(rows(&read("0\n1 3:1 1:2").matrix), [[0.0; 3], [2.0, 0.0, 1.0]]);
    let from_zero = read("1 1:5\n1 0:2");
    assert!(
        rows(&from_zero.matrix) == [[0.0, 5.0], [2.0, 0.0]]
            && from_zero.notices[0].contains("line 2")
    );
    for bad in [
        "1 2:1 2:4",
        "1 99999999999:1",
        "1 999999999:1",
        "1 -1:2",
        "1 2:nan",
        "1 2",
        "1,2 1:1",
        "x 1:1",
    ] {
        assert_eq!(
            Reader::new().read(format!("1 1:1\n{bad}").as_bytes()).unwrap_err().line(),
            Some(2),
            "{bad}"
        );
    }
}

pub(crate) const MARKET: [(&str, [[f64; 2]; 2]); 6] = [
    ("coordinate real symmetric\n2 2 2\n1 1 4\n2 1 3\n", [[4.0, 3.0], [3.0, 0.0]]),
    ("coordinate integer skew-symmetric\n% note\n\n2 2 1\n2 1 3\n", [[0.0, -3.0], [3.0, 0.0]]),
    ("Coordinate Pattern General\n2 2 1\n1 2\n", [[0.0, 1.0], [0.0, 0.0]]),
    ("array real general\n2 2\n1\n2\n3\n4D0\n", [[1.0, 3.0], [2.0, 4.0]]),
    ("array real symmetric\n2 2\n1\n2\n3\n", [[1.0, 2.0], [2.0, 3.0]]),
    ("array real skew-symmetric\n2 2\n5\n", [[0.0, -5.0], [5.0, 0.0]]),
];

#[test]
fn matrix_market_files_are_read_whole_or_refused() {
    let read = |body: &str| {
        Reader::new().read_features(format!("%%MatrixMarket matrix {body}").as_bytes())
    };
    for (body, expected) in MARKET {
        assert_eq!(rows(&read(body).unwrap().matrix), expected);
        for (end, _) in body.trim_end().match_indices('\n') {
            assert_eq!(read(&body[..end]).unwrap_err().kind(), ErrorKind::Truncated);
        }
    }
    let refused = [
        ("coordinate complex general\n1 1 1\n1 1 1 0", ErrorKind::Unsupported),
        ("coordinate real general\n2 2 1\n3 1 1", ErrorKind::Invalid),
        ("coordinate real general\n2 2 1\n1 1 1\n2 2 1", ErrorKind::Invalid),
        ("coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1", ErrorKind::Invalid),
        ("coordinate real general\n999999999 2 1\n1 1 1", ErrorKind::TooLarge),
        ("coordinate real general\n999999999 2 99999999999\n1 1 1", ErrorKind::Truncated),
        ("array real general\n999999 999999\n1", ErrorKind::Truncated),
    ];
    for (body, kind) in refused {
        let allocated = allocation_counter::measure(|| {
            assert_eq!(read(body).unwrap_err().kind(), kind, "{body}")
        });
        assert!(allocated.bytes_max < 10 << 20);
    }
}

#[test]
fn an_endless_line_is_refused_at_the_limit() {
    let mut endless = std::io::repeat(b'1').take(u64::MAX);
    assert_eq!(Reader::new().read(&mut endless).unwrap_err().kind(), ErrorKind::TooLarge);
    assert!(u64::MAX - endless.limit() < 2 * limits::LINE_BYTES as u64);
}
