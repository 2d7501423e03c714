//! The route and the number of steps of each kind of fit. The guard makes even a broken step
//! converge, so only these can tell that it works.
//!
//! A step is a letter: `G` on a new Gram matrix, `r` on the remembered one, `C` on sparse columns,
//! `c` by conjugate gradients, and `q` quasi-Newton. The limits leave a step or a tenth for
//! the last bits, which differ between processors.

use std::ops::ControlFlow;

use solvers::Progress;

use super::Route;
use crate::model::tables::Table;
use crate::{LinearModel, Loss};

impl Table {
    /// The letters of each fit's steps, for l1 at these shares of the largest useful one.
    fn routes(&self, model: LinearModel, shares: &[f64]) -> Vec<String> {
        let targets = self.targets(model.settings().loss);
        let mut prepared = model.prepare(&self.matrix, &targets, true).unwrap();
        let l2 = model.settings().l2;
        let largest = prepared.largest_l1(l2, &mut crate::model::linear_model::keep_going).unwrap();
        let route = |share: &f64| {
            let fit = prepared
                .fit((share * largest, l2), &mut |_: &Progress<'_>| ControlFlow::Continue(()))
                .unwrap();
            let route: String = prepared.memory.routes.drain(..).map(letter).collect();
            assert!(fit.is_converged(), "{route}");
            // A step that the guard shortens or refuses costs further calls.
            assert!(
                fit.iterations == route.len() && 4 * fit.oracle_calls <= 5 * route.len() + 8,
                "{route} {fit:?}"
            );
            route
        };
        shares.iter().map(route).collect()
    }
}

fn letter(route: Route) -> char {
    match route {
        Route::Gram => 'G',
        Route::Remembered => 'r',
        Route::Columns => 'C',
        Route::ConjugateGradients => 'c',
        Route::QuasiNewton => 'q',
    }
}

const LOSSES: [Loss; 3] = [Loss::Squared, Loss::Logistic, Loss::Huber(0.5)];

/// The route has only these letters, and at most so many of each.
#[track_caller]
fn assert_route(route: &str, limits: &[(char, usize)]) {
    let count = |letter: char| route.matches(letter).count();
    assert!(limits.iter().all(|&(letter, most)| count(letter) <= most), "{route}");
    assert_eq!(
        limits.iter().map(|&(letter, _)| count(letter)).sum::<usize>(),
        route.len(),
        "{route}"
    );
}

#[test]
fn tall_least_squares_takes_one_step_and_a_path_keeps_its_gram_matrix() {
    for table in [Table::new(2000, 20, None), Table::new(4000, 60, Some(10))] {
        assert_eq!(table.routes(LinearModel::squared().l2(1.0), &[0.0]), ["G"]);
        assert_eq!(table.routes(LinearModel::squared(), &[0.03, 0.025, 0.001]), ["G", "r", "r"]);
    }
}

#[test]
fn other_tall_fits_take_a_few_gram_matrices_and_finish_on_an_old_one() {
    for table in [Table::new(2000, 20, None), Table::new(4000, 60, Some(10))] {
        for (loss, share) in LOSSES[1..].iter().flat_map(|&loss| [(loss, 0.0), (loss, 0.03)]) {
            let route = &table.routes(LinearModel::new(loss).l2(1.0), &[share])[0];
            assert_route(route, &[('G', 5), ('r', 4)]);
            assert!(route.len() <= 7 && route.contains('r'), "{route}");
        }
    }
}

#[test]
fn a_sparse_solution_of_wide_data_takes_gram_matrices_of_a_working_set() {
    for (table, most) in
        [(Table::new(80, 1500, None), [8, 8, 10]), (Table::new(2000, 6000, Some(30)), [3, 4, 5])]
    {
        for (loss, most) in LOSSES.into_iter().zip(most) {
            let routes = table.routes(LinearModel::new(loss), &[0.03, 0.025]);
            assert_route(&routes[0], &[('G', most), ('r', 5)]);
            assert_route(&routes[1], &[('G', 3), ('r', 4)]);
        }
    }
}

#[test]
fn a_large_sparse_support_takes_coordinate_descent_on_the_columns() {
    let table = Table::new(2000, 6000, Some(30));
    for (loss, most) in LOSSES.into_iter().zip([6, 6, 7]) {
        assert_route(
            &table.routes(LinearModel::new(loss).l2(30.0), &[3e-4])[0],
            &[('G', 1), ('C', most)],
        );
    }
}

#[test]
fn wide_smooth_fits_take_conjugate_gradients() {
    for (table, most) in
        [(Table::new(80, 1500, None), [3, 8, 16]), (Table::new(2000, 6000, Some(30)), [3, 9, 14])]
    {
        for (loss, most) in LOSSES.into_iter().zip(most) {
            assert_route(&table.routes(LinearModel::new(loss).l2(1.0), &[0.0])[0], &[('c', most)]);
        }
    }
}

#[test]
fn quasi_newton_steps_go_on_until_they_have_cost_a_gram_matrix() {
    let wide = Table::new(80, 1500, None);
    for (loss, most) in LOSSES.into_iter().zip([80, 35, 130]) {
        assert_route(
            &wide.routes(LinearModel::new(loss).l2(30.0), &[3e-4])[0],
            &[('G', 4), ('q', most)],
        );
    }
    let route = &Table::new(1500, 1200, None).routes(LinearModel::logistic(), &[0.03, 0.025])[1];
    assert_route(route, &[('q', 10), ('G', 3), ('r', 3)]);
    assert!(route.starts_with('q') && !route.trim_start_matches('q').contains('q'), "{route}");
}

#[test]
fn a_sparse_support_that_nearly_fills_the_rows_takes_few_steps() {
    let table = Table::new(4000, 8000, Some(8));
    for (loss, most) in LOSSES.into_iter().zip([12, 21]) {
        assert_route(&table.routes(LinearModel::new(loss), &[1e-3])[0], &[('G', 2), ('C', most)]);
    }
}

#[test]
fn a_small_l2_on_sparse_rows_takes_few_steps() {
    let routes = Table::new(2000, 3000, Some(30)).routes(LinearModel::logistic().l2(1e-3), &[0.0]);
    assert_route(&routes[0], &[('c', 15)]);
}
