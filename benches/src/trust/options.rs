//! What a table's model may have beyond a loss, a penalty and weights.

use problems::LinearModel;
use rand::Rng;

use super::tables::{Table, power_of_ten, uniform};

const UNBOUNDED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Storage {
    #[default]
    DenseColumns,
    DenseRows,
    SparseColumns,
    SparseRows,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    /// One for each row, or for each row and class.
    pub(crate) offsets: Option<Vec<f64>>,
    pub(crate) factors: Option<Vec<f64>>,
    pub(crate) bounds: Option<Vec<[f64; 2]>>,
    pub(crate) standardize: bool,
    pub(crate) storage: Storage,
    pub(crate) warm_start: Option<(Vec<f64>, f64)>,
    /// Ties l2 to l1, if the table is fitted along a path.
    pub(crate) l1_ratio: Option<f64>,
}

impl Options {
    pub(crate) fn draw(rng: &mut impl Rng, table: &Table) -> Self {
        use Storage::*;
        let factors = rng.random_bool(0.5).then(|| {
            let factor = |_| f64::from(rng.random_bool(0.7)) * power_of_ten(rng, -2.0, 2.0);
            table.columns.iter().map(factor).collect()
        });
        let mut bounds: Option<Vec<_>> = rng
            .random_bool(0.45)
            .then(|| table.columns.iter().map(|column| draw_bounds(rng, table, column)).collect());
        // The judge can leave a copy out only if its original is as free.
        if let Some(bounds) = bounds.as_mut().filter(|_| table.has_shifted_copy) {
            (bounds[0], bounds[table.columns.len() - 1]) = (UNBOUNDED, UNBOUNDED);
        }
        Self {
            offsets: rng.random_bool(0.4).then(|| draw_offsets(rng, table)),
            factors,
            bounds,
            standardize: rng.random_bool(0.35),
            storage: [DenseColumns, DenseRows, SparseColumns, SparseRows][rng.random_range(0..4)],
            warm_start: rng.random_bool(0.2).then(|| draw_far_start(rng, table)),
            l1_ratio: rng
                .random_bool(0.7)
                .then(|| [0.0, 0.1, 0.5, 0.9, 1.0][rng.random_range(0..5)]),
        }
    }

    /// Those that define the objective.
    pub(crate) fn apply(&self, model: LinearModel) -> LinearModel {
        let mut model = model.standardize(self.standardize);
        if let Some(factors) = &self.factors {
            model = model.penalty_factors(factors.clone());
        }
        if let Some(bounds) = &self.bounds {
            let side = |side: usize| bounds.iter().map(|both| both[side]).collect::<Vec<_>>();
            model = model.lower_bounds(side(0)).upper_bounds(side(1));
        }
        model
    }
}

/// The coefficient that moves a column's scores by about 1, once any intercept has followed.
fn unit(table: &Table, column: &[f64]) -> f64 {
    let origin = if table.intercept { column[0] } else { 0.0 };
    let size = column.iter().map(|a| (a - origin).abs()).fold(0.0, f64::max);
    if size > 0.0 { size.recip() } else { 1.0 }
}

fn draw_bounds(rng: &mut impl Rng, table: &Table, column: &[f64]) -> [f64; 2] {
    let [near, other] = [(); 2].map(|()| unit(table, column) * power_of_ten(rng, -2.0, 0.3));
    let wide = [1e6 * near, 1e30, 1e300][rng.random_range(0..3)];
    let [lower, upper] = match rng.random_range(0..10) {
        0 => [0.0, f64::INFINITY],
        1 => [-near, f64::INFINITY],
        2 => [-near, other],
        3 => [0.0, near],
        4 => [near, f64::INFINITY],
        5 => [near, near + other],
        6 => [near * f64::from(rng.random_bool(0.7)); 2],
        7 => [-wide, wide],
        _ => UNBOUNDED,
    };
    if table.non_negative || rng.random() { [lower, upper] } else { [-upper, -lower] }
}

fn draw_offsets(rng: &mut impl Rng, table: &Table) -> Vec<f64> {
    let per_row = if rng.random_bool(0.8) { table.outputs } else { 1 };
    let level = f64::from(rng.random_bool(0.3)) * rng.random_range(-15.0..15.0);
    let spread = power_of_ten(rng, -2.0, 0.7);
    uniform(rng, table.targets.len() * per_row).iter().map(|u| level + spread * u).collect()
}

/// Its scores go up to some thousands, where `exp` overflows, and it ignores the bounds.
fn draw_far_start(rng: &mut impl Rng, table: &Table) -> (Vec<f64>, f64) {
    let size = power_of_ten(rng, 0.5, 3.5);
    let columns = table.columns.iter().cycle().take(table.columns.len() * table.outputs);
    let coefficients =
        columns.map(|column| size * unit(table, column) * rng.random_range(-1.0..1.0)).collect();
    (coefficients, f64::from(table.intercept) * size * rng.random_range(-1.0..1.0))
}
