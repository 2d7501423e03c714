//! Linear equations.

use estimate_core::{Identity, InputError, Penalty, Prox, check, vector};
use faer::Mat;

use super::SLACK;
use crate::matrix::check_finite;
use crate::{AsMatrix, Error};

/// The relative miss up to which equations that depend on each other agree.
const AGREEMENT: f64 = 1e-9;
/// The most entries of the dense copy.
const MOST_ENTRIES: usize = 1 << 28;
/// A projection from afar misses by the rounding of the far point, and is repeated from where it
/// landed. This many rounds span the range of `f64`.
const MOST_ROUNDS: usize = 50;

/// The constraint `Ax = b`, which every iterate then meets to round-off. Rows may depend on each
/// other. `A` is factored once as a dense matrix, so for a large sparse one take a
/// [`MatrixMap`](crate::MatrixMap).
///
/// ```
/// use problems::{faer::mat, penalties::AffineSet, solvers};
///
/// let f = |x: &[f64], gradient: &mut [f64]| {
///     gradient.copy_from_slice(x);
///     (x[0] * x[0] + x[1] * x[1]) / 2.0
/// };
/// let line = AffineSet::new(&mat![[1.0, 2.0]], &[5.0])?;
/// assert!((solvers::minimize_composite(f, line, &[0.0; 2])?.x[1] - 2.0).abs() < 1e-9);
/// # Ok::<(), problems::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct AffineSet {
    /// The same set as `⟨normalsⱼ, x⟩ = levelsⱼ`, with orthonormal columns.
    normals: Mat<f64>,
    levels: Vec<f64>,
}

impl AffineSet {
    /// The solutions of these equations, of which there must be one.
    pub fn new(matrix: &(impl AsMatrix + ?Sized), right_side: &[f64]) -> Result<Self, Error> {
        let (rows, right_side) = unit_rows(matrix, right_side)?;
        let svd = rows.thin_svd().map_err(|_| Error::NotFactored)?;
        let values = svd.S().column_vector();
        let noise = f64::EPSILON * rows.nrows().max(rows.ncols()) as f64 * values[0];
        let rank = values.iter().take_while(|&&value| value > noise).count();
        let level = |j: usize| {
            svd.V().col(j).iter().zip(&right_side).map(|(v, b)| v * b).sum::<f64>() / values[j]
        };
        let levels: Vec<f64> = (0..rank).map(level).collect();
        check::finite("the solution of the equations", &levels)?;
        let this = Self { normals: svd.U().subcols(0, rank).to_owned(), levels };

        let mut nearest = vec![0.0; rows.nrows()];
        this.project(&mut nearest);
        let miss =
            |row: usize| (vector::dot(rows.col_as_slice(row), &nearest) - right_side[row]).abs();
        let allowed = AGREEMENT * largest(&right_side) + 100.0 * noise * largest(&nearest);
        match (0..right_side.len()).max_by(|&a, &b| miss(a).total_cmp(&miss(b))) {
            Some(row) if miss(row) > allowed => Err(Error::InconsistentEquations { row }),
            _ => Ok(this),
        }
    }

    fn equations(&self) -> impl Iterator<Item = (&[f64], f64)> {
        self.levels.iter().enumerate().map(|(j, &level)| (self.normals.col_as_slice(j), level))
    }

    /// Returns the largest miss that it mended.
    fn project(&self, x: &mut [f64]) -> f64 {
        let mend = |(normal, level): (&[f64], f64)| {
            let miss = vector::dot(normal, x) - level;
            vector::add_scaled(x, -miss, normal);
            miss.abs()
        };
        self.equations().map(mend).fold(0.0, f64::max)
    }
}

fn largest(x: &[f64]) -> f64 {
    vector::max([x], |[x]| x.abs())
}

/// The rows as columns, each equation scaled so that its units do not decide the rank.
fn unit_rows(
    matrix: &(impl AsMatrix + ?Sized),
    right_side: &[f64],
) -> Result<(Mat<f64>, Vec<f64>), Error> {
    let matrix = matrix.as_matrix()?.0;
    check_finite(&matrix)?;
    check::length("the right side", right_side.len(), matrix.nrows())?;
    check::finite("the right side", right_side)?;
    match matrix.nrows().saturating_mul(matrix.ncols()) {
        0 => return Err(InputError::Empty { name: "the matrix" }.into()),
        MOST_ENTRIES.. => return Err(Error::NotFactored),
        _ => {}
    }
    let (mut rows, mut right_side) =
        (Mat::zeros(matrix.ncols(), matrix.nrows()), right_side.to_vec());
    matrix.for_each_entry(|row, column, value| rows[(column, row)] += value);
    for (row, side) in right_side.iter_mut().enumerate() {
        let size = largest(rows.col_as_slice(row));
        if size > 0.0 {
            rows.col_as_slice_mut(row).iter_mut().chain([side]).for_each(|entry| *entry /= size);
        } else if *side != 0.0 {
            return Err(Error::InconsistentEquations { row });
        }
    }
    Ok((rows, right_side))
}

impl Penalty for AffineSet {
    fn value(&self, x: &[f64]) -> f64 {
        let allowed = SLACK * (x.len() as f64).sqrt() * largest(x);
        let is_met =
            |(normal, level): (&[f64], f64)| (vector::dot(normal, x) - level).abs() <= allowed;
        if self.equations().all(is_met) { 0.0 } else { f64::INFINITY }
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.normals.nrows())
    }
}

impl Prox for AffineSet {
    fn prox(&self, point: &[f64], _: f64, _: &Identity, out: &mut [f64]) {
        out.copy_from_slice(point);
        for _ in 0..MOST_ROUNDS {
            let mended = self.project(out);
            vector::update(out, [], |x, []| vector::flush(x));
            if mended <= largest(out) {
                break;
            }
        }
    }
}
