//! Problems with known optima, and every method behind one switch.
//!
//! A method is compiled anew for each type of oracle and of penalty, which takes seconds each time.
//! So tests hand them over [`boxed`], unless the type is what they test.
#![allow(dead_code, unreachable_pub)]

use std::convert::Infallible;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use solvers::{
    Auto, Dampening, Eacgm, Error, NoPenalty, Ogm, Ogmm, Oracle, Prox, ProxItem, Report, Run,
};

pub type BoxedOracle<'a, E = Infallible> = Box<dyn Oracle<Error = E> + 'a>;
pub type BoxedPenalty<'a> = Box<dyn Prox + 'a>;

pub fn boxed<'a, O: Oracle + 'a>(oracle: O) -> BoxedOracle<'a, O::Error> {
    Box::new(oracle)
}

pub fn boxed_penalty<'a>(penalty: impl Prox + 'a) -> BoxedPenalty<'a> {
    Box::new(penalty)
}

pub fn boxed_fn<'a>(f: impl FnMut(&[f64], &mut [f64]) -> f64 + 'a) -> BoxedOracle<'a> {
    boxed(solvers::from_fn(f))
}

/// The error is a number, so that all failing oracles have one type too.
pub fn boxed_try_fn<'a>(
    f: impl FnMut(&[f64], &mut [f64]) -> Result<f64, i32> + 'a,
) -> BoxedOracle<'a, i32> {
    boxed(solvers::try_from_fn(f))
}

type DynFn<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> f64;

