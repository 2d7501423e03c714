//! The sums over rows that are in this process.

mod by_columns;
mod several;

use std::ops::Range;
use std::sync::Arc;

use design_matrix::threads::{chunks, for_each_block};
use design_matrix::{Design, Gram, Products};
use estimate_core::vector;

use super::{
    ColumnSums, Curvatures, Linear, OfPredictions, Predictions, RowSums, Shape, SlopeSums,
};
use crate::Error;
use crate::family::{Bend, Cuts, Family, Nature, Residuals, Rows};

/// The rows of a value along a ray that are held on the stack at once.
const CHUNK: usize = 256;

#[derive(Clone, Debug)]
pub(crate) struct LocalRows<'a> {
    design: Design<'a>,
    products: Products,
    family: Arc<dyn Family>,
    targets: Vec<f64>,
    weights: Vec<f64>,
    /// Added to the predictions, which are kept with them.
    origins: Option<Vec<f64>>,
    /// That of all rows, if these are only some.
    tail_base: Option<f64>,
    predictions: Vec<f64>,
    slopes: Vec<f64>,
    /// These stay empty until they are asked for.
    curvatures: Vec<f64>,
    kept_curvatures: Vec<f64>,
    ray: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'a> LocalRows<'a> {
    pub(crate) fn new(
        design: Design<'a>,
        family: Arc<dyn Family>,
        targets: Vec<f64>,
        weights: Vec<f64>,
    ) -> Self {
        Self {
            products: Products::new(&design),
            predictions: vec![0.0; design.nrows()],
            slopes: vec![0.0; design.nrows()],
            design,
            family,
            targets,
            weights,
            origins: None,
            tail_base: None,
            curvatures: Vec::new(),
            kept_curvatures: Vec::new(),
            ray: Vec::new(),
            scratch: Vec::new(),
        }
    }

    pub(crate) fn with_origins(self, origins: Option<Vec<f64>>) -> Self {
        Self { origins, ..self }
    }

    pub(crate) fn with_tail_base(self, base: f64) -> Self {
        Self { tail_base: Some(base), ..self }
    }

    pub(crate) fn family(&self) -> &dyn Family {
        &*self.family
    }

    pub(crate) fn design(&self) -> &Design<'a> {
        &self.design
    }

    pub(crate) fn rows(&self) -> Rows<'_> {
        Rows { targets: &self.targets, weights: &self.weights }
    }

    pub(crate) fn curvatures(&self) -> &[f64] {
        &self.curvatures
    }

    /// At the point last evaluated.
    pub(crate) fn residuals(&self) -> Option<Residuals> {
        Residuals::new(&*self.family, self.rows(), &self.predictions)
    }

    /// Along the ray of the last [`aim`](RowSums::aim).
    pub(crate) fn curvature_along(&self) -> f64 {
        vector::sum([&self.ray, &self.curvatures], |[z, curvature]| curvature * z * z)
    }

    /// Without coefficients, the predictions are in place already.
    fn value_and_gradient(&mut self, w: Option<&[f64]>, offset: f64, gradient: &mut [f64]) -> f64 {
        let rows = Rows { targets: &self.targets, weights: &self.weights };
        let (of_columns, rest) = gradient.split_at_mut(self.design.ncols());
        let vectors = [&mut self.predictions[..], &mut self.slopes, of_columns];
        let value =
            self.products.value_and_gradient(&self.design, w, vectors, |first, z, slopes| {
                z.iter_mut().for_each(|z| *z += offset);
                self.origins
                    .iter()
                    .for_each(|origins| vector::add_scaled(z, 1.0, &origins[first..]));
                self.family.value_and_slopes(rows.part(first..first + z.len()), z, slopes)
            });
        write_total(&self.slopes, rest);
        value
    }
}

fn write_total(values: &[f64], room: &mut [f64]) {
    if let Some(total) = room.first_mut() {
        *total = vector::sum([values], |[value]| value);
    }
}

impl OfPredictions for LocalRows<'_> {
    fn shape(&self) -> Shape {
        Shape::of(&self.design)
    }

    fn evaluate(&mut self, at: Linear<'_>, gradient: &mut [f64]) -> Result<f64, Error> {
        Ok(self.value_and_gradient(Some(at.w), at.offset, gradient))
    }

    fn predictions(&mut self) -> Option<&mut dyn Predictions> {
        Some(self)
    }
}

