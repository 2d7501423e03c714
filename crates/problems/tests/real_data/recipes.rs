//! The data and models of `peers.json`, as benches/python/optima/cases.py builds them.

use std::fs;

use problems::read::Reader;
use problems::sprs::TriMatI;
use problems::{LinearModel, Loss, OwnedMatrix};
use serde_json::Value;

use crate::{open, path};

const INF: f64 = f64::INFINITY;

pub(crate) struct Problem {
    pub(crate) matrix: OwnedMatrix,
    pub(crate) targets: Vec<f64>,
    pub(crate) model: LinearModel,
}

/// The matrix, `casual` and `bikers`. A category has a column for each level but the first, in the
/// order of their appearance.
fn bikeshare() -> (OwnedMatrix, Vec<f64>, Vec<f64>) {
    let text = fs::read_to_string(path("csv/Bikeshare.csv")).unwrap().replace('"', "");
    let lines: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    let fields = |name: &str| -> Vec<&str> {
        let place = lines[0].iter().position(|&header| header == name).unwrap();
        lines[1..].iter().map(|line| line[place]).collect()
    };
    let numbers = |name| fields(name).iter().map(|field| field.parse().unwrap()).collect();
    let names = ["temp", "atemp", "hum", "windspeed", "day", "holiday", "workingday"];
    let mut columns: Vec<Vec<f64>> = names.map(numbers).into();
    for values in ["mnth", "hr", "weathersit"].map(fields) {
        let mut levels = vec![values[0]];
        for &level in &values {
            if !levels.contains(&level) {
                levels.push(level);
                columns.push(values.iter().map(|&value| f64::from(value == level)).collect());
            }
        }
    }
    let mut entries = TriMatI::<f64, u32>::new((lines.len() - 1, columns.len()));
    for (j, column) in columns.iter().enumerate() {
        let stored = column.iter().enumerate().filter(|entry| *entry.1 != 0.0);
        stored.for_each(|(i, &a)| entries.add_triplet(i, j, a));
    }
    (OwnedMatrix::Sparse(entries.to_csc::<usize>()), numbers("casual"), numbers("bikers"))
}

/// The matrix, the targets and any weights that the data itself has.
fn read(data: &str, loss: Loss) -> (OwnedMatrix, Vec<f64>, Option<Vec<f64>>) {
    let features = |name| Reader::new().read_features(open(name)).unwrap().matrix;
    match data {
        "bikeshare" => {
            let (matrix, casual, bikers) = bikeshare();
            let shares = casual.iter().zip(&bikers).map(|(part, all)| part / all);
            match loss {
                Loss::Proportion => (matrix, shares.collect(), Some(bikers)),
                Loss::Logistic => {
                    (matrix, bikers.iter().map(|&y| f64::from(y > 100.0)).collect(), None)
                }
                _ => (matrix, bikers, None),
            }
        }
        "khan" => {
            let labels = fs::read_to_string(path("csv/Khan_ytrain.csv")).unwrap();
            let labels = labels.lines().skip(1).map(|label| label.parse().unwrap());
            (features("csv/Khan_xtrain.csv"), labels.collect(), None)
        }
        _ => {
            let data = Reader::new().read(open("libsvm/news20")).unwrap();
            (data.matrix, data.targets, None)
        }
    }
}

fn cycle(values: &[f64], len: usize) -> Vec<f64> {
    values.iter().copied().cycle().take(len).collect()
}

impl Problem {
    pub(crate) fn new(case: &Value) -> Self {
        let loss = match case["loss"].as_str().unwrap() {
            "squared" => Loss::Squared,
            "huber" => Loss::Huber(30.0),
            "logistic" => Loss::Logistic,
            "proportion" => Loss::Proportion,
            "poisson" => Loss::Poisson,
            "gamma" => Loss::Gamma,
            "tweedie" => Loss::Tweedie(1.5),
            _ => Loss::Multinomial,
        };
        let (matrix, targets, mut weights) = read(case["data"].as_str().unwrap(), loss);
        let (nrows, ncols) = matrix.shape();
        let has = |option| case["options"].as_str().unwrap().contains(option);
        let [l1, l2] = ["l1", "l2"].map(|name| case[name].as_f64().unwrap());
        let mut model = LinearModel::new(loss).l1(l1).l2(l2).standardize(has("standardize"));
        if has("weights") {
            let weights = weights.get_or_insert(vec![1.0; nrows]).iter_mut();
            weights.zip(cycle(&[1.0, 0.5, 0.0, 2.0, 3.0], nrows)).for_each(|(w, by)| *w *= by);
        }
        if let Some(weights) = weights {
            model = model.sample_weights(weights);
        }
        if has("offsets") {
            model = model.offsets(cycle(&[0.0, 0.25, -0.5, 0.1, 0.4, -0.2, 0.0], nrows));
        }
        if has("factors") {
            // More than one free column might separate the classes of wide data.
            let mut factors = cycle(&[1.0, if ncols > nrows { 1.5 } else { 0.0 }, 2.0, 0.5], ncols);
            factors[1] = 0.0;
            model = model.penalty_factors(factors);
        }
        if has("bounds") {
            let mut lower = cycle(&[-INF, -0.05, 0.0, -INF, -1.0], ncols);
            let mut upper = cycle(&[INF, INF, 0.5, 0.03, 1.0], ncols);
            if has("forced") {
                (lower[2], upper[3]) = (0.125, -0.75);
            }
            model = model.lower_bounds(lower).upper_bounds(upper);
        }
        Self { matrix, targets, model }
    }
}
