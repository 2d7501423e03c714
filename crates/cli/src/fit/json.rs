//! The object that `--json` prints.

use problems::read::Dataset;
use problems::{Fit, Path, Score, Status};
use serde::{Serialize, Serializer};

use super::results::Results;
use super::terms;
use crate::labels::Labels;

#[derive(Serialize)]
pub(super) struct Report<'a> {
    #[serde(flatten)]
    fit: Entry,
    seconds: f64,
    names: Option<&'a [String]>,
    target: Option<&'a str>,
    positive_label: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    classes: Option<Labels<'a>>,
    notices: Vec<String>,
    #[serde(flatten)]
    choice: Option<ChoiceFields>,
    #[serde(skip_serializing_if = "Option::is_none")]
    path: Option<Entries<'a>>,
}

#[derive(Serialize)]
struct Entry {
    status: Status,
    objective: f64,
    gap: Option<f64>,
    #[serde(flatten)]
    parameters: Parameters,
    l1: f64,
    l2: f64,
    iterations: usize,
    oracle_calls: usize,
    warning: Option<String>,
    dependent_columns: Vec<usize>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Parameters {
    Single { coefficients: Vec<f64>, intercept: f64 },
    ByClass { coefficients: Vec<Vec<f64>>, intercept: Vec<f64> },
}

#[derive(Serialize)]
struct ChoiceFields {
    #[serde(flatten)]
    best: Estimate,
    one_standard_error: Option<ScoredEntry>,
    cv: Vec<CurvePoint>,
}

#[derive(Serialize)]
struct Estimate {
    score: f64,
    standard_error: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    accuracy: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    r_squared: Option<f64>,
}

#[derive(Serialize)]
struct ScoredEntry {
    #[serde(flatten)]
    fit: Entry,
    #[serde(flatten)]
    estimate: Estimate,
}

#[derive(Serialize)]
struct CurvePoint {
    l1: f64,
    l2: f64,
    #[serde(flatten)]
    estimate: Estimate,
}

/// A path's fits, made dense one at a time as they are written.
struct Entries<'a> {
    path: &'a Path,
    data: &'a Dataset,
}

impl<'a> Report<'a> {
    pub(super) fn new(results: &'a Results, data: &'a Dataset, seconds: f64) -> Self {
        let point = |at: &Score| CurvePoint { l1: at.l1, l2: at.l2, estimate: at.into() };
        let choice = results.choice.as_ref().map(|choice| ChoiceFields {
            best: Estimate::from(&choice.best),
            one_standard_error: choice.cautious_fit.as_ref().map(|fit| ScoredEntry {
                fit: Entry::new(fit, choice.cautious.l2, data),
                estimate: Estimate::from(&choice.cautious),
            }),
            cv: choice.scores.iter().map(point).collect(),
        });
        Self {
            fit: Entry::new(&results.fit, results.l2, data),
            seconds,
            names: data.names.as_deref(),
            target: data.target_name.as_deref(),
            positive_label: data.positive_label.as_deref(),
            classes: (!results.fit.classes.is_empty()).then(|| {
                Labels::new(
                    &data.class_names,
                    results.fit.classes.iter().map(|&class| class as usize).collect(),
                )
            }),
            notices: data.notices.iter().cloned().chain(results.notes()).collect(),
            choice,
            path: results.listed_path().map(|path| Entries { path, data }),
        }
    }
}

impl Entry {
    fn new(fit: &Fit, l2: f64, data: &Dataset) -> Self {
        let Fit { status, objective, gap, intercept, l1, iterations, oracle_calls, .. } = *fit;
        let ncols = data.matrix.shape().1;
        let of_class = |class: usize| fit.coefficients[class * ncols..][..ncols].to_vec();
        let parameters = match fit.classes.len() {
            0 => Parameters::Single { coefficients: fit.coefficients.clone(), intercept },
            count => Parameters::ByClass {
                coefficients: (0..count).map(of_class).collect(),
                intercept: fit.intercepts.clone(),
            },
        };
        let (warning, dependent_columns) =
            (terms::warning(fit, data), fit.dependent_columns.clone());
        Self {
            status,
            objective,
            gap,
            parameters,
            l1,
            l2,
            iterations,
            oracle_calls,
            warning,
            dependent_columns,
        }
    }
}

impl From<&Score> for Estimate {
    fn from(&Score { score, standard_error, accuracy, r_squared, .. }: &Score) -> Self {
        Self { score, standard_error, accuracy, r_squared }
    }
}

impl Serialize for Entries<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let fits = self.path.fits().zip(self.path.penalties());
        serializer.collect_seq(fits.map(|(fit, &(_, l2))| Entry::new(&fit, l2, self.data)))
    }
}
