//! The fits of a table, and their tallies.

use std::panic::catch_unwind;
use std::time::Duration;

use problems::sprs::TriMat;
use problems::{AsMatrix, Error, Fit, Grid, LinearModel, Loss, Matrix, Method};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::options::Storage;
use super::shards;
use super::tables::{Table, power_of_ten};
use super::tally::Tally;
use super::variable::Penalty;
use super::verdict::{Optimum, Verdict};

/// The paper's methods would spend the whole default budget on most traps.
const MOST_ITERATIONS: usize = 3000;
/// A fit takes milliseconds. With this, one that hangs ends short.
const PATIENCE: Duration = Duration::from_secs(20);
const PAPER: [Method; 6] =
    [Method::Ogm, Method::Item, Method::Tmm, Method::Ogmm, Method::Acgm, Method::Eacgm];

/// The ways in which each table is fitted.
pub(crate) const WAYS: [&str; 5] =
    ["Default", "The paper's", "Cut short", "End of a path", IN_SHARDS];
const IN_SHARDS: &str = "In shards";

/// A fit, with what was asked of it.
#[derive(Debug)]
pub(crate) struct Attempt {
    pub(crate) fit: Fit,
    penalty: Penalty,
    budget: Option<usize>,
}

/// The default method's fits of a table, which are a path for some seeds; one of the paper's; the
/// default method's after 0 to 3 iterations; the last fit of a path; and the default method's in shards.
pub(crate) fn solve(table: &Table, seed: u64) -> Result<[Vec<Attempt>; 5], Error> {
    let (nrows, ncols) = (table.targets.len(), table.columns.len());
    let places = (0..nrows).flat_map(|i| (0..ncols).map(move |j| (i, j, table.columns[j][i])));
    let mut sparse = TriMat::new((nrows, ncols));
    places.clone().filter(|place| place.2 != 0.0).for_each(|(i, j, a)| sparse.add_triplet(i, j, a));
    match table.options.storage {
        Storage::DenseColumns => {
            solve_stored(table, &Matrix::from_columns(&table.columns.concat(), nrows, ncols)?, seed)
        }
        Storage::DenseRows => {
            let entries: Vec<f64> = places.map(|place| place.2).collect();
            solve_stored(table, &Matrix::from_rows(&entries, nrows, ncols)?, seed)
        }
        Storage::SparseColumns => solve_stored(table, &sparse.to_csc::<usize>(), seed),
        Storage::SparseRows => solve_stored(table, &sparse.to_csr::<usize>(), seed),
    }
}

fn solve_stored(
    table: &Table,
    matrix: &impl AsMatrix,
    seed: u64,
) -> Result<[Vec<Attempt>; 5], Error> {
    let matrix = &matrix.as_matrix()?;
    let label = |&y: &f64| if table.loss == Loss::Multinomial { 2.5 * y - 3.0 } else { y };
    let targets: &Vec<f64> = &table.targets.iter().map(label).collect();
    let mut model = table.model().time_limit(PATIENCE);
    let largest_l1 = model.largest_l1(matrix, targets)?;
    // It vanishes where the unpenalised columns alone separate or match the targets.
    let has_scale = table.options.factors.is_none() || largest_l1 > 1e-12;
    let l1 = table.l1_share * if has_scale { largest_l1 } else { 1.0 };
    if let Some((coefficients, intercept)) = &table.options.warm_start {
        model = model.warm_start(coefficients.clone(), *intercept);
    }
    let attempt = |method, budget: Option<usize>| {
        let model = model.clone().l1(l1).method(method);
        let model = budget.into_iter().fold(model, LinearModel::max_iterations);
        Ok(Attempt {
            fit: model.fit(matrix, targets)?,
            penalty: Penalty { l1, l2: table.l2 },
            budget,
        })
    };
    let by_default = if seed.is_multiple_of(7) && table.l1_share > 0.0 && has_scale {
        path(table, &model, matrix, targets)?
    } else {
        vec![attempt(Method::Auto, None)?]
    };
    let by_paper = match attempt(PAPER[seed as usize / 10 % PAPER.len()], Some(MOST_ITERATIONS)) {
        Err(Error::UnsuitableMethod { alternative, .. }) => {
            attempt(alternative, Some(MOST_ITERATIONS))
        }
        outcome => outcome,
    };
    let cut_short = (0..4).map(|most| attempt(Method::Auto, Some(most)));
    let (penalty, top) = (Penalty { l1, l2: table.l2 }, if has_scale { largest_l1 } else { 1.0 });
    let pairs = approach(penalty, top, seed);
    let path = model.fit_path(matrix, targets, &Grid::of_pairs(pairs))?;
    let last = path.fits().last().map(|fit| Attempt { fit, penalty, budget: None });
    let mut apart = table.model_without_rows().time_limit(PATIENCE).l1(l1);
    if let Some((coefficients, intercept)) = &table.options.warm_start {
        apart = apart.warm_start(coefficients.clone(), *intercept);
    }
    let in_shards =
        Attempt { fit: shards::fit(table, &apart, targets, seed)?, penalty, budget: None };
    Ok([
        by_default,
        vec![by_paper?],
        cut_short.collect::<Result<_, _>>()?,
        Vec::from_iter(last),
        vec![in_shards],
    ])
}

