//! A proof that the coefficients outside the working set stay at 0, without a pass over most of them.
//!
//! Along a path, the derivatives `θ` are near a combination of two earlier ones, whose products with
//! all columns are known. The rest adds to a column's product at most the product of their norms.

use estimate_core::vector;

use super::Task;
use super::certificate::{Doubt, radius};
use super::point::Point;
use crate::Error;
use crate::family::Cuts;
use crate::model::cost;
use crate::model::duality::round_off;
use crate::model::places::positive;

/// Two references are as one if their angle has a smaller squared sine.
const PARALLEL: f64 = 1e-10;

/// Derivatives, each over the root of its row's weight, and all slopes that they give.
#[derive(Clone, Default)]
struct Reference {
    scaled: Vec<f64>,
    slopes: Vec<f64>,
}

pub(super) struct Screen {
    /// The latest first.
    references: [Reference; 2],
    inverse_roots: Vec<f64>,
    radii: Vec<f64>,
    pub(super) margins: Vec<f64>,
    /// 1 where the margin leaves a coefficient in doubt.
    failures: Vec<f64>,
    /// The number and the cost of the checks since the latest reference, with its own pass.
    since: (usize, f64),
}

impl Screen {
    /// All slopes of the point are exact.
    pub(super) fn new(task: &mut Task<'_, '_>, point: &Point) -> Self {
        let inverse_root = |&weight: &f64| if weight > 0.0 { weight.sqrt().recip() } else { 0.0 };
        let mut screen = Self {
            references: Default::default(),
            inverse_roots: task.objective.by_columns().slopes()[1]
                .iter()
                .map(inverse_root)
                .collect(),
            radii: (0..task.penalty.len()).map(|j| radius(task.columns, j)).collect(),
            margins: vec![0.0; task.penalty.len()],
            failures: vec![0.0; task.penalty.len()],
            since: (1, cost::pass(task.objective.sums.shape())),
        };
        let first = Reference { scaled: screen.scaled(task), slopes: point.slopes.clone() };
        screen.references = [first.clone(), first];
        screen
    }

    fn scaled(&self, task: &mut Task<'_, '_>) -> Vec<f64> {
        let mut scaled = task.objective.by_columns().slopes()[0].to_vec();
        for output in scaled.chunks_mut(self.inverse_roots.len()) {
            vector::update(output, [&self.inverse_roots], |slope, [inverse]| slope * inverse);
        }
        scaled
    }

    /// The coefficients outside the set that the dual point may not hold. Their slopes become exact,
    /// and the others' are estimated.
    pub(super) fn check(
        &mut self,
        task: &mut Task<'_, '_>,
        point: &mut Point,
        doubt: Doubt,
    ) -> Result<Vec<usize>, Error> {
        if point.set.len() == point.x.len() {
            return Ok(Vec::new());
        }
        let (scaled, shape) = (self.scaled(task), task.objective.sums.shape());
        let exact: Vec<f64> = point.set.iter().map(|&j| point.slopes[j]).collect();
        self.estimate(&scaled, &mut point.slopes, doubt);
        let mut doubtful = self.failing(task, point);
        let cost = cost::products(shape, task.columns, &doubtful);
        // The cost of a check grows until the next pass, which is due once it exceeds their mean.
        let is_due = cost * self.since.0 as f64
            >= self.since.1.min(0.6 * cost::pass(shape) * self.since.0 as f64);
        if is_due {
            task.objective.pull_back(Cuts::default(), &mut point.slopes)?;
            self.references.swap(0, 1);
            self.references[0].scaled = scaled;
            self.references[0].slopes.clone_from(&point.slopes);
            self.since = (1, cost::pass(shape));
        } else {
            self.since = (self.since.0 + 1, self.since.1 + cost);
        }
        point.set.iter().zip(exact).for_each(|(&j, slope)| point.slopes[j] = slope);
        if !is_due {
            task.objective.correlate(&doubtful, &mut point.slopes);
        }
        doubtful.retain(|&j| {
            let excess = task.penalty.term(j).excess(0.0, point.slopes[j]);
            excess > -task.penalty.term(j).l1 * f64::EPSILON - doubt.of(task.columns, j)
                || excess.is_nan()
        });
        Ok(doubtful)
    }

    /// Writes the estimated slopes, and to the margins how far each may be off.
    fn estimate(&mut self, scaled: &[f64], slopes: &mut [f64], doubt: Doubt) {
        let nrows = self.inverse_roots.len();
        let ncols = self.radii.len() / (scaled.len() / nrows);
        let underflow = nrows as f64 * f64::MIN_POSITIVE;
        for (output, new) in scaled.chunks(nrows).enumerate() {
            let [one, two] =
                self.references.each_ref().map(|r| &r.scaled[output * nrows..][..nrows]);
            let ([a, b], [of_one, of_two]) = nearest_combination(new, one, two);
            let rest = vector::sum([new, one, two], move |[new, one, two]| {
                (new - (a * one + b * two)).powi(2)
            });
            let sizes = a.abs() * round_off(of_one) + b.abs() * round_off(of_two);
            let reach = doubt.whole()
                + Doubt { round_off: 4.0 * sizes, moved: (rest + underflow).sqrt() }.whole();
            let columns = output * ncols..(output + 1) * ncols;
            let known = self.references.each_ref().map(|r| &r.slopes[columns.clone()]);
            vector::assign(&mut slopes[columns.clone()], known, move |[one, two]| {
                a * one + b * two
            });
            let radii = [&self.radii[columns.clone()]];
            // The sum of squares has a round-off of its own.
            vector::assign(&mut self.margins[columns], radii, move |[r]| (1.0 + 1e-9) * reach * r);
        }
    }

    fn failing(&mut self, task: &Task<'_, '_>, point: &Point) -> Vec<usize> {
        let excesses = &mut self.failures;
        task.penalty.assign(excesses, [&point.slopes, &self.margins], |term, [slope, margin]| {
            if term.pull(0.0, slope) + margin <= term.l1 { 0.0 } else { 1.0 }
        });
        let len = excesses.len();
        point.set.iter().take_while(|&&j| j < len).for_each(|&j| excesses[j] = 0.0);
        positive(excesses)
    }
}

/// The factors of two vectors that bring them near a third, and their own squared norms. Any factors
/// would be valid.
fn nearest_combination(new: &[f64], one: &[f64], two: &[f64]) -> ([f64; 2], [f64; 2]) {
    let [of_one, of_two, shared, with_one, with_two] =
        [(one, one), (two, two), (one, two), (new, one), (new, two)]
            .map(|(a, b)| vector::dot(a, b));
    let (share, along) = (shared / of_one, with_one / of_one);
    let apart = of_two - share * shared;
    let b = if apart > PARALLEL * of_two { (with_two - along * shared) / apart } else { 0.0 };
    let factors = [along - b * share, b];
    (if vector::all_finite(&factors) { factors } else { [0.0; 2] }, [of_one, of_two])
}
