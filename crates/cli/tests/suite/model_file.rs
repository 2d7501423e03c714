//! The model file: what is saved reopens the same, and what is damaged is refused.

use problems::read::{Baselines, Reader};
use problems::{LinearModel, Loss, SaveError, SavedModel};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::common::{Folder, assert_close, numbers};

/// Files of version 1. Add to them, and never change one.
const PINNED: [(&str, &str); 3] = [
    (
        include_str!("../data/models/1-table.json"),
        "town;share;area;years\nBray;50%;;0\nCole;0%;2,5;1\n;100%;1;0\n",
    ),
    (include_str!("../data/models/1-classes.json"), "0 a\n1 b\n"),
    (include_str!("../data/models/1-libsvm.json"), "1 1:2\n-1 0:1 7:1\n"),
];

fn predict(model: &SavedModel, text: &str) -> Option<Vec<f64>> {
    let rows = Reader::new().read_like(model.schema(), text.as_bytes()).ok()?;
    Some(model.predict(&rows).ok()?.values)
}

#[test]
fn pinned_models_open_whole_and_predict_what_their_numbers_say() {
    let files = PINNED.map(|(file, _)| serde_json::from_str::<Value>(file).unwrap());
    let w = |file: usize| numbers(&files[file]["fit"]["coefficients"]);
    let score = |file: usize, row: &[f64]| {
        files[file]["fit"]["intercept"].as_f64().unwrap()
            + w(file).iter().zip(row).map(|(w, x)| w * x).sum::<f64>()
    };
    // Avon, Bray, missing; the share; the area, whose mean was 2.
    let counts = [
        ([0.0, 1.0, 0.0, 0.5, 2.0], 0.0),
        ([0.0, 0.0, 0.0, 0.0, 2.5], 1.0),
        ([0.0, 0.0, 1.0, 1.0, 1.0], 0.0),
    ];
    let expected = [
        counts.map(|(row, offset)| (score(0, &row) + offset).exp()).to_vec(),
        // Without a penalty, each group has its own shares.
        vec![0.5, 0.25, 0.25, 0.2, 0.2, 0.6],
        [[0.0, 2.0, 0.0], [1.0, 0.0, 0.0]]
            .map(|row| 1.0 / (1.0 + (-score(2, &row)).exp()))
            .to_vec(),
    ];
    for (((file, rows), stored), expected) in PINNED.into_iter().zip(&files).zip(expected) {
        let (model, mut rewritten) = (SavedModel::read(file.as_bytes()).unwrap(), Vec::new());
        assert_close(&predict(&model, rows).unwrap(), &expected, 1e-7);
        model.write(&mut rewritten).unwrap();
        assert!(crate::stored::keeps(&serde_json::from_slice(&rewritten).unwrap(), stored));
    }
}

fn random_table(rng: &mut ChaCha8Rng, classes: u32) -> String {
    let (scale, levels) = (10f64.powi(rng.random_range(-30..30)), rng.random_range(1..14));
    let mut row = |row: u32| {
        let number = if row > 0 && rng.random_bool(0.2) {
            String::new()
        } else {
            (scale * rng.random::<f64>()).to_string()
        };
        let (level, share, offset) =
            (rng.random_range(0..levels), rng.random_range(1..99), rng.random::<f64>());
        format!(
            "{number},\"ü \"\"{level}\",{share}%,{},{offset},{}\n",
            rng.random::<bool>(),
            1 + row % classes
        )
    };
    "x,c,share,flag,offset,y\n".to_owned() + &String::from_iter((0..40).map(&mut row))
}

