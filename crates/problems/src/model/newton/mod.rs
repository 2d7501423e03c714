//! The fast step of a fit: Newton's method on a working set where that is cheap enough, and
//! otherwise conjugate gradients or quasi-Newton steps on the whole problem.

mod conjugate;
mod cost;
mod explicit;
mod face;
mod implicit;
mod memory;
mod step_length;
mod subproblem;
#[cfg(test)]
mod tests;
mod working_set;

use std::sync::atomic::{AtomicUsize, Ordering};

use estimate_core::{Diagonal, Metric, Penalty, vector};
use solvers::{FastStep, Iterate, QuasiNewton};

pub(super) use self::cost::prefers_columns;
use self::cost::{Plan, Route, Shape};
use self::explicit::Explicit;
use self::face::Face;
use self::implicit::Implicit;
pub(super) use self::memory::Memory;
use self::step_length::Ray;
use self::subproblem::{Curvature, Effort, LEAST_ADMISSIONS, Subproblem};
use super::columns::Columns;
use super::penalty::CoefficientPenalty;
use crate::LinearLoss;
use crate::family::Bend;

type At<'a, 'o, 'm> = Iterate<'a, &'o mut LinearLoss<'m>, CoefficientPenalty, Diagonal>;

/// A step that promises less than this share of the objective is where the model is accurate.
const SMALL_GAIN: f64 = 1e-4;
/// Quasi-Newton steps serve only while they are cheap.
const QUASI_NEWTON_MEMORY: usize = 10;

pub(super) struct NewtonStep<'a> {
    columns: &'a Columns,
    memory: &'a mut Memory,
    singular_steps: &'a AtomicUsize,
    quasi_newton: Option<QuasiNewton>,
    /// The cost of the steps so far that did without a Newton model.
    rent: f64,
    /// Whether Newton steps have taken over from them.
    has_bought: bool,
    /// The squared gradient mapping at the start.
    first_residual: Option<f64>,
    /// The violation at the first Newton step, and at the last.
    violations: Option<[f64; 2]>,
    /// The size of the last working set.
    last_size: usize,
    /// Extra curvature for the rows that have next to none; it rises when steps overshoot.
    damping: Option<f64>,
    curvatures: Vec<f64>,
}

impl<'o, 'm> FastStep<&'o mut LinearLoss<'m>, CoefficientPenalty, Diagonal> for NewtonStep<'_> {
    fn propose(&mut self, mut at: At<'_, 'o, 'm>, candidate: &mut [f64]) -> bool {
        self.measure_curvatures(&mut at);
        let remembered = self.memory.usable_set(&self.curvatures);
        let set = working_set::choose(&at, &self.columns.spreads, self.last_size, remembered);
        let is_smooth = at.penalty.is_zero();
        let shape = Shape {
            size: set.len(),
            support: set.iter().filter(|&&j| is_smooth || at.x[j] != 0.0).count(),
            entries: set.iter().map(|&j| self.columns.entries[j]).sum(),
            is_remembered: remembered == Some(&set),
        };
        self.last_size = set.len();
        let plan = Plan::new(at.oracle, shape, is_smooth);
        // Cheap steps that have come most of the way are likely to finish soon.
        let residual = at.metric.dual_norm_squared(at.mapping, candidate);
        let is_near = residual < 1e-6 * *self.first_residual.get_or_insert(residual);
        if plan.is_worth(if is_near && !self.has_bought { self.rent / 2.0 } else { self.rent }) {
            self.has_bought = self.rent > 0.0;
            self.memory.log(match plan.route {
                Route::Remembered => 'r',
                Route::Explicit => 'G',
                Route::Implicit => 'C',
            });
            self.newton(&at, set, plan, candidate);
            self.singular_steps.fetch_add(self.memory.face.is_singular.into(), Ordering::Relaxed);
        } else if is_smooth {
            self.memory.log('c');
            let slopes = (at.gradient, &self.columns.spreads[..]);
            let products = conjugate::whole_step(at.oracle, &self.curvatures, slopes, candidate);
            vector::add_scaled(candidate, 1.0, at.x);
            self.rent += products as f64 * plan.quasi_newton;
        } else {
            self.memory.log('q');
            self.rent += plan.quasi_newton;
            return self.quasi_newton(at.x.len()).propose(at, candidate);
        }
        self.adjust_length(&mut at, candidate);
        true
    }

    fn reject(&mut self) {
        self.memory.log('!');
        self.quasi_newton = None;
    }
}

impl<'a> NewtonStep<'a> {
    pub(super) fn new(
        columns: &'a Columns,
        memory: &'a mut Memory,
        singular_steps: &'a AtomicUsize,
    ) -> Self {
        Self {
            columns,
            memory,
            singular_steps,
            quasi_newton: None,
            rent: 0.0,
            has_bought: false,
            first_residual: None,
            violations: None,
            last_size: usize::MAX,
            damping: None,
            curvatures: Vec::new(),
        }
    }

