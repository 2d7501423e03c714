//! Reading rows as an earlier file was read.

use data_readers::{DecimalMark, ErrorKind, NewRows, ReadError, Reader, Remedy, Schema};

use crate::{assert_noted, read, rows};

fn schema(reader: Reader, text: &str) -> Schema {
    read(reader, text).schema
}

fn like(schema: &Schema, text: &str) -> Result<NewRows, ReadError> {
    Reader::new().read_like(schema, text.as_bytes())
}

const TOWNS: &str = "id,town,x,y\n1,Avon,1.5,no\n2,Bray,2.5,yes\n3,Avon,5,yes\n";

fn towns() -> Reader {
    Reader::new().drop_column("id").classes(true)
}

#[test]
fn columns_are_matched_by_name_however_the_file_is_saved() {
    let schema = schema(towns(), TOWNS);
    let files = [
        "town,x\nBray,0.5\n",
        "x,extra,town,y\n0.5,?,Bray,\n",
        "New rows\n\nX;TOWN\n0,5;Bray\n",
        ",town,x,\n0,\"Bray\",.5,\n",
        "# town x\nBray 0.5\n",
    ];
    for text in files {
        let new = like(&schema, text).unwrap_or_else(|error| panic!("{error}: {text:?}"));
        assert_eq!(rows(&new.matrix), [[0.0, 1.0, 0.5]], "{text:?}");
    }
    assert_noted(&like(&schema, files[1]).unwrap().notices, "not used: \"extra\"");
    let lacking = like(&schema, "id,town,y\n1,Avon,no\n").unwrap_err();
    assert!(
        lacking.kind() == ErrorKind::Missing && lacking.to_string().contains("\"x\""),
        "{lacking}"
    );
    assert_eq!(like(&schema, "x,town,x\n1,Avon,2\n").unwrap_err().kind(), ErrorKind::Ambiguous);
    assert_eq!(like(&schema, "Bray,0.5\n").unwrap_err().remedies()[0], Remedy::Header);
    let bare = Reader::new().header(false).read_like(&schema, &b"Bray,0.5\n"[..]).unwrap();
    assert_eq!(rows(&bare.matrix), [[0.0, 1.0, 0.5]]);
}

#[test]
fn unseen_levels_and_labels_are_told_apart_from_known_ones() {
    let new =
        like(&schema(towns(), TOWNS), "town,x,y\nCole,1,yes\nAvon,2,maybe\n7,3,\nAvon,4,no\n")
            .unwrap();
    assert_eq!(rows(&new.matrix)[..3], [[0.0, 0.0, 1.0], [1.0, 0.0, 2.0], [0.0, 0.0, 3.0]]);
    assert_noted(&new.notices, "\"town\" (\"Cole\", \"7\"; 2 rows)");
    assert_eq!(new.targets.unwrap(), [Some(1.0), None, None, Some(0.0)]);

    let codes =
        schema(Reader::new().categorical("c").positive_label("2"), "c,y\n007,1\n8,2\n8,3\n");
    let new = like(&codes, "c,y\n7,2.0\n8.0,4\n8,NA\n").unwrap();
    assert_eq!(rows(&new.matrix), [[1.0, 0.0], [0.0, 1.0], [0.0, 1.0]]);
    assert_eq!(new.targets.unwrap(), [Some(1.0), Some(0.0), None]);
}

#[test]
fn missing_values_are_filled_only_if_they_were_in_training() {
    let text = "town,x\nAvon,1\nNA,2\nBray,\nBray,4\n";
    let filled = like(&schema(towns().impute(true), TOWNS), text).unwrap();
    assert_eq!(rows(&filled.matrix)[1..3], [[0.0, 0.0, 2.0], [0.0, 1.0, 3.0]]);
    let strict = schema(towns(), TOWNS);
    assert_eq!(like(&strict, text).unwrap_err().line(), Some(3));
    let skipped = Reader::new().skip_incomplete(true).read_like(&strict, text.as_bytes()).unwrap();
    assert_eq!(skipped.rows_in_file, [0, 3]);
    assert_eq!(like(&strict, "town,x\nAvon,big\n").unwrap_err().kind(), ErrorKind::NotANumber);
}

#[test]
fn marks_units_and_encodings_carry_over() {
    let commas = schema(Reader::new().decimal_mark(DecimalMark::Comma), "a;b;y\n1.000;5%;1\n");
    assert_eq!(rows(&like(&commas, "a;b\n2.000;7%\n").unwrap().matrix), [[2000.0, 0.07]]);
    assert_eq!(rows(&like(&commas, "a,b\n2.000,7.5%\n").unwrap().matrix), [[2.0, 0.075]]);
    for text in ["a;b\n1;7\n", "a;b\n1%;7%\n", "a;b\n1;$7\n"] {
        assert_eq!(like(&commas, text).unwrap_err().kind(), ErrorKind::Ambiguous, "{text:?}");
    }
    let russian =
        Reader::new().encoding("cp1251").read(&b"\xe2\xe5\xf1,y\n1,2\n"[..]).unwrap().schema;
    for bytes in [&b"\xe2\xe5\xf1\n3\n"[..], "вес\n3\n".as_bytes()] {
        assert_eq!(rows(&Reader::new().read_like(&russian, bytes).unwrap().matrix), [[3.0]]);
    }
}

