//! The test of convergence that needs no constants.

use estimate_core::{Metric, Oracle, Prox, vector};

use crate::Error;
use crate::probe::Probe;
use crate::problem::{Noise, Problem, ROUND_OFF};

/// A coordinate's scale counts as at least this share of the largest, or one whose gradient was
/// never more than round-off could not pass.
const SCALE_FLOOR: f64 = 1e-6;
/// At the default tolerance, this share of the terms of a sum is ten times its round-off.
const TERM_SHARE: f64 = 1e-5;
/// The relative change of the variables over which the local curvature is measured.
const NUDGE: f64 = 1e-6;
/// A scale is stale if it is this many times what the local curvature accounts for.
const STALE: f64 = 30.0;
/// The trial step's length, in units of `tolerance · |x|`.
const TRIAL_LENGTH: f64 = 100.0;
/// Near the origin, `|x|` counts as at least this share of the start's size.
const SIZE_FLOOR: f64 = 1e-4;

/// Compares each coordinate of the gradient mapping with the largest gradient that this coordinate
/// has had, so that no variable hides behind the units of another. All scales are squared, as
/// `gᵢ·(B⁻¹g)ᵢ`.
pub(super) struct Stationarity {
    scales: Vec<f64>,
    residuals: Vec<f64>,
    start: Vec<f64>,
    start_size: f64,
    start_objective: f64,
    /// The objective at the last two examined points, the newer last.
    recent: [f64; 2],
    trial: Vec<f64>,
    trial_gradient: Vec<f64>,
}

impl Stationarity {
    pub(super) fn new(start: &Probe) -> Self {
        let zeros = || vec![0.0; start.x.len()];
        Self {
            scales: zeros(),
            residuals: zeros(),
            start: start.x.clone(),
            start_size: start.size,
            start_objective: start.objective,
            recent: [start.objective; 2],
            trial: zeros(),
            trial_gradient: zeros(),
        }
    }

    /// Called at every examined point, also while the test is off: a later solve may turn it on.
    pub(super) fn follow(&mut self, objective: f64) {
        self.recent = [self.recent[1], objective];
    }

    /// Takes the scales from a new point.
    pub(super) fn record(&mut self, probe: &Probe, metric: &impl Metric) {
        metric.solve(&probe.gradient, &mut self.trial);
        let terms = [&probe.gradient[..], &self.trial, &probe.slope, &probe.direction];
        vector::update(&mut self.scales, terms, |scale, [g, bent, slope, direction]| {
            scale.max((g * bent).abs()).max((slope * direction).abs())
        });
    }

    pub(super) fn passes<O: Oracle, P: Prox<B>, B: Metric>(
        &mut self,
        probe: &Probe,
        problem: &mut Problem<O, P, B>,
        tolerance: f64,
        is_stalled: bool,
    ) -> Result<bool, Error<O::Error>> {
        if probe.residual == 0.0 && probe.gradient.iter().all(|&slope| slope == 0.0) {
            // Both terms are at their least, which needs no scales.
            problem.penalty.prox(&probe.x, 1e100, &problem.metric, &mut self.trial);
            if self.trial == probe.x {
                return Ok(true);
            }
        }
        if is_stalled {
            self.drop_stale_scales(probe, problem, tolerance)?;
            self.add_local_scales(probe, problem)?;
        }
        let decrease = self.start_objective - probe.objective;
        let gap = probe.curvature_gap(problem.convexity()).unwrap_or(0.0);
        // In a flat valley a tiny gradient can go with steps that still gain much.
        let noise = 4.0 * probe.noise.value + problem.observed_noise();
        let has_settled = self.recent[0] - self.recent[1]
            <= tolerance * probe.objective.abs().max(tolerance * decrease) + noise;
        if !(has_settled
            && self.is_small(probe, problem, tolerance)
            && gap <= tolerance * decrease.max(probe.objective.abs()) + noise)
        {
            return Ok(false);
        }
        if !is_stalled {
            self.drop_stale_scales(probe, problem, tolerance)?;
            if !self.is_small(probe, problem, tolerance) {
                return Ok(false);
            }
        }
        let can_descend = self.descends(probe, problem, tolerance, 0.0)?
            || self.descends(probe, problem, tolerance, tolerance * tolerance)?;
        if can_descend {
            vector::scale(&mut self.scales, 1e-4);
        }
        Ok(!can_descend)
    }

