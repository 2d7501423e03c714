//! The fit of a table whose rows are cut into shards.

use problems::faer::Mat;
use problems::shards::{Request, Shard};
use problems::sprs::CsMatI;
use problems::{Error, Fit, LinearModel, OwnedMatrix};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::tables::Table;

/// In one to five shards of any size, each dense or sparse. The model has no values of rows.
pub(super) fn fit(
    table: &Table,
    model: &LinearModel,
    targets: &[f64],
    seed: u64,
) -> Result<Fit, Error> {
    let (rng, nrows) = (&mut ChaCha8Rng::seed_from_u64(!seed), targets.len());
    let mut ends = Vec::from_iter((0..rng.random_range(0..5)).map(|_| rng.random_range(0..=nrows)));
    ends.extend([0, nrows]);
    ends.sort_unstable();
    let stored = |ends: &[usize]| {
        let shape = (ends[1] - ends[0], table.columns.len());
        let dense = Mat::from_fn(shape.0, shape.1, |i, j| table.columns[j][ends[0] + i]);
        if rng.random_bool(0.7) {
            return OwnedMatrix::Dense(dense);
        }
        let append = |rows: CsMatI<_, _, _>, i| {
            rows.append_outer(&Vec::from_iter(dense.row(i).iter().copied()))
        };
        OwnedMatrix::Sparse((0..shape.0).fold(CsMatI::empty(problems::sprs::CSR, shape.1), append))
    };
    let matrices = Vec::from_iter(ends.windows(2).map(stored));
    let mut shards = Vec::new();
    for (matrix, ends) in matrices.iter().zip(ends.windows(2)) {
        let of_rows = |all: &[f64]| ends[0] * (all.len() / nrows)..ends[1] * (all.len() / nrows);
        let shard = Shard::new(matrix, &targets[of_rows(targets)])?;
        let shard = shard.sample_weights(&table.weights[of_rows(targets)]);
        shards.push(
            table
                .options
                .offsets
                .iter()
                .fold(shard, |shard, all| shard.offsets(&all[of_rows(all)])),
        );
    }
    let mut rounds = 0;
    let mut fit = model.fit_sharded(|request: &Request| {
        rounds += 1;
        let first = shards[0].answer(request)?;
        shards[1..].iter().try_fold(first, |sums, shard| sums.plus(shard.answer(request)?))
    })?;
    fit.oracle_calls = rounds;
    Ok(fit)
}
