//! Loops over the coefficients with the term of each. They vectorise where all terms are alike.

use estimate_core::vector;

use super::{CoefficientPenalty, Term, Units};

impl CoefficientPenalty {
    /// As [`vector::sum`] over the coefficients, with the term of each.
    #[inline]
    pub(in crate::model) fn sum<const N: usize>(
        &self,
        mut inputs: [&[f64]; N],
        of: impl Fn(Term, [f64; N]) -> f64,
    ) -> f64 {
        inputs[0] = &inputs[0][..self.len];
        match &self.units {
            Units::Alike(unit) if !self.has_bounds => {
                vector::sum(inputs, unbounded(self.weigh(*unit), of))
            }
            Units::Alike(unit) => vector::sum(inputs, with(self.weigh(*unit), of)),
            Units::Each(units) => self.each(units, inputs, of).sum(),
        }
    }

    /// The same for [`vector::max`].
    #[inline]
    pub(in crate::model) fn max<const N: usize>(
        &self,
        mut inputs: [&[f64]; N],
        of: impl Fn(Term, [f64; N]) -> f64,
    ) -> f64 {
        inputs[0] = &inputs[0][..self.len];
        match &self.units {
            Units::Alike(unit) if !self.has_bounds => {
                vector::max(inputs, unbounded(self.weigh(*unit), of))
            }
            Units::Alike(unit) => vector::max(inputs, with(self.weigh(*unit), of)),
            Units::Each(units) => self.each(units, inputs, of).fold(0.0, f64::max),
        }
    }

    /// The same for [`vector::assign`].
    #[inline]
    pub(in crate::model) fn assign<const N: usize>(
        &self,
        out: &mut [f64],
        inputs: [&[f64]; N],
        of: impl Fn(Term, [f64; N]) -> f64,
    ) {
        match &self.units {
            Units::Alike(unit) if !self.has_bounds => {
                vector::assign(&mut out[..self.len], inputs, unbounded(self.weigh(*unit), of))
            }
            Units::Alike(unit) => {
                vector::assign(&mut out[..self.len], inputs, with(self.weigh(*unit), of))
            }
            Units::Each(units) => out
                .iter_mut()
                .zip(self.each(units, inputs, of))
                .for_each(|(out, value)| *out = value),
        }
    }

    #[inline(always)]
    fn each<const N: usize>(
        &self,
        units: &[Term],
        inputs: [&[f64]; N],
        of: impl Fn(Term, [f64; N]) -> f64,
    ) -> impl Iterator<Item = f64> {
        let value = move |(j, &unit)| of(self.weigh(unit), std::array::from_fn(|k| inputs[k][j]));
        units.iter().enumerate().map(value)
    }
}

#[inline(always)]
fn with<const N: usize>(
    term: Term,
    of: impl Fn(Term, [f64; N]) -> f64,
) -> impl Fn([f64; N]) -> f64 {
    #[inline(always)]
    move |values| of(term, values)
}

/// With the bounds as constants, the compiler drops the work on them.
#[inline(always)]
fn unbounded<const N: usize>(
    Term { l1, l2, .. }: Term,
    of: impl Fn(Term, [f64; N]) -> f64,
) -> impl Fn([f64; N]) -> f64 {
    #[inline(always)]
    move |values| of(Term { l1, l2, ..Term::NONE }, values)
}
