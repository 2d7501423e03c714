//! Choosing a penalty by the loss on held-out rows.
//!
//! A fold is the whole matrix with the weights of its own rows set to 0. So the folds share the
//! matrix, and no sum of a fold's fit, its columns' means and deviations included, has a term of them.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Instant;

use design_matrix::{Design, Moments};
use estimate_core::check;
use solvers::{Observer, Progress, Status};

use super::held_out::{HeldOut, Truth};
use super::path::{Walk, is_cut_short};
use super::shared_gram::{self, FoldGram};
use super::{Folds, Grid, Path};
use crate::family::Observed;
use crate::model::columns::without_empty;
use crate::model::cost;
use crate::{Error, Fit, Settings};

/// The result of a [cross-validation](crate::LinearModel::cross_validate).
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct CrossValidation {
    /// Converged if every fit was, in each fold and on all rows; otherwise why one was not.
    pub status: Status,
    /// One for each penalty; if it was cut short, for those that all folds had finished.
    pub scores: Vec<Score>,
    /// The index of the least score.
    pub best: usize,
    /// The index of the strongest penalty whose score is within one standard error of the least.
    pub one_standard_error: usize,
    /// The fit of all rows at the best penalty.
    pub fit: Fit,
    /// The fits of all rows at every penalty.
    pub path: Path,
    /// The fold of each row.
    pub folds: Vec<usize>,
}

/// How well one penalty predicted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Score {
    /// The l1 for all rows. A fold's fit takes it times the share of the weight that it sees.
    pub l1: f64,
    /// The same for l2.
    pub l2: f64,
    /// The held-out loss for each unit of weight. It is infinite if a prediction overflowed.
    #[cfg_attr(feature = "serde", serde(deserialize_with = "or_infinity"))]
    pub score: f64,
    /// That of the weighted mean of the folds' scores.
    #[cfg_attr(feature = "serde", serde(deserialize_with = "or_infinity"))]
    pub standard_error: f64,
    /// Whether the fit converged in every fold.
    pub is_converged: bool,
}

/// JSON writes infinity as null.
#[cfg(feature = "serde")]
fn or_infinity<'de, D: serde::Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    use serde::Deserialize;
    match from.is_human_readable() {
        true => Ok(Option::deserialize(from)?.unwrap_or(f64::INFINITY)),
        false => f64::deserialize(from),
    }
}

/// The rows with weight that are held out together.
#[derive(Default)]
struct Fold {
    name: usize,
    rows: Vec<usize>,
    weight: f64,
}

/// A fold's held-out loss for each unit of weight, and its fit's status, at each penalty.
type Trial = Vec<(f64, Status)>;

