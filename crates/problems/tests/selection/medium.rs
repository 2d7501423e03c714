//! Seeded problems that are large enough for working sets, screening and kept Hessians.

use std::ops::Range;

use problems::faer::Mat;
use problems::{Fit, Loss, OwnedMatrix};
use rand::Rng;

use crate::common::case::{ALL_LOSSES, Case};
use crate::common::{layouts, random_matrix, rng, scores, uniform};

/// Rows, columns and density.
pub(crate) type Shape = (usize, usize, f64);

pub(crate) const TALL: Shape = (500, 24, 1.0);
pub(crate) const WIDE: Shape = (70, 260, 1.0);
const SHAPES: [Shape; 5] = [TALL, WIDE, (200, 90, 1.0), (600, 40, 0.2), (250, 400, 0.03)];

/// These seeds, or others to look into: `SEEDS=100..900 cargo test -p problems --test selection`.
pub(crate) fn seeds(count: u64) -> Range<u64> {
    let Ok(seeds) = std::env::var("SEEDS") else { return 0..count };
    let (first, end) = seeds.split_once("..").expect("SEEDS is a range");
    first.parse().unwrap()..end.parse().unwrap()
}

pub(crate) struct Medium {
    pub(crate) case: Case,
    pub(crate) stored: OwnedMatrix,
    pub(crate) name: String,
}

impl Medium {
    /// Any 40 seeds in a row have each loss in each shape.
    pub(crate) fn of_seed(seed: u64) -> Self {
        Self::new(seed, ALL_LOSSES[seed as usize % 8], SHAPES[seed as usize % 5])
    }

    pub(crate) fn new(seed: u64, loss: Loss, shape: Shape) -> Self {
        let rng = &mut rng(seed);
        let mut matrix = correlated(rng, shape);
        let mut truth = uniform(rng, shape.1, 1.0);
        truth.iter_mut().for_each(|w| *w *= f64::from(rng.random_bool(0.3)));
        let mut signal = scores(&matrix, &truth);
        let largest = signal.iter().fold(1e-9, |most: f64, z| most.max(z.abs()));
        signal.iter_mut().for_each(|z| *z *= 3.0 / largest);
        if rng.random_bool(0.4) {
            add_odd_columns(rng, &mut matrix);
        }
        let mut case = Case::of_signal((seed, rng), loss, matrix, &signal);
        drop_options(rng, &mut case);
        let layout = 2 * usize::from(shape.2 < 1.0) + rng.random_range(0..2);
        let stored = layouts(&case.matrix).into_iter().nth(layout).unwrap();
        Self { case, stored, name: format!("seed {seed}, {loss:?}, {shape:?}") }
    }

    /// Holds a fit to the objective and the optimality conditions in plain loops, and its gap to a
    /// separate fit. That one's tolerance is too tight for the code that follows a path.
    pub(crate) fn check(&self, fit: &Fit, (l1, l2): (f64, f64), tolerance: f64) {
        let Self { case, stored, name } = self;
        let name = format!("{name}, l1 {l1:e}, l2 {l2:e}, {:?}, gap {:?}", fit.status, fit.gap);
        let (objective, violation) = case.judge(fit, (l1, l2));
        assert!((fit.objective / objective - 1.0).abs() < 2e-10, "{name}: {objective} {fit:?}");
        let Some(gap) = fit.gap else { return assert!(l1 + l2 == 0.0, "{name}") };
        assert!(!fit.is_converged() || gap <= tolerance * fit.objective, "{name}");
        // A step of one coefficient gains its violation squared, over twice its curvature.
        assert!(violation.powi(2) <= 2.0 * self.curvature(l2) * gap, "{name}: {violation}");

        let start = [&fit.coefficients[..], &fit.intercepts].concat();
        let model = case.model().l1(l1).l2(l2).tolerance(9e-14).warm_start(start, fit.intercept);
        let tight = model.fit(stored, &case.targets).unwrap();
        let excess = objective - case.judge(&tight, (l1, l2)).0;
        assert!(excess <= gap + 1e-13 * objective, "{name}: {excess:e} above a separate fit");
    }

    /// A generous one for any coefficient.
    fn curvature(&self, l2: f64) -> f64 {
        let largest = self.case.matrix.norm_max().max(1.0).powi(2);
        largest * (10.0 * self.case.weights.iter().sum::<f64>() + 3.0 * l2)
    }
}

/// Neighbouring columns have a correlation of up to 0.999.
fn correlated(rng: &mut impl Rng, (nrows, ncols, density): Shape) -> Mat<f64> {
    let mut matrix = random_matrix(rng, nrows, ncols, density);
    let kept: f64 = [0.0, 0.5, 0.95, 0.999][rng.random_range(0..4)];
    for (j, i) in (1..ncols).flat_map(|j| (0..nrows).map(move |i| (j, i))) {
        if density == 1.0 {
            let own = (1.0 - kept * kept).sqrt() * (matrix[(i, j)] - 0.5);
            matrix[(i, j)] = kept * matrix[(i, j - 1)] + own;
        } else if j % 4 > 0 && rng.random_bool(kept) {
            matrix[(i, j)] = matrix[(i, j - 1)];
        }
    }
    matrix
}

/// A copy, a negative, a sum, an empty column, a constant one, and at times a shifted one.
fn add_odd_columns(rng: &mut impl Rng, matrix: &mut Mat<f64>) {
    let shift = [0.0, 0.0, 5.0, 300.0][rng.random_range(0..4)];
    let constant = f64::from(rng.random_bool(0.5));
    for i in 0..matrix.nrows() {
        let [a, b] = [matrix[(i, 2)], matrix[(i, 4)]];
        for (j, value) in [(6, a), (8, -b), (10, a + b), (12, 0.0), (14, constant)] {
            matrix[(i, j)] = value;
        }
        matrix[(i, 16)] += shift;
    }
}

/// A case has every option, and the plainer models take other routes.
fn drop_options(rng: &mut impl Rng, case: &mut Case) {
    if rng.random_bool(0.5) {
        case.weights.fill(1.0);
    }
    if rng.random_bool(0.6) {
        case.offsets.fill(0.0);
    }
    match rng.random_range(0..4) {
        // In a sparse column, a few rows could run off without a penalty.
        0 => (0..case.targets.len())
            .for_each(|i| (0..2).for_each(|j| case.matrix[(i, j)] += rng.random_range(-0.1..0.1))),
        1 => case.factors[..2].fill(0.1),
        _ => case.factors.fill(1.0),
    }
    let bounds = rng.random_range(0..5);
    if bounds > 0 {
        case.lower.fill(if bounds == 1 { 0.0 } else { f64::NEG_INFINITY });
        case.upper.fill(f64::INFINITY);
    }
    (case.standardize, case.intercept) = (rng.random_bool(0.3), rng.random_bool(0.75));
}
