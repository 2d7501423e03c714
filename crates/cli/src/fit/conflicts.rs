//! Flags that contradict each other, or would do nothing.

use crate::args::{FitArguments, LossName};
use crate::{Failure, lists};

pub(super) fn check(arguments: &FitArguments) -> Result<(), Failure> {
    let FitArguments { model, search, input, plot, .. } = arguments;
    let (is_validated, has_list) = (search.is_cross_validated(), !search.penalties.is_empty());
    let has_path = is_validated || search.names_path();
    let has_penalty = has_path || model.l1.is_some() || model.l2.is_some();
    let has_folds = search.folds.is_some();

    let (a_path, a_penalty) =
        ("--path, --penalties or --cv", "a penalty: --l1, --l2, --path, --penalties or --cv");
    let needs = [
        ("--delta", model.delta.is_some(), "--loss huber", model.loss == LossName::Huber),
        ("--power", model.power.is_some(), "--loss tweedie", model.loss == LossName::Tweedie),
        (
            "--positive",
            input.positive.is_some(),
            "--loss logistic",
            model.loss == LossName::Logistic,
        ),
        ("--path-ratio", search.path_ratio.is_some(), "--path or --cv", has_path),
        ("--l1-ratio", search.l1_ratio.is_some(), a_path, has_path),
        ("--seed", search.seed.is_some(), "--cv", is_validated),
        ("--standardize", model.standardize, a_penalty, has_penalty),
        ("--unpenalized", !model.unpenalized.is_empty(), a_penalty, has_penalty),
        ("--penalty-factor", !model.penalty_factor.is_empty(), a_penalty, has_penalty),
    ];
    if let Some((flag, _, needed, _)) =
        needs.iter().find(|(_, is_given, _, is_met)| *is_given && !is_met)
    {
        return Err(format!("{flag} needs {needed}"));
    }

    let (listed, given) = ("--penalties, which lists the path", "--folds, which gives the folds");
    let has_negative_bound = lists::items(&model.lower).any(|bound| bound.value < 0.0);
    let clashes = [
        (
            "--l1",
            model.l1.is_some() && has_path,
            "--path, --penalties, --cv or --folds, which vary l1",
        ),
        ("--l2", model.l2.is_some() && search.l1_ratio.is_some(), "--l1-ratio, which sets l2"),
        ("--path", search.path.is_some() && has_list, listed),
        ("--path-ratio", search.path_ratio.is_some() && has_list, listed),
        ("--cv K", search.cv.flatten().is_some() && has_folds, given),
        ("--seed", search.seed.is_some() && has_folds, given),
        ("--nonneg", model.nonneg && has_negative_bound, "a negative --lower"),
        ("--plot", plot.is_some() && is_validated, "--cv or --folds, whose fits run side by side"),
    ];
    match clashes.iter().find(|(_, is_clash, _)| *is_clash) {
        Some((flag, _, other)) => Err(format!("{flag} cannot be used with {other}")),
        None => Ok(()),
    }
}