pub(in crate::model) fn cross_validate(
    walk: Walk<'_>,
    (grid, folds): (&Grid, &Folds),
    observer: &mut (dyn Observer + Send),
) -> Result<CrossValidation, Error> {
    let penalties = walk.start(grid)?.0;
    let truth = &Truth::new(walk.settings, walk.observed)?;
    let classes = truth.classes();
    let names =
        folds.assign(classes.as_deref().unwrap_or(walk.observed.targets), truth.weights())?;
    let folds = gather(&names, truth.weights())?;
    classes.iter().try_for_each(|classes| check_classes(&folds, classes, walk.observed.targets))?;

    // The copies that each fit would make are made once.
    let has_kinks = penalties.iter().any(|penalty| penalty.0 > 0.0) || walk.settings.has_bounds();
    let shape = truth.shape(walk.matrix);
    let needs_columns = (has_kinks && cost::prefers_columns(shape))
        || !cost::keeps_whole_hessian(shape, truth.bend(), penalties.len());
    let by_columns = needs_columns.then(|| walk.matrix.stored_by_columns()).flatten();
    let walk = Walk { matrix: by_columns.as_ref().unwrap_or(walk.matrix), ..walk };
    let (packed, settings) = for_folds(walk.matrix, walk.settings);
    let of_fold =
        Walk { matrix: packed.as_ref().unwrap_or(walk.matrix), settings: &settings, ..walk };

    let is_shared =
        cost::shares_grams(truth.shape(of_fold.matrix), truth.bend(), penalties.len(), folds.len());
    let grams = in_parallel(if is_shared { folds.len() } else { 0 }, |index| {
        Ok(FoldGram::new(of_fold.matrix, (&folds[index].rows, truth.weights()), settings.intercept))
    })?;
    let others =
        |own: usize| Vec::from_iter((0..grams.len()).filter(|&at| at != own).map(|at| &grams[at]));

    // Once the observer has said stop, that holds for every fold.
    let shared = Mutex::new((observer, ControlFlow::Continue(())));
    let observe = |at: &Progress<'_>| {
        let (observer, flow) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
        *flow = if flow.is_break() { *flow } else { observer.observe(at) };
        *flow
    };
    let reason_to_stop = || {
        let is_stopped = shared.lock().unwrap_or_else(PoisonError::into_inner).1.is_break();
        let is_late = walk.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        is_stopped.then_some(Status::Interrupted).or(is_late.then_some(Status::TimeLimit))
    };
    let whole = OnceLock::new();
    let mut trials = in_parallel(1 + folds.len(), |task| match task.checked_sub(1) {
        Some(index) => match reason_to_stop() {
            Some(status) => Err(Error::Unfinished { status }),
            None => {
                try_fold(of_fold, (&folds[index], truth, &others(index)), &penalties, &mut &observe)
            }
        },
        None => {
            let mut path = Path::default();
            walk.run((&penalties, None), &mut &observe, &mut |penalty, fit| {
                path.push(penalty, fit)
            })?;
            whole.get_or_init(|| path);
            Ok(Trial::new())
        }
    })?;
    trials.remove(0);
    conclude(whole.into_inner().unwrap_or_default(), &folds, &trials, names)
}

fn gather(names: &[usize], weights: &[f64]) -> Result<Vec<Fold>, Error> {
    let mut folds = BTreeMap::<usize, Fold>::new();
    for (row, (&name, &weight)) in
        names.iter().zip(weights).enumerate().filter(|row| *row.1.1 > 0.0)
    {
        let fold = folds.entry(name).or_insert_with(|| Fold { name, ..Fold::default() });
        fold.rows.push(row);
        fold.weight += weight;
    }
    check::range("the number of folds", folds.len() as f64, folds.len() > 1, "at least 2")?;
    Ok(folds.into_values().collect())
}

/// Refuses a class whose rows all lie in one fold.
fn check_classes(folds: &[Fold], classes: &[f64], labels: &[f64]) -> Result<(), Error> {
    let mut homes = BTreeMap::new();
    for fold in folds {
        for &row in &fold.rows {
            let home = homes.entry(classes[row] as i64).or_insert(Some((fold.name, row)));
            home.take_if(|home| home.0 != fold.name);
        }
    }
    let lonely = homes.into_values().flatten().next();
    lonely.map_or(Ok(()), |(fold, row)| Err(Error::MissingClass { fold, label: labels[row] }))
}

/// The matrix without its empty columns, if those are most, and the settings for it. A warm start
/// may have seen the held-out rows.
fn for_folds(matrix: &Design<'_>, settings: &Settings) -> (Option<Design<'static>>, Settings) {
    let mut settings =
        Settings { warm_start: None, sample_weights: None, offsets: None, ..settings.clone() };
    let moments = if matrix.is_sparse() { Moments::of_columns(matrix, None) } else { Vec::new() };
    let Some((packed, kept)) = without_empty(matrix, &moments, &settings) else {
        return (None, settings);
    };
    for list in
        [&mut settings.penalty_factors, &mut settings.lower_bounds, &mut settings.upper_bounds]
            .into_iter()
            .flatten()
    {
        *list = kept.iter().map(|&column| list[column]).collect();
    }
    (Some(packed), settings)
}

