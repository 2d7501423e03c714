//! The variables of a multinomial model: the coefficients class after class, and then for each class
//! the prediction at the centre.
//!
//! Adding one number to a column's coefficients in all classes changes no probability. Where the
//! penalty does not settle that number, the heaviest class is silent while the solver runs, and the
//! coefficients are shifted afterwards. The intercepts are treated alike.

use design_matrix::Design;
use estimate_core::check;
use qd::Quad;

use super::binding::{Binding, Variables};
use super::columns::Columns;
use super::conclusion::Given;
use super::penalty::{CoefficientPenalty, Term};
use super::precise::Spare;
use super::room;
use super::scatter::Scatter;
use super::settings::Settings;
use super::terms::spare_columns;
use crate::family::{Classes, Observed};
use crate::sums::{ClassRows, RowSums};
use crate::{Error, Fit, Loss};

pub(super) struct ClassVariables {
    labels: Vec<f64>,
    /// The matrix's own.
    columns: Columns,
    /// Whether the sums take the columns less their means.
    is_centred: bool,
    has_intercept: bool,
    reference: usize,
    /// The columns whose reference class is silent, with their bounds.
    loose: Vec<(usize, Term)>,
    silent: Vec<usize>,
}

/// What the variables follow from.
pub(super) struct ClassLayout {
    /// The classes, and the weight of each.
    pub(super) labels: Vec<f64>,
    pub(super) totals: Vec<f64>,
    /// The matrix's own columns, and their terms.
    pub(super) base: Columns,
    pub(super) units: CoefficientPenalty,
    pub(super) loose: Vec<usize>,
    pub(super) spare: Spare,
    pub(super) is_sparse: bool,
    pub(super) has_intercept: bool,
    pub(super) has_offsets: bool,
}

