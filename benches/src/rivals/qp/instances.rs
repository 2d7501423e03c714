//! The QPs to compare on.

use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result};
use bundle_qp::Workspace;
use estimate_core::{Bundle, Evaluation, Identity, Oracle, SimplexSolver, Weights, vector};
use problems::synthetic::{Kind, Synthetic};
use serde::{Deserialize, Serialize};

/// The portfolios on a frontier.
const FRONTIER_POINTS: usize = 100;

/// QPs that are solved one after the other, and timed together.
pub(super) struct Case {
    pub(super) name: String,
    pub(super) sequence: Vec<Qp>,
    pub(super) timing: Timing,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Timing {
    /// One QP from nothing, allocation included.
    Single,
    /// A sequence with changing matrices, in a workspace that exists.
    Recorded,
    /// One matrix from nothing, and warm starts as the costs change.
    Frontier,
    /// The same, without the set-up and the first solve.
    WarmPoints,
}

impl Case {
    pub(super) fn timed(&self) -> &[Qp] {
        &self.sequence[usize::from(self.timing == Timing::WarmPoints)..]
    }

    pub(super) fn is_frontier(&self) -> bool {
        matches!(self.timing, Timing::Frontier | Timing::WarmPoints)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Qp {
    /// Row after row.
    pub(super) q: Rc<[f64]>,
    pub(super) c: Vec<f64>,
    /// The upper bound of every variable.
    pub(super) cap: Option<f64>,
    /// Whether `q` differs from that of the QP before.
    pub(super) is_new: bool,
    pub(super) start: Vec<f64>,
}

impl Qp {
    fn new(q: Vec<f64>, c: Vec<f64>) -> Self {
        Self { start: vec![1.0; c.len()], q: q.into(), c, cap: None, is_new: true }
    }

    pub(super) fn bounds(&self) -> [Vec<f64>; 2] {
        [0.0, self.cap.unwrap_or(f64::INFINITY)].map(|bound| vec![bound; self.c.len()])
    }

    pub(super) fn multiply(&self, x: &[f64], out: &mut [f64]) {
        for (out, row) in out.iter_mut().zip(self.q.chunks_exact(x.len())) {
            *out = row.iter().zip(x).map(|(q, x)| q * x).sum();
        }
    }

    pub(super) fn scale(&self) -> f64 {
        self.q.iter().chain(&self.c).fold(0.0, |largest, value| value.abs().max(largest))
    }

    /// The Frank-Wolfe gap over the data's scale, once `point` is made feasible.
    pub(super) fn relative_gap(&self, point: &[f64]) -> f64 {
        let ([lower, upper], mut x) = (self.bounds(), point.to_vec());
        if bundle_qp::project_bounded(point, &lower, &upper, 1.0, &mut x).is_err() {
            return f64::INFINITY;
        }
        let mut gradient = x.clone();
        self.multiply(&x, &mut gradient);
        vector::add_scaled(&mut gradient, 1.0, &self.c);
        let mut ascending = gradient.clone();
        ascending.sort_by(f64::total_cmp);
        let cap = upper[0].min(1.0);
        let level = ascending[((1.0 / cap).ceil() as usize - 1).min(x.len() - 1)];
        let gain = |[x, g]: [f64; 2]| f64::max(x * (g - level), (cap - x) * (level - g));
        vector::sum([&x, &gradient], gain) / self.scale()
    }
}

/// The Maros-Mészáros DUAL problems and the OR-Library portfolios, from `qp/` in the data folder.
pub(super) fn published(data: &Path) -> Result<Vec<Case>> {
    #[derive(Deserialize)]
    struct File {
        q: Vec<Vec<f64>>,
        c: Vec<f64>,
    }
    let read = |name: String| std::fs::read_to_string(data.join("qp").join(&name)).context(name);
    let single =
        |name: &str, qp| Case { name: name.into(), sequence: vec![qp], timing: Timing::Single };
    let mut all = Vec::new();
    for name in ["DUAL1", "DUAL2", "DUAL3", "DUAL4"] {
        let File { q, c } = serde_json::from_str(&read(format!("{name}.json"))?)?;
        all.push(single(name, Qp::new(q.concat(), c)));
    }
    let portfolio = |name| least_variance(&read(format!("{name}.txt"))?).context(name);
    all.push(single("port1", portfolio("port1")?.0));
    let (port5, returns) = portfolio("port5")?;
    all.push(single("port5", port5.clone()));
    for percent in [10.0, 2.0] {
        let name = format!("port5, caps of {percent}%");
        let capped = Qp { cap: Some(percent / 100.0), ..port5.clone() };
        all.push(single(&name, capped.clone()));
        for (part, timing) in [("frontier", Timing::Frontier), ("warm points", Timing::WarmPoints)]
        {
            all.push(Case {
                name: format!("{name}: {part}"),
                sequence: frontier(&capped, &returns),
                timing,
            });
        }
    }
    Ok(all)
}

/// The QP and the mean returns. The file holds the count, each asset's mean and deviation, then
/// `i j correlation`.
fn least_variance(text: &str) -> Option<(Qp, Vec<f64>)> {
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
    Some((Qp::new(q, vec![0.0; size]), assets.iter().step_by(2).copied().collect()))
}

/// The appetite for return grows from nothing until the costs are as large as the matrix.
fn frontier(least_variance: &Qp, returns: &[f64]) -> Vec<Qp> {
    let greatest = least_variance.scale() / returns.iter().fold(0.0, |a, b| b.abs().max(a));
    let point = |index: usize| {
        let appetite = greatest * (index as f64 / (FRONTIER_POINTS - 1) as f64).powi(2);
        let c = returns.iter().map(|mean| -appetite * mean).collect();
        Qp { c, is_new: index == 0, ..least_variance.clone() }
    };
    (0..FRONTIER_POINTS).map(point).collect()
}

struct Recorder(Workspace, Vec<Qp>);

impl SimplexSolver for Recorder {
    fn minimize(&mut self, q: &[f64], c: &[f64], is_new: bool, mixture: &mut [f64]) -> bool {
        if c.len() == self.0.capacity() {
            self.1.push(Qp { is_new, start: mixture.to_vec(), ..Qp::new(q.to_vec(), c.to_vec()) });
        }
        let solved = self.0.set_problem(q, c).and_then(|()| self.0.solve());
        solved.map(|solution| mixture.copy_from_slice(&solution.x)).is_ok()
    }
}

/// The QPs of size 8 in the first 500 iterations of ITEM with memory.
pub(super) fn recorded(kind: Kind) -> Result<Case> {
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
    Ok(Case { name: format!("OGMM on {kind}"), sequence: recorder.1, timing: Timing::Recorded })
}
