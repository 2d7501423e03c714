//! Choosing a penalty by the loss on held-out rows.
//!
//! A fold is the whole matrix with the weights of its own rows set to 0. So the folds share the
//! matrix, and no sum of a fold's fit, its columns' means and deviations included, has a term of them.
//! Only a fold that fills missing entries anew has a copy.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Instant;

use design_matrix::{Design, Moments, OwnedMatrix, has_room};
use estimate_core::check;
use solvers::{Observer, Progress, Status};

use super::held_out::{HeldOut, Truth};
use super::holes::Holes;
use super::path::Walk;
use super::scores::{CrossValidation, Trial, conclude};
use super::shared_gram::{self, FoldGram};
use super::{Folds, Grid, Path};
use crate::family::Observed;
use crate::model::columns::without_empty;
use crate::model::{cost, room};
use crate::{Error, Settings};

/// The rows with weight that are held out together.
#[derive(Default)]
struct Fold {
    name: usize,
    rows: Vec<usize>,
    weight: f64,
}

pub(in crate::model) fn cross_validate(
    walk: Walk<'_>,
    (grid, folds): (&Grid, &Folds),
    observer: &mut (dyn Observer + Send),
) -> Result<CrossValidation, Error> {
    let penalties = walk.start(grid, observer)?.0;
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
    let is_copied = needs_columns && walk.matrix.is_by_rows();
    Error::check_room(if is_copied { room::of_copy(walk.matrix) } else { 0 })?;
    let by_columns = needs_columns.then(|| walk.matrix.stored_by_columns()).flatten();
    let walk = Walk { matrix: by_columns.as_ref().unwrap_or(walk.matrix), ..walk };
    let holes = &Holes::new(&walk.settings.imputed_entries, walk.matrix)?;
    let (packed, settings) = for_folds(walk.matrix, walk.settings);
    let of_fold =
        Walk { matrix: packed.as_ref().unwrap_or(walk.matrix), settings: &settings, ..walk };

    // Under a cap on memory, fewer folds run at once.
    let copies = room::of_copy(of_fold.matrix) / if holes.is_empty() { folds.len() } else { 1 };
    let each =
        room::of_fit(of_fold.matrix, walk.matrix.ncols(), truth.outputs()).saturating_add(copies);
    let most = rayon::current_num_threads().min(1 + folds.len());
    let workers = (2..=most).rfind(|&count| has_room(each.saturating_mul(count))).unwrap_or(1);
    Error::check_room(each)?;

    let is_shared = holes.is_empty()
        && cost::shares_grams(
            truth.shape(of_fold.matrix),
            truth.bend(),
            penalties.len(),
            folds.len(),
        );
    let grams = in_parallel((if is_shared { folds.len() } else { 0 }, workers), |index| {
        Ok(FoldGram::new(of_fold.matrix, (&folds[index].rows, truth.weights()), settings.intercept))
    })?;
    let others =
        |own: usize| Vec::from_iter((0..grams.len()).filter(|&at| at != own).map(|at| &grams[at]));

    // The observer's last answer, which stays a stop once it is one, keeps further folds from starting.
    let shared = Mutex::new((observer, ControlFlow::Continue(())));
    let observe = |at: &Progress<'_>| {
        let (observer, flow) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
        *flow = observer.observe(at);
        *flow
    };
    let reason_to_stop = || {
        let is_stopped = shared.lock().unwrap_or_else(PoisonError::into_inner).1.is_break();
        let is_late = walk.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        is_stopped.then_some(Status::Interrupted).or(is_late.then_some(Status::TimeLimit))
    };
    let whole = OnceLock::new();
    let mut trials = in_parallel((1 + folds.len(), workers), |task| match task.checked_sub(1) {
        Some(index) => match reason_to_stop() {
            Some(status) => Ok(Trial::not_started(folds[index].name, status)),
            None => try_fold(
                of_fold,
                (&folds[index], truth, holes, &others(index)),
                &penalties,
                &mut &observe,
            ),
        },
        None => {
            let mut path = Path::default();
            walk.run((&penalties, None), &mut &observe, &mut |penalty, fit| {
                path.push(penalty, fit)
            })?;
            whole.get_or_init(|| path);
            Ok(Trial::default())
        }
    })?;
    trials.remove(0);
    let found = conclude(whole.into_inner().unwrap_or_default(), &trials, |unscored| {
        truth.whole(walk.observed.targets, &|row| unscored.binary_search(&names[row]).is_err())
    })?;
    Ok(CrossValidation { folds: names, ..found })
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
    let may_pack = matrix.is_sparse() && settings.imputed_entries.is_empty();
    let (warm_start, sample_weights, offsets, imputed_entries) = Default::default();
    let mut settings =
        Settings { warm_start, sample_weights, offsets, imputed_entries, ..settings.clone() };
    let moments = if may_pack { Moments::of_columns(matrix, None) } else { Vec::new() };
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
    (fold, truth, holes, grams): (&Fold, &Truth, &Holes, &[&FoldGram]),
    penalties: &[(f64, f64)],
    observer: &mut dyn Observer,
) -> Result<Trial, Error> {
    let mut weights = truth.weights().to_vec();
    fold.rows.iter().for_each(|&row| weights[row] = 0.0);
    let seen: f64 = weights.iter().sum();
    let share = seen / (seen + fold.weight);
    let scaled: Vec<_> = penalties.iter().map(|(l1, l2)| (share * l1, share * l2)).collect();
    let refilled =
        (!holes.is_empty()).then(|| holes.refilled(walk.matrix, &weights)).transpose()?;
    let refilled = refilled.as_ref().map(OwnedMatrix::design).transpose()?;
    let matrix = refilled.as_ref().unwrap_or(walk.matrix);
    let (mut held_out, mut fits) =
        (HeldOut::new(matrix, &fold.rows, truth, walk.observed), Vec::new());
    let walk =
        Walk { matrix, observed: Observed { weights: Some(&weights), ..walk.observed }, ..walk };
    let in_fold = |cause| Error::InFold { fold: fold.name, cause: Box::new(cause) };
    let mut prepared = walk.prepare(scaled[0] != (0.0, 0.0)).map_err(in_fold)?;
    prepared.expect_fits(scaled.len());
    if !grams.is_empty() {
        prepared.lend_hessian(|columns, len| shared_gram::hessian(grams, columns, len));
    }
    walk.run((&scaled, Some(prepared)), observer, &mut |_, fit| {
        fits.push((held_out.miss(&fit), fit.status))
    })
    .map_err(in_fold)?;
    Ok(Trial { fold: fold.name, weight: fold.weight, fits })
}

/// The results of the tasks in order, or the first one's error. The workers take
/// them in turn: a thread that waits inside a task could otherwise start another, and hold both.
fn in_parallel<T: Send + Sync>(
    (count, workers): (usize, usize),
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
        (1..workers.min(count)).for_each(|_| scope.spawn(|_| work()));
        work();
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}
