//! Columns that are not features, kinds of target, and the way back to the file.

use data_readers::{Dataset, ErrorKind, Reader, Remedy};

use crate::read;

const CLAIMS: &str = "\
id,site,age,claims,exposure,size
7,north,,1,0.1,5
8,west,30,2,0.5,6
9,NA,35,3,0.2,7
10,south,40,4,NA,8
11,east,50,5,-1.5,9
12,west,60,6,2,10
";

fn claims() -> Dataset {
    let reader = Reader::new().drop_column("id").folds("site").offsets("exposure");
    read(reader.target("claims").skip_incomplete(true), CLAIMS)
}

#[test]
fn offsets_and_folds_are_not_features_and_skip_the_same_rows() {
    let data = claims();
    assert_eq!(data.names.unwrap(), ["age", "size"]);
    assert_eq!((data.targets, data.offsets.unwrap()), (vec![2.0, 5.0, 6.0], vec![0.5, -1.5, 2.0]));
    assert_eq!(data.folds.unwrap(), [1, 0, 1]);
    assert_eq!(data.fold_names, ["east", "west"]);

    let last =
        read(Reader::new().offsets("o").folds("f"), "x,y,o,f\n1,2,3,10\n4,5,6,9\n1,1,1,9.0\n");
    assert_eq!((last.target_name.unwrap(), last.folds.unwrap()), ("y".into(), vec![1, 0, 0]));
    assert_eq!(last.fold_names, ["9", "10"]);
}

#[test]
fn an_offset_or_a_fold_that_cannot_be_read_is_refused() {
    let cases = [
        (Reader::new().offsets("o"), "x,o,y\n1,a,2\n3,b,4\n", ErrorKind::NotANumber),
        (Reader::new().folds("f"), "x,f,y\n1,a,2\n3,,4\n", ErrorKind::Missing),
        (Reader::new().folds("f").offsets("2"), "x,f,y\n1,1,2\n", ErrorKind::Setting),
        (Reader::new().offsets("1"), "1 1:2\n", ErrorKind::Setting),
    ];
    for (reader, text, kind) in cases {
        assert_eq!(reader.read(text.as_bytes()).unwrap_err().kind(), kind, "{text:?}");
    }
}

#[test]
fn rows_and_columns_lead_back_to_the_file() {
    let data = claims();
    assert_eq!([0, 1, 2].map(|row| data.row_in_file(row)), [1, 4, 5]);
    for (name, column) in [("age", 0), ("SIZE", 1), ("3", 0), ("column 6", 1)] {
        assert_eq!(data.find_columns(name), Ok(column..column + 1));
    }
    for (name, reason) in
        [("id", "left out"), ("2", "folds"), ("claims", "targets"), ("7", "1 to 6")]
    {
        assert!(data.find_columns(name).unwrap_err().to_string().contains(reason), "{name}");
    }
    let sparse = read(Reader::new(), "1 1:1 3:1\n");
    assert_eq!((sparse.find_columns("column 3"), sparse.find_columns("1")), (Ok(2..3), Ok(0..1)));
    assert!(sparse.find_columns("0").is_err() && sparse.find_columns("4").is_err());
}

#[test]
fn many_classes_are_sorted_by_value_if_all_are_numbers() {
    let many = || Reader::new().many_classes();
    let cases = [
        ("x,y\n1,10\n2,-0\n3,9\n4,0.0\n", ["0", "9", "10"]),
        ("x;y\n1;10,5\n2;-1\n3;9\n4;-1\n", ["-1", "9", "10.5"]),
        ("10 1:1\n+1 1:2\n9 1:3\n1 1:4\n", ["1", "9", "10"]),
        ("x,y\n1,some\n2,None\n3,all\n4,None\n", ["None", "all", "some"]),
        ("x,y\n1,9\n2,10\n3,3+\n4,10\n", ["10", "3+", "9"]),
    ];
    for (text, names) in cases {
        let data = read(many(), text);
        assert_eq!(data.class_names, names);
        assert_eq!((data.targets, data.positive_label), (vec![2.0, 0.0, 1.0, 0.0], None));
        assert_eq!(data.notices.iter().any(|note| note.contains("as text")), text.contains("3+"));
    }
    let apart = many().read_with_targets(&b"1\n2\n3\n4\n"[..], &b"c\na\nb\nc\n"[..]).unwrap();
    assert_eq!((apart.targets, apart.class_names.len()), (vec![2.0, 0.0, 1.0, 2.0], 3));

    assert_eq!(many().read(&b"x,y\n1,a\n2,a\n"[..]).unwrap_err().kind(), ErrorKind::Labels);
    let both = Reader::new().positive_label("1").many_classes();
    assert_eq!(both.read(&b"1,1\n2,2\n"[..]).unwrap_err().kind(), ErrorKind::Setting);
}

#[test]
fn two_classes_keep_their_names() {
    let text = "x,y\n1,no\n2,yes\n";
    assert_eq!(read(Reader::new().classes(true), text).class_names, ["no", "yes"]);
    assert_eq!(read(Reader::new().positive_label("no"), text).class_names, ["yes", "no"]);
    assert!(read(Reader::new().positive_label("1"), "1,1\n2,2\n3,3\n").class_names.is_empty());
}

#[test]
fn proportions_pass_only_where_they_are_allowed_and_cannot_be_classes() {
    let (strict, shares) = (Reader::new().classes(true), "x,y\n1,0\n2,0.25\n3,1\n");
    let lenient = || strict.clone().allow_proportions(true);
    let data = read(lenient(), shares);
    assert_eq!((data.targets, data.positive_label), (vec![0.0, 0.25, 1.0], None));
    assert!(data.notices[0].contains("proportions"));

    assert_eq!(read(lenient(), "x,y\n1,0.2\n2,0.7\n3,0.2\n").targets, [0.0, 1.0, 0.0]);
    assert_eq!(read(lenient().positive_label("0.25"), shares).targets, [0.0, 1.0, 0.0]);
    for (reader, text) in [(strict.clone(), shares), (lenient(), "x,y\n1,0\n2,0.25\n3,2\n")] {
        assert_eq!(reader.read(text.as_bytes()).unwrap_err().remedies(), [Remedy::PositiveLabel]);
    }
}