fn try_fold(
    walk: Walk<'_>,
    (fold, truth, grams): (&Fold, &Truth, &[&FoldGram]),
    penalties: &[(f64, f64)],
    observer: &mut dyn Observer,
) -> Result<Trial, Error> {
    let mut weights = truth.weights().to_vec();
    fold.rows.iter().for_each(|&row| weights[row] = 0.0);
    let seen: f64 = weights.iter().sum();
    let share = seen / (seen + fold.weight);
    let scaled: Vec<_> = penalties.iter().map(|(l1, l2)| (share * l1, share * l2)).collect();
    let (mut held_out, mut trial) = (HeldOut::new(walk.matrix, &fold.rows, truth), Trial::new());
    let walk = Walk { observed: Observed { weights: Some(&weights), ..walk.observed }, ..walk };
    let in_fold = |cause| Error::InFold { fold: fold.name, cause: Box::new(cause) };
    let mut prepared = walk.prepare(scaled[0] != (0.0, 0.0)).map_err(in_fold)?;
    prepared.expect_fits(scaled.len());
    if !grams.is_empty() {
        prepared.lend_hessian(|columns, len| shared_gram::hessian(grams, columns, len));
    }
    walk.run((&scaled, Some(prepared)), observer, &mut |_, fit| {
        trial.push((held_out.loss(&fit) / fold.weight, fit.status))
    })
    .map_err(in_fold)?;
    Ok(trial)
}

/// The results of the tasks in order, or the first one's error. One worker for each thread takes
/// them in turn: a thread that waits inside a task could otherwise start another, and hold both.
fn in_parallel<T: Send + Sync>(
    count: usize,
    task: impl Fn(usize) -> Result<T, Error> + Sync,
) -> Result<Vec<T>, Error> {
    let (results, next) =
        (Vec::from_iter((0..count).map(|_| OnceLock::new())), AtomicUsize::new(0));
    let work = || {
        while let index = next.fetch_add(1, Ordering::Relaxed)
            && index < count
        {
            if results[index].get_or_init(|| task(index)).is_err() {
                next.store(count, Ordering::Relaxed);
            }
        }
    };
    rayon::scope(|scope| {
        (1..rayon::current_num_threads().min(count)).for_each(|_| scope.spawn(|_| work()));
        work();
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}

fn conclude(
    path: Path,
    folds: &[Fold],
    trials: &[Trial],
    names: Vec<usize>,
) -> Result<CrossValidation, Error> {
    let statuses = || path.statuses().chain(trials.iter().flatten().map(|fit| fit.1));
    let status = statuses().find(|&status| is_cut_short(status));
    let status = status
        .or(statuses().find(|&status| status != Status::Converged))
        .unwrap_or(Status::Converged);
    let of_folds =
        trials.iter().map(|trial| trial.iter().take_while(|fit| !is_cut_short(fit.1)).count());
    let finished = of_folds
        .fold(path.statuses().take_while(|&status| !is_cut_short(status)).count(), usize::min);

    let total: f64 = folds.iter().map(|fold| fold.weight).sum();
    let score = |(index, &(l1, l2)): (usize, &(f64, f64))| {
        let mean_of = |of: &dyn Fn(f64) -> f64| {
            folds
                .iter()
                .zip(trials)
                .map(|(fold, trial)| fold.weight / total * of(trial[index].0))
                .sum::<f64>()
        };
        let score = mean_of(&|score| score);
        // Relative to the score, so that its square cannot overflow.
        let spread =
            if score.is_normal() { mean_of(&|own| (own / score - 1.0).powi(2)) } else { 1.0 };
        let standard_error = score * (spread / (folds.len() - 1) as f64).sqrt();
        let is_converged = trials.iter().all(|trial| trial[index].1 == Status::Converged);
        Score { l1, l2, score, standard_error, is_converged }
    };
    let scores: Vec<Score> = path.penalties()[..finished].iter().enumerate().map(score).collect();
    let best = (0..finished).min_by(|&a, &b| scores[a].score.total_cmp(&scores[b].score));
    let (best, fit) =
        best.and_then(|best| Some((best, path.fit(best)?))).ok_or(Error::Unfinished { status })?;
    let strength = |index: usize| (scores[index].l1, scores[index].l2);
    let one_standard_error = (0..finished)
        .filter(|&index| scores[index].score <= scores[best].score + scores[best].standard_error)
        .fold(
            best,
            |chosen, index| if strength(index) > strength(chosen) { index } else { chosen },
        );
    Ok(CrossValidation { status, scores, best, one_standard_error, fit, path, folds: names })
}
