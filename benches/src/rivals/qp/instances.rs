//! The QPs to compare on.

use std::path::Path;

use anyhow::{Context, Result};
use bundle_qp::Workspace;
use estimate_core::{Bundle, Evaluation, Identity, Oracle, SimplexSolver, Weights, vector};
use problems::synthetic::{Kind, Synthetic};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize)]
pub(super) struct Qp {
    /// Row after row.
    pub(super) q: Vec<f64>,
    pub(super) c: Vec<f64>,
    /// Whether `q` differs from that of the QP before.
    #[serde(skip)]
    pub(super) is_new: bool,
    #[serde(skip)]
    pub(super) start: Vec<f64>,
}

impl Qp {
    fn new(q: Vec<f64>, c: Vec<f64>) -> Self {
        Self { start: vec![1.0; c.len()], q, c, is_new: true }
    }

    pub(super) fn multiply(&self, x: &[f64], out: &mut [f64]) {
        for (out, row) in out.iter_mut().zip(self.q.chunks_exact(x.len())) {
            *out = row.iter().zip(x).map(|(q, x)| q * x).sum();
        }
    }

    pub(super) fn scale(&self) -> f64 {
        self.q.iter().chain(&self.c).fold(0.0, |largest, value| value.abs().max(largest))
    }

    /// The Frank-Wolfe gap over the data's scale, once `x` is put on the simplex.
    pub(super) fn relative_gap(&self, x: &[f64]) -> f64 {
        let total: f64 = x.iter().map(|x| x.max(0.0)).sum();
        let x: Vec<f64> = x.iter().map(|x| x.max(0.0) / total).collect();
        let mut gradient = x.clone();
        self.multiply(&x, &mut gradient);
        vector::add_scaled(&mut gradient, 1.0, &self.c);
        let least = gradient.iter().copied().fold(f64::INFINITY, f64::min);
        let gap = vector::sum([&x, &gradient], |[x, g]| x * (g - least)) / self.scale();
        if gap.is_nan() { f64::INFINITY } else { gap }
    }
}

/// The Maros-Mészáros DUAL problems and the OR-Library portfolios, from `qp/` in the data folder.
pub(super) fn published(data: &Path) -> Result<Vec<(String, Vec<Qp>)>> {
    #[derive(Deserialize)]
    struct File {
        q: Vec<Vec<f64>>,
        c: Vec<f64>,
    }
    let read = |name: String| std::fs::read_to_string(data.join("qp").join(&name)).context(name);
    let mut all = Vec::new();
    for name in ["DUAL1", "DUAL2", "DUAL3", "DUAL4"] {
        let File { q, c } = serde_json::from_str(&read(format!("{name}.json"))?)?;
        all.push((name.into(), vec![Qp::new(q.concat(), c)]));
    }
    for name in ["port1", "port5"] {
        all.push((name.into(), vec![least_variance(&read(format!("{name}.txt"))?).context(name)?]));
    }
    Ok(all)
}

/// The file holds the count, each asset's mean and deviation, then `i j correlation`.
fn least_variance(text: &str) -> Option<Qp> {
    let numbers: Vec<f64> =
        text.split_whitespace().map(|token| token.parse().ok()).collect::<Option<_>>()?;
    let size = *numbers.first()? as usize;
    let (assets, pairs) = numbers[1..].split_at_checked(size.checked_mul(2)?)?;
    let mut q = vec![0.0; size * size];
    for &[i, j, correlation] in pairs.as_chunks().0 {
        let (i, j) = ((i as usize).checked_sub(1)?, (j as usize).checked_sub(1)?);
        q[j * size + i] = 2.0 * correlation * assets.get(2 * i + 1)? * assets.get(2 * j + 1)?;
        q[i * size + j] = q[j * size + i];
    }
    Some(Qp::new(q, vec![0.0; size]))
}

struct Recorder(Workspace, Vec<Qp>);

impl SimplexSolver for Recorder {
    fn minimize(&mut self, q: &[f64], c: &[f64], is_new: bool, mixture: &mut [f64]) -> bool {
        if c.len() == self.0.capacity() {
            self.1.push(Qp { q: q.to_vec(), c: c.to_vec(), is_new, start: mixture.to_vec() });
        }
        let solved = self.0.set_problem(q, c).and_then(|()| self.0.solve());
        solved.map(|solution| mixture.copy_from_slice(&solution.x)).is_ok()
    }
}

/// The QPs of size 8 in the first 500 iterations of ITEM with memory.
pub(super) fn recorded(kind: Kind) -> Result<(String, Vec<Qp>)> {
    let problem = Synthetic::new(kind, 1)?;
    let (l, mu, mut oracle) = (problem.lipschitz(), problem.smooth_convexity(), problem.oracle()?);
    let [mut x, mut v, mut y, mut gradient] = [(); 4].map(|()| problem.start().to_vec());
    let mut weights = Weights::new(0.0, 1.0)?;
    let (mut bundle, mut recorder) =
        (Bundle::new(8, x.len(), l, mu, weights), Recorder(Workspace::new(8)?, Vec::new()));
    for iteration in 0..=500 {
        let step = weights.smooth_step(l, mu);
        step.test_point(&x, &v, &mut y);
        let value = oracle.evaluate(&y, &mut gradient)?;
        vector::assign(&mut x, [&y, &gradient], |[y, g]| y - g / l);
        let call = Evaluation { point: &y, value, gradient: &gradient };
        if iteration == 0 {
            v.copy_from_slice(&x);
            bundle.start(call, &x, &v, &Identity);
        } else {
            weights = bundle.advance(&step, call, &x, &mut recorder, &Identity, &mut v);
        }
    }
    Ok((format!("OGMM on {kind}"), recorder.1))
}
