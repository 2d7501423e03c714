//! The penalty on the coefficients: a [`Term`] for each. The intercept is free.
//!
//! No other module knows its formula. To a solver, the [`Penalty`] is the part with kinks, since
//! the oracle adds the smooth l2 term to the loss.

mod conjugate;
mod exact;
mod kinks;
mod loops;
mod term;

use std::sync::Arc;

use estimate_core::{Diagonal, InputError, Penalty, Prox, check};

pub(super) use self::conjugate::{Balance, DualPoint};
pub(super) use self::kinks::{first_clipped_point, reached_end};
pub(super) use self::term::{Piece, Term};

/// The most coefficients without penalty beside which there is a gap. It factors their Hessian.
pub(super) const MOST_FREE: usize = 2000;

#[derive(Clone, Debug)]
pub(super) struct CoefficientPenalty {
    l1: f64,
    l2: f64,
    /// The number of coefficients. Any variable after them is free.
    len: usize,
    /// The terms for weights of 1.
    units: Units,
    has_bounds: bool,
    /// The number of terms with a factor of 0.
    free: usize,
    seeks_gap: bool,
}

#[derive(Clone, Debug)]
enum Units {
    /// The usual case, whose loops vectorise and read no more than the coefficients.
    Alike(Term),
    Each(Arc<[Term]>),
}

impl CoefficientPenalty {
    /// The same term for `len` coefficients, with weights of 0 for now.
    pub(super) fn alike(unit: Term, len: usize) -> Self {
        let (has_bounds, free) = (unit.has_bounds(), if unit.is_free() { len } else { 0 });
        Self { l1: 0.0, l2: 0.0, len, units: Units::Alike(unit), has_bounds, free, seeks_gap: true }
    }

    /// A term for each coefficient, with weights of 0 for now.
    pub(super) fn of_each(units: Vec<Term>) -> Self {
        match units.first() {
            Some(&first) if units.iter().all(|&unit| unit == first) => {
                Self::alike(first, units.len())
            }
            _ => Self {
                l1: 0.0,
                l2: 0.0,
                len: units.len(),
                has_bounds: units.iter().any(|unit| unit.has_bounds()),
                free: units.iter().filter(|unit| unit.is_free()).count(),
                seeks_gap: true,
                units: Units::Each(units.into()),
            },
        }
    }

    pub(super) fn with_weights(&self, l1: f64, l2: f64) -> Result<Self, InputError> {
        check::non_negative("l1", l1)?;
        check::non_negative("l2", l2)?;
        let mut this = Self { l1, l2, ..self.clone() };
        if this.has_weight() {
            // Counted anew, since a product may underflow.
            this.free = match this.units {
                Units::Alike(unit) => usize::from(this.weigh(unit).is_free()) * this.len,
                Units::Each(_) => (0..this.len).filter(|&j| this.term(j).is_free()).count(),
            };
        }
        let units = match &this.units {
            Units::Alike(unit) => std::slice::from_ref(unit),
            Units::Each(units) => units,
        };
        let terms = units.iter().map(|&unit| this.weigh(unit));
        let largest = terms.fold(0.0, |most: f64, term| most.max(term.l1).max(term.l2));
        check::non_negative("a penalty times its factor", largest)?;
        Ok(if this.free == this.len && this.len > 0 {
            Self { l1: 0.0, l2: 0.0, ..this }
        } else {
            this
        })
    }

    /// The terms so many times over, after a change to each by its index.
    pub(super) fn repeated(&self, count: usize, change: impl Fn(usize, Term) -> Term) -> Self {
        let once = Self::of_each((0..self.len).map(|j| change(j, self.unit(j))).collect());
        match &once.units {
            Units::Alike(unit) => Self::alike(*unit, count * self.len),
            Units::Each(units) => Self::of_each(units.repeat(count)),
        }
    }

    /// The terms of a rising set of variables.
    pub(super) fn on(&self, set: &[usize]) -> Self {
        let set = &set[..set.partition_point(|&j| j < self.len)];
        let units = match &self.units {
            Units::Alike(unit) => Units::Alike(*unit),
            Units::Each(units) => Units::Each(set.iter().map(|&j| units[j]).collect()),
        };
        Self { len: set.len(), units, ..*self }
    }

    pub(super) fn at_rest(&self) -> Vec<f64> {
        let mut w = vec![0.0; self.len];
        self.assign(&mut w, [], |term, []| term.rest());
        w
    }

    /// The same, with the coefficients that `is_pinned` picks by index and unit term held at rest.
    pub(super) fn pinning(&self, is_pinned: impl Fn(usize, Term) -> bool) -> Self {
        let pin = |j: usize| match self.unit(j) {
            unit if is_pinned(j, unit) => Term { lower: unit.rest(), upper: unit.rest(), ..unit },
            unit => unit,
        };
        Self { l1: self.l1, l2: self.l2, ..Self::of_each((0..self.len).map(pin).collect()) }
    }

