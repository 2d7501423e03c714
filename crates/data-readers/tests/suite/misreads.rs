//! Files that are easily misread: each is read rightly, read with a note, or refused with a remedy.

use data_readers::{DecimalMark, ErrorKind, Format, Reader, Remedy, limits, read_text};

use crate::{assert_noted, gzip, read, refuse, rows};

#[test]
fn a_quote_that_swallows_rows_is_refused_or_noted() {
    let reader = || Reader::new().drop_column("note");
    let table = |end: &str| format!("x,y,note\n1,2,ok\n2,4,ok\n3,7,\"big\n4,1,{end}\n5,0,ok\n");
    for end in ["ok", "\"huge"] {
        let error = refuse(reader(), &table(end));
        assert!(error.line() == Some(4) && error.to_string().contains("quote"), "{error}");
    }
    assert_noted(&read(reader(), &table("ok\"")).notices, "line break inside quotes, on line 4");
    assert_noted(&read(Reader::new(), "\"x\nin kg\",y\n1,2\n").notices, "from line 1 to line 2");
    assert_eq!(read(reader(), "x,note,y\n1,5\" nail,2\n2,3\" nail,4\n").targets, [2.0, 4.0]);
}

#[test]
fn points_that_may_separate_thousands_are_not_guessed() {
    let table = "area;price\n10;1.000\n20;2.000\n5;500\n";
    for text in [table, &table.replace(';', "\t"), "area;price\n1;1.250\n2;2.500\n"] {
        assert_eq!(refuse(Reader::new(), text).remedies(), [Remedy::DecimalMark]);
    }
    let with = |mark| read(Reader::new().decimal_mark(mark), table).targets;
    assert_eq!(with(DecimalMark::Comma), [1000.0, 2000.0, 500.0]);
    assert_eq!(with(DecimalMark::Point), [1.0, 2.0, 500.0]);
    assert_noted(&read(Reader::new(), &table.replace(';', ",")).notices, "decimal point");
    assert_eq!(read(Reader::new(), "x;y\n0.5;1.000\n2;500\n").targets, [1.0, 500.0]);
    assert_noted(&read(Reader::new(), "x\ty\n1\t3\n1.125\t4\n").notices, "decimal point");
    let quoted = read(Reader::new(), "x,y\n0.5,\"1,200\"\n2,500\n");
    assert_eq!(quoted.targets, [1200.0, 500.0]);
    assert_noted(&quoted.notices, "thousands");
}

#[test]
fn the_decimal_mark_reaches_the_file_of_targets() {
    let commas = Reader::new().decimal_mark(DecimalMark::Comma);
    let market = "%%MatrixMarket matrix array real general\n3 1\n1\n2\n3\n";
    let cases =
        [("1.200\n950\n1.500\n", [1200.0, 950.0, 1500.0]), ("1,5\n2,5\n3,25\n", [1.5, 2.5, 3.25])];
    for (targets, expected) in cases {
        for (reader, matrix) in
            [(&commas, "1\n2\n3\n"), (&commas, market), (&Reader::new(), "1,5;1\n2;2\n3;3\n")]
        {
            assert_eq!(
                reader.read_with_targets(matrix.as_bytes(), targets.as_bytes()).unwrap().targets,
                expected
            );
        }
        let error =
            Reader::new().read_with_targets(market.as_bytes(), targets.as_bytes()).unwrap_err();
        assert!(error.is_in_targets() && error.remedies() == [Remedy::DecimalMark], "{error}");
    }
}

#[test]
fn an_index_with_repeats_is_left_out() {
    let data = read(Reader::new(), ",x,y\n0,1.5,2\n1,2.5,4\n2,3.1,7\n0,4.2,8\n");
    assert_eq!(data.names.unwrap(), ["x"]);
    assert_noted(&data.notices, "row names");
}

