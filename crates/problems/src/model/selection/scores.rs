//! What a cross-validation found.

use solvers::Status;

use super::Path;
use super::held_out::Miss;
use super::path::is_cut_short;
use crate::quality::one_minus_share;
use crate::{Error, Fit};

/// The result of a [cross-validation](crate::LinearModel::cross_validate).
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct CrossValidation {
    /// Converged if every fit was, in each fold and on all rows; otherwise why one was not.
    pub status: Status,
    /// One for each penalty; if it was cut short, for those that the scored folds had finished.
    pub scores: Vec<Score>,
    /// The index of the least score.
    pub best: usize,
    /// The index of the strongest penalty whose score is within one standard error of the least.
    pub one_standard_error: usize,
    /// The fit of all rows at the best penalty.
    pub fit: Fit,
    /// The fits of all rows at every penalty.
    pub path: Path,
    /// The fold of each row; empty for rows in [shards](crate::shards).
    pub folds: Vec<usize>,
    /// The folds that have no part in the scores, since it was cut short before they were done.
    #[cfg_attr(feature = "serde", serde(default))]
    pub unscored_folds: Vec<usize>,
    /// For each of the `scores`, that of each scored fold, in the order of their numbers.
    #[cfg_attr(feature = "serde", serde(default, deserialize_with = "each_or_infinity"))]
    pub fold_scores: Vec<Vec<f64>>,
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
    /// For a loss of classes: the share of the held-out weight whose likeliest class is right.
    #[cfg_attr(feature = "serde", serde(default))]
    pub accuracy: Option<f64>,
    /// For another: the share of the targets' variance that the held-out predictions explain, if they
    /// have any.
    #[cfg_attr(feature = "serde", serde(default))]
    pub r_squared: Option<f64>,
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

#[cfg(feature = "serde")]
fn each_or_infinity<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Vec<Vec<f64>>, D::Error> {
    #[derive(serde::Deserialize)]
    #[serde(transparent)]
    struct Stored(#[serde(deserialize_with = "or_infinity")] f64);
    let rows: Vec<Vec<Stored>> = serde::Deserialize::deserialize(from)?;
    Ok(rows.iter().map(|row| row.iter().map(|score| score.0).collect()).collect())
}

/// One fold's fits.
#[derive(Default)]
pub(in crate::model) struct Trial {
    pub(in crate::model) fold: usize,
    /// Of its held-out rows.
    pub(in crate::model) weight: f64,
    /// For each penalty, up to one that was cut short.
    pub(in crate::model) fits: Vec<(Miss, Status)>,
}

impl Trial {
    pub(super) fn not_started(fold: usize, status: Status) -> Self {
        Self { fold, weight: 0.0, fits: vec![(Miss { loss: 0.0, mistakes: 0.0 }, status)] }
    }

    fn finished(&self) -> usize {
        self.fits.iter().take_while(|fit| !is_cut_short(fit.1)).count()
    }
}

/// Folds start in turn, so a cross-validation that is cut short is scored on those that are done; or,
/// if fewer than two are, on the penalties that all which started have in common. `whole_without`
/// gives the [whole](super::Truth::whole) of all folds but some. The rows' folds are left empty.
pub(in crate::model) fn conclude(
    path: Path,
    trials: &[Trial],
    whole_without: impl FnOnce(&[usize]) -> (f64, bool),
) -> Result<CrossValidation, Error> {
    let statuses =
        || path.statuses().chain(trials.iter().flat_map(|trial| &trial.fits).map(|fit| fit.1));
    let status = statuses().find(|&status| is_cut_short(status));
    let status = status
        .or(statuses().find(|&status| status != Status::Converged))
        .unwrap_or(Status::Converged);
    let of_path = path.statuses().take_while(|&status| !is_cut_short(status)).count();
    let has_two =
        |&least: &usize| trials.iter().filter(|trial| trial.finished() >= least).count() > 1;
    let least =
        [of_path.max(1), 1].into_iter().find(has_two).ok_or(Error::Unfinished { status })?;
    let (trials, unscored): (Vec<_>, Vec<_>) =
        trials.iter().partition(|trial| trial.finished() >= least);
    let finished = trials.iter().map(|trial| trial.finished()).fold(of_path, usize::min);
    let unscored_folds = Vec::from_iter(unscored.iter().map(|trial| trial.fold));
    let (whole, has_classes) = whole_without(&unscored_folds);

    let total: f64 = trials.iter().map(|trial| trial.weight).sum();
    let score = |(index, &(l1, l2)): (usize, &(f64, f64))| {
        let mean_of = |of: &dyn Fn(f64) -> f64| {
            let term = |Trial { weight, fits, .. }: &&Trial| {
                weight / total * of(fits[index].0.loss / weight)
            };
            trials.iter().map(term).sum::<f64>()
        };
        let score = mean_of(&|score| score);
        // Relative to the score, so that its square cannot overflow.
        let spread =
            if score.is_normal() { mean_of(&|own| (own / score - 1.0).powi(2)) } else { 1.0 };
        let standard_error = score * (spread / (trials.len() - 1) as f64).sqrt();
        let is_converged = trials.iter().all(|trial| trial.fits[index].1 == Status::Converged);
        let mistakes = trials.iter().map(|trial| trial.fits[index].0.mistakes).sum();
        let share = one_minus_share(mistakes, whole);
        let (accuracy, r_squared) = if has_classes { (share, None) } else { (None, share) };
        Score { l1, l2, score, standard_error, is_converged, accuracy, r_squared }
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
    let of_folds =
        |index: usize| trials.iter().map(|trial| trial.fits[index].0.loss / trial.weight).collect();
    Ok(CrossValidation {
        status,
        scores,
        best,
        one_standard_error,
        fit,
        path,
        folds: Vec::new(),
        unscored_folds,
        fold_scores: (0..finished).map(of_folds).collect(),
    })
}
