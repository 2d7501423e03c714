//! Which rows are held out together.

use estimate_core::{InputError, check};
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The folds of a [cross-validation](crate::LinearModel::cross_validate). A seed gives the same folds
/// on every machine.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Folds(Rule);

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
enum Rule {
    Dealt { count: usize, seed: u64, is_stratified: bool },
    Given(Vec<usize>),
}

impl Folds {
    /// `count` random folds, whose sizes differ by at most one row.
    pub fn shuffled(count: usize, seed: u64) -> Self {
        Self(Rule::Dealt { count, seed, is_stratified: false })
    }

    /// The same, with the rows of each label spread evenly over the folds too.
    pub fn stratified(count: usize, seed: u64) -> Self {
        Self(Rule::Dealt { count, seed, is_stratified: true })
    }

    /// The fold of each row, under any numbers.
    pub fn given(folds: impl Into<Vec<usize>>) -> Self {
        Self(Rule::Given(folds.into()))
    }

    /// The fold of each row. Rows without weight are dealt last, so that every fold has some weight.
    pub(super) fn assign(&self, labels: &[f64], weights: &[f64]) -> Result<Vec<usize>, InputError> {
        let (count, seed, is_stratified) = match &self.0 {
            &Rule::Dealt { count, seed, is_stratified } => (count, seed, is_stratified),
            Rule::Given(folds) => {
                return check::length("the folds", folds.len(), labels.len())
                    .map(|()| folds.clone());
            }
        };
        let is_in_range =
            (2..=weights.iter().filter(|&&weight| weight > 0.0).count()).contains(&count);
        check::range(
            "the number of folds",
            count as f64,
            is_in_range,
            "from 2 to the number of rows",
        )?;
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut deck: Vec<(u64, usize)> =
            (0..labels.len()).map(|row| (rng.next_u64(), row)).collect();
        let label = |row: usize| if is_stratified { labels[row] + 0.0 } else { 0.0 };
        deck.sort_unstable_by(|a, b| {
            let is_void = |row: usize| weights[row] == 0.0;
            is_void(a.1).cmp(&is_void(b.1)).then(label(a.1).total_cmp(&label(b.1))).then(a.cmp(b))
        });
        let mut folds = vec![0; labels.len()];
        deck.iter().enumerate().for_each(|(turn, &(_, row))| folds[row] = turn % count);
        Ok(folds)
    }
}
