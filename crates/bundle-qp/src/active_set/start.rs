//! A feasible point to start from, near the last solution if there is one.

use super::Problem;
use super::pricing::Prices;
use crate::kernels;
use crate::region::{Bounded, Region, Simplex};

pub(crate) trait Start: Region {
    /// Makes feasible the weights in `x`, of which all zeros ask for a cold start. A variable
    /// whose shifted cost is beyond `±decisive` goes to its bound.
    fn start(problem: Problem<Self>, decisive: f64, prices: &mut Prices, x: &mut [f64]);
}

impl Start for Simplex {
    fn start(problem: Problem<Self>, decisive: f64, prices: &mut Prices, x: &mut [f64]) {
        let (total, costs) = (problem.region.total, &prices.linear.shifted);
        let mut present = 0.0;
        for (weight, &cost) in x.iter_mut().zip(costs) {
            if cost > decisive {
                *weight = 0.0;
            }
            present += *weight;
        }
        let is_feasible = (present - total).abs() <= 2.0 * f64::EPSILON * total;
        if !is_feasible && !kernels::normalise(x, total) {
            let values = problem.matrix.lengths.iter().zip(costs);
            let values = values.map(|(length, cost)| 0.5 * total * length * length + cost);
            let best = values.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
            x[best.map_or(0, |(vertex, _)| vertex)] = total;
        }
    }
}

impl Start for Bounded<'_> {
    fn start(problem: Problem<Self>, decisive: f64, prices: &mut Prices, x: &mut [f64]) {
        let region = problem.region;
        if region.is_zero_optimal(problem.costs) {
            return x.fill(0.0);
        }
        // No feasible weight is larger, so a start or a bound that is would only cost digits.
        let limit = region.greatest_mass();
        for ((weight, &cost), (lower, upper)) in
            x.iter_mut().zip(&prices.linear.shifted).zip(region.bounds())
        {
            let wish = if cost.abs() > decisive { -cost.signum() * f64::MAX } else { *weight };
            *weight = kernels::clamp(kernels::clamp(wish, -2.0 * limit, 2.0 * limit), lower, upper);
        }
        if let Some(shortfall) = region.spread_shortfall(x) {
            fill_greedily(problem, shortfall, prices, x);
        }
        region.restore_total(x);
    }
}

/// Makes up the total one variable at a time, each time with the one that costs least per unit.
fn fill_greedily(
    problem: Problem<Bounded>,
    mut shortfall: f64,
    prices: &mut Prices,
    x: &mut [f64],
) {
    let Problem { matrix, region, .. } = problem;
    prices.compute_gradient(problem, x);
    let sign = shortfall.signum();
    let bounds = if sign > 0.0 { region.upper } else { region.lower };
    let negligible = f64::EPSILON * region.mass(x).max(shortfall.abs());
    while sign * shortfall > negligible {
        let (mut least, mut best) = (f64::INFINITY, None);
        let variables = x.iter().zip(bounds).zip(prices.gradient.iter().zip(matrix.lengths));
        for (index, ((weight, bound), (slope, length))) in variables.enumerate() {
            let amount = kernels::lesser(sign * shortfall, sign * (bound - weight));
            let cost = sign * slope + 0.5 * amount * length * length;
            if cost < least && amount > 0.0 {
                (least, best) = (cost, Some(index));
            }
        }
        let Some(best) = best else { return };
        let moved = region.fill(best, shortfall, x);
        if x[best] != bounds[best] {
            return;
        }
        shortfall -= moved;
        kernels::add_scaled(&mut prices.gradient, moved, matrix.row(best));
    }
}