#[test]
fn a_first_row_in_doubt_gets_a_note_or_a_refusal() {
    let years =
        read(Reader::new().drop_column("region"), "region,2023,2024\nN,1,2\nS,2,4\nE,3,6\n");
    let quoted = read(Reader::new(), "\"5\",\"10\"\n1,2\n2,4\n3,6\n");
    for data in [years, quoted] {
        assert_eq!(data.targets, [2.0, 4.0, 6.0]);
        assert_noted(&data.notices, "line 1 was read as column names");
    }
    for text in
        ["0,1\n1.5,2\n2.5,4\n", "400,410,420\n1,5,2\n2,3,4\n", "a,u,p\nb,u,q\na,v,q\nb,v,p\n"]
    {
        let data = read(Reader::new().many_classes(), text);
        assert_eq!(data.targets.len(), text.lines().count());
        assert_noted(&data.notices, "line 1 was read as data");
    }
    assert!(read(Reader::new(), "1990,2000\n1985,2010\n").notices.is_empty());
    assert_eq!(refuse(Reader::new(), "<0.1,<0.1,3\n1,2,3\n4,5,6\n").remedies(), [Remedy::Header]);
    assert_noted(&read(Reader::new(), "ND,ND,3\n1,2,3\n4,5,6\n").notices, "may be data");
}

#[test]
fn no_row_vanishes_without_a_note() {
    let data = read(
        Reader::new().drop_column("1"),
        "n,x,y\na,1,2\n#b,2,4\n,,\n# a remark\n#c,3\nTotal,3,6\n",
    );
    assert_eq!(data.targets, [2.0, 4.0, 6.0]);
    let notes =
        ["2 comments, the first on line 5", "1 empty row, on line 4", "# as data", "\"Total\""];
    notes.iter().for_each(|note| assert_noted(&data.notices, note));
    let failed = "x,y\n1,2\n#DIV/0!,4\n3,6\n";
    assert_eq!(refuse(Reader::new(), failed).line(), Some(3));
    assert_noted(&read(Reader::new().skip_incomplete(true), failed).notices, "skipped 1 of 3 rows");
}

#[test]
fn row_names_pair_the_targets() {
    let pair = |targets: &str| {
        let matrix = ",x\nr1,1\nr2,\nr3,3\n".as_bytes();
        Reader::new().skip_incomplete(true).read_with_targets(matrix, targets.as_bytes())
    };
    for targets in
        [",y\nr3,6\nr1,2\nr2,4\n", ",y\nr1,2\nr2,4\nr3,6\n", ",y\n1,2\n2,4\n3,6\n", "y\n2\n4\n6\n"]
    {
        assert_eq!(pair(targets).unwrap().targets, [2.0, 6.0], "{targets:?}");
    }
    for targets in [",y\nr4,6\nr1,2\nr2,4\n", ",y\nr3,6\nr1,2\nr1,4\n", ",y\n3,6\n1,2\n2,4\n"] {
        assert_eq!(pair(targets).unwrap_err().kind(), ErrorKind::Ambiguous, "{targets:?}");
    }
}

#[test]
fn empty_rows_do_not_shift_the_targets() {
    let pair = |targets: &str| {
        Reader::new().read_with_targets(&b"a,b\n1,4\n,\n2,1\n3,0\n"[..], targets.as_bytes())
    };
    assert_eq!(pair("y\n1\n2\n\"\"\n3\n").unwrap_err().kind(), ErrorKind::Ambiguous);
    for targets in ["y\n1\n\"\"\n2\n3\n", "y\n1\n2\n3\n\n"] {
        assert_eq!(pair(targets).unwrap().targets, [1.0, 2.0, 3.0]);
    }
}

#[test]
fn times_of_day_are_no_libsvm_entries() {
    let reader = Reader::new().many_classes();
    for text in ["1\t12:30\n2\t13:45\n", "1 9:05\n2 13:45\n", "1 12:30 5\n2 13:45 6\n"] {
        let format = reader
            .clone()
            .categorical("2")
            .target("1")
            .read(text.as_bytes())
            .map(|data| data.schema.format());
        assert_eq!(format, Ok(Format::Table), "{text:?}");
    }
    assert_eq!(read(Reader::new(), "Exported 12:30\nx,y\n1,2\n2,4\n").targets, [2.0, 4.0]);
    for text in ["1 1:10\n2 2:20\n", "1\t12:30\n2\t13:4.5\n"] {
        assert_eq!(read(Reader::new(), text).schema.format(), Format::Libsvm);
    }
}

