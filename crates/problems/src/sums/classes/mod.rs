//! The sums of a multinomial model over rows in this process.
//!
//! To a fit, each class's coefficient of a column is a column of its own, and so is each class's
//! intercept. The intercepts come last, and the fit itself has none.

mod by_columns;
mod hessian;
#[cfg(test)]
mod tests;

use design_matrix::{Design, Gram, Products};
use estimate_core::vector;

pub(crate) use self::hessian::ClassColumns;
use super::{
    ColumnSums, Curvatures, Linear, OfPredictions, Predictions, RowSums, Shape, SlopeSums,
};
use crate::Error;
use crate::family::{Classes, Cuts, MULTINOMIAL, Nature, Probabilities};

/// The linear map from the variables to the predictions.
struct Map<'a> {
    design: Design<'a>,
    products: Products,
    count: usize,
    has_intercept: bool,
    /// The value taken from each column of a dense matrix.
    centres: Option<Vec<f64>>,
    /// The variables that do nothing. With intercepts, the last is one of them.
    silent: Vec<usize>,
    heard: Vec<f64>,
}

impl Map<'_> {
    fn apply(&mut self, x: &[f64], predictions: &mut Vec<f64>) {
        let (nrows, ncols) = (self.design.nrows(), self.design.ncols());
        let (mut w, intercepts) = x.split_at(self.count * ncols);
        if self.silent.iter().any(|&variable| w.get(variable).is_some_and(|&w| w != 0.0)) {
            x.clone_into(&mut self.heard);
            self.silent.iter().for_each(|&variable| self.heard[variable] = 0.0);
            w = &self.heard[..w.len()];
        }
        predictions.resize(self.count * nrows, 0.0);
        self.products.multiply_several(&self.design, self.count, w, predictions);
        for (class, (z, &intercept)) in
            predictions.chunks_exact_mut(nrows).zip(intercepts).enumerate()
        {
            let is_silent = self.silent.last() == Some(&(w.len() + class));
            let at_centre = self
                .centres
                .as_ref()
                .map_or(0.0, |centres| vector::dot(centres, &w[class * ncols..]));
            let offset = if is_silent { 0.0 } else { intercept } - at_centre;
            vector::update(z, [], move |z, []| z + offset);
        }
    }

    fn pull_back(&mut self, values: &[f64], out: &mut [f64]) {
        let (nrows, ncols) = (self.design.nrows(), self.design.ncols());
        let (of_columns, totals) = out.split_at_mut(self.count * ncols);
        self.products.multiply_several_transposed(&self.design, self.count, values, of_columns);
        for (class, (values, total)) in values.chunks_exact(nrows).zip(totals).enumerate() {
            *total = vector::sum([values], |[value]| value);
            let of_columns = &mut of_columns[class * ncols..][..ncols];
            self.centres
                .iter()
                .for_each(|centres| vector::add_scaled(of_columns, -*total, centres));
        }
        self.silent.iter().for_each(|&variable| out[variable] = 0.0);
    }
}

pub(crate) struct ClassRows<'a> {
    map: Map<'a>,
    classes: Classes,
    predictions: Vec<f64>,
    probabilities: Probabilities,
    slopes: Vec<f64>,
    /// `D` is the Hessian at these probabilities, times the factor.
    curved: Probabilities,
    factor: f64,
    kept: Vec<f64>,
    ray: Vec<f64>,
    scratch: Vec<f64>,
    along: Probabilities,
}

impl<'a> ClassRows<'a> {
    pub(crate) fn new(
        design: Design<'a>,
        classes: Classes,
        (has_intercept, centres): (bool, Option<Vec<f64>>),
        silent: Vec<usize>,
    ) -> Self {
        let (products, count) = (Products::new(&design), classes.labels.len());
        let (predictions, probabilities, curved, kept, ray, scratch, along) = Default::default();
        Self {
            slopes: vec![0.0; count * design.nrows()],
            map: Map { design, products, count, has_intercept, centres, silent, heard: Vec::new() },
            classes,
            factor: 1.0,
            predictions,
            probabilities,
            curved,
            kept,
            ray,
            scratch,
            along,
        }
    }

    /// The sum over classes and rows of a term of these vectors' entries and the row's weight.
    fn sum(&self, [a, b]: [&[f64]; 2], term: impl Fn([f64; 3]) -> f64) -> f64 {
        let (weights, nrows) = (&self.classes.weights, self.classes.weights.len());
        a.chunks_exact(nrows)
            .zip(b.chunks_exact(nrows))
            .map(|(a, b)| vector::sum([a, b, weights], &term))
            .sum()
    }

    /// Adds the offsets to the predictions, and finds their loss and its slopes.
    fn settle(&mut self) -> f64 {
        let (classes, predictions) = (&self.classes, &mut self.predictions);
        classes.offsets.iter().for_each(|offsets| vector::add_scaled(predictions, 1.0, offsets));
        let value = classes.evaluate(predictions, &mut self.probabilities);
        classes.slopes(&self.probabilities, &mut self.slopes);
        value
    }

    fn move_along(&mut self, length: f64) -> f64 {
        self.scratch.resize(self.ray.len(), 0.0);
        vector::assign(&mut self.scratch, [&self.predictions, &self.ray], move |[z, d]| {
            z + length * d
        });
        self.classes.evaluate(&self.scratch, &mut self.along)
    }
}