    /// The same, with no weight or bound on a rising set of coefficients.
    pub(super) fn freeing(&self, set: &[usize]) -> Self {
        let unit = |j: usize| if set.binary_search(&j).is_ok() { Term::NONE } else { self.unit(j) };
        Self { l1: self.l1, l2: self.l2, ..Self::of_each((0..self.len).map(unit).collect()) }
    }

    pub(super) fn l1(&self) -> f64 {
        self.l1
    }

    pub(super) fn l2(&self) -> f64 {
        self.l2
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// A variable's term for weights of 1.
    #[inline(always)]
    pub(super) fn unit(&self, j: usize) -> Term {
        match &self.units {
            _ if j >= self.len => Term::NONE,
            Units::Alike(unit) => *unit,
            Units::Each(units) => units[j],
        }
    }

    #[inline(always)]
    pub(super) fn term(&self, j: usize) -> Term {
        self.weigh(self.unit(j))
    }

    #[inline(always)]
    fn weigh(&self, unit: Term) -> Term {
        Term { l1: self.l1 * unit.l1, l2: self.l2 * unit.l2, ..unit }
    }

    pub(super) fn has_weight(&self) -> bool {
        self.l1 > 0.0 || self.l2 > 0.0
    }

    /// Whether some coefficient has a factor of 0.
    pub(super) fn has_free(&self) -> bool {
        self.free > 0
    }

    pub(super) fn has_ridge_on_all(&self) -> bool {
        self.l2 > 0.0 && !self.has_free()
    }

    /// Whether the coefficients differ in their terms.
    pub(super) fn varies(&self) -> bool {
        matches!(self.units, Units::Each(_))
    }

    /// Whether some coefficient can grow without limit and without cost.
    pub(super) fn has_open(&self) -> bool {
        (self.has_free() || !self.has_weight()) && (0..self.len).any(|j| self.term(j).is_open())
    }

    pub(super) fn gives_gap(&self) -> bool {
        self.seeks_gap && self.has_weight() && self.free <= MOST_FREE
    }

    pub(super) fn without_gap(&self) -> Self {
        Self { seeks_gap: false, ..self.clone() }
    }

    /// The factor of l2 for each coefficient, unless all are 1.
    pub(super) fn l2_factors(&self) -> Option<Vec<f64>> {
        let is_plain = matches!(self.units, Units::Alike(Term { l2: 1.0, .. }));
        (!is_plain).then(|| (0..self.len).map(|j| self.unit(j).l2).collect())
    }

    /// Both terms, at coefficients within the bounds.
    pub(super) fn total(&self, x: &[f64]) -> f64 {
        self.sum([x], |term, [w]| term.of(w))
    }

    /// Whether all larger multiples of these coefficients are allowed, and cost nothing.
    pub(super) fn is_open_along(&self, x: &[f64]) -> bool {
        (0..self.len).all(|j| x[j] == 0.0 || self.term(j).is_open_toward(x[j]))
    }

    fn barrier(&self, x: &[f64]) -> f64 {
        let is_outside =
            self.has_bounds && self.max([x], |term, [w]| (w - term.nearest(w)).abs()) > 0.0;
        if is_outside { f64::INFINITY } else { 0.0 }
    }
}

impl Penalty for CoefficientPenalty {
    fn value(&self, x: &[f64]) -> f64 {
        self.sum([x], |term, [w]| term.l1 * w.abs()) + self.barrier(x)
    }

    fn change(&self, from: &[f64], to: &[f64]) -> Option<f64> {
        Some(
            self.sum([from, to], |term, [from, to]| term.l1 * (to.abs() - from.abs()))
                + self.barrier(to),
        )
    }

    fn scaled_prox(&self, point: &[f64], steps: &[f64], out: &mut [f64]) -> bool {
        out[self.len..].copy_from_slice(&point[self.len..]);
        self.assign(out, [point, steps], |term, [w, step]| {
            term.minimize_along(w, 0.0, step.recip())
        });
        true
    }

    fn is_zero(&self) -> bool {
        self.l1 == 0.0 && !self.has_bounds
    }

    fn pieces(&self, x: &[f64], lower: &mut [f64], upper: &mut [f64]) -> Option<f64> {
        for (end, out) in [lower, upper].into_iter().enumerate() {
            out[self.len..].fill(Term::NONE.piece(0.0, 0.0)[end]);
            self.assign(out, [x], move |term, [w]| {
                let [low, high] = term.piece(w, 0.0);
                match end {
                    _ if term.is_held(w) => w,
                    0 => low,
                    _ => high,
                }
            });
        }
        Some(0.0)
    }
}

impl Prox<Diagonal> for CoefficientPenalty {
    fn prox(&self, point: &[f64], step: f64, metric: &Diagonal, out: &mut [f64]) {
        out[self.len..].copy_from_slice(&point[self.len..]);
        self.assign(out, [point, metric.entries()], move |term, [w, entry]| {
            term.prox(w, step / entry)
        });
    }
}
