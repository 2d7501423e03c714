//! The follower proves each kind of path by itself, and in few steps. The guarded run would make up
//! for a broken one, so only these can tell that it works. The limits leave a tenth for the last bits.

use std::ops::ControlFlow;

use solvers::Progress;

use crate::model::tables::Table;
use crate::{LinearModel, Loss};

const FITS: usize = 30;

/// The evaluations of fits at these shares of the largest useful l1, with l2 in this proportion to it.
#[track_caller]
fn evaluations(table: &Table, loss: Loss, shares: &[f64], ridge: f64) -> usize {
    let (model, targets) = (LinearModel::new(loss), table.targets(loss));
    let mut prepared = model.prepare(&table.matrix, &targets, true).unwrap();
    let largest = prepared.largest_l1(0.0, &mut crate::model::linear_model::keep_going).unwrap();
    prepared.expect_fits(shares.len());
    let of_fit = |share: &f64| {
        let observer = &mut |_: &Progress<'_>| ControlFlow::Continue(());
        let fit = prepared.fit((share * largest, ridge * share * largest), observer).unwrap();
        assert!(fit.is_converged() && prepared.memory.steps() == 0, "{loss:?} {share}");
        fit.oracle_calls
    };
    shares.iter().map(of_fit).sum()
}

#[track_caller]
fn assert_steps(table: &Table, ridge: f64, limits: &[(Loss, f64)]) {
    let shares = Vec::from_iter((1..=FITS).map(|index| 0.88_f64.powi(index as i32)));
    for &(loss, most) in limits {
        let mean = evaluations(table, loss, &shares, ridge) as f64 / FITS as f64;
        assert!(mean <= most, "{loss:?} {mean}");
    }
}

#[test]
fn tall_paths_keep_the_whole_hessian() {
    let limits = [(Loss::Squared, 1.7), (Loss::Logistic, 4.6), (Loss::Huber(0.5), 5.8)];
    assert_steps(&Table::new(1000, 20, None), 0.0, &limits);
}

#[test]
fn wide_paths_keep_a_factor_of_their_support() {
    let limits = [(Loss::Squared, 2.3), (Loss::Poisson, 5.8), (Loss::Multinomial, 6.4)];
    assert_steps(&Table::new(60, 600, None), 0.0, &limits);
    assert_steps(&Table::new(400, 1500, Some(20)), 0.0, &limits);
}

#[test]
fn a_dense_support_far_wider_than_the_rows_takes_exact_steps_through_them() {
    assert_steps(
        &Table::new(30, 1000, None),
        300.0,
        &[(Loss::Squared, 2.4), (Loss::Logistic, 3.3)],
    );
}

#[test]
fn a_large_sparse_support_needs_no_guarded_run() {
    assert_steps(&Table::new(2500, 5000, Some(6)), 10.0, &[(Loss::Squared, 2.4)]);
}

#[test]
fn a_cold_fit_with_a_tiny_l1_goes_through_stages() {
    let calls = evaluations(&Table::new(60, 600, None), Loss::Squared, &[1e-5], 0.0);
    assert!(calls <= 40, "{calls}");
}
