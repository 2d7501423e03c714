//! Bring your own penalty: a hinge that charges for going over a budget in each coordinate.

use solvers::{Identity, Penalty, Prox};

/// `price · Σ max(0, xᵢ − budget)`.
struct Overrun {
    budget: f64,
    price: f64,
}

impl Penalty for Overrun {
    fn value(&self, x: &[f64]) -> f64 {
        self.price * x.iter().map(|x| (x - self.budget).max(0.0)).sum::<f64>()
    }
}

impl Prox for Overrun {
    fn prox(&self, point: &[f64], step: f64, _: &Identity, out: &mut [f64]) {
        for (out, point) in out.iter_mut().zip(point) {
            *out = point - (point - self.budget).clamp(0.0, step * self.price);
        }
    }
}

fn main() -> Result<(), solvers::Error> {
    let wishes = [0.5, 1.2, 3.0];
    let regret = |x: &[f64], gradient: &mut [f64]| {
        (0..x.len()).for_each(|i| gradient[i] = x[i] - wishes[i]);
        gradient.iter().map(|miss| miss * miss / 2.0).sum()
    };
    let report =
        solvers::minimize_composite(regret, Overrun { budget: 1.0, price: 0.5 }, &[0.0; 3])?;
    println!("{}: spend {:.6?}", report.status, report.x);
    Ok(())
}
