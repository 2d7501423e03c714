//! The inner product that a method works in.

use crate::{InputError, check, vector};

/// A symmetric positive definite operator `B`. Points have the norm `√⟨Bx, x⟩` and gradients the
/// norm `√⟨g, B⁻¹g⟩`; the constants `L` and `μ` refer to these norms. The nearer `B` is to a
/// multiple of the Hessian, the fewer steps a method takes.
pub trait Metric {
    /// Writes `Bx`.
    fn apply(&self, x: &[f64], out: &mut [f64]);

    /// Writes `B⁻¹g`.
    fn solve(&self, g: &[f64], out: &mut [f64]);

    /// The number of variables, if fixed.
    fn dimension(&self) -> Option<usize> {
        None
    }

    /// `⟨Bx, x⟩`. The scratch vector has the length of `x`.
    fn norm_squared(&self, x: &[f64], scratch: &mut [f64]) -> f64 {
        self.apply(x, scratch);
        vector::dot(x, scratch)
    }

    /// `⟨g, B⁻¹g⟩`. The scratch vector has the length of `g`.
    fn dual_norm_squared(&self, g: &[f64], scratch: &mut [f64]) -> f64 {
        self.solve(g, scratch);
        vector::dot(g, scratch)
    }
}

/// A metric with no off-diagonal entries, in which a separable penalty keeps a simple prox.
pub trait DiagonalMetric: Metric {
    /// `1/B₁₁, 1/B₂₂, …`: at least as many as there are variables, and possibly endless.
    fn inverse_entries(&self) -> impl Iterator<Item = f64>;

    /// The largest `Bᵢᵢ`.
    fn largest_entry(&self) -> f64;
}

impl<M: Metric + ?Sized> Metric for &M {
    fn apply(&self, x: &[f64], out: &mut [f64]) {
        (**self).apply(x, out);
    }

    fn solve(&self, g: &[f64], out: &mut [f64]) {
        (**self).solve(g, out);
    }

    fn dimension(&self) -> Option<usize> {
        (**self).dimension()
    }

    fn norm_squared(&self, x: &[f64], scratch: &mut [f64]) -> f64 {
        (**self).norm_squared(x, scratch)
    }

    fn dual_norm_squared(&self, g: &[f64], scratch: &mut [f64]) -> f64 {
        (**self).dual_norm_squared(g, scratch)
    }
}

impl<M: DiagonalMetric + ?Sized> DiagonalMetric for &M {
    fn inverse_entries(&self) -> impl Iterator<Item = f64> {
        (**self).inverse_entries()
    }

    fn largest_entry(&self) -> f64 {
        (**self).largest_entry()
    }
}

/// The Euclidean metric.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Identity;

impl Metric for Identity {
    fn apply(&self, x: &[f64], out: &mut [f64]) {
        out.copy_from_slice(x);
    }

    fn solve(&self, g: &[f64], out: &mut [f64]) {
        out.copy_from_slice(g);
    }

    fn norm_squared(&self, x: &[f64], _: &mut [f64]) -> f64 {
        vector::dot(x, x)
    }

    fn dual_norm_squared(&self, g: &[f64], _: &mut [f64]) -> f64 {
        vector::dot(g, g)
    }
}

impl DiagonalMetric for Identity {
    fn inverse_entries(&self) -> impl Iterator<Item = f64> {
        // A mapped range, unlike `repeat`, lets a zipped loop vectorise.
        (0..usize::MAX).map(|_| 1.0)
    }

    fn largest_entry(&self) -> f64 {
        1.0
    }
}

/// A diagonal metric. The diagonal of the Hessian undoes a mixture of units.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(try_from = "Vec<f64>", into = "Vec<f64>")
)]
pub struct Diagonal {
    entries: Vec<f64>,
    inverses: Vec<f64>,
}

impl Diagonal {
    /// The metric with these positive diagonal entries.
    pub fn new(entries: impl Into<Vec<f64>>) -> Result<Self, InputError> {
        let entries = entries.into();
        check::finite("the metric", &entries)?;
        entries.iter().try_for_each(|&entry| check::positive("an entry of the metric", entry))?;
        let inverses = entries.iter().map(|entry| entry.recip()).collect();
        Ok(Self { entries, inverses })
    }

    /// The diagonal.
    pub fn entries(&self) -> &[f64] {
        &self.entries
    }
}

impl TryFrom<Vec<f64>> for Diagonal {
    type Error = InputError;

    fn try_from(entries: Vec<f64>) -> Result<Self, InputError> {
        Self::new(entries)
    }
}

impl From<Diagonal> for Vec<f64> {
    fn from(metric: Diagonal) -> Self {
        metric.entries
    }
}

impl Metric for Diagonal {
    fn apply(&self, x: &[f64], out: &mut [f64]) {
        vector::assign(out, [x, &self.entries], |[x, entry]| x * entry);
    }

    fn solve(&self, g: &[f64], out: &mut [f64]) {
        vector::assign(out, [g, &self.inverses], |[g, inverse]| g * inverse);
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.entries.len())
    }

    fn norm_squared(&self, x: &[f64], _: &mut [f64]) -> f64 {
        vector::sum([x, &self.entries], |[x, entry]| x * entry * x)
    }

    fn dual_norm_squared(&self, g: &[f64], _: &mut [f64]) -> f64 {
        vector::sum([g, &self.inverses], |[g, inverse]| g * inverse * g)
    }
}

impl DiagonalMetric for Diagonal {
    fn inverse_entries(&self) -> impl Iterator<Item = f64> {
        self.inverses.iter().copied()
    }

    fn largest_entry(&self) -> f64 {
        vector::max([&self.entries], |[entry]| entry)
    }
}
