//! The quadratic model of a step: getting it, and minimising it no more exactly than pays.

use estimate_core::Penalty;

use super::At;
use super::coupled::Coupled;
use super::explicit::Explicit;
use super::face::Face;
use super::implicit::Implicit;
use super::memory::Memory;
use super::route::{Plan, Route};
use super::subproblem::{Curvature, Effort, LEAST_ADMISSIONS, Subproblem};
use crate::Error;
use crate::family::Bend;

#[derive(Default)]
pub(super) struct Minimizer {
    /// The violation at the first Newton step, and at the last.
    violations: Option<[f64; 2]>,
    /// Whether the last step had to be cut or stretched. The model is then too poor to solve exactly.
    pub(super) has_missed: bool,
}

impl Minimizer {
    /// Writes the minimiser of the model and the penalty over the set.
    pub(super) fn minimize(
        &mut self,
        at: &mut At<'_, '_, '_>,
        set: Vec<usize>,
        plan: Plan,
        memory: &mut Memory,
        candidate: &mut [f64],
    ) -> Result<(), Error> {
        memory.follow_l2(at.penalty.l2());
        if plan.route != Route::Remembered {
            memory.forget(at.oracle.sums.nature().bend == Bend::Constant);
        }
        if plan.route == Route::Columns
            && let Some(mut model) = Implicit::new(at.oracle, at.penalty, &set)
        {
            self.solve(at, &set, (&mut model, &mut memory.face), plan, candidate);
            return Ok(());
        }
        if plan.route == Route::Columns
            && let Some(mut model) = Coupled::new(at.oracle, at.penalty, &set)
        {
            self.solve(at, &set, (&mut model, &mut memory.face), plan, candidate);
            return Ok(());
        }
        if !memory.has_gram() {
            at.oracle.sums.keep_curvatures()?;
            memory.keep(at.oracle.gram(&set)?.mirrored());
        }
        let Some((gram, face)) = memory.with_ridge(at.penalty, &set) else { return Ok(()) };
        let contraction = self.solve(at, &set, (&mut Explicit::new(gram), face), plan, candidate);
        memory.note(set, contraction);
        Ok(())
    }

    /// The intercept is at its best throughout. Returns the violation as a share of that at the
    /// last Newton step.
    fn solve(
        &mut self,
        at: &At<'_, '_, '_>,
        set: &[usize],
        (model, face): (&mut impl Curvature, &mut Face),
        plan: Plan,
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
        let mut subproblem = Subproblem::new(model, (face, set), terms, w);

        // Solve as exactly as the fit has converged so far, for a superlinear rate.
        let violation = subproblem.violation();
        let [first, last] = self.violations.unwrap_or([violation, f64::INFINITY]);
        self.violations = Some([first, violation]);
        let noise = f64::EPSILON * f64::EPSILON * at.objective * set.len() as f64;
        let progress = if self.has_missed { 1.0 } else { violation / first };
        let enough = violation * progress.clamp(1e-12, 1e-2);
        let effort =
            Effort { exact: noise.max(1e-22 * violation), enough, overhead: plan.overhead };
        if at.penalty.is_zero() {
            subproblem.solve_smooth();
        } else {
            subproblem.solve(effort, (room / 4).max(LEAST_ADMISSIONS));
        }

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