#[test]
fn what_is_saved_and_reopened_predicts_the_same_bits() {
    let (rng, folder) = (&mut ChaCha8Rng::seed_from_u64(9), Folder::new());
    let losses = [
        Loss::Squared,
        Loss::Huber(0.3),
        Loss::Logistic,
        Loss::Poisson,
        Loss::Gamma,
        Loss::Tweedie(1.1),
        Loss::Multinomial,
    ];
    for (round, loss) in losses.into_iter().cycle().take(210).enumerate() {
        let baselines = if rng.random() { Baselines::All } else { Baselines::None };
        let reader = Reader::new().impute(true).offsets("offset").baselines(baselines);
        let reader = if loss == Loss::Multinomial {
            reader.many_classes()
        } else {
            reader.classes(loss == Loss::Logistic)
        };
        let table = random_table(rng, if loss == Loss::Logistic { 2 } else { 3 });
        let data = reader.read(table.as_bytes()).unwrap();
        let (l1, l2, offsets) = (rng.random(), rng.random(), data.offsets.unwrap());
        let model = LinearModel::new(loss).l1(l1).l2(l2).standardize(true).offsets(offsets.clone());
        let fit = model.fit(&data.matrix, &data.targets).unwrap();
        let expected = fit.predict_with_offsets(&data.matrix, &offsets).unwrap();

        let saved = SavedModel::new(fit, l2, data.schema).unwrap();
        let mut file = Vec::new();
        saved.write(&mut file).unwrap();
        let reopened = SavedModel::read(&file[..]).unwrap();
        assert_eq!((&reopened, predict(&reopened, &table).as_ref()), (&saved, Some(&expected)));
        if round < losses.len() {
            saved.save_over(folder.path("model.json")).unwrap();
            let printed =
                folder.succeed("predict model.json - --json", &table).json()["predictions"].take();
            let rows = printed.as_array().unwrap().iter();
            assert_eq!(
                if printed[0].is_array() {
                    rows.flat_map(numbers).collect()
                } else {
                    numbers(&printed)
                },
                expected
            );
        }
    }
}

#[test]
fn a_later_or_damaged_file_gets_a_clear_error() {
    let (file, rows) = PINNED[0];
    let cases = [
        (file.replace("\"version\":1", "\"version\":2,\"new\":[]"), "version 2"),
        (file[..file.len() / 2].into(), "damaged"),
        (
            file.replace("\"coefficients\":[", "\"coefficients\":[1,"),
            "6 coefficients, but 5 columns",
        ),
        (file.replace("Bray", "Avon"), "the same one twice"),
        (file.replace("\"fill\":2.0", ""), "fill"),
        (file.replace("poisson", "logistic"), "classes"),
        (rows.into(), "not a saved model"),
        (String::new(), "not a saved model"),
    ];
    let folder = Folder::new();
    for (text, expected) in cases {
        folder.write("model.json", text);
        let outcome = folder.run("predict model.json -", rows);
        assert!(outcome.code == 2 && outcome.err.contains(expected), "{expected}: {}", outcome.err);
    }
}

/// Changes or removes one value somewhere in the tree.
fn damage(value: &mut Value, rng: &mut ChaCha8Rng) {
    let wild = json!([
        null,
        true,
        0,
        1,
        -1,
        2.5,
        1e308,
        1u64 << 30,
        u64::MAX,
        "",
        "\"",
        "x",
        "target",
        "multinomial",
        [],
        [null],
        {}
    ]);
    let is_here = rng.random_bool(0.1);
    match value {
        Value::Array(items) if !items.is_empty() => {
            let at = rng.random_range(0..items.len());
            match is_here {
                true if rng.random() => drop(items.remove(at)),
                true => items.push(items[at].clone()),
                false => damage(&mut items[at], rng),
            }
        }
        Value::Object(fields) if !fields.is_empty() => {
            let key = fields.keys().nth(rng.random_range(0..fields.len())).unwrap().clone();
            if is_here { drop(fields.remove(&key)) } else { damage(&mut fields[&key], rng) }
        }
        _ => *value = wild[rng.random_range(0..wild.as_array().unwrap().len())].clone(),
    }
}

#[test]
fn damaged_files_are_refused_or_predict_finite_numbers_in_little_memory() {
    let (rng, mut opened) = (&mut ChaCha8Rng::seed_from_u64(2), 0);
    for (file, rows) in PINNED.into_iter().cycle().take(12_000) {
        let mut tree: Value = serde_json::from_str(file).unwrap();
        let part = ["/fit", "/schema", "/schema/file", ""][rng.random_range(0..4)];
        damage(tree.pointer_mut(part).unwrap(), rng);
        let mut bytes = tree.to_string().into_bytes();
        if rng.random_bool(0.2) {
            let at = rng.random_range(0..bytes.len());
            bytes[at] = rng.random();
        }
        let allocated = allocation_counter::measure(|| match SavedModel::read(&bytes[..]) {
            Ok(model) => {
                opened += 1;
                assert!(model.class_names().len() <= 3);
                assert!(predict(&model, rows).into_iter().flatten().all(f64::is_finite));
            }
            Err(error) => assert!(!matches!(error, SaveError::Io(_)), "{error}"),
        });
        assert!(allocated.bytes_max < 1 << 20, "{tree}");
    }
    assert!(opened > 500, "{opened}");
}
