//! What the last steps on a face have shown about the error of its factor: the two loops of L-BFGS,
//! around a solve with the factor.

use estimate_core::vector;

const MOST_PAIRS: usize = 12;

#[derive(Default)]
pub(super) struct Secants {
    /// A step, the change of the slopes along it, and their product.
    pairs: Vec<(Vec<f64>, Vec<f64>, f64)>,
}

impl Secants {
    pub(super) fn clear(&mut self) {
        self.pairs.clear();
    }

    pub(super) fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    /// Returns the curvature along the step, unless round-off has hidden it.
    pub(super) fn learn(&mut self, step: Vec<f64>, change: Vec<f64>) -> Option<f64> {
        let curvature = Some(vector::dot(&step, &change)).filter(|c| c.is_normal() && *c > 0.0)?;
        if self.pairs.len() == MOST_PAIRS {
            self.pairs.remove(0);
        }
        self.pairs.push((step, change, curvature));
        Some(curvature)
    }

    /// Turns a negative gradient into a step.
    pub(super) fn solve(&self, pull: &mut [f64], by_factor: impl FnOnce(&mut [f64])) {
        let mut shares = Vec::new();
        for (step, change, curvature) in self.pairs.iter().rev() {
            let share = vector::dot(step, pull) / curvature;
            vector::add_scaled(pull, -share, change);
            shares.push(share);
        }
        by_factor(pull);
        for ((step, change, curvature), share) in self.pairs.iter().zip(shares.into_iter().rev()) {
            vector::add_scaled(pull, share - vector::dot(change, pull) / curvature, step);
        }
    }
}
