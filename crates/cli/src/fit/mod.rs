//! `firstorder fit`.

mod conflicts;
mod files;
mod json;
mod model;
mod results;
mod summary;
mod terms;

use std::time::Instant;

use problems::read::Dataset;
use problems::{Error, LinearModel, Status};

use self::results::Results;
use crate::args::FitArguments;
use crate::watch::Watch;
use crate::{Failure, Outcome, destination, input, output};

pub(crate) fn run(arguments: &FitArguments) -> Result<Outcome, Failure> {
    conflicts::check(arguments)?;
    destination::check(arguments)?;
    if let Some(threads) = arguments.solver.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into());
        pool.build_global().map_err(|error| format!("--threads: {error}"))?;
    }
    let mut data = input::read(arguments)?;
    conflicts::check_with(arguments, &mut data)?;
    data.notices.iter().for_each(|notice| output::tell("note", notice));
    let model = model::model(arguments, &data)?.interrupt_on(crate::watch::interrupt());

    let search = &arguments.search;
    let mut watch = Watch::new(
        model::count_fits(search, &data),
        arguments.plot.is_some() && !search.is_cross_validated(),
    );
    let started = Instant::now();
    let results = solve(arguments, &model, &data, &mut watch);
    let seconds = started.elapsed().as_secs_f64();
    let history = watch.finish();
    let results = match results {
        Ok(results) => results.ok_or("there is no fit")?,
        Err(Error::Unfinished { status }) => return stop_without_fit(status, arguments),
        Err(error) => return Err(terms::explain(&error, &data)),
    };

    terms::warning(&results.fit, &data).inspect(|warning| output::tell("warning", warning));
    // First the files, which a reader of the output may be waiting for.
    let written = files::write(arguments, &results, &data, &history);
    if arguments.json {
        results.notes().iter().for_each(|note| output::tell("note", note));
        output::print_json(&json::Report::new(&results, &data, seconds))
    } else {
        output::print(&summary::summary(&results, &data, seconds))
    }?;
    written?;
    Ok(if results.fit.is_converged() { Outcome::Done } else { Outcome::StoppedShort })
}

fn solve(
    arguments: &FitArguments,
    model: &LinearModel,
    data: &Dataset,
    watch: &mut Watch,
) -> Result<Option<Results>, Error> {
    let (matrix, targets, search) = (&data.matrix, &data.targets, &arguments.search);
    let grid = model::grid(search);
    Ok(if search.is_cross_validated() {
        let folds = model::folds(search, data);
        let validation = model.cross_validate_with(matrix, targets, &grid, &folds, watch)?;
        Some(Results::of_validation(validation, search.names_path()))
    } else if search.names_path() {
        Results::of_path(model.fit_path_with(matrix, targets, &grid, watch)?)
    } else {
        Some(Results::of_fit(model.fit_with(matrix, targets, watch)?, model.settings().l2))
    })
}

fn stop_without_fit(status: Status, arguments: &FitArguments) -> Result<Outcome, Failure> {
    let files = if arguments.save.is_some() || arguments.plot.is_some() {
        ", so no file is written"
    } else {
        ""
    };
    output::tell("warning", &format!("stopped ({status}) before two folds had a score{files}"));
    if arguments.json {
        output::print_json(&serde_json::json!({ "status": status, "cv": [] }))?;
    }
    Ok(Outcome::StoppedShort)
}
