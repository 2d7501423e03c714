//! All that a fit needs from its rows. Each answer is a sum over them, so the rows may lie in
//! shards, in other processes, and any request may fail.
//!
//! `θ` stands for the rows' weighted derivatives at the point last evaluated. A vector `Aᵀv` has an
//! entry for each column and, if it has room for one more, ends with `Σv`.

mod classes;
mod local;

use design_matrix::{Design, Gram, Picked};
use estimate_core::vector;
use faer::Mat;

pub(crate) use self::classes::{ClassColumns, ClassRows, drop_implied};
pub(crate) use self::local::LocalRows;
use crate::Error;
use crate::family::{Cuts, Nature};

/// The predictions `A·w + offset`, or a change of them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Linear<'a> {
    pub(crate) w: &'a [f64],
    pub(crate) offset: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub(crate) nrows: usize,
    /// The predictions that a row has.
    pub(crate) outputs: usize,
    pub(crate) ncols: usize,
    pub(crate) entries: usize,
    pub(crate) is_sparse: bool,
}

impl Shape {
    pub(crate) fn predictions(self) -> usize {
        self.nrows * self.outputs
    }

    /// With a variable for each class and column, and perhaps for each class's intercept.
    pub(crate) fn for_classes(self, count: usize, has_intercept: bool) -> Self {
        let ncols = count * (self.ncols + usize::from(has_intercept));
        Self { ncols, outputs: count, entries: count * self.entries, ..self }
    }

    pub(crate) fn of(design: &Design<'_>) -> Self {
        Self {
            nrows: design.nrows(),
            outputs: 1,
            ncols: design.ncols(),
            entries: design.entries(),
            is_sparse: design.is_sparse(),
        }
    }
}

/// A smooth function of the predictions.
pub(crate) trait OfPredictions {
    fn shape(&self) -> Shape;

    /// Returns the value, and writes `Aᵀθ`.
    fn evaluate(&mut self, at: Linear<'_>, gradient: &mut [f64]) -> Result<f64, Error>;

    /// The predictions themselves, if they are in this process.
    fn predictions(&mut self) -> Option<&mut dyn Predictions>;
}

/// What lets a solver carry the predictions along with its points.
pub(crate) trait Predictions {
    fn predict(&mut self, at: Linear<'_>, predictions: &mut [f64]);

    fn evaluate_at(&mut self, predictions: &[f64], gradient: &mut [f64]) -> f64;

    /// As [`Family::divergence`](crate::family::Family::divergence).
    fn divergence(&mut self, predictions: &[f64], steps: &[f64]) -> f64;
}

/// A loss summed over rows. Every request speaks of the point last evaluated.
pub(crate) trait RowSums: OfPredictions {
    fn nature(&self) -> Nature;

    /// The largest second derivative of a row: at this point, if the loss has no bound on it.
    fn steepest(&mut self) -> Result<f64, Error>;

    /// Sets the rows' curvatures `D` to those of the loss, with this [damping](crate::family::Family::curvatures).
    fn measure_curvatures(&mut self, damping: f64) -> Result<Curvatures, Error>;

    /// Sets `D` to the weights times a factor.
    fn set_curvatures(&mut self, factor: f64) -> Result<(), Error>;

    /// Sets `D` to the weights of the rows that are no [tails](crate::family::Tails), and 0 elsewhere.
    fn set_curvatures_without_tails(&mut self) -> Result<(), Error>;

    /// Makes `D` what later curvatures are compared with.
    fn keep_curvatures(&mut self) -> Result<(), Error>;

