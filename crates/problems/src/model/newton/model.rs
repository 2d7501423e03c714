//! The quadratic model of a step: getting it, and minimising it no more exactly than pays.

use estimate_core::Penalty;

use super::At;
use super::coupled::Coupled;
use super::curvature::Curvature;
use super::explicit::Explicit;
use super::implicit::Implicit;
use super::memory::Memory;
use super::packed::PackedSupport;
use super::route::{Plan, Route};
use super::subproblem::{Effort, Experience, LEAST_ADMISSIONS, Subproblem};
use crate::Error;
use crate::family::Bend;
use crate::model::face::Face;
use crate::model::penalty::CoefficientPenalty;
use crate::oracles::FitObjective;

/// The point at which a model is made. The gradient is that of the loss and the l2 term.
#[derive(Clone, Copy)]
pub(in crate::model) struct Base<'a, 's> {
    pub(in crate::model) oracle: &'a FitObjective<'s>,
    pub(in crate::model) penalty: &'a CoefficientPenalty,
    pub(in crate::model) x: &'a [f64],
    pub(in crate::model) gradient: &'a [f64],
    pub(in crate::model) objective: f64,
    /// The cost of a step besides minimising its model.
    pub(in crate::model) overhead: f64,
    /// The share of the violation that may remain in the fit, if that is known, or else 0.
    pub(in crate::model) tolerable: f64,
}

impl<'a, 's> Base<'a, 's> {
    fn of(at: &'a At<'_, '_, 's>, Plan { overhead, .. }: Plan) -> Self {
        let At { penalty, x, gradient, objective, .. } = *at;
        Self { oracle: at.oracle, penalty, x, gradient, objective, overhead, tolerable: 0.0 }
    }

    /// For a fit with this tolerance. With l1, its gap is about the l1 term times the largest share of
    /// l1 by which a slope is off.
    fn within(self, tolerance: f64) -> Self {
        let Self { penalty, x, gradient, objective, .. } = self;
        if penalty.l1() == 0.0 || penalty.has_free() {
            return self;
        }
        let off = penalty.max([x, gradient], |term, [w, slope]| term.excess(w, slope) / term.l1);
        let gap = off * penalty.sum([x], |term, [w]| term.l1 * w.abs());
        // Such a gap is not what holds the fit up.
        if gap <= tolerance * objective {
            return self;
        }
        Self { tolerable: tolerable(tolerance * objective, gap), ..self }
    }
}

/// The share of the violation that may remain, for a gap that falls with its root.
pub(in crate::model) fn tolerable(wanted: f64, gap: f64) -> f64 {
    (wanted / gap).min(0.5).powi(2) / 10.0
}

#[derive(Default)]
pub(in crate::model) struct Minimizer {
    /// The violation at the first Newton step, and at the last.
    violations: Option<[f64; 2]>,
    /// Whether the last step had to be cut or stretched. The model is then too poor to solve exactly.
    pub(in crate::model) has_missed: bool,
    /// The cost of the subproblems so far.
    pub(in crate::model) spent: f64,
    copy: PackedSupport,
    experience: Experience,
}

impl Minimizer {
    /// Forgets how far the last fit has converged.
    pub(in crate::model) fn start_fit(&mut self) {
        (self.violations, self.has_missed, self.spent) = (None, false, 0.0);
    }

    /// Writes the minimiser of the model and the penalty over the set.
    pub(super) fn minimize(
        &mut self,
        at: &mut At<'_, '_, '_>,
        set: Vec<usize>,
        (plan, tolerance): (Plan, f64),
        memory: &mut Memory,
        candidate: &mut [f64],
    ) -> Result<(), Error> {
        memory.follow_l2(at.penalty.l2());
        if plan.route != Route::Remembered {
            memory.forget(at.oracle.sums.nature().bend == Bend::Constant);
        }
        if plan.route == Route::Columns
            && self.on_columns(
                Base::of(at, plan).within(tolerance),
                &set,
                Some(&mut memory.face),
                candidate,
            )
        {
            return Ok(());
        }
        if !memory.has_gram() {
            at.oracle.sums.keep_curvatures()?;
            memory.keep(at.oracle.gram(&set)?.mirrored());
        }
        let Some((gram, face)) = memory.with_ridge(at.penalty, &set) else { return Ok(()) };
        let contraction =
            self.solve(Base::of(at, plan), &set, (&mut Explicit::new(gram), Some(face)), candidate);
        memory.note(set, contraction);
        Ok(())
    }

