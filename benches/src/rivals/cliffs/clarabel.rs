//! A Huber fit with l1 and an intercept, as a QP for Clarabel.

use anyhow::Result;
use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT::{NonnegativeConeT, ZeroConeT};
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver};

use crate::measure::timed;
use crate::rivals::data::{Data, Solution};
use crate::rivals::paths::reference::Reference;
use crate::rivals::time::Time;

/// The time at the loosest tolerance that is accurate enough. Forming the QP does not count.
///
/// With the threshold `δ`, it minimises `δ/2·‖u‖² + Σr + l1/δ·Σt` over `(w, intercept, u, r, t)`,
/// where `|Aw + intercept − δu − y| ≤ r` and `|w| ≤ t`. The residual is a variable `e` of its own,
/// so that the matrix stands once.
pub(super) fn climb(
    data: &Data,
    threshold: f64,
    l1: f64,
    reference: &Reference<'_>,
    most_seconds: f64,
) -> Result<Time> {
    let (nrows, ncols) = data.rows.shape();
    let [u, e, r, t] = [0, 1, 2, 3].map(|block| ncols + 1 + block * nrows);
    let count = t + ncols;
    let mut entries: Vec<_> =
        data.rows.iter().map(|(&value, (i, j))| (i as usize, j as usize, value)).collect();
    entries.extend(
        (0..nrows).flat_map(|i| [(i, ncols, 1.0), (i, u + i, -threshold), (i, e + i, -1.0)]),
    );
    let sizes = (0..nrows).map(|i| (e + i, r + i)).chain((0..ncols).map(|j| (j, t + j)));
    for (index, (value, size)) in sizes.enumerate() {
        for (row, sign) in [(nrows + 2 * index, 1.0), (nrows + 2 * index + 1, -1.0)] {
            entries.extend([(row, value, sign), (row, size, -1.0)]);
        }
    }
    let cones = [ZeroConeT(nrows), NonnegativeConeT(2 * (nrows + ncols))];
    let limits = [data.targets.clone(), vec![0.0; 2 * (nrows + ncols)]].concat();
    let cost = [vec![0.0; r], vec![1.0; nrows], vec![l1 / threshold; ncols]].concat();
    let constraints = matrix((limits.len(), count), entries);
    let hessian = matrix((count, count), (u..e).map(|i| (i, i, threshold)));

    for tolerance in (3..=12).map(|power| 10f64.powi(-power)) {
        let settings = DefaultSettings {
            verbose: false,
            time_limit: most_seconds,
            tol_gap_abs: tolerance,
            tol_gap_rel: tolerance,
            tol_feas: tolerance,
            ..DefaultSettings::default()
        };
        let (x, seconds) = timed(|| {
            let mut solver =
                DefaultSolver::new(&hessian, &cost, &constraints, &limits, &cones, settings)?;
            solver.solve();
            anyhow::Ok(solver.solution.x)
        });
        let x = x?;
        let solution =
            |_| Solution { coefficients: x[..ncols].to_vec(), intercepts: vec![x[ncols]] };
        if seconds >= most_seconds {
            return Ok(Time::Over(most_seconds));
        } else if reference.is_met_by(solution)? {
            return Ok(Time::Seconds(seconds));
        }
    }
    Ok(Time::Failed)
}

fn matrix(
    shape: (usize, usize),
    entries: impl IntoIterator<Item = (usize, usize, f64)>,
) -> CscMatrix {
    let (rows, columns, values) = entries.into_iter().collect();
    CscMatrix::new_from_triplets(shape.0, shape.1, rows, columns, values)
}
