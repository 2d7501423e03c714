//! A model with every option, and its objective and optimality conditions in plain loops.

use problems::faer::Mat;
use problems::{Fit, LinearModel, Loss};
use rand::Rng;

use super::{loss_of, random_matrix, rng, scores, uniform};

pub const ALL_LOSSES: [Loss; 8] = [
    Loss::Squared,
    Loss::Logistic,
    Loss::Huber(0.5),
    Loss::Proportion,
    Loss::Poisson,
    Loss::Gamma,
    Loss::Tweedie(1.4),
    Loss::Multinomial,
];

#[derive(Clone, Debug)]
pub struct Case {
    pub loss: Loss,
    pub matrix: Mat<f64>,
    pub targets: Vec<f64>,
    pub weights: Vec<f64>,
    /// Row after row.
    pub offsets: Vec<f64>,
    pub factors: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub standardize: bool,
    pub intercept: bool,
}

impl Case {
    /// Of each six columns, one has a lower bound, one an upper, and one two that leave out 0. The first
    /// two have no penalty.
    pub fn new(seed: u64, loss: Loss, (nrows, ncols, density): (usize, usize, f64)) -> Self {
        let rng = &mut rng(seed);
        let mut matrix = random_matrix(rng, nrows, ncols, density);
        (0..nrows)
            .for_each(|row| (0..2).for_each(|j| matrix[(row, j)] = rng.random_range(-1.0..1.0)));
        let signal = scores(&matrix, &uniform(rng, ncols, 1.5 / (density * ncols as f64).sqrt()));
        Self::of_signal((seed, rng), loss, matrix, &signal)
    }

    /// The same for a given matrix, whose targets follow the signal.
    pub fn of_signal(
        (seed, rng): (u64, &mut impl Rng),
        loss: Loss,
        matrix: Mat<f64>,
        signal: &[f64],
    ) -> Self {
        let (nrows, ncols) = matrix.shape();
        let mut target = |(row, z): (usize, &f64)| {
            let z = z + rng.random_range(-2.0..2.0);
            match loss {
                Loss::Logistic => f64::from(z > 0.0),
                Loss::Proportion => (0.5 + z / 4.0).clamp(0.0, 1.0),
                Loss::Poisson | Loss::Tweedie(_) => z.exp().floor(),
                Loss::Gamma => z.exp(),
                Loss::Multinomial if row % 4 == 0 => (row / 4 % 3) as f64,
                Loss::Multinomial => (z + 1.5).floor().clamp(0.0, 2.0),
                _ => z,
            }
        };
        let targets = signal.iter().enumerate().map(&mut target).collect();
        let bounds = |j: usize| match j % 6 {
            1 => [-0.05, f64::INFINITY],
            3 => [f64::NEG_INFINITY, 0.1],
            5 => [0.01, 0.2],
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        };
        Self {
            loss,
            matrix,
            targets,
            weights: (0..nrows).map(|row| (row % 7) as f64 / 2.0).collect(),
            offsets: uniform(rng, nrows * if loss == Loss::Multinomial { 3 } else { 1 }, 0.5),
            factors: (0..ncols)
                .map(|j| if j < 2 { 0.0 } else { rng.random_range(0.3..3.0) })
                .collect(),
            lower: (0..ncols).map(|j| bounds(j)[0]).collect(),
            upper: (0..ncols).map(|j| bounds(j)[1]).collect(),
            standardize: seed.is_multiple_of(2),
            intercept: seed % 3 != 2,
        }
    }

    pub fn model(&self) -> LinearModel {
        let mut model = LinearModel::new(self.loss);
        if self.weights.iter().any(|&weight| weight != 1.0) {
            model = model.sample_weights(self.weights.clone());
        }
        if self.offsets.iter().any(|&offset| offset != 0.0) {
            model = model.offsets(self.offsets.clone());
        }
        model
            .penalty_factors(self.factors.clone())
            .lower_bounds(self.lower.clone())
            .upper_bounds(self.upper.clone())
            .standardize(self.standardize)
            .intercept(self.intercept)
    }

