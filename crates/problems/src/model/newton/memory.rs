//! The Gram matrix and factor that outlive a step, and a fit along a path.

use design_matrix::Gram;

use super::route::Route;
use crate::model::face::Face;
use crate::model::penalty::CoefficientPenalty;
use crate::model::step_length::LineSearch;
use crate::sums::Curvatures;

/// The share by which the rows' curvatures may have changed in all.
const DRIFT: f64 = 0.03;
/// An aged Hessian must still cut the violation, a squared norm, to this share in a step.
const CONTRACTION: f64 = 1e-3;

/// The squared loss has the same Hessian everywhere. Another loss has nearly the same over its
/// last steps, where an old one converges almost as fast for a fraction of the work.
#[derive(Default)]
pub(in crate::model) struct Memory {
    gram: Option<Gram>,
    /// Its diagonal without the l2 term, which may change along a path.
    diagonal: Vec<f64>,
    /// The l2 weight of the factor.
    l2: f64,
    pub(super) face: Face,
    set: Vec<usize>,
    uses: usize,
    has_slowed: bool,
    /// On shards, a fit goes on with the damping of the last, whose Gram matrix is at hand.
    pub(super) search: LineSearch,
    /// Each step's route, for the tests.
    #[cfg(test)]
    pub(super) routes: Vec<Route>,
}

impl Memory {
    pub(super) fn log(&mut self, _route: Route) {
        #[cfg(test)]
        self.routes.push(_route);
    }

    /// The columns of the Gram matrix, if it still serves for these curvatures.
    pub(super) fn usable_set(&self, Curvatures { total, change }: Curvatures) -> Option<&[usize]> {
        self.gram.as_ref()?;
        let is_close = !self.has_slowed && change <= DRIFT * total;
        (change == 0.0 || is_close).then_some(&self.set)
    }

    #[cfg(test)]
    pub(in crate::model) fn steps(&self) -> usize {
        self.routes.len()
    }

    pub(super) fn has_gram(&self) -> bool {
        self.gram.is_some()
    }

    pub(super) fn keep(&mut self, gram: Gram) {
        self.diagonal = gram.matrix.diagonal().column_vector().iter().copied().collect();
        self.gram = Some(gram);
    }

    /// Drops a factor that has another l2 weight.
    pub(super) fn follow_l2(&mut self, l2: f64) {
        if std::mem::replace(&mut self.l2, l2) != l2 {
            self.face.forget();
        }
    }

    /// The Gram matrix, which is of this set, with the l2 term; and the factor.
    pub(super) fn with_ridge(
        &mut self,
        penalty: &CoefficientPenalty,
        set: &[usize],
    ) -> Option<(&Gram, &mut Face)> {
        let gram = self.gram.as_mut()?;
        for (at, (&j, entry)) in set.iter().zip(&self.diagonal).enumerate() {
            gram.matrix[(at, at)] = entry + penalty.term(j).l2;
        }
        Some((gram, &mut self.face))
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
    pub(super) fn note(&mut self, set: Vec<usize>, contraction: f64) {
        if self.uses == 0 {
            self.set = set;
        }
        self.has_slowed = self.uses >= 2 && contraction > CONTRACTION;
        self.uses += 1;
    }
}
