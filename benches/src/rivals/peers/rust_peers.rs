//! argmin, Optimization Engine and linfa.

use anyhow::Result;
use linfa::Dataset;
use linfa::traits::Fit;
use linfa_elasticnet::ElasticNet;
use linfa_logistic::LogisticRegression;
use ndarray::{Array1, Array2, Axis, ShapeBuilder};
use problems::Loss;

use super::ladder::{Attempt, Ladder};
use crate::measure::timed;
use crate::rivals::case::{Case, Settings};
use crate::rivals::data::Solution;
use crate::rivals::generic::{lbfgs, panoc};
use crate::rivals::scaled::{Scaled, column_sums};

pub(super) const MOST_ITERATIONS: usize = 20_000;
/// linfa takes dense matrices only.
const LARGEST_DENSE: usize = 10_000_000;

/// The coefficients and the intercept, if the solver gave any, and the seconds.
type Outcome = (Option<(Vec<f64>, f64)>, f64);

pub(super) fn compete(case: &Case, ladder: &mut Ladder<'_>) -> Result<()> {
    if !matches!(case.data.loss, Loss::Squared | Loss::Logistic) {
        return Ok(());
    }
    let judge = |(solution, seconds): Outcome| {
        let is_accurate = solution.is_some_and(|(coefficients, intercept)| {
            case.is_solved_by(&Solution { coefficients, intercepts: vec![intercept] })
        });
        Ok(Some(Attempt { seconds, is_accurate }))
    };
    // The general solvers get our oracle, centring and scaling, and are charged for setting them up.
    let scaled = Scaled::new(case);
    let prepare = || {
        std::hint::black_box(column_sums(case));
        scaled.oracle().ok()
    };
    let (start, lower) = (vec![0.0; scaled.dimension()], scaled.lower_bounds());
    let unscale = |(variables, seconds): (Option<Vec<f64>>, f64)| {
        let solution = variables.map(|variables| {
            let mut w = variables.clone();
            scaled.unscale(&variables, &mut w);
            let intercept = w.pop_if(|_| case.settings.intercept).unwrap_or(0.0);
            (w, intercept)
        });
        (solution, seconds)
    };
    if case.is_smooth() {
        ladder.climb("argmin L-BFGS", |tolerance| {
            judge(unscale(timed(|| lbfgs(prepare()?, &start, tolerance, MOST_ITERATIONS))))
        })?;
    }
    if case.settings.l1 == 0.0 {
        ladder.climb("Optimization Engine", |tolerance| {
            judge(unscale(timed(|| panoc(prepare()?, &start, &lower, tolerance, MOST_ITERATIONS))))
        })?;
    }
    match case.data.loss {
        _ if case.settings.nonneg
            || case.data.rows.rows() * case.data.rows.cols() > LARGEST_DENSE =>
        {
            Ok(())
        }
        Loss::Squared => ladder.climb("linfa", |tolerance| judge(linfa_squared(case, tolerance))),
        _ if case.is_smooth() => {
            ladder.climb("linfa", |tolerance| judge(linfa_logistic(case, tolerance)))
        }
        _ => Ok(()),
    }
}

fn dense(case: &Case, by_columns: bool) -> Array2<f64> {
    let mut matrix = Array2::zeros(case.data.rows.shape().set_f(by_columns));
    case.data
        .rows
        .iter()
        .for_each(|(&value, (row, column))| matrix[(row as usize, column as usize)] = value);
    matrix
}

/// Its intercept is right only for centred columns, which it gets free of charge.
fn linfa_squared(case: &Case, tolerance: f64) -> Outcome {
    let Settings { l1, l2, intercept, .. } = case.settings;
    let (mut matrix, nrows) = (dense(case, true), case.data.rows.rows() as f64);
    let means = matrix.sum_axis(Axis(0)) * (f64::from(intercept) / nrows);
    matrix -= &means;
    let data = Dataset::new(matrix, Array1::from(case.data.targets.clone()));
    let settings = ElasticNet::params().penalty((l1 + l2) / nrows).l1_ratio(l1 / (l1 + l2));
    let settings = settings
        .with_intercept(intercept)
        .tolerance(tolerance)
        .max_iterations(MOST_ITERATIONS as u32);
    let (model, seconds) = timed(|| settings.fit(&data).ok());
    (
        model.map(|model| {
            (model.hyperplane().to_vec(), model.intercept() - means.dot(model.hyperplane()))
        }),
        seconds,
    )
}

fn linfa_logistic(case: &Case, tolerance: f64) -> Outcome {
    let labels: Array1<bool> = case.data.targets.iter().map(|&label| label == 1.0).collect();
    let data = Dataset::new(dense(case, false), labels);
    let settings =
        LogisticRegression::new().alpha(case.settings.l2).with_intercept(case.settings.intercept);
    let settings = settings.gradient_tolerance(tolerance).max_iterations(2000);
    let (model, seconds) = timed(|| settings.fit(&data).ok());
    let solution = model.map(|model| {
        let sign = if model.labels().pos.class { 1.0 } else { -1.0 };
        (model.params().iter().map(|w| sign * w).collect(), sign * model.intercept())
    });
    (solution, seconds)
}
