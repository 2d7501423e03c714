//! Binding a model to its data: the row sums, the solver's variables, and the way back to the user's.

use design_matrix::{Design, Products};
use estimate_core::{InputError, Penalty, check, vector};
use qd::Quad;

use super::classes::ClassVariables;
use super::columns::Columns;
use super::conclusion::Given;
use super::penalty::CoefficientPenalty;
use super::precise::Spare;
use super::room;
use super::scatter::Scatter;
use super::settings::Settings;
use super::terms::spare_columns;
use crate::family::{Observed, Targets};
use crate::sums::{LocalRows, RowSums};
use crate::{Error, Loss};

/// A model's data as the solver sees it.
pub(super) struct Binding<'a> {
    pub(super) loss: Loss,
    pub(super) sums: Box<dyn RowSums + 'a>,
    pub(super) given: Given<'a>,
    /// One for each variable, but for the intercept of a single output.
    pub(super) columns: Columns,
    /// With weights of 0.
    pub(super) penalty: CoefficientPenalty,
    /// Every coefficient at rest, and about the best intercepts for that.
    pub(super) null: Vec<f64>,
    /// Whether those intercepts are the best.
    pub(super) is_null_exact: bool,
    pub(super) has_offsets: bool,
    pub(super) variables: Variables,
    /// The columns that are held at 0, with the user's indices of those involved.
    pub(super) spare: Spare,
}

pub(super) enum Variables {
    /// The coefficients and, last, the prediction at the mean row less this shift of the targets.
    Single {
        target_shift: f64,
    },
    Classes(Box<ClassVariables>),
}

impl<'a> Binding<'a> {
    /// It serves either fits with l1 or l2, or fits without.
    pub(super) fn new(
        settings: &Settings,
        mut matrix: Design<'a>,
        observed: Observed<'a>,
        is_penalized: bool,
    ) -> Result<Self, Error> {
        let loss = settings.loss.for_targets(observed.targets, settings.positive_label)?;
        let family = loss.family();
        family.iter().try_for_each(|family| family.validate())?;
        settings.validate()?;
        if matrix.nrows() == 0 || (matrix.ncols() == 0 && !settings.intercept) {
            return Err(InputError::Empty { name: "the matrix" }.into());
        }
        check::length("the targets", observed.targets.len(), matrix.nrows())?;
        settings.check_columns(matrix.ncols())?;
        Error::check_room(room::of_measuring(&matrix))?;
        let Some(family) = family else {
            return ClassVariables::bind(settings, matrix, observed, is_penalized);
        };

        let targets_of = |observed| {
            Targets::new(&*family, observed, settings.positive_label, settings.intercept)
        };
        let targets = targets_of(observed)?;
        let (columns, unshifted) =
            Columns::prepare(&mut matrix, observed.weights, targets.total_weight, settings)?;
        Error::check_room(room::of_fit(&matrix, columns.width, 1))?;
        let as_given = unshifted.as_ref().unwrap_or(&matrix);
        let mut penalty = settings.penalty(&columns, || {
            Scatter::of_columns(as_given, &targets.weights, targets.total_weight)
        });
        let mut spare = Spare::default();
        // A fit with neither weights nor bounds finds its own way among dependent columns.
        if penalty.varies() && (is_penalized || !penalty.is_zero()) {
            let rows = (&targets.weights[..], settings.intercept);
            let set = loose_columns(&penalty, &columns, is_penalized);
            spare = spare_columns([as_given, &matrix], &columns, rows, &set);
            spare.involved.iter_mut().for_each(|j| *j = columns.original(*j));
            penalty = penalty.pinning(|j, _| spare.columns.binary_search(&j).is_ok());
        }

        let (mut null, mut intercept) = (penalty.at_rest(), targets.intercept);
        // Coefficients that cannot be 0 act as offsets, which an exponential does not forgive.
        if !family.is_of_residual() && null.iter().any(|&w| w != 0.0) {
            let mut offsets = vec![0.0; matrix.nrows()];
            Products::new(&matrix).multiply(&matrix, &null, &mut offsets);
            let at_mean = vector::dot(&columns.means, &null);
            vector::update(&mut offsets, [], move |z, []| z - at_mean);
            observed.offsets.iter().for_each(|given| vector::add_scaled(&mut offsets, 1.0, given));
            let observed = Observed { offsets: Some(&offsets), ..observed };
            intercept =
                Targets::new(&*family, observed, settings.positive_label, settings.intercept)?
                    .intercept;
        }
        null.extend(settings.intercept.then_some(intercept));
        let rows = LocalRows::new(matrix, family, targets.values, targets.weights);
        Ok(Self {
            loss,
            sums: Box::new(rows.with_origins(targets.origins)),
            given: Given { matrix: unshifted, observed },
            columns,
            penalty,
            null,
            is_null_exact: observed.offsets.is_none(),
            has_offsets: observed.offsets.is_some(),
            variables: Variables::Single { target_shift: targets.shift },
            spare,
        })
    }
}

/// The columns of a single output that neither a penalty nor a bound holds.
pub(super) fn loose_columns(
    penalty: &CoefficientPenalty,
    columns: &Columns,
    is_penalized: bool,
) -> Vec<usize> {
    let is_loose = |&j: &usize| {
        let unit = penalty.unit(j);
        !unit.has_bounds() && (unit.is_free() || !is_penalized) && columns.spreads[j] > 0.0
    };
    (0..penalty.len()).filter(is_loose).collect()
}

/// The variables of a single output, for coefficients of the solver's columns. A coefficient that
/// cannot be kept, such as a constant column's, leaves its share of the predictions to the intercept.
pub(super) fn place(
    (coefficients, intercept): (&[f64], Quad),
    columns: &Columns,
    penalty: &CoefficientPenalty,
    x: &mut [f64],
) {
    let (w, rest) = x.split_at_mut(coefficients.len());
    for (j, (w, &given)) in w.iter_mut().zip(coefficients).enumerate() {
        *w = penalty.unit(j).nearest(if columns.spreads[j] > 0.0 { given } else { 0.0 });
    }
    rest.fill((intercept + columns.at_mean(coefficients)).0);
}
