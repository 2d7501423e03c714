//! The optima of a path, from our fits' proven gaps.

use anyhow::{Result, ensure};
use problems::Fit;

use crate::rivals::data::{Data, Solution};

/// The relative error in the objective that every fit of a path must be within.
pub(in crate::rivals) const ACCURACY: f64 = 1e-6;
/// The relative round-off that the shared evaluation is allowed.
const ROUND_OFF: f64 = 1e-10;

pub(in crate::rivals) struct Reference<'a> {
    pub(super) data: &'a Data,
    pub(super) penalties: Vec<(f64, f64)>,
    /// For each penalty, the shared evaluation of our fit, and its gap.
    optima: Vec<(f64, f64)>,
    /// Our fits that converged with a gap within the accuracy.
    pub(super) certified: usize,
}

pub(super) fn is_certified(fit: &Fit) -> bool {
    fit.is_converged() && fit.gap.is_some_and(|gap| gap <= ACCURACY * fit.objective)
}

impl<'a> Reference<'a> {
    pub(in crate::rivals) fn new(
        data: &'a Data,
        fits: impl IntoIterator<Item = Fit>,
        penalties: &[(f64, f64)],
    ) -> Self {
        let (mut optima, mut certified) = (Vec::new(), 0);
        for (fit, &penalty) in fits.into_iter().zip(penalties) {
            let (claimed, gap, is_proven) = (fit.objective, fit.gap, is_certified(&fit));
            let objective = data.objective(&fit.into(), penalty);
            certified += usize::from(is_proven && (objective / claimed - 1.0).abs() <= ROUND_OFF);
            optima.push((objective, gap.unwrap_or(f64::INFINITY)));
        }
        Self { data, penalties: penalties.to_vec(), optima, certified }
    }

    /// Whether every fit is within the accuracy of ours. One that refutes our gap is an error.
    pub(in crate::rivals) fn is_met_by(&self, fits: impl Fn(usize) -> Solution) -> Result<bool> {
        // The weakest penalties are the likeliest to fail.
        for (index, (ours, gap)) in self.optima.iter().enumerate().rev() {
            let excess = self.data.objective(&fits(index), self.penalties[index]) - ours;
            ensure!(-excess <= gap + ROUND_OFF * ours, "a peer refutes our gap of fit {index}");
            if excess > ACCURACY * ours {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
