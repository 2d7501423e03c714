//! A multinomial model's quadratic, held as its sparse columns.

use faer::Mat;

use super::curvature::Curvature;
use super::products::{Products, Whole};
use crate::model::cost;
use crate::model::penalty::CoefficientPenalty;
use crate::oracles::FitObjective;
use crate::sums::ClassColumns;

/// The classes of a row meet only in the mean of its moves. So a step of one coefficient costs the
/// entries of its column, however many classes there are, and the Hessian is still the exact one.
pub(super) struct Coupled<'a> {
    largest_factor: usize,
    columns: ClassColumns<'a>,
    /// The probabilities times the rows' weights, class after class.
    masses: Vec<f64>,
    l2: Vec<f64>,
    /// All 0, since the intercepts are coefficients here.
    drifts: Vec<f64>,
    diagonal: Vec<f64>,
    /// The first slopes plus what l2 has added.
    own_slopes: Vec<f64>,
    /// The change of the predictions, class after class, and its mean under each row's probabilities.
    moves: Vec<f64>,
    means: Vec<f64>,
}

impl<'a> Coupled<'a> {
    /// `None` unless the rows are sparse, in this process, and of several classes.
    pub(super) fn new(
        objective: &'a FitObjective<'_>,
        penalty: &CoefficientPenalty,
        set: &[usize],
    ) -> Option<Self> {
        let columns = objective.sums.classes()?.sparse_columns(set)?;
        let l2: Vec<f64> = set.iter().map(|&j| penalty.term(j).l2).collect();
        let (mut diagonal, mut masses) = (l2.clone(), Vec::new());
        for class in 0..columns.count() {
            masses.extend(
                columns
                    .probabilities(class)
                    .iter()
                    .zip(columns.weights())
                    .map(|(p, weight)| p * weight),
            );
            let curvatures = columns.diagonal(class);
            for j in (0..set.len()).filter(|&j| columns.class(j) == class) {
                columns.for_each(j, |row, value| diagonal[j] += curvatures[row] * value * value);
                diagonal[j] = diagonal[j].max(f64::MIN_POSITIVE);
            }
        }
        Some(Self {
            largest_factor: cost::largest_factor(objective.sums.shape()),
            moves: vec![0.0; masses.len()],
            means: vec![0.0; columns.weights().len()],
            columns,
            masses,
            l2,
            drifts: vec![0.0; set.len()],
            diagonal,
            own_slopes: Vec::new(),
        })
    }

    fn multiply(&self, support: &[usize], x: &[f64], out: &mut [f64]) {
        self.columns.multiply(support, x, out);
        support.iter().zip(x).zip(out).for_each(|((&j, x), out)| *out += self.l2[j] * x);
    }
}

impl Curvature for Coupled<'_> {
    fn drifts(&self) -> &[f64] {
        &self.drifts
    }

    fn total(&self) -> f64 {
        1.0
    }

    fn start(&mut self, slopes: Vec<f64>) {
        self.own_slopes = slopes;
    }

    fn diagonal(&self, j: usize) -> f64 {
        self.diagonal[j]
    }

    #[inline]
    fn slope(&self, j: usize) -> f64 {
        let (means, mut sum) = (&self.means[..], 0.0);
        let first = self.columns.class(j) * means.len();
        let (moves, masses) =
            (&self.moves[first..][..means.len()], &self.masses[first..][..means.len()]);
        self.columns
            .for_each(j, |row, value| sum += value * masses[row] * (moves[row] - means[row]));
        self.own_slopes[j] + sum
    }

    #[inline]
    fn shift(&mut self, j: usize, change: f64) {
        let (class, means) = (self.columns.class(j), &mut self.means[..]);
        let moves = &mut self.moves[class * means.len()..][..means.len()];
        let p = &self.columns.probabilities(class)[..means.len()];
        self.columns.for_each(j, |row, value| {
            moves[row] += change * value;
            means[row] += change * value * p[row];
        });
        self.own_slopes[j] += self.l2[j] * change;
    }

    fn costs(&self, j: usize) -> [f64; 2] {
        [10.0 + 2.0 * self.columns.entries(j) as f64; 2]
    }

    fn hessian(&self, support: &[usize]) -> Mat<f64> {
        let mut hessian = self.columns.hessian(support);
        support.iter().enumerate().for_each(|(at, &j)| hessian[(at, at)] += self.l2[j]);
        hessian
    }

    fn products(&mut self, support: &[usize]) -> impl Products {
        Whole::new(support.len(), |x: &[f64], out: &mut [f64]| self.multiply(support, x, out))
    }

    /// A product visits every row and class, however few entries the support has.
    fn product_cost(&self, support: &[usize]) -> f64 {
        support.iter().flat_map(|&j| self.costs(j)).sum::<f64>().max(self.masses.len() as f64)
    }

    fn hessian_column(&self, j: usize, support: &[usize]) -> Vec<f64> {
        let unit: Vec<f64> = support.iter().map(|&i| f64::from(i == j)).collect();
        let mut column = unit.clone();
        self.multiply(support, &unit, &mut column);
        column
    }

    fn hessian_costs(&self, support: &[usize]) -> [f64; 2] {
        if support.len() > self.largest_factor {
            return [f64::INFINITY; 2];
        }
        let (nrows, entries) =
            (self.means.len(), support.iter().map(|&j| self.columns.entries(j)).sum());
        let whole = 6.0 * entries as f64 + design_matrix::cost::gram(nrows, support.len(), entries);
        [whole, (2 * entries + 10 * support.len()) as f64 + self.masses.len() as f64]
    }
}
