//! Writing the model and the plot.

use std::path::Path;

use problems::read::Dataset;
use problems::solvers::History;
use problems::{SavedModel, Status};

use super::results::Results;
use super::terms::coefficient_name;
use crate::args::FitArguments;
use crate::input::name_of;
use crate::plot::{Drawing, convergence, validation::Validation};
use crate::{Failure, destination, output, watch};

pub(super) fn write(
    arguments: &FitArguments,
    results: &Results,
    data: &Dataset,
    history: &History,
) -> Result<(), Failure> {
    let saved = arguments.save.as_ref().map(|path| {
        save(path, arguments.overwrite, results, data)
            .map_err(|error| format!("--save: {}: {error}", name_of(path)))
    });
    let drawn = arguments.plot.as_ref().map(|path| {
        let write = |svg: String| {
            Ok(watch::undisturbed(|| destination::write(path, &svg, arguments.overwrite))?)
        };
        let written = draw(&name_of(&arguments.data), results, data, history).and_then(write);
        written.map_err(|error| format!("--plot: {}: {error}", name_of(path)))
    });
    saved.into_iter().chain(drawn).collect()
}

fn save(
    path: &Path,
    may_overwrite: bool,
    results: &Results,
    data: &Dataset,
) -> Result<(), problems::SaveError> {
    // Whoever presses Ctrl-C does not expect to lose the model that they had.
    if results.fit.status == Status::Interrupted && path.exists() {
        output::tell(
            "warning",
            &format!("{} is left as it was, since the fit was interrupted", name_of(path)),
        );
        return Ok(());
    }
    let model = SavedModel::new(results.fit.clone(), results.l2, data.schema.clone())?;
    watch::undisturbed(|| if may_overwrite { model.save_over(path) } else { model.save(path) })?;
    let state = if results.fit.is_converged() { "" } else { ", which did not converge," };
    output::tell("note", &format!("saved the model{state} in {}", name_of(path)));
    Ok(())
}

fn draw(title: &str, results: &Results, data: &Dataset, history: &History) -> Drawing {
    let Some((choice, path)) = results.choice.as_ref().zip(results.path.as_ref()) else {
        return convergence::draw(title, history);
    };
    let name = &|index| coefficient_name(&results.fit, data, index);
    Validation { scores: &choice.scores, choices: [&choice.best, &choice.cautious], path, name }
        .draw(title)
}