#[test]
fn signs_and_truths_are_read_with_a_note() {
    let cases = [
        ("True\tFALSE\t1", [1.0, 0.0, 1.0], "true and false"),
        ("45%\t-12.3 %\t0", [0.45, -0.123, 0.0], "percentages"),
        ("$1,200\t-$0.5\t7", [1200.0, -0.5, 7.0], "currency"),
        ("£-3\t(£1,000.25)\t£ 2", [-3.0, -1000.25, 2.0], "currency"),
        ("1.200,5 €\t\u{2212}3 €\t€4", [1200.5, -3.0, 4.0], "currency"),
    ];
    for (cells, expected, note) in cases {
        let lines: String = cells.split('\t').map(|cell| format!("{cell}\t{cell}\n")).collect();
        let data = read(Reader::new(), &format!("x\ty\n{lines}"));
        assert_eq!(
            (&rows(&data.matrix).concat()[..], &data.targets[..]),
            (&expected[..], &expected[..])
        );
        assert_noted(&data.notices, note);
    }
    for cells in ["45%\t45", "$1\t€2", "true\t2", "$1\t$$2", "1\t(2)", "1\t1,23,4", "5%\t5%%"] {
        let text = format!("x\ty\n{}\t1\n", cells.replace('\t', "\t1\n"));
        assert_eq!(refuse(Reader::new(), &text).unread_columns(), ["x"], "{cells}");
    }
}

#[test]
fn labels_that_look_missing_are_labels_where_they_must_be() {
    let classes = |reader: Reader, a: &str, b: &str| {
        read(reader.classes(true), &format!("x,y\n1,{a}\n2,{b}\n3,{a}\n")).targets
    };
    assert_eq!(classes(Reader::new().positive_label("+"), "+", "-"), [1.0, 0.0, 1.0]);
    assert_eq!(classes(Reader::new(), "+", "-"), [0.0, 1.0, 0.0]);
    assert_eq!(classes(Reader::new().positive_label("NA"), "NA", "EU"), [1.0, 0.0, 1.0]);
    assert_eq!(
        read(Reader::new().classes(true), "x,y\n1,True\n2,false\n3,TRUE\n").class_names.len(),
        2
    );
    assert_eq!(
        refuse(Reader::new().classes(true), "x,y\n1,a\n2,-\n3,b\n").kind(),
        ErrorKind::Missing
    );
}

#[test]
fn ordinary_names_containers_and_encodings_are_read() {
    assert_eq!(read(Reader::new(), "# of rooms,y\n1,2\n").names.unwrap(), ["# of rooms"]);
    assert_eq!(read(Reader::new().target("# rooms"), "# rooms,y\n1,2\n").targets, [1.0]);
    let padded = [gzip(b"x,y\n1,2\n"), vec![0; 9], gzip(b"3,4\n"), vec![0; 20_000]].concat();
    assert_eq!(Reader::new().read(&padded[..]).unwrap().targets, [2.0, 4.0]);
    assert!(Reader::new().read(&[gzip(b"x,y\n1,2\n"), b"\0junk".into()].concat()[..]).is_err());
    let encoded: [(&str, &[u8], &str); 4] = [
        ("latin-1", b"\xe9", "é"),
        ("cp932", b"\x8f\x64", "重"),
        ("utf-8-sig", b"\xef\xbb\xbf\xc3\xa9", "é"),
        ("euc_kr", b"\xb0\xaa", "값"),
    ];
    for (encoding, bytes, name) in encoded {
        let data = Reader::new().encoding(encoding).read(&[bytes, b",y\n1,2\n"].concat()[..]);
        assert_eq!(data.unwrap().names.unwrap(), [name]);
    }
    let line = vec![b'1'; limits::LINE_BYTES + 1];
    assert_eq!(read_text(&line[..]).map(|text| text.len()), Ok(line.len()));
}

#[test]
fn an_error_tells_of_the_rows_that_were_skipped() {
    let error = refuse(Reader::new().classes(true).skip_incomplete(true), "x,y\n1,1\n?,0\n?,0\n");
    assert!(error.to_string().contains("2 of 3 rows were skipped"), "{error}");
    assert_eq!(error.remedies(), [Remedy::Impute]);
}

#[test]
fn a_line_of_delimiters_is_refused_in_little_memory() {
    let line = ",".repeat(2 * limits::TABLE_COLUMNS);
    for text in [line.clone(), format!("{}{line}", "1,2\n".repeat(300))] {
        assert_eq!(Reader::new().read(text.as_bytes()).unwrap_err().kind(), ErrorKind::TooLarge);
    }
}
