//! Whether a table has a finite optimum, decided from its signs and not from a fit.
//!
//! It has none if some direction of the unpenalised variables lowers one row's loss for ever, raises
//! no other's and leaves no bound. Each of those conditions is a half-space `normal·direction ≥ 0`.
//! Such a direction exists just if the normals of the rows that can gain have a sum whose projection
//! on that cone is not 0.

use qd::Quad;

use super::extended::{back_substitute, dot, q, sum, triangle};
use super::judge::Judge;
use super::losses::RowLoss;

/// No fit in double precision can tell a bound of this size from none.
const AS_GOOD_AS_INFINITE: f64 = 1e20;
/// Well above the round-off of double-double arithmetic, and below that of the columns.
const NO_ESCAPE: f64 = 1e-20;
/// Well above the round-off of a shifted column.
const CLEAR_ESCAPE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Existence {
    Finite,
    Infinite,
    /// Finite only by a bound that no fit can tell from none.
    AtAVastBound,
    /// It depends on the last digits of nearly dependent columns.
    Unclear,
}

pub(crate) fn existence(judge: &Judge<'_>) -> Existence {
    match [AS_GOOD_AS_INFINITE, f64::INFINITY].map(|infinite| escape(judge, infinite)) {
        [0.0..NO_ESCAPE, _] => Existence::Finite,
        [_, CLEAR_ESCAPE..f64::MAX] => Existence::Infinite,
        [CLEAR_ESCAPE..f64::MAX, 0.0..NO_ESCAPE] => Existence::AtAVastBound,
        _ => Existence::Unclear,
    }
}

/// The projection's length, counting bounds from the size `infinite` on as absent.
fn escape(judge: &Judge<'_>, infinite: f64) -> f64 {
    let (mut gains, mut walls) = (Vec::new(), Vec::new());
    let free: Vec<usize> = (0..judge.variables.len())
        .filter(|&i| !judge.variables[i].is_penalised() && !judge.variables[i].is_fixed())
        .collect();
    for (row, entries) in judge.rows.iter().zip(balanced_rows(judge)) {
        let normal = |sign_of_class: &dyn Fn(usize) -> f64| -> Vec<Quad> {
            let entry = |i: &usize| entries[i % judge.width] * q(sign_of_class(i / judge.width));
            free.iter().map(entry).collect()
        };
        match row.loss {
            RowLoss::Share(1.0) => gains.push(normal(&|_| 1.0)),
            RowLoss::Share(0.0) | RowLoss::Zero { .. } => gains.push(normal(&|_| -1.0)),
            RowLoss::Class(own) => gains.extend(
                (0..judge.table.outputs)
                    .filter(|&rival| rival != own)
                    .map(|rival| normal(&|k| f64::from(k == own) - f64::from(k == rival))),
            ),
            _ => walls.extend([normal(&|_| 1.0), normal(&|_| -1.0)]),
        }
    }
    for &index in &free {
        let variable = judge.variables[index];
        for (bound, sign) in [(variable.lower, 1.0), (variable.upper, -1.0)] {
            if bound.abs() < infinite {
                walls.push(free.iter().map(|&i| q(sign * f64::from(i == index))).collect());
            }
        }
    }
    let total: Vec<Quad> = (0..free.len()).map(|i| sum(gains.iter().map(|g| g[i]))).collect();
    projection_length(&total, &[gains, walls].concat())
}

/// The rows, in columns that are shifted to the first row if there is an intercept, and scaled.
fn balanced_rows(judge: &Judge<'_>) -> Vec<Vec<Quad>> {
    let mut rows: Vec<Vec<Quad>> = judge.rows.iter().map(|row| row.entries.clone()).collect();
    for j in 0..judge.width - usize::from(judge.table.intercept) {
        let origin = if judge.table.intercept { rows[0][j] } else { Quad::ZERO };
        let size = rows.iter().map(|row| (row[j] - origin).0.abs()).fold(1e-100, f64::max);
        rows.iter_mut().for_each(|row| row[j] = row[j].sub_accurate(origin) / q(size));
    }
    rows
}

/// The least norm of `point + Σ uᵢ·normalᵢ` over `u ≥ 0`, by Lawson and Hanson's method. NaN if
/// round-off makes that cycle.
fn projection_length(point: &[Quad], normals: &[Vec<Quad>]) -> f64 {
    let mut active: Vec<(&Vec<Quad>, Quad)> = Vec::new();
    for _ in 0..20 * (point.len() + 1) {
        let rest: Vec<Quad> = (0..point.len())
            .map(|i| point[i] + sum(active.iter().map(|(normal, u)| normal[i] * *u)))
            .collect();
        let length = dot(&rest, &rest).0.sqrt();
        let noise = 1e-29 * active.iter().fold(1.0, |size, (_, u)| size + u.0);
        let slopes = normals.iter().map(|normal| (normal, dot(normal, &rest).0));
        match slopes.min_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((normal, slope)) if slope < -noise && length > 1e-24 => {
                active.push((normal, Quad::ZERO));
            }
            _ => return length,
        }
        while !reach_least_squares(point, &mut active) {}
    }
    f64::NAN
}

/// Moves the multipliers towards their best values, or until one is 0, which is then dropped.
fn reach_least_squares(point: &[Quad], active: &mut Vec<(&Vec<Quad>, Quad)>) -> bool {
    let columns = active.iter().map(|(normal, _)| normal.to_vec()).chain([point.to_vec()]);
    let factor = triangle(columns.collect());
    let right = factor[active.len()][..active.len()].iter().map(|r| -*r).collect();
    let best = back_substitute(&factor, right);
    let blocking = (0..best.len())
        .filter(|&i| best[i].0 < 0.0)
        .map(|i| (i, active[i].1 / (active[i].1 - best[i])))
        .min_by(|a, b| a.1.0.total_cmp(&b.1.0));
    let share = blocking.map_or(Quad::ONE, |(_, share)| share);
    active.iter_mut().zip(best).for_each(|((_, u), best)| *u += share * (best - *u));
    blocking.map(|(i, _)| active.remove(i)).is_none()
}
