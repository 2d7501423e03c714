//! Finite differences, for people who write their own oracle.

use estimate_core::{Identity, NoPenalty, Oracle};

use crate::Error;
use crate::problem::{Problem, ROUND_OFF};

/// The coordinate on which a gradient agrees least with finite differences.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct GradientCheck {
    /// The coordinate.
    pub index: usize,
    /// The oracle's derivative.
    pub given: f64,
    /// The finite difference.
    pub estimated: f64,
    /// The part of their difference that round-off and truncation do not explain, relative to the
    /// larger of the two.
    pub relative_error: f64,
}

impl GradientCheck {
    /// Whether the relative error is below `1e-6`.
    pub fn passes(&self) -> bool {
        self.relative_error < 1e-6
    }
}

/// Compares the oracle's gradient at `x` with central differences, in up to ten calls a
/// coordinate. Choose a point with no special values: at 0, many wrong gradients are right.
///
/// ```
/// let forgot_the_two = solvers::from_fn(|x, gradient| {
///     gradient.copy_from_slice(&[1.0, x[1]]);
///     x[0] + x[1] * x[1]
/// });
/// let check = solvers::check_gradient(forgot_the_two, &[0.3, 0.7])?;
/// assert!(!check.passes() && check.index == 1);
/// # Ok::<(), solvers::Error>(())
/// ```
pub fn check_gradient<O: Oracle>(oracle: O, x: &[f64]) -> Result<GradientCheck, Error<O::Error>> {
    let mut problem = Problem::new(oracle, NoPenalty, Identity, 0.0, x)?;
    let (mut point, mut gradient, mut unused) = (x.to_vec(), x.to_vec(), x.to_vec());
    let value = problem.evaluate(x, &mut gradient)?;
    let mut worst = GradientCheck { index: 0, given: 0.0, estimated: 0.0, relative_error: -1.0 };
    for (index, &given) in gradient.iter().enumerate() {
        let size = if x[index] == 0.0 { 1.0 } else { x[index].abs() };
        let mut differences = Vec::new();
        for step in [1e-1, 1e-3, 1e-5, 1e-7, 1e-9].map(|share| share * size) {
            let mut value_at = |moved: f64| {
                point[index] = moved;
                problem.try_evaluate(&point, None, &mut unused)
            };
            let (right, left) = (x[index] + step, x[index] - step);
            if let (Some(above), Some(below)) = (value_at(right)?, value_at(left)?) {
                let rounding = ROUND_OFF * (value.abs() + above.abs() + below.abs()) / step;
                differences.push(((above - below) / (right - left), rounding));
            }
        }
        point[index] = x[index];
        let (estimated, doubt) =
            most_trusted(&differences).ok_or(Error::OracleNotFinite { call: problem.calls })?;
        let unexplained = (given - estimated).abs() - doubt;
        let scale = given.abs().max(estimated.abs());
        let relative_error = if unexplained > 0.0 { unexplained / scale } else { 0.0 };
        if relative_error > worst.relative_error {
            worst = GradientCheck { index, given, estimated, relative_error };
        }
    }
    Ok(worst)
}

/// The difference that is nearest to the one with the next longer step, and its uncertainty.
fn most_trusted(differences: &[(f64, f64)]) -> Option<(f64, f64)> {
    let judged = differences.windows(2).map(|pair| {
        let ((coarse, _), (fine, rounding)) = (pair[0], pair[1]);
        (fine, (fine - coarse).abs() + rounding)
    });
    judged.min_by(|a, b| a.1.total_cmp(&b.1))
}
