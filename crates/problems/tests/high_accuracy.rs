//! Every method takes its benchmark problems to a relative error of 1e-10, wherever the optimum is.

mod common;

use std::convert::Infallible;

use common::distance;
use problems::solvers::penalties::ElasticNet;
use problems::solvers::*;
use problems::synthetic::{Kind, Synthetic};

/// `inner(x − shift) + shift²`, for an oracle or a penalty.
struct Moved<T> {
    inner: T,
    shift: f64,
    /// The image of the shift.
    offsets: Vec<f64>,
}

impl<T> Moved<T> {
    fn back(&self, x: &[f64]) -> Vec<f64> {
        x.iter().map(|x| x - self.shift).collect()
    }

    fn image_back(&self, image: &[f64]) -> Vec<f64> {
        image.iter().zip(&self.offsets).map(|(image, offset)| image - offset).collect()
    }
}

fn moved_oracle(problem: &Synthetic, shift: f64) -> Moved<impl Oracle<Error = Infallible>> {
    let (mut inner, mut offsets) = (problem.oracle().unwrap(), Vec::new());
    if let Some(factored) = inner.factored() {
        offsets.resize(factored.image_len(), 0.0);
        factored.apply(&vec![shift; problem.start().len()], &mut offsets).unwrap();
    }
    Moved { inner, shift, offsets }
}

impl<O: Oracle<Error = Infallible>> Oracle for Moved<O> {
    type Error = Infallible;

    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Infallible> {
        Ok(self.inner.evaluate(&self.back(x), gradient)? + self.shift * self.shift)
    }

    fn factored(&mut self) -> Option<&mut dyn Factored<Error = Infallible>> {
        if self.offsets.is_empty() { None } else { Some(self) }
    }
}

impl<O: Oracle<Error = Infallible>> Factored for Moved<O> {
    fn image_len(&self) -> usize {
        self.offsets.len()
    }

    fn apply(&mut self, x: &[f64], image: &mut [f64]) -> Result<(), Infallible> {
        self.inner.factored().unwrap().apply(x, image)
    }

    fn evaluate_at(
        &mut self,
        x: &[f64],
        image: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Infallible> {
        let (x, image) = (self.back(x), self.image_back(image));
        Ok(self.inner.factored().unwrap().evaluate_at(&x, &image, gradient)?
            + self.shift * self.shift)
    }

    fn divergence(
        &mut self,
        x: &[f64],
        image: &[f64],
        step: &[f64],
        step_image: &[f64],
    ) -> Result<f64, Infallible> {
        let (x, image) = (self.back(x), self.image_back(image));
        self.inner.factored().unwrap().divergence(&x, &image, step, step_image)
    }
}

impl Penalty for Moved<ElasticNet> {
    fn value(&self, x: &[f64]) -> f64 {
        self.inner.value(&self.back(x))
    }
}

impl Prox for Moved<ElasticNet> {
    fn prox(&self, point: &[f64], step: f64, metric: &Identity, out: &mut [f64]) {
        self.inner.prox(&self.back(point), step, metric, out);
        out.iter_mut().for_each(|x| *x += self.shift);
    }

    fn strong_convexity(&self, metric: &Identity) -> f64 {
        self.inner.strong_convexity(metric)
    }
}

fn assert_arrives<O: Oracle, P: Prox>(
    run: Result<Run<'_, O, P>, Error<O::Error>>,
    optimum: &[f64],
) {
    let mut run = run.ok().unwrap();
    let radius = distance(run.progress().y, optimum);
    while distance(run.progress().v, optimum) >= 1e-10 * radius {
        let at = run.progress();
        assert!(at.iteration < 3000, "stuck at {:e}", distance(at.v, optimum) / radius);
        assert!(run.step().is_ok());
    }
}

fn check(kind: Kind, nrows: usize, ncols: usize) {
    let problem = Synthetic::with_shape(kind, nrows, ncols, 1).unwrap();
    let (l, mu, penalty) =
        (problem.lipschitz(), problem.smooth_convexity(), problem.penalty().unwrap());
    let mut optimum = vec![0.0; ncols];
    if !penalty.is_zero() {
        let to_the_end = Auto::new().stopping(Stopping::new().tolerance(0.0));
        optimum = to_the_end.solve(problem.oracle().unwrap(), penalty, problem.start()).unwrap().x;
    }
    // A hundred times as far from the origin as from the start.
    for shift in [0.0, 100.0 * distance(problem.start(), &optimum) / (ncols as f64).sqrt()] {
        let [start, optimum] =
            [problem.start(), &optimum].map(|x| x.iter().map(|x| x + shift).collect::<Vec<_>>());
        let oracle = || moved_oracle(&problem, shift);
        let eacgm = Eacgm::new().strong_convexity(mu).initial_lipschitz(l);
        if penalty.is_zero() {
            for base in [Ogm::item(l, mu), Ogm::tmm(l, mu)] {
                assert_arrives(base.clone().start(oracle(), &start), &optimum);
                assert_arrives(Ogmm::new(base).start(oracle(), &start), &optimum);
            }
            assert_arrives(
                eacgm.dampening(Dampening::Zero).start(oracle(), NoPenalty, &start),
                &optimum,
            );
            continue;
        }
        for (dampening, floor) in [
            (Dampening::Zero, 0.0),
            (Dampening::Universal, 0.0),
            (Dampening::Largest, 0.1 * l),
            (Dampening::Full, 0.0),
        ] {
            let method = eacgm.clone().dampening(dampening).min_lipschitz(floor);
            let penalty = Moved { inner: penalty, shift, offsets: Vec::new() };
            assert_arrives(method.start(oracle(), penalty, &start), &optimum);
        }
    }
}

#[test]
fn on_quad() {
    check(Kind::Quad, 1000, 1000);
}

#[test]
fn on_spl() {
    check(Kind::Spl, 600, 100);
}

#[test]
fn on_en() {
    check(Kind::En, 400, 400);
}

#[test]
fn on_enlr() {
    check(Kind::Enlr, 5000, 1000);
}
