//! A matrix, its targets and a loss, and the one evaluation that judges every solver on them.

mod real;
pub(super) mod seeded;
mod source;

use problems::sprs::CsMatI;
use problems::{Fit, Loss, OwnedMatrix};
use serde::Deserialize;

pub(super) use self::source::Source;

pub(super) struct Data {
    pub(super) loss: Loss,
    pub(super) matrix: OwnedMatrix,
    /// The same matrix, for the shared evaluation and for other layouts.
    pub(super) rows: CsMatI<f64, u32, usize>,
    /// Labels count from 0.
    pub(super) targets: Vec<f64>,
}

/// What a solver returns. With several classes the coefficients run class after class.
#[derive(Deserialize)]
pub(super) struct Solution {
    pub(super) coefficients: Vec<f64>,
    pub(super) intercepts: Vec<f64>,
}

impl From<Fit> for Solution {
    fn from(fit: Fit) -> Self {
        let intercepts = if fit.classes.is_empty() { vec![fit.intercept] } else { fit.intercepts };
        Self { coefficients: fit.coefficients, intercepts }
    }
}

impl Data {
    pub(super) fn new(loss: Loss, matrix: OwnedMatrix, targets: Vec<f64>) -> Self {
        let rows = if let OwnedMatrix::Sparse(sparse) = &matrix {
            sparse.to_csr()
        } else {
            let (shape, mut starts) = (matrix.shape(), vec![0]);
            let mut entries = (Vec::new(), Vec::new());
            for row in 0..shape.0 {
                let all = (0..shape.1).filter_map(|j| Some((j as u32, matrix.get(row, j)?)));
                entries.extend(all.filter(|entry| entry.1 != 0.0));
                starts.push(entries.0.len());
            }
            CsMatI::new(shape, starts, entries.0, entries.1)
        };
        Self { loss, matrix, rows, targets }
    }

    /// The number of predictions for each row.
    pub(super) fn outputs(&self) -> usize {
        match self.loss {
            Loss::Multinomial => self.targets.iter().fold(0.0, |a, &b| b.max(a)) as usize + 1,
            _ => 1,
        }
    }

    /// In plain loops that share nothing with any solver. Infinite for a malformed solution.
    pub(super) fn objective(&self, solution: &Solution, (l1, l2): (f64, f64)) -> f64 {
        let Solution { coefficients, intercepts } = solution;
        let (ncols, outputs) = (self.rows.cols(), self.outputs());
        if coefficients.len() != ncols * outputs || intercepts.len() != outputs {
            return f64::INFINITY;
        }
        let mut objective: f64 = coefficients.iter().map(|w| l1 * w.abs() + l2 / 2.0 * w * w).sum();
        let mut scores = intercepts.clone();
        for (row, &y) in self.rows.outer_iterator().zip(&self.targets) {
            for (k, w) in coefficients.chunks(ncols).enumerate() {
                scores[k] = intercepts[k] + row.iter().map(|(j, a)| a * w[j]).sum::<f64>();
            }
            objective += loss_of_row(self.loss, &scores, y);
        }
        if objective.is_nan() { f64::INFINITY } else { objective }
    }
}

/// As the scripts know it, and its Tweedie power.
pub(super) fn loss_name(loss: Loss) -> (String, f64) {
    match loss {
        Loss::Tweedie(power) => ("tweedie".into(), power),
        _ => (format!("{loss:?}").to_lowercase(), 0.0),
    }
}

fn loss_of_row(loss: Loss, scores: &[f64], y: f64) -> f64 {
    let z = scores[0];
    match loss {
        Loss::Squared => (z - y) * (z - y) / 2.0,
        Loss::Huber(threshold) => {
            let held = (z - y).abs().min(threshold);
            held * ((z - y).abs() - held / 2.0)
        }
        Loss::Logistic => z.max(0.0) - y * z + (-z.abs()).exp().ln_1p(),
        Loss::Poisson => z.exp() - y + if y > 0.0 { y * (y.ln() - z) } else { 0.0 },
        Loss::Gamma => y * (-z).exp() - 1.0 - y.ln() + z,
        Loss::Tweedie(power) => {
            let (a, b) = (1.0 - power, 2.0 - power);
            y.powf(b) / (a * b) - y * (a * z).exp() / a + (b * z).exp() / b
        }
        Loss::Multinomial => {
            let top = scores.iter().copied().fold(z, f64::max);
            top - scores[y as usize] + scores.iter().map(|z| (z - top).exp()).sum::<f64>().ln()
        }
        _ => f64::NAN,
    }
}