impl OfPredictions for ClassRows<'_> {
    fn shape(&self) -> Shape {
        Shape::of(&self.map.design).for_classes(self.map.count, self.map.has_intercept)
    }

    fn evaluate(&mut self, at: Linear<'_>, gradient: &mut [f64]) -> Result<f64, Error> {
        self.map.apply(at.w, &mut self.predictions);
        let value = self.settle();
        self.map.pull_back(&self.slopes, gradient);
        Ok(value)
    }

    fn predictions(&mut self) -> Option<&mut dyn Predictions> {
        None
    }
}

impl RowSums for ClassRows<'_> {
    fn nature(&self) -> Nature {
        MULTINOMIAL
    }

    fn steepest(&mut self) -> Result<f64, Error> {
        Ok(MULTINOMIAL.largest_curvature)
    }

    /// The sums are those of an average class.
    fn measure_curvatures(&mut self, damping: f64) -> Result<Curvatures, Error> {
        (self.curved, self.factor) = (self.probabilities.clone(), 1.0);
        self.classes.damp(&mut self.curved, &self.predictions, damping);
        let (p, count) = (&self.curved.values, self.map.count as f64);
        let change = match self.kept.is_empty() {
            true => f64::INFINITY,
            false => self.sum([p, &self.kept], |[new, old, weight]| weight * (new - old).abs()),
        };
        let total = self.sum([p, p], |[p, _, weight]| weight * p * (1.0 - p).abs());
        Ok(Curvatures { total: total / count, change: change / count })
    }

    fn set_curvatures(&mut self, factor: f64) -> Result<(), Error> {
        self.curved = self.classes.uniform();
        self.factor = factor * self.map.count as f64;
        Ok(())
    }

    fn set_curvatures_without_tails(&mut self) -> Result<(), Error> {
        self.set_curvatures(0.0)
    }

    fn keep_curvatures(&mut self) -> Result<(), Error> {
        self.kept.clone_from(&self.curved.values);
        Ok(())
    }

    fn hessian_product(&mut self, along: Linear<'_>, out: &mut [f64]) -> Result<(), Error> {
        self.map.apply(along.w, &mut self.scratch);
        self.classes.bend(&self.curved, self.factor, &mut self.scratch);
        self.map.pull_back(&self.scratch, out);
        Ok(())
    }

    fn gram(&mut self, set: &[usize], _: Option<&[f64]>) -> Result<Gram, Error> {
        Ok(self.hessian(set).into())
    }

    fn aim(&mut self, along: Linear<'_>) -> Result<f64, Error> {
        self.map.apply(along.w, &mut self.ray);
        self.classes.centre(&self.probabilities, &mut self.ray);
        Ok(vector::dot(&self.slopes, &self.ray))
    }

    fn value_along(&mut self, length: f64) -> Result<f64, Error> {
        Ok(self.move_along(length))
    }

    fn slope_along(&mut self, length: f64) -> Result<f64, Error> {
        self.move_along(length);
        self.classes.slopes(&self.along, &mut self.scratch);
        Ok(vector::dot(&self.scratch, &self.ray))
    }

    fn least_cut(&mut self) -> Result<f64, Error> {
        Ok(self.classes.least_cut(&self.ray))
    }

    fn slope_sums(&mut self) -> Result<SlopeSums, Error> {
        let slopes = [&self.slopes[..]; 2];
        let half = self.sum(slopes, |[slope, _, _]| slope.abs()) / 2.0;
        let squares =
            self.sum(slopes, |[a, b, weight]| if weight > 0.0 { a * (b / weight) } else { 0.0 });
        let sizes =
            |offsets: &Vec<f64>| self.sum([offsets, offsets], |[a, b, weight]| weight * a * b);
        let origins = self.classes.offsets.as_ref().map_or(0.0, sizes);
        Ok(SlopeSums { negative: half, positive: half, squares, origins })
    }

    /// The slopes of a row must keep their sum of 0, so both signs take the larger cut.
    fn pull_back(&mut self, cuts: Cuts, out: &mut [f64]) -> Result<(), Error> {
        self.map.pull_back(&self.slopes, out);
        vector::scale(out, 1.0 - cuts.negative.max(cuts.positive));
        Ok(())
    }

    fn shrinking_cost(&mut self, cuts: Cuts) -> Result<f64, Error> {
        Ok(self.classes.shrinking_cost(&self.probabilities, cuts.negative.max(cuts.positive)))
    }

    fn without_outliers(&mut self) -> Result<Option<f64>, Error> {
        Ok(None)
    }

    fn largest_margin(&mut self) -> Result<f64, Error> {
        Ok(self.classes.largest_margin(&self.predictions))
    }

    fn least_weight(&mut self) -> Result<f64, Error> {
        Ok(super::least_positive(&self.classes.weights))
    }

    fn drop_redundant(&self, set: &mut Vec<usize>) {
        drop_implied(set, self.map.count, self.map.design.ncols());
    }

    fn expect_columns(&mut self) {
        if let Some(copy) = self.map.design.stored_by_columns() {
            (self.map.products, self.map.design) = (Products::new(&copy), copy);
        }
    }

    fn by_columns(&mut self) -> Option<&mut dyn ColumnSums> {
        if self.map.design.is_by_rows() { None } else { Some(self) }
    }

    fn classes(&self) -> Option<&ClassRows<'_>> {
        Some(self)
    }
}

/// The slopes of a column in all `count` classes sum to 0, so the first follows from the rest.
pub(crate) fn drop_implied(set: &mut Vec<usize>, count: usize, ncols: usize) {
    let all = set.clone();
    let is_in_all =
        |j: usize| (1..count).all(|class| all.binary_search(&(class * ncols + j)).is_ok());
    set.retain(|&variable| variable >= ncols || !is_in_all(variable));
}