/// Penalties that end in this one. Most fall from the l1 `top`; some take a detour just before the
/// end, which leaves the last fit a state that does not suit it.
fn approach(Penalty { l1, l2 }: Penalty, top: f64, seed: u64) -> Vec<(f64, f64)> {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed.rotate_left(32));
    let (count, is_tied) = (rng.random_range(1..7), rng.random_bool(0.5));
    let whole = if l1 > 0.0 && rng.random() { top / l1 } else { power_of_ten(rng, 0.01, 2.0) };
    let earlier = |steps: i32| {
        let growth = whole.powf(f64::from(steps) / f64::from(count));
        match (l1, l2) {
            (0.0, 0.0) => (top * growth / whole, 0.0),
            _ => (growth * l1, if is_tied || l1 == 0.0 { growth * l2 } else { l2 }),
        }
    };
    let mut pairs: Vec<_> = (1..=count).rev().map(earlier).collect();
    let detours = [(l1, l2), (l1 / 5.0, l2 / 5.0), (0.0, l2 + 1.0), (top / 3.0, 0.0), (0.0, 0.0)];
    pairs.extend(detours.get(rng.random_range(0..2 * detours.len())));
    pairs.push((l1, l2));
    pairs
}

fn path(
    table: &Table,
    model: &LinearModel,
    matrix: &Matrix<'_>,
    targets: &[f64],
) -> Result<Vec<Attempt>, Error> {
    let (grid, ratio) = (Grid::geometric(4, table.l1_share.min(0.1)), table.options.l1_ratio);
    let path = model.fit_path(matrix, targets, &ratio.into_iter().fold(grid, Grid::l1_ratio))?;
    let attempt = |(fit, &(l1, listed)): (Fit, &(f64, f64))| {
        let l2 = ratio.map_or(table.l2, |r| if r > 0.0 { l1 * (1.0 - r) / r } else { listed });
        assert!(
            l1 == fit.l1 && (listed - l2).abs() <= 1e-15 * l2,
            "the path lists other penalties"
        );
        Attempt { fit, penalty: Penalty { l1, l2: listed }, budget: None }
    };
    Ok(path.fits().zip(path.penalties()).map(attempt).collect())
}

/// A tally for each of the [`WAYS`]. Every table is valid, so an error is a false claim.
pub(crate) fn try_one(table: &Table, seed: u64) -> [Tally; 5] {
    let failure = |cause: String| {
        let notes = vec![format!("{seed}: {cause}; {:?}, {:?}", table.loss, table.trap)];
        let tally = Tally { solves: 1, false_claim: vec![seed], notes, ..Tally::default() };
        [tally, Tally::default(), Tally::default(), Tally::default(), Tally::default()]
    };
    let ways = match catch_unwind(|| solve(table, seed)) {
        Ok(Ok(ways)) => ways,
        Ok(Err(error)) => return failure(format!("error; {error}")),
        Err(_) => return failure("panic".into()),
    };
    let mut optimum: Option<Optimum> = None;
    let mut names = WAYS.into_iter();
    ways.map(|attempts| {
        let (mut tally, is_in_shards) = (Tally::default(), names.next() == Some(IN_SHARDS));
        for Attempt { fit, penalty, budget } in attempts {
            let known = optimum.take().filter(|optimum| optimum.penalty == penalty);
            let optimum = optimum.insert(known.unwrap_or_else(|| Optimum::new(table, penalty)));
            tally.add(&Verdict::new(table, (&fit, is_in_shards), optimum).tally(seed, budget));
        }
        tally
    })
}
