//! The fast step of a fit: Newton's method on a working set, where that is cheaper than
//! quasi-Newton steps on the whole problem.

mod cost;
mod explicit;
mod face;
mod gram;
mod implicit;
mod subproblem;
mod working_set;

use estimate_core::{Diagonal, Penalty, vector};
use solvers::{FastStep, Iterate, QuasiNewton};

use self::cost::{Plan, Route};
use self::explicit::Explicit;
use self::face::Face;
use self::gram::Gram;
use self::implicit::Implicit;
use self::subproblem::{Curvature, Effort, Subproblem};
use super::columns::Columns;
use super::penalty::CoefficientPenalty;
use crate::{LinearLoss, Loss};

type At<'a, 'o, 'm> = Iterate<'a, &'o mut LinearLoss<'m>, CoefficientPenalty, Diagonal>;

/// What outlives a step, and a fit along a path: the squared loss has the same Hessian everywhere.
#[derive(Default)]
pub(super) struct Memory {
    gram: Option<(Vec<usize>, Gram)>,
    face: Face,
}

pub(super) struct NewtonStep<'a> {
    columns: &'a Columns,
    memory: &'a mut Memory,
    quasi_newton: Option<QuasiNewton>,
    /// The cost of the quasi-Newton steps so far.
    rent: f64,
    first_violation: Option<f64>,
    /// The share of the safe curvature that the straight parts of a Huber loss get.
    damping: f64,
    last_candidate: Vec<f64>,
    curvatures: Vec<f64>,
}

impl<'a> NewtonStep<'a> {
    pub(super) fn new(columns: &'a Columns, memory: &'a mut Memory) -> Self {
        Self {
            columns,
            memory,
            quasi_newton: None,
            rent: 0.0,
            first_violation: None,
            damping: 0.25,
            last_candidate: Vec::new(),
            curvatures: Vec::new(),
        }
    }

    fn newton(
        &mut self,
        at: &mut At<'_, '_, '_>,
        set: Vec<usize>,
        plan: Plan,
        candidate: &mut [f64],
    ) {
        let oracle = &mut **at.oracle;
        oracle.settle_at(at.x);
        let was_taken_whole = self.last_candidate == at.x;
        self.damping = (self.damping * if was_taken_whole { 0.2 } else { 4.0 }).clamp(1e-9, 1.0);
        self.curvatures.resize(oracle.image.len(), 0.0);
        oracle.rows().curvatures(&oracle.image, self.damping, &mut self.curvatures);

        let curvatures = std::mem::take(&mut self.curvatures);
        let total = vector::sum([&curvatures], |[curvature]| curvature);
        let mut face = std::mem::take(&mut self.memory.face);
        if plan.route != Route::Remembered {
            self.memory.gram = None;
            face.forget();
        }
        if plan.route == Route::Implicit
            && let Some(mut model) = Implicit::new(oracle, &set, &curvatures)
        {
            self.solve(at, &set, (&mut model, &mut face), (plan, total), candidate);
        } else {
            let remembered = self.memory.gram.take().map(|(_, gram)| gram);
            let gram = remembered.unwrap_or_else(|| Gram::new(oracle, &set, &curvatures));
            self.solve(at, &set, (&mut Explicit::new(&gram), &mut face), (plan, total), candidate);
            self.memory.gram = (at.oracle.rows().loss == Loss::Squared).then_some((set, gram));
        }
        (self.curvatures, self.memory.face) = (curvatures, face);
        self.last_candidate.clear();
        self.last_candidate.extend_from_slice(candidate);
    }

    /// Minimises the quadratic model over the set, with the intercept at its best throughout.
    fn solve(
        &mut self,
        at: &At<'_, '_, '_>,
        set: &[usize],
        (model, face): (&mut impl Curvature, &mut Face),
        (plan, total_curvature): (Plan, f64),
        candidate: &mut [f64],
    ) {
        let intercept = at.oracle.centres.as_ref().map(Vec::len);
        let pull = intercept.map_or(0.0, |index| at.gradient[index]);
        let drifts = model.drifts().to_vec();
        model.start(
            set.iter().zip(&drifts).map(|(&j, drift)| at.gradient[j] - drift * pull).collect(),
        );
        let mut subproblem =
            Subproblem::new(model, face, *at.penalty, set.iter().map(|&j| at.x[j]).collect());

        // Solve as exactly as the fit has converged so far, for a superlinear rate.
        let violation = subproblem.violation();
        let progress = violation / *self.first_violation.get_or_insert(violation);
        let noise = f64::EPSILON * f64::EPSILON * at.objective * set.len() as f64;
        let enough = violation * progress.clamp(1e-12, 1e-2);
        subproblem.solve(Effort {
            exact: noise.max(1e-22 * violation),
            enough,
            overhead: plan.overhead,
        });

        candidate.copy_from_slice(at.x);
        let mut shift = pull / total_curvature;
        for ((&j, &w), drift) in set.iter().zip(subproblem.coefficients()).zip(&drifts) {
            candidate[j] = w;
            shift += drift * (w - at.x[j]);
        }
        if let Some(index) = intercept {
            candidate[index] -= shift;
        }
    }
}

impl<'o, 'm> FastStep<&'o mut LinearLoss<'m>, CoefficientPenalty, Diagonal> for NewtonStep<'_> {
    fn propose(&mut self, mut at: At<'_, 'o, 'm>, candidate: &mut [f64]) -> bool {
        let remembered = self.memory.gram.as_ref().map(|(set, _)| &set[..]);
        let least_size = cost::free_set_size(at.oracle);
        let set = working_set::choose(&at, &self.columns.spreads, least_size, remembered);
        let support = if at.penalty.is_zero() {
            set.len()
        } else {
            set.iter().filter(|&&j| at.x[j] != 0.0).count()
        };
        let entries = set.iter().map(|&j| self.columns.entries[j]).sum();
        let shape = cost::Shape {
            size: set.len(),
            support,
            entries,
            is_remembered: remembered == Some(&set),
        };
        let plan = Plan::new(at.oracle, shape, at.penalty.is_zero());
        if plan.is_worth(self.rent) {
            self.newton(&mut at, set, plan, candidate);
            return true;
        }
        self.rent += plan.quasi_newton;
        let quasi_newton = self.quasi_newton.get_or_insert_with(|| {
            let mut step = QuasiNewton::default();
            FastStep::<(), CoefficientPenalty, Diagonal>::prepare(&mut step, at.x.len());
            step
        });
        quasi_newton.propose(at, candidate)
    }

    fn reject(&mut self) {
        if let Some(step) = &mut self.quasi_newton {
            FastStep::<(), CoefficientPenalty, Diagonal>::reject(step);
        }
    }
}