    fn quasi_newton(&mut self, dimension: usize) -> &mut QuasiNewton {
        self.quasi_newton.get_or_insert_with(|| {
            let mut step = QuasiNewton::new(QUASI_NEWTON_MEMORY);
            FastStep::<(), CoefficientPenalty, Diagonal>::prepare(&mut step, dimension);
            step
        })
    }

    fn measure_curvatures(&mut self, at: &mut At<'_, '_, '_>) {
        at.oracle.settle_at(at.x);
        // A Huber loss may start with no row in its curved part.
        let first = if at.oracle.family.bend() == Bend::Piecewise { 0.05 } else { 0.0 };
        self.curvatures.resize(at.oracle.image.len(), 0.0);
        at.oracle.family.curvatures(
            at.oracle.rows(),
            &at.oracle.image,
            &at.oracle.slopes,
            *self.damping.get_or_insert(first),
            &mut self.curvatures,
        );
    }

    fn newton(&mut self, at: &At<'_, '_, '_>, set: Vec<usize>, plan: Plan, candidate: &mut [f64]) {
        let (oracle, curvatures) = (&**at.oracle, &self.curvatures);
        if plan.route != Route::Remembered {
            self.memory.forget(oracle.family.bend() == Bend::Constant);
        }
        let (violations, Memory { gram, face, .. }) = (&mut self.violations, &mut *self.memory);
        if plan.route == Route::Implicit
            && let Some(mut model) = Implicit::new(oracle, &set, curvatures)
        {
            solve(at, &set, (&mut model, face), (plan, violations), candidate);
            return;
        }
        let gram = gram.get_or_insert_with(|| oracle.gram(&set, curvatures).mirrored());
        let contraction =
            solve(at, &set, (&mut Explicit::new(gram), face), (plan, violations), candidate);
        self.memory.note(set, curvatures, contraction);
    }

    /// Moves the candidate to the best point on its ray.
    fn adjust_length(&mut self, at: &mut At<'_, '_, '_>, candidate: &mut [f64]) {
        if at.oracle.family.bend() == Bend::Constant {
            return;
        }
        let step: Vec<f64> = candidate.iter().zip(at.x).map(|(to, from)| to - from).collect();
        let slope =
            vector::dot(at.gradient, &step) + at.penalty.change(at.x, candidate).unwrap_or(0.0);
        let mut length = 1.0;
        if -slope > SMALL_GAIN * at.objective || at.oracle.family.bend() == Bend::Piecewise {
            let mut image = vec![0.0; self.curvatures.len()];
            at.oracle.predict(&step, &mut image);
            length =
                Ray { oracle: at.oracle, penalty: at.penalty, x: at.x, step: &step, image: &image }
                    .best_length();
        }
        self.damping = self.damping.map(|damping| match length {
            0.5.. => damping / 5.0,
            _ => (damping.max(1e-3) / length.max(0.03)).min(1.0),
        });
        if length != 1.0 {
            self.memory.distrust();
            vector::assign(candidate, [at.x, &step], move |[x, d]| x + length * d);
        }
    }
}

/// How far these columns are from dependent, on a scale up to 1.
pub(super) fn least_curvature_of(oracle: &LinearLoss<'_>, set: &[usize]) -> f64 {
    if set.is_empty() {
        return 1.0;
    }
    let (gram, mut face) = (oracle.gram(set, oracle.rows().weights), Face::default());
    face.factorize(set, || gram.matrix.clone());
    face.least_curvature(set.iter().copied()).unwrap_or(0.0)
}

/// Minimises the quadratic model over the set, with the intercept at its best throughout. Returns
/// the violation as a share of that at the last Newton step.
fn solve(
    at: &At<'_, '_, '_>,
    set: &[usize],
    (model, face): (&mut impl Curvature, &mut Face),
    (plan, violations): (Plan, &mut Option<[f64; 2]>),
    candidate: &mut [f64],
) -> f64 {
    let intercept = at.oracle.centres.as_ref().map(Vec::len);
    let pull = intercept.map_or(0.0, |index| at.gradient[index]);
    let (drifts, mut shift) = (model.drifts().to_vec(), pull / model.total());
    model.start(set.iter().zip(&drifts).map(|(&j, drift)| at.gradient[j] - drift * pull).collect());
    let w: Vec<f64> = set.iter().map(|&j| at.x[j]).collect();
    // The support of an optimum seldom exceeds the number of rows.
    let room = at.oracle.image.len().saturating_sub(w.iter().filter(|&&w| w != 0.0).count());
    let mut subproblem = Subproblem::new(model, (face, set), *at.penalty, w);

    // Solve as exactly as the fit has converged so far, for a superlinear rate.
    let violation = subproblem.violation();
    let [first, last] = violations.unwrap_or([violation, f64::INFINITY]);
    *violations = Some([first, violation]);
    let noise = f64::EPSILON * f64::EPSILON * at.objective * set.len() as f64;
    let enough = violation * (violation / first).clamp(1e-12, 1e-2);
    let effort = Effort { exact: noise.max(1e-22 * violation), enough, overhead: plan.overhead };
    subproblem.solve(effort, (room / 4).max(LEAST_ADMISSIONS));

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
