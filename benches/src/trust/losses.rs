//! The judge's loss of one row, in double-double arithmetic.

use problems::Loss;
use qd::Quad;

use super::extended::{q, sum};

/// The Tweedie power of a loss with a log link.
pub(crate) fn power(loss: Loss) -> Option<f64> {
    match loss {
        Loss::Poisson => Some(1.0),
        Loss::Gamma => Some(2.0),
        Loss::Tweedie(power) => Some(power),
        _ => None,
    }
}

pub(crate) enum RowLoss {
    /// An infinite threshold makes it the squared loss.
    Huber {
        target: f64,
        threshold: f64,
    },
    Share(f64),
    /// `size` is the target to the 2 − power.
    Tweedie {
        power: f64,
        log_target: Quad,
        size: Quad,
    },
    /// A Tweedie target of 0. `rate` is 2 − power.
    Zero {
        rate: f64,
    },
    Class(usize),
}

pub(crate) struct Derivatives {
    pub(crate) slopes: Vec<Quad>,
    /// Vectors whose outer products add up to the Hessian, one after the other.
    pub(crate) roots: Vec<Quad>,
}

impl RowLoss {
    pub(crate) fn new(loss: Loss, target: f64) -> Self {
        match (loss, power(loss)) {
            (_, Some(power)) if target == 0.0 => Self::Zero { rate: 2.0 - power },
            (_, Some(power)) => {
                let log_target = q(target).ln();
                Self::Tweedie { power, log_target, size: (log_target * q(2.0 - power)).exp() }
            }
            (Loss::Logistic | Loss::Proportion, _) => Self::Share(target),
            (Loss::Multinomial, _) => Self::Class(target as usize),
            (Loss::Huber(threshold), _) => Self::Huber { target, threshold },
            _ => Self::Huber { target, threshold: f64::INFINITY },
        }
    }

    pub(crate) fn value(&self, scores: &[Quad]) -> Quad {
        let z = scores[0];
        match *self {
            Self::Huber { target, threshold } => match z.sub_accurate(q(target)).abs() {
                size if size.0 > threshold => q(threshold) * (size - q(threshold / 2.0)),
                size => size * size * q(0.5),
            },
            Self::Share(share) => {
                let wrong = if z.0 > 0.0 { Quad::ONE - q(share) } else { q(share) };
                wrong * z.abs() + ln_1p((-z.abs()).exp())
            }
            Self::Tweedie { power, log_target, size } => {
                let t = z.sub_accurate(log_target);
                size * growth(2.0 - power, t).sub_accurate(growth(1.0 - power, t))
            }
            Self::Zero { rate } => (z * q(rate)).exp() / q(rate),
            Self::Class(class) => {
                let (top, odds) = odds(scores);
                let rest = sum((0..odds.len()).filter(|&k| k != top).map(|k| odds[k]));
                scores[top].sub_accurate(scores[class]) + ln_1p(rest)
            }
        }
    }

    pub(crate) fn derivatives(&self, scores: &[Quad]) -> Derivatives {
        let z = scores[0];
        let (slope, curvature) = match *self {
            Self::Huber { target, threshold } => match z.sub_accurate(q(target)) {
                residual if residual.0.abs() > threshold => {
                    (q(threshold.copysign(residual.0)), 1e-12 * threshold / residual.0.abs())
                }
                residual => (residual, 1.0),
            },
            Self::Share(share) => {
                let small = (-z.abs()).exp();
                let lesser = small / (Quad::ONE + small);
                let slope =
                    if z.0 > 0.0 { (Quad::ONE - q(share)) - lesser } else { lesser - q(share) };
                (slope, small.0 / (1.0 + small.0).powi(2))
            }
            Self::Tweedie { power, log_target, size } => {
                let t = z.sub_accurate(log_target);
                let [rise, fall] = [2.0, 1.0].map(|k| size * (t * q(k - power)).exp());
                (rise.sub_accurate(fall), (2.0 - power) * rise.0 + (power - 1.0) * fall.0)
            }
            Self::Zero { rate } => {
                let slope = (z * q(rate)).exp();
                (slope, rate * slope.0)
            }
            Self::Class(class) => return softmax_derivatives(scores, class),
        };
        Derivatives { slopes: vec![slope], roots: vec![q(curvature.sqrt())] }
    }

    /// How far the row's class is ahead of its nearest rival, and of its furthest.
    pub(crate) fn margins(&self, scores: &[Quad]) -> [f64; 2] {
        match *self {
            Self::Share(share @ (0.0 | 1.0)) => [scores[0].0 * (2.0 * share - 1.0); 2],
            Self::Class(class) => (0..scores.len())
                .filter(|&k| k != class)
                .map(|k| (scores[class] - scores[k]).0)
                .fold([f64::MAX, f64::MIN], |[least, most], m| [least.min(m), most.max(m)]),
            _ => [0.0; 2],
        }
    }
}

fn ln_1p(x: Quad) -> Quad {
    if x.0 < 1e-16 { x } else { (Quad::ONE + x).ln() }
}

/// `(exp(rate·t) − 1)/rate`, and its limit.
fn growth(rate: f64, t: Quad) -> Quad {
    match t * q(rate) {
        x if x.0.abs() < 1e-10 => t * (Quad::ONE + x * q(0.5) + x * x / q(6.0)),
        x => x.exp().sub_accurate(Quad::ONE) / q(rate),
    }
}

/// The likeliest class, and each one's odds against it.
fn odds(scores: &[Quad]) -> (usize, Vec<Quad>) {
    let top = (0..scores.len()).fold(0, |top, k| if scores[k] > scores[top] { k } else { top });
    (top, scores.iter().map(|z| z.sub_accurate(scores[top]).exp()).collect())
}

/// The roots are Cholesky's factor of `diag(p) − ppᵀ`, in a form that subtracts nothing.
fn softmax_derivatives(scores: &[Quad], class: usize) -> Derivatives {
    let (count, odds) = (scores.len(), odds(scores).1);
    let unit = sum(odds.iter().copied()).recip();
    let mut slopes: Vec<Quad> = odds.iter().map(|odds| *odds * unit).collect();
    let chances: Vec<Quad> = slopes.iter().map(|p| *p + q(1e-140)).collect();
    let mut roots = vec![Quad::ZERO; count * (count - 1)];
    for (k, root) in roots.chunks_mut(count).enumerate() {
        let later = sum(chances[k + 1..].iter().copied());
        root[k] = (chances[k] * later / (chances[k] + later)).sqrt();
        let share = -root[k] / later;
        (k + 1..count).for_each(|i| root[i] = share * chances[i]);
    }
    slopes[class] = -sum((0..count).filter(|&k| k != class).map(|k| slopes[k]));
    Derivatives { slopes, roots }
}
