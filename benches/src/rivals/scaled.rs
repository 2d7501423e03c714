//! A fit as a plain function of centred, scaled variables, so that general solvers get the same
//! metric as ours.

use std::convert::Infallible;

use anyhow::Result;
use estimate_core::vector;
use problems::sprs::{CsMatI, hstack};
use problems::{LinearLoss, Loss, OwnedMatrix};
use solvers::{Oracle, from_fn};

use super::case::Case;

pub(super) struct Scaled<'a> {
    case: &'a Case,
    /// With a last column of ones for the intercept.
    matrix: OwnedMatrix,
    means: Vec<f64>,
    /// A variable times its scale is a coefficient, or the prediction at the mean row.
    scales: Vec<f64>,
}

/// The sums of each column and of its squares: the pass that centring and scaling take.
pub(super) fn column_sums(case: &Case) -> [Vec<f64>; 2] {
    let [mut sums, mut squares] = [(); 2].map(|()| vec![0.0; case.data.rows.cols()]);
    if let OwnedMatrix::Dense(matrix) = &case.data.matrix {
        for j in 0..matrix.ncols() {
            let column = matrix.col_as_slice(j);
            (sums[j], squares[j]) = (vector::sum([column], |[a]| a), vector::dot(column, column));
        }
    } else {
        for (&column, value) in case.data.rows.indices().iter().zip(case.data.rows.data()) {
            sums[column as usize] += value;
            squares[column as usize] += value * value;
        }
    }
    [sums, squares]
}

impl<'a> Scaled<'a> {
    pub(super) fn new(case: &'a Case) -> Self {
        let (nrows, ncols) = case.data.rows.shape();
        let [sums, squares] = column_sums(case);
        let share = f64::from(case.settings.intercept) / nrows as f64;
        let means: Vec<f64> = sums.iter().map(|sum| share * sum).collect();
        let curvature = if case.data.loss == Loss::Logistic { 0.25 } else { 1.0 };
        let diagonal =
            (0..ncols).map(|j| curvature * (squares[j] - sums[j] * means[j]) + case.settings.l2);
        let diagonal = diagonal.chain(case.settings.intercept.then_some(curvature * nrows as f64));
        let scales =
            diagonal.map(|entry| if entry > 0.0 { entry.sqrt().recip() } else { 1.0 }).collect();

        let matrix = match (&case.data.matrix, case.settings.intercept) {
            (matrix, false) => matrix.clone(),
            (OwnedMatrix::Sparse(_), true) => {
                let ones = CsMatI::new(
                    (nrows, 1),
                    (0..=nrows).collect(),
                    vec![0; nrows],
                    vec![1.0; nrows],
                );
                OwnedMatrix::Sparse(hstack(&[case.data.rows.view(), ones.view()]).to_csr())
            }
            (dense, true) => OwnedMatrix::Dense(faer::Mat::from_fn(nrows, ncols + 1, |i, j| {
                dense.get(i, j).unwrap_or(1.0)
            })),
        };
        Self { case, matrix, means, scales }
    }

    pub(super) fn dimension(&self) -> usize {
        self.scales.len()
    }

    /// The l1 weight of each variable.
    pub(super) fn l1_weights(&self) -> Vec<f64> {
        let weight = |(j, scale): (usize, &f64)| {
            if j < self.means.len() { self.case.settings.l1 * scale } else { 0.0 }
        };
        self.scales.iter().enumerate().map(weight).collect()
    }

    /// The lower bound of each variable.
    pub(super) fn lower_bounds(&self) -> Vec<f64> {
        let is_bounded = |j: usize| self.case.settings.nonneg && j < self.means.len();
        (0..self.dimension()).map(|j| if is_bounded(j) { 0.0 } else { f64::NEG_INFINITY }).collect()
    }

    /// The coefficients and, last if there is one, the intercept.
    pub(super) fn unscale(&self, variables: &[f64], out: &mut [f64]) {
        vector::assign(out, [variables, &self.scales], |[variable, scale]| variable * scale);
        let at_mean = vector::dot(&self.means, out);
        out[self.means.len()..].iter_mut().for_each(|intercept| *intercept -= at_mean);
    }

    pub(super) fn oracle(&self) -> Result<impl Oracle<Error = Infallible>> {
        let mut loss = LinearLoss::new(self.case.data.loss, &self.matrix, &self.case.data.targets)?;
        let (mut w, len, l2) =
            (vec![0.0; self.dimension()], self.means.len(), self.case.settings.l2);
        Ok(from_fn(move |variables, gradient| {
            self.unscale(variables, &mut w);
            let Ok(value) = loss.evaluate(&w, gradient);
            let pull = gradient.get(len).copied().unwrap_or(0.0);
            vector::update(&mut gradient[..len], [&w, &self.means], |g, [w, mean]| {
                g + l2 * w - pull * mean
            });
            vector::update(gradient, [&self.scales], |g, [scale]| g * scale);
            value + l2 / 2.0 * vector::dot(&w[..len], &w)
        }))
    }
}