impl ClassVariables {
    pub(super) fn bind<'a>(
        settings: &Settings,
        mut matrix: Design<'a>,
        observed: Observed<'a>,
        is_penalized: bool,
    ) -> Result<Binding<'a>, Error> {
        let (classes, has_intercept) =
            (Classes::new(observed, matrix.ncols())?, settings.intercept);
        let (base, unshifted) =
            Columns::prepare(&mut matrix, observed.weights, classes.total_weight, settings)?;
        Error::check_room(room::of_fit(&matrix, base.width, classes.labels.len()))?;
        let as_given = unshifted.as_ref().unwrap_or(&matrix);
        let (weights, total_weight) = (&classes.weights, classes.total_weight);
        let units =
            settings.penalty(&base, || Scatter::of_columns(as_given, weights, total_weight));
        let loose = Self::loose_columns(&units, &base, is_penalized);
        let layout = ClassLayout {
            spare: spare_columns([as_given, &matrix], &base, (weights, has_intercept), &loose),
            labels: classes.labels.clone(),
            totals: classes.totals.clone(),
            is_sparse: matrix.is_sparse(),
            has_offsets: observed.offsets.is_some(),
            has_intercept,
            base,
            units,
            loose,
        };
        let binding = Self::lay_out(layout, |centres, silent| {
            Box::new(ClassRows::new(matrix, classes, (has_intercept, centres), silent))
        });
        Ok(Binding { given: Given { matrix: None, observed }, ..binding })
    }

    /// The columns whose shift nothing settles. A shift can always meet a single bound.
    pub(super) fn loose_columns(
        units: &CoefficientPenalty,
        base: &Columns,
        is_penalized: bool,
    ) -> Vec<usize> {
        let is_loose = |&j: &usize| {
            let unit = units.unit(j);
            (unit.is_free() || !is_penalized)
                && (unit.upper - unit.lower).is_infinite()
                && base.spreads[j] > 0.0
        };
        (0..units.len()).filter(is_loose).collect()
    }

    /// `sums` takes the columns' centres, if they are centred, and the silent variables.
    pub(super) fn lay_out<'a>(
        layout: ClassLayout,
        sums: impl FnOnce(Option<Vec<f64>>, Vec<usize>) -> Box<dyn RowSums + 'a>,
    ) -> Binding<'a> {
        let ClassLayout { labels, totals, base, units, loose, mut spare, has_intercept, .. } =
            layout;
        let (ncols, count) = (units.len(), labels.len());
        let reference = (0..count).max_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);

        let mut silent: Vec<usize> = loose.iter().map(|&j| reference * ncols + j).collect();
        silent.extend(
            (0..count).flat_map(|class| spare.columns.iter().map(move |j| class * ncols + j)),
        );
        silent.extend(has_intercept.then_some(count * ncols + reference));
        // Centring would fill the columns that coordinate descent works on.
        let is_centred = has_intercept && !layout.is_sparse;
        let mut columns = base.for_classes(count, is_centred, has_intercept);
        silent.iter().for_each(|&variable| columns.spreads[variable] = 0.0);
        let penalty = units.repeated(count, |j, unit| match loose.binary_search(&j) {
            Ok(_) => Term { l1: unit.l1, l2: unit.l2, ..Term::NONE },
            Err(_) => unit,
        });

        spare.involved.iter_mut().for_each(|j| *j = base.original(*j));

        let mut null = penalty.at_rest();
        if has_intercept {
            null.extend(totals.iter().map(|total| (total / totals[reference]).ln()));
        }
        Binding {
            loss: Loss::Multinomial,
            sums: sums(is_centred.then(|| base.means.clone()), silent.clone()),
            given: Given::default(),
            columns,
            penalty,
            null,
            is_null_exact: !layout.has_offsets,
            has_offsets: layout.has_offsets,
            spare,
            variables: Variables::Classes(Box::new(Self {
                labels,
                columns: base,
                is_centred,
                has_intercept,
                reference,
                loose: loose.iter().map(|&j| (j, units.unit(j))).collect(),
                silent,
            })),
        }
    }

    /// What the centre adds to a class's prediction.
    fn at_centre(&self, w: &[f64]) -> Quad {
        if self.is_centred { self.columns.at_mean(w) } else { self.columns.at_shifts(w) }
    }

    /// Sets `x`, which holds the null fit, from the user's coefficients, perhaps followed by intercepts.
    pub(super) fn place(
        &self,
        given: &[f64],
        (columns, penalty): (&Columns, &CoefficientPenalty),
        x: &mut [f64],
    ) -> Result<(), Error> {
        let (count, width, ncols) =
            (self.labels.len(), self.columns.width, self.columns.spreads.len());
        let (given, intercepts) = given.split_at(given.len().min(count * width));
        check::length("the warm start", given.len(), count * width)?;
        if !intercepts.is_empty() {
            check::length("the warm start's intercepts", intercepts.len(), count)?;
        }
        let (w, at_centres) = x.split_at_mut(count * ncols);
        for (variable, w) in w.iter_mut().enumerate() {
            *w = given[variable / ncols * width + self.columns.original(variable % ncols)];
        }
        for (class, (at_centre, &intercept)) in at_centres.iter_mut().zip(intercepts).enumerate() {
            *at_centre = (self.at_centre(&w[class * ncols..][..ncols]) + Quad::from(intercept)).0;
        }
        let of_reference = at_centres.get(self.reference).copied().unwrap_or(0.0);
        at_centres.iter_mut().for_each(|at_centre| *at_centre -= of_reference);
        for &(j, _) in &self.loose {
            let of_reference = w[self.reference * ncols + j];
            w[j..].iter_mut().step_by(ncols).for_each(|w| *w -= of_reference);
        }
        for (variable, w) in w.iter_mut().enumerate() {
            *w = penalty.unit(variable).nearest(if columns.spreads[variable] > 0.0 {
                *w
            } else {
                0.0
            });
        }
        Ok(())
    }

    /// Turns a fit of the variables into the user's. Returns the most that the rounding in that
    /// adds to an optimal objective.
    pub(super) fn present(&self, fit: &mut Fit) -> f64 {
        let (count, ncols) = (self.labels.len(), self.columns.spreads.len());
        let mut x = std::mem::take(&mut fit.coefficients);
        // The sums took them for 0, wherever a solver's probing has left them.
        self.silent.iter().for_each(|&variable| x[variable] = 0.0);
        let (w, at_centres) = x.split_at_mut(count * ncols);
        // The weighted norm of the largest error among each row's predictions.
        let mut error = 0.0;
        for &(j, unit) in &self.loose {
            let values = || w[j..].iter().step_by(ncols).copied();
            let to_mean = -values().sum::<f64>() / count as f64;
            let shift = to_mean
                .max(unit.lower - values().fold(f64::INFINITY, f64::min))
                .min(unit.upper - values().fold(f64::NEG_INFINITY, f64::max));
            let rounding = w[j..].iter_mut().step_by(ncols).map(|w| {
                let exact = Quad::from(*w).add_accurate(shift.into());
                *w = unit.nearest(exact.0);
                exact.sub_accurate((*w).into()).0.abs()
            });
            error += self.columns.norms[j] * rounding.fold(0.0, f64::max);
        }
        let of_class = |class: usize| &w[class * ncols..][..ncols];
        let intercept = |class: usize| match self.has_intercept {
            true => Quad::from(at_centres[class]).sub_accurate(self.at_centre(of_class(class))),
            false => Quad::ZERO,
        };
        // Relative to one, so that equal intercepts cancel exactly.
        let first = intercept(0);
        let intercepts: Vec<Quad> =
            (0..count).map(|class| intercept(class).sub_accurate(first)).collect();
        let mean = intercepts.iter().copied().fold(Quad::ZERO, Quad::add_accurate)
            / Quad::from(count as f64);
        let intercepts = intercepts.iter().map(|intercept| intercept.sub_accurate(mean));
        fit.intercepts = intercepts.clone().map(|intercept| intercept.0 + 0.0).collect();
        fit.classes.clone_from(&self.labels);
        let rounding = intercepts.map(|intercept| intercept.1.abs()).fold(0.0, f64::max);
        x.truncate(count * ncols);
        fit.coefficients = self.columns.spread_out(x);
        (error + self.columns.total_weight.sqrt() * rounding).powi(2) / 2.0
    }
}
