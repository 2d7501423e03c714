//! The Gram matrix and factor that outlive a step, and a fit along a path.

use design_matrix::Gram;
use estimate_core::vector;

use super::face::Face;

/// The share by which the rows' curvatures may have changed in all.
const DRIFT: f64 = 0.03;
/// An aged Hessian must still cut the violation, a squared norm, to this share in a step.
const CONTRACTION: f64 = 1e-3;

/// The squared loss has the same Hessian everywhere. Another loss has nearly the same over its
/// last steps, where an old one converges almost as fast for a fraction of the work.
#[derive(Default)]
pub(in crate::model) struct Memory {
    pub(super) gram: Option<Gram>,
    pub(super) face: Face,
    set: Vec<usize>,
    /// The rows' curvatures in the Gram matrix.
    curvatures: Vec<f64>,
    uses: usize,
    has_slowed: bool,
    /// A letter for each step, for the tests of the route.
    #[cfg(test)]
    pub(super) route: String,
}

impl Memory {
    pub(super) fn log(&mut self, _letter: char) {
        #[cfg(test)]
        self.route.push(_letter);
    }

    /// The columns of the Gram matrix, if it still serves for these curvatures.
    pub(super) fn usable_set(&self, curvatures: &[f64]) -> Option<&[usize]> {
        self.gram.as_ref()?;
        let change = vector::sum([curvatures, &self.curvatures], |[new, old]| (new - old).abs());
        let is_close = !self.has_slowed && change <= DRIFT * vector::sum([curvatures], |[new]| new);
        (change == 0.0 || is_close).then_some(&self.set)
    }

    /// Drops the Gram matrix, and the factor too unless the Hessian is constant.
    pub(super) fn forget(&mut self, is_constant: bool) {
        (self.gram, self.uses) = (None, 0);
        if !is_constant {
            self.face.forget();
        }
    }

    /// How far these columns were from dependent at the last step, on a scale up to 1, if known.
    pub(in crate::model) fn least_curvature(
        &self,
        columns: impl Iterator<Item = usize>,
    ) -> Option<f64> {
        if self.face.is_singular { Some(0.0) } else { self.face.least_curvature(columns) }
    }

    /// A step that had to be cut or stretched shows that the Gram matrix is no guide.
    pub(super) fn distrust(&mut self) {
        self.has_slowed = true;
    }

    /// Records a use of the Gram matrix, and how the step before it cut the violation.
    pub(super) fn note(&mut self, set: Vec<usize>, curvatures: &[f64], contraction: f64) {
        if self.uses == 0 {
            self.set = set;
            curvatures.clone_into(&mut self.curvatures);
        }
        self.has_slowed = self.uses >= 2 && contraction > CONTRACTION;
        self.uses += 1;
    }
}
