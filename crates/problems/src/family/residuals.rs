//! The residuals of a Huber loss by their binary exponent. That tells the outliers among the rows of
//! several shards, where one shard's own rows may all be outliers.

use std::collections::BTreeMap;

use super::huber::{cap, loss};
use super::{Bend, Family, Rows};

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Residuals {
    threshold: f64,
    bins: BTreeMap<u16, Bin>,
}

#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Bin {
    rows: usize,
    weight: f64,
    loss: f64,
}

const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;

impl Residuals {
    /// `None` for a loss that has no outliers.
    pub(crate) fn new(family: &dyn Family, rows: Rows<'_>, z: &[f64]) -> Option<Self> {
        if family.nature().bend != Bend::Piecewise {
            return None;
        }
        let (threshold, mut all) = (family.quadratic_range(), vec![Bin::default(); 1 << 11]);
        for ((z, y), &weight) in z.iter().zip(rows.targets).zip(rows.weights) {
            let size = (z - y).abs();
            if weight > 0.0 {
                let own = Bin { rows: 1, weight, loss: weight * loss(size, threshold) };
                all[(size.to_bits() >> FRACTION_BITS) as usize].add(own);
            }
        }
        Some(Self { threshold, bins: (0..).zip(all).filter(|bin| bin.1.rows > 0).collect() })
    }

    pub(crate) fn add(&mut self, other: Self) {
        other.bins.into_iter().for_each(|(key, bin)| self.bins.entry(key).or_default().add(bin));
    }

    /// As [`Family::without_outliers`], with each size known to a factor of 2.
    pub(crate) fn without_outliers(&self) -> Option<f64> {
        let least = |exponent: u16| f64::from_bits(u64::from(exponent) << FRACTION_BITS);
        let (quarter, mut seen) = (self.bins.values().map(|bin| bin.rows).sum::<usize>() / 4, 0);
        let quartile = self.bins.iter().find(|bin| {
            seen += bin.1.rows;
            seen > quarter
        })?;
        let cap = cap(least(*quartile.0), self.threshold);
        let capped = |bin: &Bin| bin.loss.min(bin.weight * loss(cap, self.threshold));
        (least(*self.bins.last_key_value()?.0) > cap).then(|| self.bins.values().map(capped).sum())
    }
}

impl Bin {
    fn add(&mut self, other: Self) {
        self.rows += other.rows;
        self.weight += other.weight;
        self.loss += other.loss;
    }
}
