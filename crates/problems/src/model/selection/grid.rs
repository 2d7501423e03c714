//! The penalties of a path.

use estimate_core::{InputError, check};
use solvers::Observer;

use crate::Error;
use crate::model::prepared::Prepared;

const MOST_PENALTIES: usize = 10_000;
/// A ridge path starts where every coefficient has shrunk by more than this factor.
const FIRST_SHRINKAGE: f64 = 10.0;

/// The penalties of a [path](crate::LinearModel::fit_path), in the order in which they are fitted.
/// Each fit starts from the last, so falling penalties are the fastest.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[must_use]
pub struct Grid {
    values: Values,
    l1_ratio: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
enum Values {
    Geometric { count: usize, ratio: f64 },
    L1(Vec<f64>),
    Pairs(Vec<(f64, f64)>),
}

impl Grid {
    /// `count` values of l1 (at most 10,000), falling geometrically from
    /// [`largest_l1`](crate::LinearModel::largest_l1) to `ratio` times that, with the model's l2.
    pub fn geometric(count: usize, ratio: f64) -> Self {
        Self { values: Values::Geometric { count, ratio }, l1_ratio: None }
    }

    /// These values of l1, with the model's l2.
    pub fn of_l1(values: impl Into<Vec<f64>>) -> Self {
        Self { values: Values::L1(values.into()), l1_ratio: None }
    }

    /// These pairs of l1 and l2.
    pub fn of_pairs(pairs: impl Into<Vec<(f64, f64)>>) -> Self {
        Self { values: Values::Pairs(pairs.into()), l1_ratio: None }
    }

    /// Ties l2 to l1, so that `l1/(l1 + l2)` is this ratio.
    ///
    /// At 0 there is no l1, and listed values are those of l2. A geometric grid then falls from an
    /// l2 that shrinks every coefficient tenfold, to its ratio times the l2 that would halve the
    /// coefficient of a median column.
    pub fn l1_ratio(self, ratio: f64) -> Self {
        Self { l1_ratio: Some(ratio), ..self }
    }

    /// Whether the first fit has l1 or l2, as far as can be told without the data.
    pub(in crate::model) fn starts_penalized(&self, l2: f64) -> Result<bool, InputError> {
        self.validate()?;
        let (l1, l2) = match &self.values {
            Values::Geometric { .. } => return Ok(true),
            Values::L1(values) => self.pair(values[0], l2),
            Values::Pairs(pairs) => pairs[0],
        };
        Ok(l1 > 0.0 || l2 > 0.0)
    }

    fn validate(&self) -> Result<(), InputError> {
        let count = match &self.values {
            Values::Geometric { count, .. } => *count,
            Values::L1(values) => values.len(),
            Values::Pairs(pairs) => pairs.len(),
        };
        check::range(
            "the path's length",
            count as f64,
            (1..=MOST_PENALTIES).contains(&count),
            "from 1 to 10000",
        )?;
        if let Some(ratio) = self.l1_ratio {
            check::range("the l1 ratio", ratio, (0.0..=1.0).contains(&ratio), "from 0 to 1")?;
            let has_pairs = matches!(self.values, Values::Pairs(_));
            check::range(
                "the l1 ratio",
                ratio,
                !has_pairs,
                "left out when l1 and l2 are both listed",
            )?;
        }
        let check = |value: f64| check::non_negative("a penalty of the path", value);
        match &self.values {
            &Values::Geometric { ratio, .. } => check::range(
                "the path's ratio",
                ratio,
                ratio > 0.0 && ratio <= 1.0,
                "above 0, at most 1",
            ),
            Values::L1(values) => values.iter().copied().try_for_each(check),
            Values::Pairs(pairs) => pairs.iter().flat_map(|&(l1, l2)| [l1, l2]).try_for_each(check),
        }
    }

    fn pair(&self, value: f64, l2: f64) -> (f64, f64) {
        match self.l1_ratio {
            None => (value, l2),
            Some(0.0) => (0.0, value),
            Some(ratio) => (value, value * (1.0 - ratio) / ratio),
        }
    }

    /// The pairs of a valid grid, for a model with this l2, if they do not depend on the data.
    pub(in crate::model) fn listed(&self, l2: f64) -> Option<Vec<(f64, f64)>> {
        match &self.values {
            Values::Geometric { .. } => None,
            Values::L1(values) => Some(values.iter().map(|&value| self.pair(value, l2)).collect()),
            Values::Pairs(pairs) => Some(pairs.clone()),
        }
    }

    /// The same for any valid grid.
    pub(in crate::model) fn penalties(
        &self,
        prepared: &mut Prepared<'_>,
        l2: f64,
        observer: &mut dyn Observer,
    ) -> Result<Vec<(f64, f64)>, Error> {
        let Values::Geometric { count, ratio } = self.values else {
            return Ok(self.listed(l2).unwrap_or_default());
        };
        let (first, ratio) = match self.l1_ratio {
            Some(0.0) => ridge_range(prepared.halving_l2()?, ratio),
            Some(_) => (prepared.largest_l1(0.0, observer)?, ratio),
            None => (prepared.largest_l1(l2, observer)?, ratio),
        };
        let value = |index: usize| first * ratio.powf(index as f64 / (count - 1).max(1) as f64);
        Ok((0..count).map(|index| self.pair(value(index), l2)).collect())
    }
}

/// The first l2, and the last as a share of it. No l2 zeroes a coefficient, but the sum of the
/// columns' curvatures bounds that of every direction.
fn ridge_range(mut halving: Vec<f64>, ratio: f64) -> (f64, f64) {
    if halving.is_empty() {
        return (1.0, ratio);
    }
    let (first, middle) = (FIRST_SHRINKAGE * halving.iter().sum::<f64>(), halving.len() / 2);
    (first, ratio * *halving.select_nth_unstable_by(middle, f64::total_cmp).1 / first)
}
