//! Limited-memory BFGS steps, with or without a penalty.

use estimate_core::{Metric, Prox, vector};

use super::{FastStep, Iterate};

/// Limited-memory BFGS as a [`FastStep`].
///
/// If the penalty tells its [`pieces`](crate::Penalty::pieces), the step is taken on the free
/// coordinates and stops each at the end of its piece. With any other prox it follows the gradient
/// mapping instead of the gradient, and the prox brings it back to the constraint.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct QuasiNewton {
    memory: usize,
    #[cfg_attr(feature = "serde", serde(skip))]
    state: State,
}

#[derive(Clone, Debug, Default)]
struct State {
    /// Oldest first; the first `len` are in use, and there is always a spare.
    pairs: Vec<Pair>,
    len: usize,
    last_x: Vec<f64>,
    last_slope: Vec<f64>,
    has_last: bool,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// 1 on the free coordinates, 0 elsewhere.
    free: Vec<f64>,
    direction: Vec<f64>,
    scratch: Vec<f64>,
}

/// A step `s` and the change `y` of the slope along it.
#[derive(Clone, Debug, Default)]
struct Pair {
    step: Vec<f64>,
    change: Vec<f64>,
    /// `⟨s, y⟩` on the free coordinates; 0 if the pair says nothing about them.
    product: f64,
    coefficient: f64,
}

impl QuasiNewton {
    /// Remembers this many steps, at most 1000. The default is 10.
    pub fn new(memory: usize) -> Self {
        Self { memory, state: State::default() }
    }
}

impl Default for QuasiNewton {
    fn default() -> Self {
        Self::new(10)
    }
}

impl PartialEq for QuasiNewton {
    fn eq(&self, other: &Self) -> bool {
        self.memory == other.memory
    }
}

impl<O, P: Prox<B>, B: Metric> FastStep<O, P, B> for QuasiNewton {
    fn prepare(&mut self, dimension: usize) {
        let zeros = || vec![0.0; dimension];
        let pair = |_| Pair { step: zeros(), change: zeros(), ..Pair::default() };
        self.state = State {
            pairs: (0..=self.memory.min(1000)).map(pair).collect(),
            len: 0,
            last_x: zeros(),
            last_slope: zeros(),
            has_last: false,
            lower: zeros(),
            upper: zeros(),
            free: vec![1.0; dimension],
            direction: zeros(),
            scratch: zeros(),
        };
    }

    fn propose(&mut self, at: Iterate<'_, O, P, B>, candidate: &mut [f64]) -> bool {
        let state = &mut self.state;
        if state.last_x.len() != at.x.len() {
            return false;
        }
        if at.penalty.is_zero() {
            state.remember(at.x, at.gradient, 0.0);
            state.solve(at.mapping, at.lipschitz, at.metric, false);
            vector::difference(candidate, at.x, &state.direction);
        } else if let Some(curvature) =
            at.penalty.pieces(at.stepped, &mut state.lower, &mut state.upper)
        {
            state.remember(at.x, at.gradient, curvature);
            let ends = [&state.lower[..], &state.upper];
            vector::assign(&mut state.free, ends, |[lower, upper]| f64::from(lower < upper));
            state.solve(at.mapping, at.lipschitz, at.metric, true);
            state.descend(&at, candidate, State::stop_at_kinks);
        } else {
            state.remember(at.x, at.mapping, 0.0);
            state.solve(at.mapping, at.lipschitz, at.metric, false);
            state.descend(&at, candidate, State::retract);
        }
        true
    }

    fn reject(&mut self) {
        self.state.len = 0;
    }
}

impl State {
    /// Stores the pair from the last point to this one. `curvature` is the penalty's own.
    fn remember(&mut self, x: &[f64], slope: &[f64], curvature: f64) {
        if self.has_last {
            let Pair { step, change, product, .. } = &mut self.pairs[self.len];
            vector::difference(step, x, &self.last_x);
            vector::assign(change, [slope, &self.last_slope, step], move |[new, old, step]| {
                new - old + curvature * step
            });
            *product = vector::dot(step, change);
            // A step that met no curvature shows that the memory is out of date.
            self.len = if product.is_normal() && *product > 0.0 { self.len + 1 } else { 0 };
            if self.len == self.pairs.len() {
                self.pairs.rotate_left(1);
                self.len -= 1;
            }
        }
        self.last_x.copy_from_slice(x);
        self.last_slope.copy_from_slice(slope);
        self.has_last = true;
    }

