//! Columns of text, and missing values.

use data_readers::{Baselines, ErrorKind, OwnedMatrix, Reader, Remedy};

use crate::{assert_noted, read, refuse, rows};

const TOWNS: &str = "town,x,floor,y\nBray,1,10,1\nAvon,2,9,2\nBray,3,9.0,3\nNone,4,10,4\n";

#[test]
fn text_becomes_a_column_for_each_level() {
    let data = read(Reader::new(), TOWNS);
    assert_eq!(
        data.names.as_ref().unwrap(),
        &["town=Avon", "town=Bray", "town=None", "x", "floor"]
    );
    assert_eq!(rows(&data.matrix)[..2], [[0.0, 1.0, 0.0, 1.0, 10.0], [1.0, 0.0, 0.0, 2.0, 9.0]]);
    assert_noted(&data.notices, "\"town\" (3 levels)");
    assert_eq!(
        ["town", "town=Bray", "x"].map(|name| data.find_columns(name).unwrap()),
        [0..3, 1..2, 3..4]
    );

    let names = |baselines| {
        read(Reader::new().categorical("floor").baselines(baselines), TOWNS)
            .names
            .unwrap()
            .join(" ")
    };
    assert_eq!(names(Baselines::None), "town=Avon town=Bray town=None x floor=9 floor=10");
    assert_eq!(names(Baselines::All), "town=Bray town=None x floor=10");
    assert_eq!(names(Baselines::AllButFirst), "town=Avon town=Bray town=None x floor=10");
}

#[test]
fn spellings_of_one_level_are_joined_or_noted() {
    assert_eq!(
        read(Reader::new(), "c,y\nCafé,1\nCafe\u{301},2\n Café ,3\n").names.unwrap(),
        ["c=Café"]
    );
    assert_noted(
        &read(Reader::new(), "c,y\nMale,1\nmale,2\nMale,3\n").notices,
        "\"Male\", \"male\"",
    );
}

#[test]
fn many_levels_are_stored_sparse() {
    let lines: String =
        (0..300).map(|row| format!("k{:02},{},{row}\n", row * 7 % 50, row % 3)).collect();
    let data = read(Reader::new().baselines(Baselines::All), &format!("key,x,y\n{lines}"));
    assert!(matches!(&data.matrix, OwnedMatrix::Sparse(matrix) if matrix.nnz() == 294 + 200));
    for (row, found) in rows(&data.matrix).into_iter().enumerate() {
        let ones = (1..50).map(|level| f64::from(level == row * 7 % 50));
        assert_eq!(found, Vec::from_iter(ones.chain([(row % 3) as f64])));
    }
}

#[test]
fn one_message_lists_every_column_that_is_neither_numbers_nor_categories() {
    let text = "name,a,\"b,c\",kind,y\nann,1,2,u,1\nbob,x,3,u,2\ncy,2,<1,v,3\ndi,4,4,v,3\n";
    let error = refuse(Reader::new(), text);
    assert_eq!(error.unread_columns(), ["name", "a", "b,c"]);
    assert_eq!(
        (error.kind(), error.remedies()),
        (ErrorKind::NotANumber, &[Remedy::DropColumn, Remedy::Categorical][..])
    );
    assert!(error.to_string().contains("line 3, column 2 (\"a\"): \"x\""), "{error}");
    let all = error.unread_columns();
    assert_eq!(read(all.iter().fold(Reader::new(), Reader::drop_column), text).schema.width(), 2);
    assert_eq!(read(all.iter().fold(Reader::new(), Reader::categorical), text).schema.width(), 14);

    // Neither where the stray words are nor how many they are makes categories of numbers.
    let column = |cell: &dyn Fn(usize) -> String| {
        (0..1000).map(|row| cell(row) + ",1\n").collect::<String>()
    };
    let words_first = column(&|row| if row < 600 { "low".into() } else { row.to_string() });
    let word_last = column(&|row| if row == 999 { "low".into() } else { (row % 3).to_string() });
    for lines in [words_first, word_last, column(&|row| format!("{} 200", 1 + row % 3))] {
        assert_eq!(
            refuse(Reader::new().delimiter(','), &format!("x,y\n{lines}")).unread_columns(),
            ["x"]
        );
    }
}

#[test]
fn missing_numbers_take_the_weighted_mean_and_missing_categories_are_a_level() {
    let text = "c,x,k,w,y\na,1,0.1,3,1\n,NA,0.1,1,2\na,5,,1,3\nb,100,0.1,1,?\nb,9,0.1,0,4\n";
    let reader = || Reader::new().weights("w").impute(true);
    assert_eq!(refuse(reader(), text).remedies(), [Remedy::SkipIncomplete]);
    let data = read(reader().skip_incomplete(true), text);
    assert_eq!(data.names.unwrap(), ["c=a", "c=b", "c=(missing)", "x", "k"]);
    assert_eq!(rows(&data.matrix)[1..3], [[0.0, 0.0, 1.0, 2.0, 0.1], [1.0, 0.0, 0.0, 5.0, 0.1]]);
    assert_eq!(data.imputed, [(1, 3), (2, 4)]);
    assert_noted(&data.notices, "training mean: \"x\" (1 row), \"k\" (1 row)");

    let error = refuse(Reader::new().drop_column("y"), text);
    assert!(
        error.remedies().contains(&Remedy::Impute) && error.to_string().contains("3 values"),
        "{error}"
    );
    assert_eq!(refuse(Reader::new().impute(true), "x,z,y\n1,,2\n2,NA,3\n").unread_columns(), ["z"]);
}