#[test]
fn columns_without_names_are_matched_by_position() {
    let reader = Reader::new().target("1").drop_column("2").impute(true);
    let schema = schema(reader, "5,90,1,a\n6,91,3,b\n7,92,2,a\n");
    for (text, target) in [("8,93,,b\n", Some(8.0)), ("93,,b\n", None), (",b\n", None)] {
        let new = like(&schema, text).unwrap_or_else(|error| panic!("{error}: {text:?}"));
        assert_eq!(
            (rows(&new.matrix), new.targets),
            (vec![vec![2.0, 0.0, 1.0]], target.map(|y| vec![Some(y)]))
        );
    }
    assert_eq!(like(&schema, "1,2,3,4,5\n").unwrap_err().kind(), ErrorKind::Invalid);
    // Without its target the feature is first, and without its weights second.
    let weighted = read(Reader::new().target("1").weights("3"), "5,7,1\n").schema;
    assert_eq!(like(&weighted, "5,7\n").unwrap_err().kind(), ErrorKind::Ambiguous);
}

#[test]
fn a_libsvm_file_takes_the_width_and_the_first_index_of_the_training_file() {
    let (from_one, from_zero) =
        (schema(Reader::new(), "1 1:1 3:1\n"), schema(Reader::new(), "1 0:1 2:1\n"));
    assert_eq!(rows(&like(&from_one, "1 1:5\n2\n").unwrap().matrix), [[5.0, 0.0, 0.0], [0.0; 3]]);
    assert_eq!(rows(&like(&from_zero, "1 1:5\n").unwrap().matrix), [[0.0, 5.0, 0.0]]);
    let wider = like(&from_one, "2:5 4:1\n3:6\n").unwrap();
    assert_eq!(
        (rows(&wider.matrix), wider.targets),
        (vec![vec![0.0, 5.0, 0.0], vec![0.0, 0.0, 6.0]], None)
    );
    assert_noted(&wider.notices, "such as 4 on line 1");
    assert_eq!(like(&from_one, "1 0:5\n").unwrap_err().kind(), ErrorKind::Ambiguous);
}

#[test]
fn every_row_keeps_its_place() {
    let text = "id,town,x\n# 1,Avon,1\n,,\n2,Bray,4\n,,\n,,\n";
    let filled = like(&schema(towns().impute(true), TOWNS), text).unwrap();
    assert_eq!(rows(&filled.matrix), [[1.0, 0.0, 1.0], [0.0, 0.0, 3.0], [0.0, 1.0, 4.0]]);
    assert_noted(&filled.notices, "2 empty rows, the first on line 5");
    let skipped =
        Reader::new().skip_incomplete(true).read_like(&schema(towns(), TOWNS), text.as_bytes());
    assert_eq!(skipped.unwrap().rows_in_file, [0, 2]);

    let single = schema(Reader::new().impute(true), "x,y\n1,1\n3,2\n");
    let new = Reader::new()
        .read_like_with_targets(&single, &b"x\n5\n\"\"\n7\n\n"[..], &b"y\nNA\n1\n2\n"[..])
        .unwrap();
    assert_eq!(
        (rows(&new.matrix).concat(), new.targets.unwrap()),
        (vec![5.0, 2.0, 7.0], vec![None, Some(1.0), Some(2.0)])
    );
}

#[test]
fn cells_do_not_slip_into_other_columns() {
    let named = schema(Reader::new(), "a,floor area,y\n1,2,3\n");
    for text in ["a,floor area\n1,200,3\n2,300,4\n", "a,floor area\n1,5,2,5\n"] {
        assert_eq!(like(&named, text).unwrap_err().kind(), ErrorKind::Ambiguous, "{text:?}");
    }
    assert_eq!(
        rows(&like(&named, "\"a\" \"floor.area\"\n\"1\" 5 6\n").unwrap().matrix),
        [[5.0, 6.0]]
    );

    let bare = schema(Reader::new().skip_lines(1), "Export\n1,2,3\n4,5,6\n");
    let files = ["5,6\n7,8.5\n", "Export\n5,6\n7,8.5\n"].map(|text| (&bare, text));
    let plain = schema(Reader::new(), "1,2,3\n4,5,6\n");
    let written = ["\"\",\"V1\",\"V2\"\n\"1\",5,6\n\"2\",7,8.5\n", ",0,1\n0,5,6\n1,7,8.5\n"]
        .map(|text| (&plain, text));
    for (schema, text) in files.into_iter().chain(written) {
        assert_eq!(rows(&like(schema, text).unwrap().matrix), [[5.0, 6.0], [7.0, 8.5]], "{text:?}");
    }
    assert_eq!(like(&plain, "0,1\n5,6\n7,8.5\n").unwrap_err().remedies(), [Remedy::Header]);
}

#[test]
fn a_title_that_mentions_the_columns_is_no_header() {
    for (skipped, title) in [(0, "# columns: x z y"), (0, "Table of y by x and z"), (1, "X Z Y")] {
        let text = format!("{title}\nx z y\n1 2 3\n2 1 4\n");
        let data = read(Reader::new().skip_lines(skipped), &text);
        assert_eq!(like(&data.schema, &text).unwrap().matrix, data.matrix, "{title}");
    }
}