    /// The same by coordinate descent on the columns themselves, if they are sparse and at hand.
    /// Without a face, it factors nothing.
    pub(in crate::model) fn on_columns(
        &mut self,
        at: Base<'_, '_>,
        set: &[usize],
        face: Option<&mut Face>,
        candidate: &mut [f64],
    ) -> bool {
        let (mut copy, mut is_solved) = (std::mem::take(&mut self.copy), true);
        if let Some(mut model) = Implicit::new(at.oracle, at.penalty, set, &mut copy) {
            self.solve(at, set, (&mut model, face), candidate);
        } else if let Some(mut model) = Coupled::new(at.oracle, at.penalty, set) {
            self.solve(at, set, (&mut model, face), candidate);
        } else {
            is_solved = false;
        }
        self.copy = copy;
        is_solved
    }

    /// The share of its violation that a subproblem may leave, given those of the first and the last.
    fn forcing(&self, [first, last, violation]: [f64; 3], objective: f64) -> f64 {
        // As much as the fit has left so far, for a superlinear rate.
        let mut share = violation / first;
        // A warm fit is well on its way at the first step, and each step loses the momentum.
        if self.experience.is_crawling() {
            share = share.min((violation / objective).sqrt());
        }
        // Along the tails of far rows the steps converge only linearly, however exact they are.
        if self.experience.has_flat_directions() {
            share = share.max((violation / last).powi(2));
        }
        if self.has_missed { 1.0_f64 } else { share }.clamp(1e-12, 1e-2)
    }

    /// The intercept is at its best throughout. Returns the violation as a share of that at the
    /// last Newton step.
    fn solve(
        &mut self,
        at: Base<'_, '_>,
        set: &[usize],
        (model, face): (&mut impl Curvature, Option<&mut Face>),
        candidate: &mut [f64],
    ) -> f64 {
        let intercept = at.oracle.centres().map(<[f64]>::len);
        let pull = intercept.map_or(0.0, |index| at.gradient[index]);
        let (drifts, mut shift) = (model.drifts().to_vec(), pull / model.total());
        model.start(
            set.iter().zip(&drifts).map(|(&j, drift)| at.gradient[j] - drift * pull).collect(),
        );
        let w: Vec<f64> = set.iter().map(|&j| at.x[j]).collect();
        let terms: Vec<_> = set.iter().map(|&j| at.penalty.term(j)).collect();
        let support = terms.iter().zip(&w).filter(|&(term, &w)| !term.is_held(w)).count();
        // The support of an optimum seldom exceeds the number of predictions.
        let room = at.oracle.sums.shape().predictions().saturating_sub(support);
        let is_exact = at.penalty.is_zero() && face.is_some();
        let mut subproblem = Subproblem::new(model, (face, set), (terms, w), self.experience);

        let violation = subproblem.violation();
        let [first, last] = self.violations.unwrap_or([violation, f64::INFINITY]);
        self.violations = Some([first, violation]);
        let noise = f64::EPSILON * f64::EPSILON * at.objective * set.len() as f64;
        let enough = violation * self.forcing([first, last, violation], at.objective);
        let effort = Effort {
            exact: noise.max(at.tolerable.max(1e-22) * violation),
            enough,
            overhead: at.overhead,
        };
        if is_exact {
            subproblem.solve_smooth();
        } else {
            subproblem.solve(effort, (room / 4).max(LEAST_ADMISSIONS));
        }

        (self.spent, self.experience) = (self.spent + subproblem.spent, subproblem.experience);
        candidate.copy_from_slice(at.x);
        for ((&j, &w), drift) in set.iter().zip(subproblem.coefficients()).zip(&drifts) {
            candidate[j] = w;
            shift += drift * (w - at.x[j]);
        }
        if let Some(index) = intercept {
            candidate[index] -= shift;
        }
        violation / last
    }
}