    /// After a start high on a steep wall, any gradient looks small. This caps the scales by what
    /// the curvature at this point would give over the way that the run has come.
    fn drop_stale_scales<O: Oracle, P: Prox<B>, B: Metric>(
        &mut self,
        probe: &Probe,
        problem: &mut Problem<O, P, B>,
        tolerance: f64,
    ) -> Result<(), Error<O::Error>> {
        let terms = [&probe.slope[..], &probe.x, &self.start];
        let gain =
            vector::sum(terms, |[slope, x, start]| slope.abs() * x.abs().max((x - start).abs()));
        if gain <= tolerance * probe.objective.abs() {
            // By convexity no point within that distance is much better, whatever the curvature.
            return Ok(());
        }
        self.nudge(&probe.x, 1.0);
        if self.measure_change(probe, problem, STALE / NUDGE)? > 0.0 {
            problem.metric.solve(&probe.gradient, &mut self.residuals);
            let terms = [&self.trial_gradient[..], &self.trial, &probe.gradient, &self.residuals];
            vector::update(&mut self.scales, terms, |scale, [change, bent_change, g, bent]| {
                scale.min((change * bent_change).abs() + (g * bent).abs())
            });
        }
        Ok(())
    }

    /// Moves each variable of `trial` off `x`, in proportion to its size or to this share of the
    /// way from the start.
    fn nudge(&mut self, x: &[f64], share_of_way: f64) {
        for (index, (trial, (x, start))) in
            self.trial.iter_mut().zip(x.iter().zip(&self.start)).enumerate()
        {
            // Irregular signs and sizes, so that the changes do not cancel in a structured problem.
            let size = 0.5 + (index as f64 * std::f64::consts::FRAC_1_SQRT_2).fract();
            let nudge = size * if index.count_ones() % 2 == 0 { -NUDGE } else { NUDGE };
            *trial = x + nudge * x.abs().max(share_of_way * (x - start).abs());
        }
    }

    /// A run that starts near the optimum never sees a large gradient. This adds, as scales, the
    /// gradient that a relative change of a thousandth in each variable would cause, a share of
    /// the size of the terms that the gradient is summed from, and the gradient at the end of a
    /// step so short that it could gain only round-off.
    fn add_local_scales<O: Oracle, P: Prox<B>, B: Metric>(
        &mut self,
        probe: &Probe,
        problem: &mut Problem<O, P, B>,
    ) -> Result<(), Error<O::Error>> {
        self.nudge(&probe.x, 0.0);
        let change = self.add_gradient_change(probe, problem, 1e-3 / NUDGE)?;
        // From the measured curvature, since the method's own may be far too large.
        let curvature = if probe.size > 0.0 { change / (1e-3 * probe.size) } else { 0.0 };
        let noise = Noise::expected(probe.value, 0.0, probe.size, curvature);
        let floor = (TERM_SHARE * noise.gradient / ROUND_OFF).powi(2);
        vector::update(&mut self.scales, [], move |scale, []| scale.max(floor));

        // At the origin a relative change is none.
        let step = 1e-3 * f64::EPSILON * probe.objective.abs() / probe.residual / probe.residual;
        vector::assign(&mut self.trial, [&probe.x, &probe.direction], move |[x, d]| x - step * d);
        if vector::all_finite(&self.trial) {
            self.add_gradient_change(probe, problem, 1.0)?;
        }
        Ok(())
    }

    /// Takes as scales this multiple of the gradient's change at `trial`, and returns its norm.
    fn add_gradient_change<O: Oracle, P: Prox<B>, B: Metric>(
        &mut self,
        probe: &Probe,
        problem: &mut Problem<O, P, B>,
        factor: f64,
    ) -> Result<f64, Error<O::Error>> {
        let norm = self.measure_change(probe, problem, factor)?;
        if norm > 0.0 {
            let terms = [&self.trial_gradient[..], &self.trial];
            vector::update(&mut self.scales, terms, |scale, [g, bent]| scale.max((g * bent).abs()));
        }
        Ok(norm)
    }