impl Predictions for LocalRows<'_> {
    fn predict(&mut self, Linear { w, offset }: Linear<'_>, predictions: &mut [f64]) {
        self.products.multiply(&self.design, w, predictions);
        if offset != 0.0 {
            vector::update(predictions, [], move |z, []| z + offset);
        }
    }

    fn evaluate_at(&mut self, predictions: &[f64], gradient: &mut [f64]) -> f64 {
        self.predictions.copy_from_slice(predictions);
        self.value_and_gradient(None, 0.0, gradient)
    }

    fn divergence(&mut self, predictions: &[f64], steps: &[f64]) -> f64 {
        // A row of a smooth loss takes exponentials, so fewer are worth a thread.
        let block = if self.nature().bend == Bend::Smooth { 1 << 13 } else { 1 << 17 };
        let of = |part: Range<usize>, z: &[f64]| {
            self.family.divergence(self.rows().part(part.clone()), z, &steps[part])
        };
        for_each_block(chunks(predictions.len(), block), |part| {
            let Some(origins) = &self.origins else { return of(part.clone(), &predictions[part]) };
            let mut z = [0.0; CHUNK];
            let of_chunk = |rows: Range<usize>| {
                let (rows, z) =
                    (part.start + rows.start..part.start + rows.end, &mut z[..rows.len()]);
                vector::assign(
                    z,
                    [&predictions[rows.clone()], &origins[rows.clone()]],
                    |[z, o]| z + o,
                );
                of(rows, z)
            };
            chunks(part.len(), CHUNK).map(of_chunk).sum()
        })
    }
}

