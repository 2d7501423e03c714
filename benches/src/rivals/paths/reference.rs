//! The optima of a path, from our fits' proven gaps.

use problems::{Fit, Path};

use crate::rivals::data::{Data, Solution};

/// The relative error in the objective that every fit of a path must be within.
pub(super) const ACCURACY: f64 = 1e-6;
/// The relative round-off that the shared evaluation is allowed.
const ROUND_OFF: f64 = 1e-10;

pub(super) struct Reference<'a> {
    data: &'a Data,
    pub(super) penalties: Vec<(f64, f64)>,
    /// For each penalty, the shared evaluation of our fit, less its gap.
    lower_bounds: Vec<f64>,
    /// Our fits that converged with a gap within the accuracy.
    pub(super) certified: usize,
}

pub(super) fn is_certified(fit: &Fit) -> bool {
    fit.is_converged() && fit.gap.is_some_and(|gap| gap <= ACCURACY * fit.objective)
}

impl<'a> Reference<'a> {
    pub(super) fn new(data: &'a Data, path: &Path) -> Self {
        let (mut lower_bounds, mut certified) = (Vec::new(), 0);
        for (fit, &penalty) in path.fits().zip(path.penalties()) {
            let (claimed, gap, is_proven) = (fit.objective, fit.gap, is_certified(&fit));
            let objective = data.objective(&fit.into(), penalty);
            certified += usize::from(is_proven && (objective / claimed - 1.0).abs() <= ROUND_OFF);
            lower_bounds.push(objective - gap.unwrap_or(0.0));
        }
        Self { data, penalties: path.penalties().to_vec(), lower_bounds, certified }
    }

    /// The first error that is too large, from the weakest penalty on; or else the largest.
    ///
    /// A fit below its lower bound would refute our gap, and ends the suite.
    pub(super) fn error(&self, fits: impl Fn(usize) -> Solution) -> anyhow::Result<f64> {
        let mut largest = 0.0;
        for (index, bound) in self.lower_bounds.iter().enumerate().rev() {
            let error = self.data.objective(&fits(index), self.penalties[index]) / bound - 1.0;
            anyhow::ensure!(
                error >= -ROUND_OFF,
                "a peer is {error:e} below our bound on fit {index}"
            );
            largest = error.max(largest);
            if largest > ACCURACY {
                break;
            }
        }
        Ok(largest)
    }
}
