//! Seeded bounds, and checks over them that share no code with the solver.

use bundle_qp::{Error, Solution, solve_bounded};
use rand::Rng;

use super::{Qp, dot};

#[derive(Clone, Debug)]
pub struct Bounds {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub total: f64,
}

impl Bounds {
    pub fn uniform(size: usize, lower: f64, upper: f64, total: f64) -> Self {
        Self { lower: vec![lower; size], upper: vec![upper; size], total }
    }

    pub fn simplex(size: usize) -> Self {
        Self::uniform(size, 0.0, f64::INFINITY, 1.0)
    }

    /// Equal caps that add up to the total; short sales; totals of any sign; fixed variables and
    /// missing caps; bounds on a grid, which tie; and bounds that leave one point, or nearly.
    pub fn random(rng: &mut impl Rng, size: usize) -> Self {
        let held = rng.random_range(1..=size) as f64;
        let kind = rng.random_range(0..10);
        match kind {
            0 | 1 => return Self::uniform(size, 0.0, 1.0 / held, 1.0),
            2 => return Self::uniform(size, 0.0, rng.random_range(1.0..2.0) / held, 1.0),
            3 => {
                return Self::uniform(
                    size,
                    -1.0 / held,
                    1.0 / held,
                    rng.random_range(-1..=1) as f64,
                );
            }
            _ => {}
        }
        let is_on_grid = rng.random_bool(0.5);
        let mut number = |low: f64, high: f64| {
            let value = rng.random_range(low..high);
            if is_on_grid { (10.0 * value).round() / 10.0 } else { value }
        };
        let lower: Vec<f64> = (0..size).map(|_| number(-0.5, 0.2)).collect();
        let mut upper: Vec<f64> =
            lower.iter().map(|low| low + number(-0.1, 0.6).max(0.0)).collect();
        let (least, greatest): (f64, f64) = (lower.iter().sum(), upper.iter().sum());
        let ends = lower.iter().zip(&upper);
        let total = match kind {
            4 => [least, greatest][rng.random_range(0..2)],
            5 => least + (greatest - least) * [1e-12, 1.0 - 1e-12][rng.random_range(0..2)],
            6 | 7 => ends.map(|(&low, &high)| if rng.random_bool(0.5) { low } else { high }).sum(),
            _ => least + (greatest - least) * rng.random_range(0.0..1.0),
        };
        if rng.random_bool(0.3) {
            upper[rng.random_range(0..size)] = f64::INFINITY;
        }
        Self { lower, upper, total }
    }

    pub fn solve(&self, qp: &Qp) -> Result<Solution, Error> {
        solve_bounded(&qp.q, &qp.c, &self.lower, &self.upper, self.total)
    }

    /// A bound on `‖x‖₁`, and at least 1.
    pub fn mass(&self) -> f64 {
        (self.total.abs() + 2.0 * self.lower.iter().map(|low| low.abs()).sum::<f64>()).max(1.0)
    }

    /// The size of an objective's terms.
    pub fn scale(&self, qp: &Qp) -> f64 {
        qp.scale() * self.mass() * self.mass()
    }

    pub fn contains(&self, x: &[f64]) -> bool {
        let size: f64 = x.iter().map(|weight| weight.abs()).sum();
        (0..x.len()).all(|i| self.lower[i] <= x[i] && x[i] <= self.upper[i])
            && (x.iter().sum::<f64>() - self.total).abs() <= 1e-14 * size + 1e-300
    }

    /// The Frank-Wolfe gap, by filling the cheapest variables first.
    pub fn gap(&self, gradient: &[f64], x: &[f64]) -> f64 {
        let mut order: Vec<usize> = (0..x.len()).collect();
        order.sort_by(|&a, &b| gradient[a].total_cmp(&gradient[b]));
        let mut best = self.lower.clone();
        let mut left = self.total - best.iter().sum::<f64>();
        for i in order {
            let amount = left.min(self.upper[i] - self.lower[i]).max(0.0);
            (best[i], left) = (best[i] + amount, left - amount);
        }
        dot(gradient, x) - dot(gradient, &best)
    }

    /// The least objective over the stationary points of all faces. Q need not be semidefinite.
    pub fn optimum_by_enumeration(&self, qp: &Qp) -> f64 {
        let size = qp.c.len();
        let point = |face: usize| {
            let side = |i: usize| face / 3usize.pow(i as u32) % 3;
            let x: Vec<f64> =
                (0..size).map(|i| [self.lower[i], self.upper[i], 0.0][side(i)]).collect();
            let free: Vec<usize> = (0..size).filter(|&i| side(i) == 2).collect();
            x.iter().all(|v| v.is_finite()).then(|| qp.stationary_point(x, &free, self.total))?
        };
        let is_feasible = |x: &Vec<f64>| {
            let slack = 1e-15 * self.mass();
            (0..size).all(|i| self.lower[i] - slack <= x[i] && x[i] <= self.upper[i] + slack)
                && (x.iter().sum::<f64>() - self.total).abs() <= slack
        };
        let points = (0..3usize.pow(size as u32)).filter_map(point).filter(is_feasible);
        points.map(|x| qp.objective(&x)).fold(f64::INFINITY, f64::min)
    }
}
