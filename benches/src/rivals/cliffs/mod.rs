//! Where fits have been slow: known cases against their peers, and ever weaker penalties.

mod clarabel;
mod known;
mod sweep;

use std::time::Duration;

use anyhow::Result;
use problems::{Fit, LinearModel};
use serde::Serialize;
use serde_json::json;

use super::data::Data;
use crate::Options;
use crate::measure::{median, timed};
use crate::report::write_json;

/// A fit that is faster than this many seconds is repeated for as long.
const BUDGET: f64 = 0.1;

/// One cold fit of ours, at default settings.
#[derive(Serialize)]
struct Outcome {
    l1: f64,
    seconds: f64,
    status: String,
    is_converged: bool,
    iterations: usize,
    /// Relative to the objective.
    gap: Option<f64>,
}

impl Outcome {
    fn of(model: LinearModel, data: &Data, most_seconds: f64) -> Result<(Self, Fit)> {
        let model = model.time_limit(Duration::from_secs_f64(most_seconds));
        let run = || timed(|| model.fit(&data.matrix, &data.targets));
        let (fit, first) = run();
        let fit = fit?;
        let outcome = Self {
            l1: fit.l1,
            seconds: if first < BUDGET { median(BUDGET, || run().1) } else { first },
            status: fit.status.to_string(),
            is_converged: fit.is_converged(),
            iterations: fit.iterations,
            gap: fit.gap.map(|gap| gap / fit.objective),
        };
        Ok((outcome, fit))
    }
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let (known, sweep) = (known::run(options)?, sweep::run(options)?);
    write_json(&options.out.join("cliffs.json"), &json!({ "known": known, "sweep": sweep }))
}
