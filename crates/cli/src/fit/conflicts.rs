//! Flags that contradict each other, or would do nothing.

use problems::read::Dataset;

use crate::args::{FitArguments, LossName};
use crate::{Failure, lists};

pub(super) fn check(arguments: &FitArguments) -> Result<(), Failure> {
    let FitArguments { model, search, columns, plot, save, .. } = arguments;
    let (is_validated, has_list) = (search.is_cross_validated(), !search.penalties.is_empty());
    let has_path = is_validated || search.names_path();

    let needs = [
        ("--delta", model.delta.is_some(), "--loss huber", model.loss == LossName::Huber),
        ("--power", model.power.is_some(), "--loss tweedie", model.loss == LossName::Tweedie),
        (
            "--positive",
            columns.positive.is_some(),
            "--loss logistic",
            model.loss == LossName::Logistic,
        ),
        ("--path-ratio", search.path_ratio.is_some(), "--path or --cv", has_path),
        ("--l1-ratio", search.l1_ratio.is_some(), "--path, --penalties or --cv", has_path),
        ("--seed", search.seed.is_some(), "--cv", is_validated),
        ("--overwrite", arguments.overwrite, "--save or --plot", save.is_some() || plot.is_some()),
    ];
    if let Some((flag, _, needed, _)) =
        needs.iter().find(|(_, is_given, _, is_met)| *is_given && !is_met)
    {
        return Err(format!("{flag} needs {needed}"));
    }

    let listed = "--penalties, which lists the path";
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
        ("--nonneg", model.nonneg && has_negative_bound, "a negative --lower"),
    ];
    match clashes.iter().find(|(_, is_clash, _)| *is_clash) {
        Some((flag, _, other)) => Err(format!("{flag} cannot be used with {other}")),
        None => Ok(()),
    }
}

/// Refuses a number of folds that the table contradicts, and notes the flags that change nothing.
pub(super) fn check_with(arguments: &FitArguments, data: &mut Dataset) -> Result<(), Failure> {
    let FitArguments { model, search, .. } = arguments;
    let (has_folds, found) = (search.folds.is_some(), data.fold_names.len());
    if let Some(count) = search.cv.flatten().filter(|&count| has_folds && count != found) {
        return Err(format!(
            "--cv asks for {count} folds, but the column of --folds names {found}"
        ));
    }
    let is_plain = !arguments.is_penalized();
    let without_penalty = "there is no penalty";
    let idle = [
        ("--standardize", model.standardize && is_plain, without_penalty),
        ("--unpenalized", !model.unpenalized.is_empty() && is_plain, without_penalty),
        ("--penalty-factor", !model.penalty_factor.is_empty() && is_plain, without_penalty),
        ("--seed", search.seed.is_some() && has_folds, "--folds gives the folds"),
        (
            "--offset",
            model.loss == LossName::Multinomial && data.offsets.is_some(),
            "it is the same for every class",
        ),
    ];
    let notes = idle.iter().filter(|flag| flag.1);
    data.notices.extend(notes.map(|(flag, _, reason)| format!("{flag} changes nothing: {reason}")));
    Ok(())
}
