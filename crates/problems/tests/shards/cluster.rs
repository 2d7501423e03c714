//! A case cut into shards, and an engine that counts its rounds.

use std::cell::Cell;

use problems::shards::{Request, Shard, Sums};
use problems::{Error, LinearModel, OwnedMatrix};

use crate::common::case::Case;
use crate::common::layouts;

pub const FOLDS: usize = 4;

pub struct Part {
    pub case: Case,
    pub matrix: OwnedMatrix,
    pub folds: Vec<usize>,
}

impl Part {
    pub fn shard(&self) -> Result<Shard<'_>, Error> {
        let Case { targets, weights, offsets, .. } = &self.case;
        let shard = Shard::new(&self.matrix, targets)?.sample_weights(weights).folds(&self.folds);
        Ok(if offsets.iter().any(|&offset| offset != 0.0) { shard.offsets(offsets) } else { shard })
    }
}

pub struct Cluster {
    pub parts: Vec<Part>,
    pub rounds: Cell<usize>,
}

impl Cluster {
    /// The first shard is empty, and the second has one row, which has no weight in a random case. The
    /// next has few, so that it lacks classes. Each is in another layout.
    pub fn new(case: &Case) -> Self {
        let nrows = case.targets.len();
        let ends = [0, 0, 1, 3, nrows / 5, nrows / 2, nrows];
        let part = |(index, ends): (usize, &[usize])| {
            let own = case.of_rows(|row| (ends[0]..ends[1]).contains(&row));
            let matrix = layouts(&own.matrix).into_iter().nth(index % 4).unwrap();
            Part { case: own, matrix, folds: (ends[0]..ends[1]).map(fold_of).collect() }
        };
        Self { parts: ends.windows(2).enumerate().map(part).collect(), rounds: Cell::new(0) }
    }

    pub fn engine(&self) -> impl FnMut(&Request) -> Result<Sums, Error> {
        self.rounds.set(0);
        |request| {
            self.rounds.set(self.rounds.get() + 1);
            let mut answers = self.parts.iter().map(|part| part.shard()?.answer(request));
            let first = answers.next().unwrap()?;
            answers.try_fold(first, |sums, next| sums.plus(next?))
        }
    }
}

pub fn fold_of(row: usize) -> usize {
    row / 3 % FOLDS
}

pub fn without_rows(case: &Case) -> LinearModel {
    Case { weights: Vec::new(), offsets: Vec::new(), ..case.clone() }.model()
}

/// With no option but the weights.
pub fn plain(case: Case) -> Case {
    let ncols = case.factors.len();
    Case {
        offsets: vec![0.0; case.offsets.len()],
        factors: vec![1.0; ncols],
        lower: vec![f64::NEG_INFINITY; ncols],
        upper: vec![f64::INFINITY; ncols],
        standardize: false,
        ..case
    }
}