    /// The two-loop recursion: `direction` becomes the inverse Hessian's estimate times `slope`.
    fn solve(&mut self, slope: &[f64], lipschitz: f64, metric: &impl Metric, is_masked: bool) {
        let Self { pairs, len, free, direction, scratch: rest, .. } = self;
        let add = |out: &mut [f64], factor: f64, term: &[f64]| {
            if is_masked {
                vector::update(out, [term, free], move |out, [term, free]| {
                    out + factor * term * free
                });
            } else {
                vector::add_scaled(out, factor, term);
            }
        };
        vector::assign(rest, [slope, free], |[slope, free]| slope * free);
        let mut scale = None;
        for pair in pairs[..*len].iter_mut().rev() {
            if is_masked {
                let terms = [&pair.step[..], &pair.change, free];
                pair.product = vector::sum(terms, |[s, y, free]| s * y * free);
            }
            if !(pair.product.is_normal() && pair.product > 0.0) {
                pair.product = 0.0;
                continue;
            }
            scale = scale.or_else(|| {
                metric.solve(&pair.change, direction);
                let squared = vector::sum([&pair.change, direction, free], |[y, d, f]| y * d * f);
                Some(pair.product / squared).filter(|scale| scale.is_normal())
            });
            pair.coefficient = vector::dot(&pair.step, rest) / pair.product;
            add(rest, -pair.coefficient, &pair.change);
        }
        metric.solve(rest, direction);
        let scale = scale.unwrap_or(lipschitz.recip());
        vector::update(direction, [free], move |direction, [free]| scale * direction * free);
        for pair in pairs[..*len].iter().filter(|pair| pair.product > 0.0) {
            let correction = pair.coefficient - vector::dot(&pair.change, direction) / pair.product;
            add(direction, correction, &pair.step);
        }
    }

    /// Bending a step to fit the penalty can turn it uphill. This shortens it until it points
    /// down, which costs no oracle call, and falls back on the prox-gradient step.
    fn descend<O, P: Prox<B>, B: Metric>(
        &mut self,
        at: &Iterate<'_, O, P, B>,
        candidate: &mut [f64],
        bend: fn(&mut Self, &Iterate<'_, O, P, B>, &mut [f64]),
    ) {
        for _ in 0..8 {
            bend(self, at, candidate);
            // By convexity of Ψ this is at most the first-order change, and free of its round-off.
            let terms = [at.mapping, candidate, at.x];
            let least = vector::sum(terms, |[slope, to, from]| slope * (to - from));
            let tangent =
                vector::sum([at.gradient, candidate, at.x], |[g, to, from]| g * (to - from));
            let change = at.penalty.change(at.x, candidate).map(|change| tangent + change);
            if change.unwrap_or(least) < 0.0 {
                return;
            }
            vector::scale(&mut self.direction, 0.5);
        }
        candidate.copy_from_slice(at.stepped);
    }

    fn stop_at_kinks<O, P, B>(&mut self, at: &Iterate<'_, O, P, B>, candidate: &mut [f64]) {
        let terms = [at.x, &self.direction, &self.lower, &self.upper];
        vector::assign(candidate, terms, |[x, d, lower, upper]| (x - d).max(lower).min(upper));
    }

    /// Adds the penalty's subgradient back, so that the prox keeps the step on the same face.
    fn retract<O, P: Prox<B>, B: Metric>(
        &mut self,
        at: &Iterate<'_, O, P, B>,
        candidate: &mut [f64],
    ) {
        let length = at.lipschitz.recip();
        vector::difference(candidate, at.mapping, at.gradient);
        at.metric.solve(candidate, &mut self.scratch);
        vector::update(&mut self.scratch, [at.x, &self.direction], move |normal, [x, d]| {
            (x - d) + length * normal
        });
        at.penalty.prox(&self.scratch, length, at.metric, candidate);
    }
}
