//! From flags to a model, its path and its folds.

use std::collections::BTreeMap;

use problems::read::Dataset;
use problems::{Folds, Grid, LinearModel, Loss, Method};

use super::terms::column_name;
use crate::Failure;
use crate::args::{FitArguments, LossName, MethodName, ModelArguments, SearchArguments};
use crate::lists::{self, ColumnValue};

const HUBER_THRESHOLD: f64 = 1.0;
const TWEEDIE_POWER: f64 = 1.5;
const VALIDATED_PATH_LENGTH: usize = 100;
const PATH_RATIO: f64 = 1e-3;
const FOLD_COUNT: usize = 10;

pub(super) fn model(
    FitArguments { model: flags, solver, .. }: &FitArguments,
    data: &Dataset,
) -> Result<LinearModel, Failure> {
    fn with<T>(
        model: LinearModel,
        value: Option<T>,
        set: fn(LinearModel, T) -> LinearModel,
    ) -> LinearModel {
        value.into_iter().fold(model, set)
    }
    let lower = per_column("--lower", lists::items(&flags.lower), f64::NEG_INFINITY, data)?;
    let upper = per_column("--upper", lists::items(&flags.upper), f64::INFINITY, data)?;
    let mut model = LinearModel::new(loss(flags, data))
        .method(method(solver.method))
        .non_negative(flags.nonneg)
        .intercept(!flags.no_intercept)
        .standardize(flags.standardize)
        .imputed_entries(data.imputed.clone());
    model = with(model, flags.l1, LinearModel::l1);
    model = with(model, flags.l2, LinearModel::l2);
    model = with(model, penalty_factors(flags, data)?, LinearModel::penalty_factors);
    model = with(model, lower, LinearModel::lower_bounds);
    model = with(model, upper, LinearModel::upper_bounds);
    model = with(model, data.weights.clone(), LinearModel::sample_weights);
    model = with(model, data.offsets.clone(), LinearModel::offsets);
    model = with(model, solver.tol, LinearModel::tolerance);
    model = with(model, solver.max_iter, LinearModel::max_iterations);
    Ok(with(model, solver.time_limit, LinearModel::time_limit))
}

pub(super) fn grid(search: &SearchArguments) -> Grid {
    let grid = if search.penalties.is_empty() {
        let count = search.path.unwrap_or(VALIDATED_PATH_LENGTH);
        Grid::geometric(count, search.path_ratio.unwrap_or(PATH_RATIO))
    } else {
        Grid::of_l1(search.penalties.clone())
    };
    search.l1_ratio.into_iter().fold(grid, Grid::l1_ratio)
}

pub(super) fn count_fits(search: &SearchArguments, data: &Dataset) -> usize {
    let length = match search.penalties.len() {
        0 if search.is_cross_validated() => search.path.unwrap_or(VALIDATED_PATH_LENGTH),
        0 => search.path.unwrap_or(1),
        listed => listed,
    };
    let folds = match &data.folds {
        Some(_) => data.fold_names.len(),
        None => search.cv.map_or(0, |count| count.unwrap_or(FOLD_COUNT)),
    };
    length.saturating_mul(folds.saturating_add(1))
}

pub(super) fn folds(search: &SearchArguments, data: &Dataset) -> Folds {
    let (count, seed) = (search.cv.flatten().unwrap_or(FOLD_COUNT), search.seed.unwrap_or(0));
    let has_classes = data.positive_label.is_some() || !data.class_names.is_empty();
    match &data.folds {
        Some(folds) => Folds::given(folds.clone()),
        None if has_classes => Folds::stratified(count, seed),
        None => Folds::shuffled(count, seed),
    }
}

fn loss(flags: &ModelArguments, data: &Dataset) -> Loss {
    match flags.loss {
        LossName::Squared => Loss::Squared,
        LossName::Logistic if data.positive_label.is_some() => Loss::Logistic,
        LossName::Logistic | LossName::Proportion => Loss::Proportion,
        LossName::Huber => Loss::Huber(flags.delta.unwrap_or(HUBER_THRESHOLD)),
        LossName::Poisson => Loss::Poisson,
        LossName::Gamma => Loss::Gamma,
        LossName::Tweedie => Loss::Tweedie(flags.power.unwrap_or(TWEEDIE_POWER)),
        LossName::Multinomial => Loss::Multinomial,
    }
}

fn method(name: MethodName) -> Method {
    match name {
        MethodName::Auto => Method::Auto,
        MethodName::Ogm => Method::Ogm,
        MethodName::Item => Method::Item,
        MethodName::Tmm => Method::Tmm,
        MethodName::Ogmm => Method::Ogmm,
        MethodName::Acgm => Method::Acgm,
        MethodName::Eacgm => Method::Eacgm,
    }
}

fn penalty_factors(flags: &ModelArguments, data: &Dataset) -> Result<Option<Vec<f64>>, Failure> {
    let names = flags.unpenalized.iter().flat_map(|list| lists::split(list));
    let zeros: Vec<_> = names.map(|name| ColumnValue { column: Some(name), value: 0.0 }).collect();
    let flag = match (zeros.is_empty(), flags.penalty_factor.is_empty()) {
        (true, _) => "--penalty-factor",
        (false, true) => "--unpenalized",
        (false, false) => "--unpenalized and --penalty-factor",
    };
    per_column(flag, zeros.iter().chain(lists::items(&flags.penalty_factor)), 1.0, data)
}

/// A value for each of the matrix's columns, or `None` if there are no items.
fn per_column<'a>(
    flag: &str,
    items: impl Iterator<Item = &'a ColumnValue>,
    default: f64,
    data: &Dataset,
) -> Result<Option<Vec<f64>>, Failure> {
    let (mut named, mut others) = (BTreeMap::new(), None);
    for item in items {
        let found = item.column.as_deref().map(|name| data.find_columns(name)).transpose();
        let clash = match found.map_err(|error| format!("{flag}: {error}"))? {
            Some(mut columns) => columns.find_map(|column| {
                let earlier =
                    named.insert(column, item.value).filter(|&earlier| earlier != item.value)?;
                Some((column_name(data, column), earlier))
            }),
            None => others
                .replace(item.value)
                .filter(|&earlier| earlier != item.value)
                .map(|earlier| ("every column".into(), earlier)),
        };
        if let Some((name, earlier)) = clash {
            return Err(format!("{flag}: {name} is given both {earlier} and {}", item.value));
        }
    }
    let value = |column| named.get(&column).copied().or(others).unwrap_or(default);
    let is_given = !named.is_empty() || others.is_some();
    Ok(is_given.then(|| (0..data.matrix.shape().1).map(value).collect()))
}
