//! A quadratic model held as its Gram matrix.

use design_matrix::{Gram, cost};
use estimate_core::vector;
use faer::Mat;

use super::curvature::Curvature;
use super::products::{Products, Whole};

pub(super) struct Explicit<'a> {
    gram: &'a Gram,
    slopes: Vec<f64>,
}

impl<'a> Explicit<'a> {
    pub(super) fn new(gram: &'a Gram) -> Self {
        Self { gram, slopes: Vec::new() }
    }
}

impl Curvature for Explicit<'_> {
    fn drifts(&self) -> &[f64] {
        &self.gram.drifts
    }

    fn total(&self) -> f64 {
        self.gram.total
    }

    fn start(&mut self, slopes: Vec<f64>) {
        self.slopes = slopes;
    }

    fn diagonal(&self, j: usize) -> f64 {
        self.gram.matrix[(j, j)]
    }

    fn slope(&self, j: usize) -> f64 {
        self.slopes[j]
    }

    fn shift(&mut self, j: usize, change: f64) {
        vector::add_scaled(&mut self.slopes, change, self.gram.matrix.col_as_slice(j));
    }

    fn costs(&self, _: usize) -> [f64; 2] {
        [3.0, 15.0 + cost::STREAMED * self.slopes.len() as f64]
    }

    fn hessian(&self, support: &[usize]) -> Mat<f64> {
        let mut hessian = Mat::zeros(support.len(), support.len());
        for (place, &j) in support.iter().enumerate() {
            let (from, to) = (self.gram.matrix.col_as_slice(j), hessian.col_as_slice_mut(place));
            to[place..].iter_mut().zip(&support[place..]).for_each(|(to, &i)| *to = from[i]);
        }
        hessian
    }

    fn products(&mut self, support: &[usize]) -> impl Products {
        Whole::new(support.len(), |x: &[f64], out: &mut [f64]| {
            let mut whole = vec![0.0; self.slopes.len()];
            support.iter().zip(x).for_each(|(&j, &x)| {
                vector::add_scaled(&mut whole, x, self.gram.matrix.col_as_slice(j))
            });
            support.iter().zip(out).for_each(|(&j, out)| *out = whole[j]);
        })
    }

    fn hessian_column(&self, j: usize, support: &[usize]) -> Vec<f64> {
        support.iter().map(|&i| self.gram.matrix[(i, j)]).collect()
    }

    fn hessian_costs(&self, _: &[usize]) -> [f64; 2] {
        [0.0; 2]
    }
}
