//! Which kind of step to take: rent cheap steps until they have cost what Newton steps would.

use design_matrix::cost::{STREAMED, gram};
use estimate_core::{Metric, Penalty};

use super::At;
use crate::family::Bend;
use crate::model::columns::Columns;
use crate::model::cost;

/// The vector work of a quasi-Newton iteration, for each variable.
const PER_VARIABLE: f64 = 25.0;
/// The quasi-Newton steps that even a well-conditioned problem takes for each Newton step.
const FREE_STEPS: f64 = 12.0;
/// The sweeps of coordinate descent that a subproblem is expected to take.
const SWEEPS: f64 = 8.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Route {
    /// Newton, on the Gram matrix of the last step.
    Remembered,
    /// Newton, on a new Gram matrix.
    Gram,
    /// Newton, on the sparse columns themselves.
    Columns,
    /// Truncated Newton on all columns, for a smooth fit.
    ConjugateGradients,
    QuasiNewton,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    pub(super) route: Route,
    /// The cost of a Newton step besides solving its subproblem.
    pub(super) overhead: f64,
    /// The cost of a quasi-Newton step, or of a product with the Hessian.
    cheap_step: f64,
}

impl Plan {
    /// A new Gram matrix, whatever it costs.
    pub(super) fn on_gram(overhead: f64) -> Self {
        Self { route: Route::Gram, overhead, cheap_step: 0.0 }
    }
}

#[derive(Default)]
pub(super) struct Router {
    /// The cost of the cheap steps so far.
    rent: f64,
    /// Whether Newton steps have taken over from them.
    has_bought: bool,
    /// The squared gradient mapping at the start.
    first_residual: Option<f64>,
}

impl Router {
    pub(super) fn plan(
        &mut self,
        at: &At<'_, '_, '_>,
        columns: &Columns,
        set: &[usize],
        is_remembered: bool,
        scratch: &mut [f64],
    ) -> Plan {
        let (sums, is_smooth) = (&at.oracle.sums, at.penalty.is_zero());
        let (route, setup, solve) =
            if is_remembered { (Route::Remembered, 0.0, 0.0) } else { new_model(at, columns, set) };
        let evaluation = cost::evaluation(sums.shape());
        let cheap_step = evaluation + PER_VARIABLE * sums.shape().ncols as f64;
        let mut plan = Plan { route, overhead: evaluation + setup, cheap_step };

        // Cheap steps that have come most of the way are likely to finish soon.
        let residual = at.metric.dual_norm_squared(at.mapping, scratch);
        let is_near = residual < 1e-6 * *self.first_residual.get_or_insert(residual);
        let rent = if is_near && !self.has_bought { self.rent / 2.0 } else { self.rent };
        let newton_steps = if sums.nature().bend == Bend::Constant { 1.0 } else { 3.0 };
        if setup + solve <= FREE_STEPS * cheap_step + rent / newton_steps {
            self.has_bought = self.rent > 0.0;
        } else if is_smooth {
            plan.route = Route::ConjugateGradients;
        } else {
            plan.route = Route::QuasiNewton;
            self.pay_for(1, plan);
        }
        plan
    }

    pub(super) fn pay_for(&mut self, cheap_steps: usize, plan: Plan) {
        self.rent += cheap_steps as f64 * plan.cheap_step;
    }
}

/// The cheaper way to a quadratic model, and the costs of making it and of minimising it.
fn new_model(at: &At<'_, '_, '_>, columns: &Columns, set: &[usize]) -> (Route, f64, f64) {
    let (shape, is_smooth) = (at.oracle.sums.shape(), at.penalty.is_zero());
    let count: usize = set.iter().map(|&j| columns.entries[j]).sum();
    let (size, entries) = (set.len() as f64, count as f64);
    let fits = set.len() <= cost::largest_gram(shape);
    let gram = if fits { gram(shape.nrows, set.len(), count) } else { f64::INFINITY };
    let is_gram_better = size * size * STREAMED < entries && gram < 2.0 * SWEEPS * entries;
    let has_columns =
        shape.is_sparse && (at.oracle.sums.local().is_some() || at.oracle.sums.classes().is_some());
    if has_columns && !is_smooth && !is_gram_better {
        return (Route::Columns, 3.0 * entries, SWEEPS * entries);
    }
    let support = set.iter().filter(|&&j| !at.penalty.term(j).is_held(at.x[j])).count();
    (Route::Gram, gram, cost::factorization(support))
}
