//! What one fit, a path or a cross-validation has to report.

use problems::{CrossValidation, Fit, Path, Score};

pub(super) struct Results {
    /// The only fit, the last of a path, or the best. Its status is that of the whole run.
    pub(super) fit: Fit,
    pub(super) l2: f64,
    pub(super) path: Option<Path>,
    /// Whether the user asked for the path itself.
    lists_path: bool,
    pub(super) choice: Option<Choice>,
}

/// What a cross-validation found.
pub(super) struct Choice {
    pub(super) scores: Vec<Score>,
    pub(super) best: Score,
    /// The strongest penalty within one standard error of the best, and its fit of all rows.
    pub(super) cautious: Score,
    pub(super) cautious_fit: Option<Fit>,
    pub(super) fold_count: usize,
    unscored_folds: usize,
}

impl Results {
    pub(super) fn of_fit(fit: Fit, l2: f64) -> Self {
        Self { fit, l2, path: None, lists_path: false, choice: None }
    }

    /// The last fit, with the totals of the counts and the status of the first that stopped short.
    pub(super) fn of_path(path: Path) -> Option<Self> {
        let fit = path.fits().reduce(|earlier, mut fit| {
            fit.iterations += earlier.iterations;
            fit.oracle_calls += earlier.oracle_calls;
            if !earlier.is_converged() {
                fit.status = earlier.status;
            }
            fit
        })?;
        let &(_, l2) = path.penalties().last()?;
        Some(Self { fit, l2, path: Some(path), lists_path: true, choice: None })
    }

    pub(super) fn of_validation(validation: CrossValidation, lists_path: bool) -> Self {
        let CrossValidation {
            status,
            scores,
            best,
            one_standard_error,
            mut fit,
            path,
            mut folds,
            unscored_folds,
            ..
        } = validation;
        fit.status = status;
        folds.sort_unstable();
        folds.dedup();
        let choice = Choice {
            best: scores[best],
            cautious: scores[one_standard_error],
            cautious_fit: path.fit(one_standard_error),
            fold_count: folds.len() - unscored_folds.len(),
            unscored_folds: unscored_folds.len(),
            scores,
        };
        Self { fit, l2: choice.best.l2, path: Some(path), lists_path, choice: Some(choice) }
    }

    pub(super) fn listed_path(&self) -> Option<&Path> {
        self.path.as_ref().filter(|_| self.lists_path)
    }

    /// Reasons to doubt the chosen penalty.
    pub(super) fn notes(&self) -> Vec<String> {
        let Some(Choice { scores, best, fold_count, unscored_folds, .. }) = &self.choice else {
            return Vec::new();
        };
        let strength = |score: &Score| (score.l1, score.l2);
        let has_stronger = scores.iter().any(|score| strength(score) > strength(best));
        let has_weaker = scores.iter().any(|score| strength(score) < strength(best));
        let end = match (has_stronger, has_weaker) {
            (true, false) => Some("weakest penalty, and a weaker one may be better"),
            (false, true) => Some("strongest penalty, and the columns may predict nothing"),
            _ => None,
        };
        let end = end.map(|end| format!("the best score is at an end of the path, its {end}"));
        let (short, all) =
            (scores.iter().filter(|score| !score.is_converged).count(), scores.len());
        let short = (short > 0)
            .then(|| format!("at {short} of {all} penalties, the fit of a fold did not converge"));
        let all = fold_count + unscored_folds;
        let cut = (*unscored_folds > 0)
            .then(|| format!("it was cut short, so the scores are of {fold_count} of {all} folds"));
        cut.into_iter().chain(end).chain(short).collect()
    }
}
