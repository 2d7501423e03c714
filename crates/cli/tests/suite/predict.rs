//! Saving a model, and predicting with it.

use serde_json::json;

use crate::common::{Folder, assert_close, number, numbers};

/// Exactly `100·(town = Bray) + 10·area`.
const RENTS: &str = "town,area,rent\nAvon,50,500\nBray,50,600\nAvon,60,600\nBray,70,800\n";

fn fitted(flags: &str, table: &str) -> Folder {
    let folder = Folder::new();
    folder.succeed(&format!("fit - --save model.json {flags}"), table);
    folder
}

#[test]
fn new_rows_are_predicted_and_those_with_a_target_are_scored() {
    let folder = fitted("", RENTS);
    let new = "id,area,rent,town\n1,80,902,Bray\n2,40,,Avon\n3,30,296,Cole\n";
    let report = folder.succeed("predict model.json - --json", new).json();
    assert_close(&numbers(&report["predictions"]), &[900.0, 400.0, 300.0], 1e-9);
    assert_close(
        &[number(&report["score"]), number(&report["r_squared"])],
        &[5.0, 1.0 - 20.0 / (2.0 * 303.0 * 303.0)],
        1e-9,
    );
    for note in ["\\\"Cole\\\"", "baseline", "1 of 3 rows", "\\\"id\\\""] {
        assert!(report["notices"].to_string().contains(note), "{note}");
    }
    let csv = folder.succeed("predict model.json -", new).out;
    let (header, lines) = csv.split_once('\n').unwrap();
    assert_eq!(
        (header, Vec::from_iter(lines.lines().map(|line| line.parse().unwrap()))),
        ("prediction", numbers(&report["predictions"]))
    );
    assert!(
        folder
            .succeed("predict model.json - --json", "town,area\nAvon,1\n")
            .json()
            .get("score")
            .is_none()
    );
}

#[test]
fn what_cannot_be_predicted_is_named() {
    let folder = fitted("--loss poisson --offset years", "x,years,y\n0,0,1\n1,0,3\n1,1,8\n");
    let cases = [
        ("x\n1\n", "needs: \"years\""),
        ("x,years\n1,0\n,0\n", "--skip-incomplete"),
        ("x,years\n1,0\n1e6,0\n", "data row 2"),
        ("1 1:5\n", "LIBSVM"),
    ];
    for (new, expected) in cases {
        let outcome = folder.run("predict model.json -", new);
        assert!(
            outcome.code == 2 && outcome.out.is_empty() && outcome.err.contains(expected),
            "{}",
            outcome.err
        );
    }
    let new = "x,years\n0,0\n,0\n0,2\n";
    let report = folder.succeed("predict model.json - --skip-incomplete --json", new).json();
    assert_eq!(report["rows"], json!([1, 3]));
    assert_close(&numbers(&report["predictions"]), &[1.0, 2f64.exp()], 1e-6);
    assert!(
        folder
            .succeed("predict model.json - --skip-incomplete", new)
            .out
            .starts_with("row,prediction\n1,")
    );
}

#[test]
fn classes_come_with_their_probabilities_and_labels() {
    let table = "x,y\n0,ash\n0,ash\n0,elm\n0,oak\n1,oak\n1,oak\n1,oak\n1,ash\n1,elm\n";
    let new = "x,y\n0,ash\n1,elm\n1,yew\n";
    let many =
        fitted("--loss multinomial", table).succeed("predict model.json - --json", new).json();
    assert_close(&numbers(&many["predictions"][1]), &[0.2, 0.2, 0.6], 1e-6);
    assert_eq!(
        (&many["labels"], &many["classes"]),
        (&json!(["ash", "oak", "oak"]), &json!(["ash", "elm", "oak"]))
    );
    assert_close(
        &[number(&many["score"]), number(&many["accuracy"])],
        &[10f64.ln() / 2.0, 0.5],
        1e-6,
    );

    let two = fitted("--loss logistic --positive oak", table)
        .succeed("predict model.json - --json", new)
        .json();
    assert_close(&numbers(&two["predictions"]), &[0.25, 0.6, 0.6], 1e-6);
    assert_eq!(two["labels"], json!(["not oak", "oak", "oak"]));
    assert_close(&[number(&two["score"])], &[-(0.75f64 * 0.4 * 0.4).ln() / 3.0], 1e-6);

    let sparse = fitted("--loss logistic --l2 1", "-1 1:1\n+1 3:1\n")
        .succeed("predict model.json - --json", "1 1:1\n")
        .json();
    assert_eq!((&sparse["labels"], &sparse["accuracy"]), (&json!([-1]), &json!(0.0)));
}

#[test]
fn labels_stay_text_in_a_spreadsheet() {
    let labels = ["\"=1+1\"", "\"@a,\"\"b\"", "-2", "a;=2", "\u{1b}[2J"];
    let table = "x,y\n".to_owned()
        + &String::from_iter((0..10).map(|row| format!("k{},{}\n", row % 5, labels[row % 5])));
    let csv =
        fitted("--loss multinomial --l2 0.1", &table).succeed("predict model.json -", &table).out;
    let expected = [",'=1+1", ",\"'@a,\"\"b\"", ",-2", ",\"a;=2\"", ",\\u{1b}[2J"];
    assert!(csv.lines().skip(1).zip(expected).all(|(line, end)| line.ends_with(end)), "{csv}");
    assert!(csv.contains(",probability_=1+1,") && !csv.contains('\u{1b}'));
}

#[test]
fn a_file_is_replaced_only_when_asked_and_never_the_data() {
    let folder = Folder::new();
    folder.write("rents.csv", RENTS);
    folder.write("model.json", "mine");
    let refused = [
        "model.json",
        "rents.csv --overwrite",
        "./a.svg --plot a.svg",
        "nowhere/m.json",
        ". --overwrite",
        "model.json --overwrite --target no",
    ];
    for flags in refused {
        let outcome = folder.run(&format!("fit rents.csv --save {flags}"), "");
        assert!(outcome.code == 2 && outcome.out.is_empty(), "{flags}");
    }
    assert_eq!(
        (folder.read("model.json"), folder.read("rents.csv")),
        ("mine".into(), RENTS.into())
    );
    folder.succeed("fit rents.csv --save model.json --overwrite", "");
    assert_eq!(folder.names(), ["model.json", "rents.csv"]);

    let model = problems::SavedModel::load(folder.path("model.json")).unwrap();
    assert!(matches!(model.save(folder.path("rents.csv")), Err(problems::SaveError::Exists)));
    assert_eq!((folder.names().len(), folder.read("rents.csv")), (2, RENTS.into()));
}

#[test]
fn a_model_that_stopped_short_says_so_when_it_predicts() {
    let folder = Folder::new();
    assert_eq!(folder.run("fit - --max-iter 0 --save model.json", RENTS).code, 3);
    assert!(folder.succeed("predict model.json -", RENTS).err.contains("did not converge"));
}