    /// Writes `AᵀD` times the change of the predictions.
    fn hessian_product(&mut self, along: Linear<'_>, out: &mut [f64]) -> Result<(), Error>;

    /// As [`Design::gram`], with the weights `D`.
    fn gram(&mut self, set: &[usize], centres: Option<&[f64]>) -> Result<Gram, Error>;

    /// Sets the ray of the next two requests, and returns the slope at its start.
    fn aim(&mut self, along: Linear<'_>) -> Result<f64, Error>;

    fn value_along(&mut self, length: f64) -> Result<f64, Error>;

    fn slope_along(&mut self, length: f64) -> Result<f64, Error>;

    /// As [`Family::least_cut`](crate::family::Family::least_cut), for `D` and the ray.
    fn least_cut(&mut self) -> Result<f64, Error>;

    fn slope_sums(&mut self) -> Result<SlopeSums, Error>;

    /// Writes `Aᵀθ` for the derivatives less these cuts.
    fn pull_back(&mut self, cuts: Cuts, out: &mut [f64]) -> Result<(), Error>;

    /// As [`Family::shrinking_cost`](crate::family::Family::shrinking_cost).
    fn shrinking_cost(&mut self, cuts: Cuts) -> Result<f64, Error>;

    /// As [`Family::without_outliers`](crate::family::Family::without_outliers).
    fn without_outliers(&mut self) -> Result<Option<f64>, Error>;

    /// The largest [margin](crate::family::Tails) of a row with weight, or 0.
    fn largest_margin(&mut self) -> Result<f64, Error>;

    /// The least positive weight.
    fn least_weight(&mut self) -> Result<f64, Error>;

    /// Takes from a rising set some columns that the rest imply, whatever the data.
    fn drop_redundant(&self, _set: &mut Vec<usize>) {}

    /// Advice that single columns will be asked for often.
    fn expect_columns(&mut self) {}

    /// The sums over a few columns, if each can be reached alone.
    fn by_columns(&mut self) -> Option<&mut dyn ColumnSums> {
        None
    }

    /// What saves rounds, if each request takes one.
    fn rounds(&mut self) -> Option<&mut dyn Rounds> {
        None
    }

    /// The rows themselves, if they are all in this process. Coordinate descent on sparse columns
    /// and the finish in extended precision need them.
    fn local(&self) -> Option<&LocalRows<'_>> {
        None
    }

    /// The same for the rows of a multinomial model, which have no such finish.
    fn classes(&self) -> Option<&ClassRows<'_>> {
        None
    }
}

/// Sums from rows in other places, where asking for more at once costs little more.
pub(crate) trait Rounds {
    /// Asks in one round for all that is wanted at a point, which later requests then find at hand.
    /// Returns the values along the line.
    fn look_ahead(&mut self, at: Linear<'_>, wanted: Ahead<'_>) -> Result<Vec<f64>, Error>;

    /// The set whose Gram matrix is at hand, for the point last evaluated and this damping.
    fn known_set(&self, damping: f64) -> Option<&[usize]>;
}

/// What is wanted at a point besides its value, its gradient and the sums of its gap.
#[derive(Clone, Copy, Default)]
pub(crate) struct Ahead<'a> {
    /// The set and the damping of a Gram matrix.
    pub(crate) gram: Option<(&'a [usize], f64)>,
    pub(crate) centres: Option<&'a [f64]>,
    /// A direction, and the lengths at which its values are wanted.
    pub(crate) line: Option<(Linear<'a>, &'a [f64])>,
}

/// Sums that cost only the entries of a rising set of columns. Vectors have an entry for each column
/// of the set.
pub(crate) trait ColumnSums {
    /// As [`evaluate`](OfPredictions::evaluate), where all other coefficients are 0.
    fn evaluate_on(&mut self, set: &[usize], at: Linear<'_>, gradient: &mut [f64]) -> f64;

    /// The same for [`aim`](RowSums::aim).
    fn aim_on(&mut self, set: &[usize], along: Linear<'_>) -> f64;

    /// Writes `Aᵀθ`.
    fn correlate(&mut self, set: &[usize], out: &mut [f64]);

    /// `AᵀD(a − centre)` for the kept `D`, and some columns `a` with their centres. Each gives a row,
    /// whose last entry is that of a column of ones.
    fn cross(&mut self, set: &[usize], with: &[(usize, f64)]) -> Mat<f64>;

    /// `θ`, output after output, and the weights of the rows.
    fn slopes(&self) -> [&[f64]; 2];
}

/// The columns whose products with a set are taken in one pass. Each needs a vector of the rows.
const CROSSED: usize = 24;

/// Panics unless the matrix is stored by columns.
fn pick<'a>(design: &'a Design<'_>, set: &'a [usize]) -> Picked<'a> {
    design.picked(set).expect("sums by columns are offered only for such a matrix")
}

/// The entries of a column less its centre.
fn write_column(design: &Design<'_>, (column, centre): (usize, f64), out: &mut [f64]) {
    pick(design, &[column]).multiply(&[1.0], out);
    vector::update(out, [], move |a, []| a - centre);
}

fn least_positive(weights: &[f64]) -> f64 {
    weights.iter().filter(|&&weight| weight > 0.0).fold(f64::INFINITY, |a, &b| a.min(b))
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Curvatures {
    pub(crate) total: f64,
    /// The sum of their distances from the kept ones; infinite if none were kept.
    pub(crate) change: f64,
}

#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct SlopeSums {
    /// The sizes of the negative and of the positive entries of `θ`.
    pub(crate) negative: f64,
    pub(crate) positive: f64,
    /// `Σ θ²/weight`.
    pub(crate) squares: f64,
    /// The weighted squares of the sizes that were rounded to add the rows' origins, if any.
    pub(crate) origins: f64,
}

impl SlopeSums {
    /// What makes `θ` sum to 0.
    pub(crate) fn balancing_cuts(self) -> Cuts {
        let cut = |own: f64, other: f64| ((own - other) / own).max(0.0);
        Cuts {
            negative: cut(self.negative, self.positive),
            positive: cut(self.positive, self.negative),
        }
    }
}
