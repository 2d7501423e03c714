//! The memory of OGMM.

use crate::{Evaluation, GapModel, Metric, SimplexSolver, Step, Weights, vector};

/// The row of the estimate function's initial term.
const INITIAL: usize = 0;
/// The row of the mixture of all earlier bounds. The newest bounds follow it.
const AGGREGATE: usize = 1;

/// An estimate function for a smooth problem that keeps its newest bounds apart, so that they can
/// be mixed afresh at each step. A step costs `O(size · n)`.
///
/// Every term is stored relative to the newest iterate and the newest function value. Relative to
/// a fixed point, the gap would be a tiny difference of large numbers.
#[derive(Clone, Debug)]
pub struct Bundle {
    lipschitz: f64,
    /// The curvature of each bound, `μ/(1 − μ/L)`.
    bound_curvature: f64,
    newton_steps: usize,
    initial: Weights,
    weights: Weights,
    /// The weight of all bounds, `A − A₁`, in the stored units of `weights`.
    total: f64,
    centre: Vec<f64>,
    level: f64,
    /// The round-off seen lately in function values.
    observed_noise: f64,
    rows: usize,
    newest: usize,
    values: Vec<f64>,
    slopes: Vec<Vec<f64>>,
    gram: Vec<Vec<f64>>,
    packed_gram: Vec<f64>,
    products: Vec<f64>,
    mixture: Vec<f64>,
    newton_scratch: Vec<f64>,
    scratch: [Vec<f64>; 2],
}

impl Bundle {
    /// Room for the aggregate and `size − 1 ≥ 1` more bounds, for constants `0 ≤ μ < L` and the
    /// weights `A₁`, `γ₁`. Call [`start`](Self::start) next.
    pub fn new(
        size: usize,
        dimension: usize,
        lipschitz: f64,
        strong_convexity: f64,
        initial: Weights,
    ) -> Self {
        let size = size.max(2);
        let zeros = vec![0.0; dimension];
        Self {
            lipschitz,
            bound_curvature: strong_convexity * (lipschitz / (lipschitz - strong_convexity)),
            newton_steps: 2,
            initial,
            weights: initial,
            total: 0.0,
            centre: zeros.clone(),
            level: 0.0,
            observed_noise: 0.0,
            rows: 1,
            newest: size,
            values: vec![0.0; size + 1],
            slopes: vec![zeros.clone(); size + 1],
            gram: vec![vec![0.0; size + 1]; size + 1],
            packed_gram: Vec::with_capacity(size * size),
            products: vec![0.0; size + 1],
            mixture: vec![0.0; size],
            newton_scratch: vec![0.0; 2 * size],
            scratch: [zeros.clone(), zeros],
        }
    }

    /// The most QPs solved in a step. The default is 2.
    #[must_use]
    pub fn newton_steps(self, newton_steps: usize) -> Self {
        Self { newton_steps, ..self }
    }

    /// Forgets all bounds and starts from the call at `y₁`, its gradient step `x₁` and `v₁`.
    pub fn start(
        &mut self,
        at: Evaluation<'_>,
        stepped: &[f64],
        minimizer: &[f64],
        metric: &impl Metric,
    ) {
        let (guarantee, curvature) = self.initial.scaled();
        let [offset, scratch] = &mut self.scratch;
        let descent = metric.dual_norm_squared(at.gradient, scratch) / (2.0 * self.lipschitz);
        vector::difference(offset, stepped, minimizer);
        let slope = &mut self.slopes[INITIAL];
        metric.apply(offset, slope);
        vector::scale(slope, curvature);
        self.values[INITIAL] = vector::dot(slope, offset) / 2.0 - guarantee * descent;
        self.centre.copy_from_slice(stepped);
        (self.level, self.weights, self.total) = (at.value, self.initial, 0.0);
        (self.rows, self.newest) = (1, self.values.len() - 1);
    }

    /// Takes in the call that `step` asked for and its gradient step `stepped`. Raises the
    /// guarantee beyond the step's where it can, writes the new minimiser and returns the weights.
    pub fn advance(
        &mut self,
        step: &Step,
        at: Evaluation<'_>,
        stepped: &[f64],
        solver: &mut impl SimplexSolver,
        metric: &impl Metric,
        minimizer: &mut [f64],
    ) -> Weights {
        self.recentre(stepped, at.value, metric);
        let descent = self.insert(at.gradient, metric);
        let noise = self.noise(at, descent, metric);
        let total = self.raise(step.weight(), descent, noise, solver);
        self.aggregate(metric);

        let raised = self.weights.raised(total - self.total, 2.0 * self.bound_curvature);
        self.total = total * raised.scale_from(&self.weights);
        self.weights = raised;
        self.write_minimizer(metric, minimizer);
        raised
    }

    /// The factor that takes the initial term to the current units; 0 once it cannot matter.
    fn initial_share(&self) -> f64 {
        let share = self.weights.scale_from(&self.initial);
        if share < 1e-100 { 0.0 } else { share }
    }

