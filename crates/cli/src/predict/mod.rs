//! `firstorder predict`.

mod csv;

use std::path::Path;

use problems::read::NewRows;
use problems::{Error, Loss, Predictions, SavedModel};
use serde::Serialize;

use crate::args::PredictArguments;
use crate::input::{self, name_of};
use crate::labels::Labels;
use crate::output::{self, number};
use crate::{Failure, Outcome};

#[derive(Serialize)]
struct Report<'a> {
    predictions: Values<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    labels: Option<Labels<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    classes: Option<Labels<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rows: Option<Vec<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    score: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    accuracy: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    r_squared: Option<f64>,
    notices: &'a [String],
}

#[derive(Serialize)]
#[serde(untagged)]
enum Values<'a> {
    Single(&'a [f64]),
    ByClass(Vec<&'a [f64]>),
}

pub(crate) fn run(arguments: &PredictArguments) -> Result<Outcome, Failure> {
    let PredictArguments { model: path, data, json, reading } = arguments;
    if [path, data].into_iter().chain(&reading.rhs).filter(|path| *path == Path::new("-")).count()
        > 1
    {
        return Err("only one file can be standard input".into());
    }
    let model = SavedModel::read(input::open(path)?)
        .map_err(|error| format!("{}: {error}", name_of(path)))?;
    let mut rows = input::read_like(model.schema(), data, reading)?;
    rows.notices.iter().for_each(|notice| output::tell("note", notice));
    let predictions = model.predict(&rows).map_err(|error| explain(&error, &rows))?;
    let caveats = caveats(&model, &rows, &predictions);
    caveats.iter().for_each(|caveat| output::tell("warning", caveat));
    rows.notices.extend(caveats);

    // Without them, a skipped row would shift all later predictions.
    let row_numbers = reading
        .skip_incomplete
        .then(|| Vec::from_iter(rows.rows_in_file.iter().map(|row| row + 1)));
    let classes = model.class_names();
    if *json {
        let Predictions { values, labels, score, accuracy, r_squared, .. } = &predictions;
        let named = |indices| (!classes.is_empty()).then(|| Labels::new(&classes, indices));
        output::print_json(&Report {
            predictions: match model.fit().loss {
                Loss::Multinomial => Values::ByClass(values.chunks(classes.len()).collect()),
                _ => Values::Single(values),
            },
            labels: named(labels.clone()),
            classes: named((0..classes.len()).collect()),
            rows: row_numbers,
            score: *score,
            accuracy: *accuracy,
            r_squared: *r_squared,
            notices: &rows.notices,
        })?;
    } else {
        csv::print(&predictions, &classes, row_numbers.as_deref())?;
        score_text(&predictions, rows.rows_in_file.len())
            .inspect(|text| output::tell("score", text));
    }
    Ok(Outcome::Done)
}

fn explain(error: &Error, rows: &NewRows) -> Failure {
    match *error {
        Error::PredictionOutOfRange { row } => {
            let row = rows.rows_in_file[row] + 1;
            format!(
                "data row {row}: the prediction overflows, so the row is far from those of the fit"
            )
        }
        _ => error.to_string(),
    }
}

fn caveats(model: &SavedModel, rows: &NewRows, predictions: &Predictions) -> Vec<String> {
    let fit = model.fit();
    let short =
        (!fit.is_converged()).then(|| format!("the model's fit did not converge ({})", fit.status));
    let (all, scored) = (rows.rows_in_file.len(), predictions.scored_rows);
    let unscored = (rows.targets.is_some() && scored < all).then(|| {
        format!(
            "{} of {all} rows are not in the score: their target or weight is missing, or is one that the model cannot take",
            all - scored
        )
    });
    short.into_iter().chain(unscored).collect()
}

fn score_text(predictions: &Predictions, all: usize) -> Option<String> {
    let quality = output::quality(predictions.accuracy, predictions.r_squared);
    let quality = quality.map(|(name, value)| format!(", {name} {value}")).unwrap_or_default();
    let (score, count) = (number(predictions.score?, 6), predictions.scored_rows);
    Some(format!("loss {score} for each unit of weight{quality}, on {count} of {all} rows"))
}