pub fn minimize_boxed(
    mut f: impl FnMut(&[f64], &mut [f64]) -> f64,
    x0: &[f64],
) -> Result<Report, Error> {
    solvers::minimize(&mut f as DynFn<'_>, x0)
}

pub fn minimize_composite_boxed(
    mut f: impl FnMut(&[f64], &mut [f64]) -> f64,
    penalty: impl Prox,
    x0: &[f64],
) -> Result<Report, Error> {
    solvers::minimize_composite(&mut f as DynFn<'_>, boxed_penalty(penalty), x0)
}

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub fn uniform(rng: &mut impl Rng, len: usize, size: f64) -> Vec<f64> {
    (0..len).map(|_| size * rng.random_range(-1.0..1.0)).collect()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// `scale·(Σ h(aᵢ·d) + μ/2|d|² − ⟨tilt, d⟩) + offset` with `d = x − optimum`, where `h` is `t²/2`
/// or `ln cosh t`. The optimum is that of `f + Ψ` if `scale·tilt` is a subgradient of `Ψ` there.
#[derive(Clone, Debug)]
pub struct Planted {
    pub rows: Vec<Vec<f64>>,
    pub is_quadratic: bool,
    pub ridge: f64,
    pub optimum: Vec<f64>,
    pub tilt: Vec<f64>,
    pub scale: f64,
    pub offset: f64,
}

impl Planted {
    pub fn random(rng: &mut impl Rng) -> Self {
        let len = rng.random_range(1..12);
        Self {
            rows: (0..rng.random_range(1..20)).map(|_| uniform(rng, len, 1.0)).collect(),
            is_quadratic: rng.random(),
            ridge: 10f64.powf(rng.random_range(-3.0..0.5)),
            optimum: uniform(rng, len, 2.0),
            tilt: vec![0.0; len],
            scale: 1.0,
            offset: 0.0,
        }
    }

    /// Makes the optimum sparse, and that of `f + l1|x|₁ + l2/2|x|²`.
    pub fn with_elastic_net(mut self, rng: &mut impl Rng, l1: f64, l2: f64) -> Self {
        for (x, tilt) in self.optimum.iter_mut().zip(&mut self.tilt) {
            let sign = if rng.random() { x.signum() } else { rng.random_range(-1.0..1.0) };
            *x = if sign.abs() == 1.0 { *x } else { 0.0 };
            *tilt = (l1 * sign + l2 * *x) / self.scale;
        }
        self
    }

    pub fn convexity(&self) -> f64 {
        self.scale * self.ridge
    }

    pub fn lipschitz(&self) -> f64 {
        self.scale * (self.rows.iter().map(|row| dot(row, row)).sum::<f64>() + self.ridge)
    }

    /// `f(x) − f(optimum)`, free of the offset's round-off.
    pub fn excess(&self, x: &[f64]) -> f64 {
        Self { offset: 0.0, ..self.clone() }.call(x).0
    }

    pub fn call(&self, x: &[f64]) -> (f64, Vec<f64>) {
        let mut gradient = x.to_vec();
        (self.fill(x, &mut gradient), gradient)
    }

    fn fill(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let offsets = || x.iter().zip(&self.optimum).map(|(x, optimum)| x - optimum);
        let mut value = 0.0;
        for ((gradient, d), tilt) in gradient.iter_mut().zip(offsets()).zip(&self.tilt) {
            value += (self.ridge / 2.0 * d - tilt) * d;
            *gradient = self.ridge * d - tilt;
        }
        for row in &self.rows {
            let t: f64 = row.iter().zip(offsets()).map(|(a, d)| a * d).sum();
            let (loss, slope) = match (self.is_quadratic, t.abs() < 20.0) {
                (true, _) => (t * t / 2.0, t),
                (false, true) => ((2.0 * (t / 2.0).sinh().powi(2)).ln_1p(), t.tanh()),
                (false, false) => (t.abs() - 2f64.ln(), t.signum()),
            };
            value += loss;
            gradient.iter_mut().zip(row).for_each(|(gradient, a)| *gradient += slope * a);
        }
        gradient.iter_mut().for_each(|gradient| *gradient *= self.scale);
        self.scale * value + self.offset
    }
}

impl Oracle for &Planted {
    type Error = Infallible;

    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Infallible> {
        Ok(self.fill(x, gradient))
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.optimum.len())
    }
}

/// `½|Ax − b|²`.
pub fn least_squares<'a>(rows: &'a [&[f64]], b: &'a [f64]) -> BoxedOracle<'a> {
    boxed_fn(move |x, gradient| {
        gradient.fill(0.0);
        let term = |(row, b): (&&[f64], &f64)| {
            let residual = dot(row, x) - b;
            gradient.iter_mut().zip(*row).for_each(|(gradient, a)| *gradient += residual * a);
            residual * residual / 2.0
        };
        rows.iter().zip(b).map(term).sum()
    })
}

pub const COMPOSITE: [&str; 5] = ["auto", "acgm", "eacgm", "eacgm-full", "eacgm-restart"];
pub const FIXED_STEP: [&str; 7] =
    ["prox-item", "item", "tmm", "item-m", "tmm-m", "ogm-restart", "ogm-m-restart"];

pub fn needs_strong_convexity(name: &str) -> bool {
    name.starts_with("tmm") || name == "prox-item"
}

pub fn all_methods() -> impl Iterator<Item = &'static str> {
    COMPOSITE.into_iter().chain(FIXED_STEP)
}

type Started<'a, E, P> = Result<Run<'static, BoxedOracle<'a, E>, P>, Error<E>>;

pub fn start_composite<'a, O: Oracle + 'a>(
    name: &str,
    oracle: O,
    penalty: impl Prox + 'a,
    mu: f64,
    x0: &[f64],
) -> Started<'a, O::Error, BoxedPenalty<'a>> {
    start_with(name, boxed(oracle), boxed_penalty(penalty), mu, x0)
}

fn start_with<O: Oracle, P: Prox>(
    name: &str,
    oracle: O,
    penalty: P,
    mu: f64,
    x0: &[f64],
) -> Result<Run<'static, O, P>, Error<O::Error>> {
    let eacgm = Eacgm::new().strong_convexity(mu);
    match name {
        "auto" => Auto::new().strong_convexity(mu).start(oracle, penalty, x0),
        "acgm" => eacgm.dampening(Dampening::Zero).start(oracle, penalty, x0),
        "eacgm" => eacgm.start(oracle, penalty, x0),
        "eacgm-full" => eacgm.dampening(Dampening::Full).start(oracle, penalty, x0),
        "eacgm-restart" => eacgm.restart(true).start(oracle, penalty, x0),
        _ => panic!("no method {name}"),
    }
}

pub fn start_smooth<'a, O: Oracle + 'a>(
    name: &str,
    oracle: O,
    (l, mu): (f64, f64),
    x0: &[f64],
) -> Started<'a, O::Error, NoPenalty> {
    let oracle = boxed(oracle);
    match name {
        "prox-item" => ProxItem::new(l, mu).start(oracle, NoPenalty, x0),
        "item" => Ogm::item(l, mu).start(oracle, x0),
        "tmm" => Ogm::tmm(l, mu).start(oracle, x0),
        "item-m" => Ogmm::new(Ogm::item(l, mu)).start(oracle, x0),
        "tmm-m" => Ogmm::new(Ogm::tmm(l, mu)).start(oracle, x0),
        "ogm-restart" => Ogm::new(l).restart(true).start(oracle, x0),
        "ogm-m-restart" => Ogmm::new(Ogm::new(l).restart(true)).start(oracle, x0),
        _ => start_with(name, oracle, NoPenalty, mu, x0),
    }
}
