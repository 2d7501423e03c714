//! Linear algebra in double-double arithmetic.

use qd::Quad;

pub(crate) fn q(value: f64) -> Quad {
    Quad::from(value)
}

pub(crate) fn sum(terms: impl IntoIterator<Item = Quad>) -> Quad {
    terms.into_iter().fold(Quad::ZERO, Quad::add_accurate)
}

pub(crate) fn dot(a: &[Quad], b: &[Quad]) -> Quad {
    sum(a.iter().zip(b).map(|(a, b)| *a * *b))
}

/// The columns of `R`, each down to its diagonal, by Gram and Schmidt. A column may leave out
/// trailing zeros, if it is no shorter than those before it.
pub(crate) fn triangle(mut columns: Vec<Vec<Quad>>) -> Vec<Vec<Quad>> {
    let mut factor = Vec::new();
    for j in 0..columns.len() {
        let (units, [column, ..]) = columns.split_at_mut(j) else { break };
        let (whole, mut entries) = (dot(column, column).sqrt(), Vec::new());
        for unit in units.iter() {
            let share = dot(unit, column);
            column.iter_mut().zip(unit).for_each(|(a, u)| *a = a.sub_accurate(share * *u));
            entries.push(share);
        }
        let norm = dot(column, column).sqrt();
        let inverse = if norm.0 > 1e-26 * whole.0 { norm.recip() } else { Quad::ZERO };
        column.iter_mut().for_each(|a| *a *= inverse);
        entries.push(norm);
        factor.push(entries);
    }
    factor
}

/// Solves `Rx = right`.
pub(crate) fn back_substitute(factor: &[Vec<Quad>], mut right: Vec<Quad>) -> Vec<Quad> {
    for j in (0..right.len()).rev() {
        let solved = right[j] / factor[j][j];
        right.iter_mut().zip(&factor[j]).for_each(|(entry, r)| *entry -= *r * solved);
        right[j] = solved;
    }
    right
}
