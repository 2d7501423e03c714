//! The sum of a loss over the rows of a matrix.

use estimate_core::check;

use super::objective::Objective;
use super::{checked_design, oracle_of_objective};
use crate::sums::LocalRows;
use crate::{AsMatrix, Error, Loss};

/// The oracle of `f(x) = Σ loss(aᵢ·x, yᵢ) + l2/2·|x|²`, for any method of `solvers`. For an
/// intercept, scaling and a duality gap, take [`LinearModel`](crate::LinearModel).
///
/// ```
/// use problems::solvers::{Eacgm, penalties::Simplex};
/// use problems::{LinearLoss, Loss, faer::mat};
///
/// let matrix = mat![[1.0, 0.0], [0.0, 1.0]];
/// let mut loss = LinearLoss::new(Loss::Squared, &matrix, &[2.0, 0.0])?;
/// let report = Eacgm::new().solve(&mut loss, Simplex::new(1.0)?, &[0.5, 0.5])?;
/// assert_eq!(report.x, [1.0, 0.0]);
/// # Ok::<(), problems::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct LinearLoss<'a>(Objective<LocalRows<'a>>);

oracle_of_objective!(LinearLoss);

impl<'a> LinearLoss<'a> {
    /// The loss on these rows. A logistic target is 1 for the positive class, and 0 or −1 for the
    /// other.
    pub fn new(loss: Loss, matrix: &'a impl AsMatrix, targets: &[f64]) -> Result<Self, Error> {
        let family = loss.family().ok_or(Error::SeveralOutputs)?;
        family.validate()?;
        let design = checked_design(matrix)?;
        check::length("the targets", targets.len(), design.nrows())?;
        check::finite("the targets", targets)?;
        family.check_targets(targets)?;
        let (mut targets, weights) = (targets.to_vec(), vec![1.0; targets.len()]);
        let origins = family.encode(&mut targets)?;
        let rows = LocalRows::new(design, family, targets, weights).with_origins(origins);
        Ok(Self(Objective::new(Box::new(rows), None)))
    }

    /// A Lipschitz constant of the gradient in the Euclidean metric, at most about 2% above the
    /// one that `|A|₂` gives. It takes some hundred products from a random start, and the chance
    /// that it is too low is below `1e-10` for any matrix. Under a log link there is none, and
    /// this is infinite.
    pub fn lipschitz(&mut self) -> f64 {
        // Rows in this process cannot fail.
        self.0.lipschitz(None).unwrap_or(f64::INFINITY)
    }
}