    fn recentre(&mut self, centre: &[f64], level: f64, metric: &impl Metric) {
        let [shift, bent] = &mut self.scratch;
        vector::difference(shift, centre, &self.centre);
        metric.apply(shift, bent);
        let distance_squared = vector::dot(shift, bent);
        let (guarantee, curvature) = self.initial.scaled();
        let initial = (curvature - self.bound_curvature * guarantee, guarantee);
        let term = |row| if row == INITIAL { initial } else { (self.bound_curvature, 1.0) };

        for row in 0..self.rows {
            let (curvature, weight) = term(row);
            let product = vector::dot(&self.slopes[row], shift);
            self.values[row] +=
                product + curvature / 2.0 * distance_squared - weight * (level - self.level);
            if curvature != 0.0 {
                vector::add_scaled(&mut self.slopes[row], curvature, bent);
            }
            self.products[row] = product;
            for other in 0..=row {
                let other_curvature = term(other).0;
                self.gram[row][other] += curvature * self.products[other]
                    + other_curvature * (product + curvature * distance_squared);
                self.gram[other][row] = self.gram[row][other];
            }
        }
        self.centre.copy_from_slice(centre);
        self.level = level;
    }

    /// Replaces the oldest bound by the one with this gradient, and returns `|g|²/2L`.
    fn insert(&mut self, gradient: &[f64], metric: &impl Metric) -> f64 {
        let is_first = self.rows == 1;
        self.newest = if self.newest + 1 < self.values.len() { self.newest + 1 } else { 2 };
        self.rows = self.rows.max(self.newest + 1);
        self.slopes[self.newest].copy_from_slice(gradient);
        if is_first {
            self.slopes[AGGREGATE].copy_from_slice(gradient);
            self.refresh_products(AGGREGATE, metric);
        }
        self.refresh_products(self.newest, metric);
        // This row is never replaced, so its recurrence would gather round-off without end.
        self.gram[INITIAL][INITIAL] =
            metric.dual_norm_squared(&self.slopes[INITIAL], &mut self.scratch[0]);

        let descent = self.gram[self.newest][self.newest] / (2.0 * self.lipschitz);
        self.values[self.newest] = -descent;
        if is_first {
            self.values[AGGREGATE] = -descent;
        }
        descent
    }

    fn refresh_products(&mut self, row: usize, metric: &impl Metric) {
        let direction = &mut self.scratch[0];
        metric.solve(&self.slopes[row], direction);
        for other in 0..self.rows {
            let product = vector::dot(&self.slopes[other], direction);
            (self.gram[row][other], self.gram[other][row]) = (product, product);
        }
    }

    /// The round-off in function values: what their size implies, and what they show by putting
    /// a lower bound above the function.
    fn noise(&mut self, at: Evaluation<'_>, descent: f64, metric: &impl Metric) -> f64 {
        let values = &self.values[AGGREGATE..self.rows];
        let excess = values.iter().fold(0.0, |most: f64, value| most.max(value + descent));
        self.observed_noise = vector::flush(0.99 * self.observed_noise).max(4.0 * excess);
        let size = metric.norm_squared(at.point, &mut self.scratch[0]).sqrt();
        let slope = (2.0 * self.lipschitz).sqrt() * (descent.sqrt() + at.value.abs().sqrt());
        8.0 * f64::EPSILON * (at.value.abs() + size * slope) + self.observed_noise + 1e-280
    }

    /// Chooses the mixture and returns the total weight, starting from the memoryless step's.
    fn raise(
        &mut self,
        step_weight: f64,
        descent: f64,
        noise: f64,
        solver: &mut impl SimplexSolver,
    ) -> f64 {
        let (bounds, share) = (AGGREGATE..self.rows, self.initial_share());
        let total = self.total + step_weight;
        let mixture = &mut self.mixture[..bounds.len()];
        mixture.fill(0.0);
        mixture[0] = self.total / total;
        mixture[self.newest - AGGREGATE] = step_weight / total;

        self.packed_gram.clear();
        for row in bounds.clone() {
            self.packed_gram.extend_from_slice(&self.gram[row][bounds.clone()]);
            self.products[row] = share * self.gram[row][INITIAL];
        }
        let (guarantee, curvature) = self.initial.scaled();
        let model = GapModel {
            gram: &self.packed_gram,
            values: &self.values[bounds.clone()],
            bound_curvature: self.bound_curvature,
            descent,
            initial_products: &self.products[bounds],
            initial_slope_squared: share * share * self.gram[INITIAL][INITIAL],
            initial_value: share * self.values[INITIAL],
            initial_guarantee: share * guarantee,
            initial_curvature: share * curvature,
            noise,
        };
        model.raise(total, mixture, self.newton_steps, solver, &mut self.newton_scratch)
    }

    fn aggregate(&mut self, metric: &impl Metric) {
        let (head, newer) = self.slopes[..self.rows].split_at_mut(AGGREGATE + 1);
        let kept = self.mixture[0];
        vector::update(&mut head[AGGREGATE], [], move |slope, []| vector::flush(kept * slope));
        self.values[AGGREGATE] *= kept;
        for (index, (slope, &share)) in newer.iter().zip(&self.mixture[1..]).enumerate() {
            if share > 0.0 {
                vector::add_scaled(&mut head[AGGREGATE], share, slope);
                self.values[AGGREGATE] += share * self.values[AGGREGATE + 1 + index];
            }
        }
        self.refresh_products(AGGREGATE, metric);
    }

    fn write_minimizer(&mut self, metric: &impl Metric, minimizer: &mut [f64]) {
        let curvature = self.weights.scaled().1;
        let (bounds, initial) = (self.total / curvature, self.initial_share() / curvature);
        let slope = &mut self.scratch[0];
        let terms = [&self.slopes[AGGREGATE][..], &self.slopes[INITIAL]];
        vector::assign(slope, terms, move |[a, b]| bounds * a + initial * b);
        metric.solve(slope, minimizer);
        vector::update(minimizer, [&self.centre], |offset, [x]| vector::flush(x - offset));
    }
}
