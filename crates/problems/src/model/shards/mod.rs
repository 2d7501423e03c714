//! Fits of rows that lie in several places: threads, processes, machines or files.
//!
//! The solver runs in one place, and needs only sums over the rows. In each round it hands a [`Request`]
//! to your engine, a closure. That has every [`Shard`] answer it, adds up their [`Sums`] and returns
//! them. A Newton step takes one round, and all folds and several penalties share theirs.
//!
//! ```
//! use problems::shards::{Request, Shard};
//! use problems::{LinearModel, Matrix};
//!
//! let (here, there) = (Matrix::from_rows(&[1.0, 2.0], 2, 1)?, Matrix::from_rows(&[3.0], 1, 1)?);
//! let (first, second) = (Shard::new(&here, &[12.0, 14.0])?, Shard::new(&there, &[16.0])?);
//! let engine = |request: &Request| first.answer(request)?.plus(second.answer(request)?);
//! let fit = LinearModel::squared().l1(1.0).fit_sharded(engine)?;
//! assert!(fit.gap.unwrap() < 1e-9 && (fit.coefficients[0] - 1.5).abs() < 1e-9);
//! # Ok::<(), problems::Error>(())
//! ```
//!
//! The engine runs on the caller's thread, and its error ends the fit and comes back as it is. With the
//! `serde` feature, requests and sums can travel between processes of the same version of this crate,
//! in a format that keeps infinities. They are messages, and no format to store; nor do they hide the
//! rows, of which they hold a few values. The solver has a thread of its own for each fit that runs, up
//! to 64, and a shard answers on the current rayon pool.

mod binding;
mod cross_validation;
mod lanes;
mod probing;
mod remote;
mod request;
mod shard;
mod spare;
mod sums;
mod survey;
mod tiles;
mod walks;

use self::lanes::Hub;
pub use self::request::Request;
use self::request::Subset;
pub use self::shard::Shard;
pub use self::sums::Sums;
use self::walks::Walks;
use crate::{CrossValidation, Error, Fit, Grid, LinearModel, Path, Status};

/// Fits of rows in [shards](crate::shards), which hold their own weights and offsets.
impl LinearModel {
    /// As [`fit`](Self::fit).
    pub fn fit_sharded<E: From<Error>>(
        &self,
        engine: impl FnMut(&Request) -> Result<Sums, E>,
    ) -> Result<Fit, E> {
        let grid = Grid::of_pairs([(self.settings().l1, self.settings().l2)]);
        let fit = self.fit_path_sharded(&grid, engine)?.fit(0);
        Ok(fit.ok_or(Error::Unfinished { status: Status::Interrupted })?)
    }

    /// As [`fit_path`](Self::fit_path).
    pub fn fit_path_sharded<E: From<Error>>(
        &self,
        grid: &Grid,
        engine: impl FnMut(&Request) -> Result<Sums, E>,
    ) -> Result<Path, E> {
        let paths = Hub::serve(engine, |hub| self.paths(hub, &[(Subset::All, Some(grid))]))?;
        Ok(paths.into_iter().next().unwrap_or_default())
    }

    /// A path for each of the shards' [splits](Shard::splits), on its own grid and in the same rounds.
    /// That serves a bootstrap, or a validation whose splits are no folds.
    pub fn fit_splits_sharded<E: From<Error>>(
        &self,
        grids: &[Grid],
        engine: impl FnMut(&Request) -> Result<Sums, E>,
    ) -> Result<Vec<Path>, E> {
        let splits =
            grids.iter().enumerate().map(|(index, grid)| (Subset::Split(index), Some(grid)));
        Hub::serve(engine, |hub| self.paths(hub, &Vec::from_iter(splits)))
    }

    /// As [`cross_validate`](Self::cross_validate), on so many of the shards' [folds](Shard::folds).
    pub fn cross_validate_sharded<E: From<Error>>(
        &self,
        grid: &Grid,
        folds: usize,
        engine: impl FnMut(&Request) -> Result<Sums, E>,
    ) -> Result<CrossValidation, E> {
        let walks = Walks::new(self.settings())?;
        Hub::serve(engine, |hub| cross_validation::cross_validate(walks, hub, (grid, folds)))
    }

    fn paths(
        &self,
        hub: &mut Hub<'_>,
        subsets: &[(Subset, Option<&Grid>)],
    ) -> Result<Vec<Path>, Error> {
        let walks = Walks::new(self.settings())?;
        let surveyed = walks.survey(hub, subsets)?;
        walks.run(hub, &surveyed)
    }
}
