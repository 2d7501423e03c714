//! The factor's steps against the optimality conditions of their quadratic.

use faer::{Col, Mat};

use super::{Entrant, Face};
use crate::model::penalty::Term;

fn hessian(size: usize) -> Mat<f64> {
    let rows = Mat::from_fn(2 * size, size, |i, j| ((i * i * (j + 3)) as f64).sin() + 0.3);
    rows.transpose() * &rows
}

#[test]
fn a_factor_takes_no_column_that_depends_on_its_own() {
    for (own, is_taken) in [(1e-6, true), (1e-12, false)] {
        let mut face = Face::default();
        assert!(face.factorize(&[0], || faer::mat![[1.0]]));
        assert_eq!(face.update(&[0, 1], |_| vec![1.0, 1.0 + own]), is_taken);
    }
}

#[test]
fn a_walk_ends_at_the_minimum_of_the_coefficients_that_no_kink_has_stopped() {
    for (size, l1) in [(5, 1.0), (40, 20.0), (40, 0.01), (400, 20.0)] {
        let (hessian, term, mut face) = (hessian(size), Term { l1, ..Term::NONE }, Face::default());
        assert!(face.factorize(&Vec::from_iter(0..size), || hessian.clone()));
        let goal = Col::from_fn(size, |j| if j % 40 == 1 { -0.05 } else { 1.0 });
        let pull_at = |w: &[f64]| {
            let slopes = &hessian * (Col::from_fn(size, |j| w[j]) - &goal);
            Vec::from_iter((0..size).map(|j| -slopes[j] - term.slope_beside(w[j])))
        };
        let mut w = vec![1.0; size];
        let pieces = vec![term.piece(1.0, 0.0); size];
        assert!(face.minimize(pull_at(&w), &mut w, (&vec![term; size], &pieces)).0);

        let free = Vec::from_iter((0..size).filter(|&j| w[j] != 0.0));
        assert!(free.iter().all(|&j| pull_at(&w)[j].abs() < 1e-8), "{size} {l1}");
        assert_eq!(Vec::from_iter(face.columns()), free);
        // Under a small l1 it passes through 0, and under a large one it stops there.
        assert_eq!(w[1] < 0.0, l1 < 1.0, "{size} {l1}");
        let mut solved = Vec::from_iter(free.iter().map(|&i| hessian[(i, free[0])]));
        face.solve_for_columns(&mut solved);
        assert!(solved.iter().enumerate().all(|(at, x)| (x - f64::from(at == 0)).abs() < 1e-9));
    }
}

#[test]
fn of_two_equal_entrants_one_joins() {
    let (hessian, mut face) = (hessian(3), Face::default());
    assert!(face.factorize(&[0, 1], || hessian.submatrix(0, 0, 2, 2).to_owned()));
    let twins = [2, 3].map(|column| Entrant { column, pull: 1.0, harmless: 1e-12 });
    assert_eq!(face.admit((&twins, &[0.0; 2]), |_, at| hessian[(2, at.min(2))]), 1);
    let mut solved = [0, 1, 2].map(|i| hessian[(i, 2)]);
    face.solve_for_columns(&mut solved);
    assert!(solved.iter().zip([0.0, 0.0, 1.0]).all(|(x, unit)| (x - unit).abs() < 1e-12));
}