impl RowSums for LocalRows<'_> {
    fn nature(&self) -> Nature {
        self.family.nature()
    }

    fn steepest(&mut self) -> Result<f64, Error> {
        let bound = self.nature().largest_curvature;
        if bound.is_finite() {
            return Ok(bound);
        }
        self.scratch.resize(self.weights.len(), 0.0);
        let rows = Rows { targets: &self.targets, weights: &self.weights };
        self.family.curvatures(rows, &self.predictions, &self.slopes, 0.0, &mut self.scratch);
        Ok(vector::max([&self.scratch, &self.weights], |[curvature, weight]| curvature / weight))
    }

    fn measure_curvatures(&mut self, damping: f64) -> Result<Curvatures, Error> {
        let rows = Rows { targets: &self.targets, weights: &self.weights };
        self.curvatures.resize(self.weights.len(), 0.0);
        self.family.curvatures(
            rows,
            &self.predictions,
            &self.slopes,
            damping,
            &mut self.curvatures,
        );
        let change = match self.kept_curvatures.is_empty() {
            true => f64::INFINITY,
            false => vector::sum([&self.curvatures, &self.kept_curvatures], |[new, old]| {
                (new - old).abs()
            }),
        };
        Ok(Curvatures { total: vector::sum([&self.curvatures], |[curvature]| curvature), change })
    }

    fn set_curvatures(&mut self, factor: f64) -> Result<(), Error> {
        self.curvatures.clone_from(&self.weights);
        vector::scale(&mut self.curvatures, factor);
        Ok(())
    }

    fn set_curvatures_without_tails(&mut self) -> Result<(), Error> {
        self.set_curvatures(1.0)?;
        if let Some(tails) = self.family.tails(self.rows()) {
            vector::update(&mut self.curvatures, [&tails.sides], |weight, [side]| {
                if side == 0.0 { weight } else { 0.0 }
            });
        }
        Ok(())
    }

    fn keep_curvatures(&mut self) -> Result<(), Error> {
        self.kept_curvatures.clone_from(&self.curvatures);
        Ok(())
    }

    fn hessian_product(
        &mut self,
        Linear { w, offset }: Linear<'_>,
        out: &mut [f64],
    ) -> Result<(), Error> {
        self.ray.resize(self.weights.len(), 0.0);
        self.scratch.resize(self.weights.len(), 0.0);
        let (of_columns, rest) = out.split_at_mut(self.design.ncols());
        let vectors = [&mut self.ray[..], &mut self.scratch, of_columns];
        self.products.value_and_gradient(&self.design, Some(w), vectors, |first, z, bent| {
            vector::assign(bent, [z, &self.curvatures[first..]], move |[z, curvature]| {
                curvature * (z + offset)
            });
            0.0
        });
        write_total(&self.scratch, rest);
        Ok(())
    }

    fn gram(&mut self, set: &[usize], centres: Option<&[f64]>) -> Result<Gram, Error> {
        Ok(self.design.gram(set, &self.curvatures, centres))
    }

    fn aim(&mut self, along: Linear<'_>) -> Result<f64, Error> {
        let mut ray = std::mem::take(&mut self.ray);
        ray.resize(self.weights.len(), 0.0);
        self.predict(along, &mut ray);
        self.ray = ray;
        Ok(vector::dot(&self.slopes, &self.ray))
    }

    fn value_along(&mut self, length: f64) -> Result<f64, Error> {
        let (mut z, mut slopes) = ([0.0; CHUNK], [0.0; CHUNK]);
        let values = chunks(self.ray.len(), CHUNK).map(|rows| {
            let (z, slopes) = (&mut z[..rows.len()], &mut slopes[..rows.len()]);
            let terms = [&self.predictions[rows.clone()], &self.ray[rows.clone()]];
            vector::assign(z, terms, move |[z, d]| z + length * d);
            self.family.value_and_slopes(self.rows().part(rows), z, slopes)
        });
        Ok(values.sum())
    }

    fn slope_along(&mut self, length: f64) -> Result<f64, Error> {
        Ok(self.family.slope_along(self.rows(), &self.predictions, &self.ray, length))
    }

    fn least_cut(&mut self) -> Result<f64, Error> {
        Ok(self.family.least_cut(self.rows(), &self.curvatures, &self.ray))
    }

    fn slope_sums(&mut self) -> Result<SlopeSums, Error> {
        let squared_size = |[z, origin, weight]: [f64; 3]| {
            if weight > 0.0 { weight * (1.0 + z.abs() + origin.abs()).powi(2) } else { 0.0 }
        };
        let sizes = |origins: &[f64]| {
            vector::sum([&self.predictions, origins, &self.weights], squared_size)
        };
        Ok(SlopeSums {
            origins: self.origins.as_deref().map_or(0.0, sizes),
            negative: vector::sum([&self.slopes], |[slope]| if slope < 0.0 { -slope } else { 0.0 }),
            positive: vector::sum([&self.slopes], |[slope]| if slope > 0.0 { slope } else { 0.0 }),
            squares: self.rows().squares_of_slopes(&self.slopes),
        })
    }

    fn pull_back(&mut self, cuts: Cuts, out: &mut [f64]) -> Result<(), Error> {
        self.scratch.resize(self.weights.len(), 0.0);
        vector::assign(&mut self.scratch, [&self.slopes], move |[slope]| {
            slope - slope * cuts.of(slope)
        });
        let (of_columns, rest) = out.split_at_mut(self.design.ncols());
        self.products.multiply_transposed(&self.design, &self.scratch, of_columns);
        write_total(&self.scratch, rest);
        Ok(())
    }

    fn shrinking_cost(&mut self, cuts: Cuts) -> Result<f64, Error> {
        Ok(self.family.shrinking_cost(self.rows(), &self.predictions, &self.slopes, cuts))
    }

    fn without_outliers(&mut self) -> Result<Option<f64>, Error> {
        Ok(self.family.without_outliers(self.rows(), &self.predictions))
    }

    fn largest_margin(&mut self) -> Result<f64, Error> {
        Ok(self.family.tails(self.rows()).map_or(0.0, |mut tails| {
            tails.base = self.tail_base.unwrap_or(tails.base);
            vector::max([&self.predictions, &tails.sides, &self.weights], |[z, side, weight]| {
                if weight > 0.0 { tails.margin(side, z) } else { 0.0 }
            })
        }))
    }

    fn least_weight(&mut self) -> Result<f64, Error> {
        Ok(super::least_positive(&self.weights))
    }

    fn expect_columns(&mut self) {
        if let Some(copy) = self.design.stored_by_columns() {
            (self.products, self.design) = (Products::new(&copy), copy);
        }
    }

    fn by_columns(&mut self) -> Option<&mut dyn ColumnSums> {
        if self.design.is_by_rows() { None } else { Some(self) }
    }

    fn local(&self) -> Option<&LocalRows<'_>> {
        Some(self)
    }
}
