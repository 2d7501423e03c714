//! Where a case's data comes from.

use std::path::Path;

use anyhow::Result;
use problems::Loss;

use self::Source::{Bikeshare, Khan, Libsvm, Seeded, SeededSparse, UnitRows};
use super::{Data, real, seeded};

#[derive(Clone, Copy)]
pub(in crate::rivals) enum Source {
    /// A file in the folder.
    Libsvm(&'static str),
    /// A file of word counts, with rows scaled to length 1, and its positive label. On the counts
    /// themselves neither glmnet nor adelie gets to the end of the path.
    UnitRows(&'static str, Option<&'static str>),
    Bikeshare,
    Khan,
    /// A shape and the columns' correlation.
    Seeded((usize, usize), f64),
    /// A shape and the entries drawn for each row. Its columns are alike, so a path ends with most rows fitted.
    SeededSparse((usize, usize), usize),
}

impl Source {
    /// `None` for real data without a folder.
    pub(in crate::rivals) fn load(self, folder: Option<&Path>, loss: Loss) -> Option<Result<Data>> {
        let file = |name| Some(folder?.join(name));
        Some(match self {
            Libsvm(name) => real::libsvm(&file(name)?, loss, None),
            UnitRows(name, label) => real::libsvm(&file(name)?, loss, label).map(real::unit_rows),
            Bikeshare => real::bikeshare(folder?, loss),
            Khan => real::khan(folder?),
            Seeded(shape, correlation) => Ok(seeded::dense(loss, shape, correlation)),
            SeededSparse(shape, draws) => Ok(seeded::sparse(loss, shape, draws, 1)),
        })
    }
}