    fn outputs(&self) -> usize {
        self.offsets.len() / self.targets.len()
    }

    pub fn of_rows(&self, is_kept: impl Fn(usize) -> bool) -> Self {
        let rows: Vec<usize> = (0..self.targets.len()).filter(|&row| is_kept(row)).collect();
        let pick = |values: &[f64], each: usize| -> Vec<f64> {
            rows.iter().flat_map(|row| &values[row * each..][..each]).copied().collect()
        };
        Self {
            matrix: Mat::from_fn(rows.len(), self.matrix.ncols(), |i, j| self.matrix[(rows[i], j)]),
            targets: pick(&self.targets, 1),
            weights: pick(&self.weights, 1),
            offsets: pick(&self.offsets, self.outputs()),
            ..self.clone()
        }
    }

    /// The weighted loss, and each row's weighted derivatives.
    pub fn loss_and_slopes(&self, fit: &Fit) -> (f64, Vec<Vec<f64>>) {
        let by_class: Vec<_> =
            fit.coefficients.chunks(self.matrix.ncols()).map(|w| scores(&self.matrix, w)).collect();
        let (mut total, mut slopes) = (0.0, Vec::new());
        for (row, (&y, &weight)) in self.targets.iter().zip(&self.weights).enumerate() {
            let z = |k: usize| {
                by_class[k][row]
                    + fit.intercepts.get(k).unwrap_or(&fit.intercept)
                    + self.offsets[row * self.outputs() + k]
            };
            let (value, of_row) = if weight == 0.0 {
                (0.0, vec![0.0; self.outputs()])
            } else if self.loss == Loss::Multinomial {
                let top = z(0).max(z(1)).max(z(2));
                let z = |k: usize| z(k) - top;
                let sum: f64 = (0..3).map(|k| z(k).exp()).sum();
                (
                    sum.ln() - z(y as usize),
                    (0..3).map(|k| z(k).exp() / sum - f64::from(k == y as usize)).collect(),
                )
            } else {
                let (value, slope) = loss_of(self.loss, z(0), y);
                (value, vec![slope])
            };
            total += weight * value;
            slopes.push(of_row.iter().map(|slope| weight * slope).collect());
        }
        (total, slopes)
    }

    fn deviation(&self, j: usize) -> f64 {
        let mean_of = |of: &dyn Fn(f64) -> f64| {
            let terms = self
                .weights
                .iter()
                .enumerate()
                .map(|(row, weight)| weight * of(self.matrix[(row, j)]));
            terms.sum::<f64>() / self.weights.iter().sum::<f64>()
        };
        let mean = mean_of(&|a| a);
        mean_of(&|a| (a - mean).powi(2)).sqrt()
    }

    /// The objective, and the largest violation of the optimality conditions.
    pub fn judge(&self, fit: &Fit, (l1, l2): (f64, f64)) -> (f64, f64) {
        let ((mut objective, slopes), ncols, mut violation) =
            (self.loss_and_slopes(fit), self.matrix.ncols(), 0.0f64);
        for (at, &w) in fit.coefficients.iter().enumerate() {
            let (class, j) = (at / ncols, at % ncols);
            let scale = if self.standardize { self.deviation(j) } else { 1.0 };
            let (l1, l2) = (l1 * self.factors[j] * scale, l2 * self.factors[j] * scale * scale);
            assert!((self.lower[j]..=self.upper[j]).contains(&w), "{at} {w}");
            objective += l1 * w.abs() + l2 / 2.0 * w * w;
            let slope = l2 * w
                + slopes
                    .iter()
                    .enumerate()
                    .map(|(row, of_row)| self.matrix[(row, j)] * of_row[class])
                    .sum::<f64>();
            let stepped = w - slope;
            let stepped = (stepped - stepped.clamp(-l1, l1)).clamp(self.lower[j], self.upper[j]);
            violation = violation.max((stepped - w).abs());
        }
        for class in 0..self.outputs() * usize::from(self.intercept) {
            violation = violation.max(slopes.iter().map(|of_row| of_row[class]).sum::<f64>().abs());
        }
        (objective, violation)
    }
}
