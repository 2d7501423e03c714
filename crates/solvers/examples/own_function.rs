//! Minimise your own smooth function: the point with the least smoothed distance to some sites.

use solvers::{Auto, NoPenalty, check_gradient, from_fn};

const SITES: [[f64; 2]; 4] = [[0.0, 0.0], [4.0, 0.0], [0.0, 3.0], [6.0, 5.0]];
/// The weight of a pull toward the origin, which makes the function strongly convex.
const PULL: f64 = 0.01;

fn cost(x: &[f64], gradient: &mut [f64]) -> f64 {
    gradient.copy_from_slice(&[PULL * x[0], PULL * x[1]]);
    let mut value = PULL / 2.0 * (x[0] * x[0] + x[1] * x[1]);
    for [east, north] in SITES {
        let distance = (x[0] - east).hypot(x[1] - north).hypot(0.1);
        gradient[0] += (x[0] - east) / distance;
        gradient[1] += (x[1] - north) / distance;
        value += distance;
    }
    value
}

fn main() -> Result<(), solvers::Error> {
    assert!(check_gradient(from_fn(cost), &[0.7, 1.3])?.passes());

    let report = solvers::minimize(cost, &[0.0, 0.0])?;
    println!("{} at {:.6?} after {} calls", report.status, report.x, report.oracle_calls);

    // Stating the strong convexity buys a proof of how good the answer is.
    let report = Auto::new().strong_convexity(PULL).solve(from_fn(cost), NoPenalty, &[0.0, 0.0])?;
    if let (Some(gap), Some(distance)) = (report.gap, report.distance) {
        println!("the value is within {gap:.1e} of the least, and the point within {distance:.1e}");
    }
    Ok(())
}