    /// Leaves this multiple of the gradient's change at `trial` in `trial_gradient`, and its product
    /// with `B⁻¹` in `trial`. Returns its norm, or 0 if that is not finite.
    fn measure_change<O: Oracle, P: Prox<B>, B: Metric>(
        &mut self,
        probe: &Probe,
        problem: &mut Problem<O, P, B>,
        factor: f64,
    ) -> Result<f64, Error<O::Error>> {
        let (bent, change) = (&mut self.trial, &mut self.trial_gradient);
        if problem.try_evaluate(bent, None, change)?.is_none() {
            return Ok(0.0);
        }
        vector::update(change, [&probe.gradient], move |new, [old]| factor * (new - old));
        problem.metric.solve(change, bent);
        let squared = vector::dot(change, bent);
        Ok(if squared.is_finite() { squared.sqrt() } else { 0.0 })
    }

    fn is_small<O: Oracle, P: Prox<B>, B: Metric>(
        &mut self,
        probe: &Probe,
        problem: &Problem<O, P, B>,
        tolerance: f64,
    ) -> bool {
        // A prox rounds its result, which hides a slope of εL·|xᵢ|.
        let hidden = if problem.penalty.is_zero() { 0.0 } else { f64::EPSILON * probe.lipschitz };
        problem.metric.apply(&probe.x, &mut self.residuals);
        let terms = [&probe.x[..], &probe.slope, &probe.direction];
        vector::update(&mut self.residuals, terms, move |bent, [x, slope, direction]| {
            (slope * direction).abs() + (hidden * x * hidden * bent).abs()
        });
        let (largest, share) =
            (vector::max([&self.scales], |[scale]| scale), tolerance * tolerance);
        if !(1e-270..f64::INFINITY).contains(&largest) {
            // The squares have left the range of f64.
            return false;
        }
        let floor = SCALE_FLOOR * SCALE_FLOOR * largest;
        let failures = vector::sum([&self.residuals, &self.scales], move |[residual, scale]| {
            if residual <= share * scale.max(floor) { 0.0 } else { 1.0 }
        });
        failures == 0.0
    }

    /// Whether `F` still falls at the end of a trial step along the coordinates whose squared
    /// residual exceeds this share of their own scale.
    fn descends<O: Oracle, P: Prox<B>, B: Metric>(
        &mut self,
        probe: &Probe,
        problem: &mut Problem<O, P, B>,
        tolerance: f64,
        share: f64,
    ) -> Result<bool, Error<O::Error>> {
        let (forward, trial) = (&mut self.trial_gradient, &mut self.trial);
        vector::assign(
            trial,
            [&probe.slope, &self.residuals, &self.scales],
            move |[s, r, scale]| {
                if r > share * scale { s } else { 0.0 }
            },
        );
        let slope = problem.metric.dual_norm_squared(trial, forward).sqrt();
        let size = probe.size.max(SIZE_FLOOR * self.start_size);
        let step = TRIAL_LENGTH * tolerance.max(f64::EPSILON) * size / slope;
        if !step.is_normal() {
            return Ok(false);
        }
        // Taking the rest of the slope off the gradient makes the other coordinates stationary.
        vector::update(trial, [&probe.gradient, &probe.slope], |kept, [g, s]| (g - s) + kept);
        problem.metric.solve(trial, forward);
        vector::update(forward, [&probe.x], move |direction, [x]| x - step * direction);
        problem.penalty.prox(forward, step, &problem.metric, trial);

        if problem.try_evaluate(trial, None, forward)?.is_none() {
            return Ok(false);
        }
        let (change, rounding) = problem.penalty_change(probe.evaluation(), trial);
        let terms = [&forward[..], trial, &probe.x];
        let sizes = vector::sum(terms, |[g, to, from]| (g * (to - from)).abs());
        let rise = vector::sum(terms, |[g, to, from]| g * (to - from)) + change;
        // A slope that could not change the objective even over the length |x| is none.
        let negligible = ROUND_OFF * probe.objective.abs() * step * slope / size;
        Ok(rise + rounding + negligible + 1e-14 * sizes < 0.0)
    }
}
