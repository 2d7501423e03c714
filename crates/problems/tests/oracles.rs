//! The oracles against plain loops and finite differences.

mod common;

use common::*;
use design_matrix::Design;
use problems::faer::{Mat, MatRef, mat};
use problems::solvers::{Auto, Eacgm, Factored, Oracle, check_gradient, penalties::L1};
use problems::sprs::CsMat;
use problems::{AsMatrix, Error, LinearLoss, LinearModel, LogSumExp, Loss, Matrix};
use rayon::ThreadPoolBuilder;

const SHAPES: [(usize, usize, f64); 9] = [
    (2, 1, 1.0),
    (7, 3, 0.5),
    (5, 19, 0.7),
    (300, 8, 0.2),
    (1030, 601, 0.9),
    (40_000, 9, 0.6),
    (2000, 100, 0.11),
    (100, 2000, 0.11),
    (21, 30_000, 0.6),
];

#[test]
fn values_and_gradients_agree_with_plain_loops_in_every_layout() {
    let rng = &mut rng(1);
    for ((nrows, ncols, density), loss) in
        SHAPES.into_iter().flat_map(|shape| LOSSES.map(|loss| (shape, loss)))
    {
        let dense = random_matrix(rng, nrows, ncols, density);
        let (y, x) = (targets(rng, &dense, loss), uniform(rng, ncols, 0.3));
        let (value, gradient, _) = plain(loss, &dense, &y, &x, 0.0);
        for matrix in layouts(&dense) {
            let mut oracle = LinearLoss::new(loss, &matrix, &y).unwrap();
            let (mut ours, mut image) = (x.clone(), y.clone());
            assert!((oracle.evaluate(&x, &mut ours).unwrap() - value).abs() <= 1e-11 * value);
            assert!(distance(&ours, &gradient) < 1e-8);
            oracle.apply(&x, &mut image).unwrap();
            assert!(
                (oracle.evaluate_at(&x, &image, &mut ours).unwrap() - value).abs() <= 1e-11 * value
            );
            assert!(distance(&ours, &gradient) < 1e-8);
        }
    }
}

#[test]
fn the_derivatives_of_every_single_loss_agree_with_formulas_and_differences() {
    for (seed, loss) in (0..).zip(case::ALL_LOSSES).filter(|case| case.1 != Loss::Multinomial) {
        let case::Case { matrix, targets, .. } = case::Case::new(seed, loss, (700, 6, 0.7));
        let (x, direction) = (uniform(&mut rng(seed), 6, 0.3), uniform(&mut rng(99), 6, 0.1));
        let (value, gradient, _) = plain(loss, &matrix, &targets, &x, 0.0);
        let (mut oracle, mut ours) = (LinearLoss::new(loss, &matrix, &targets).unwrap(), x.clone());
        assert!((oracle.evaluate(&x, &mut ours).unwrap() / value - 1.0).abs() < 1e-12, "{loss:?}");
        assert!(distance(&ours, &gradient) < 1e-9, "{loss:?}");
        for j in 0..6 {
            let mut at = |change: f64| {
                let mut moved = x.clone();
                moved[j] += change;
                oracle.evaluate(&moved, &mut [0.0; 6]).unwrap()
            };
            assert!(((at(1e-6) - at(-1e-6)) / 2e-6 - ours[j]).abs() < 1e-8 * value, "{loss:?}");
        }
        check_divergence(&mut oracle, &x, &direction);
    }
    let refused = LinearLoss::new(Loss::Multinomial, &mat![[1.0]], &[0.0]).map(drop);
    assert_eq!(refused, Err(Error::SeveralOutputs));
}

fn check_divergence(
    oracle: &mut impl Factored<Error = std::convert::Infallible>,
    x: &[f64],
    direction: &[f64],
) {
    let mut divergence_at = |length: f64| {
        let step: Vec<f64> = direction.iter().map(|d| length * d).collect();
        let moved: Vec<f64> = x.iter().zip(&step).map(|(x, d)| x + d).collect();
        let [mut image, mut step_image] = [(); 2].map(|()| vec![0.0; oracle.image_len()]);
        oracle.apply(x, &mut image).unwrap();
        oracle.apply(&step, &mut step_image).unwrap();
        let mut gradient = x.to_vec();
        let rise = oracle.evaluate(&moved, &mut gradient).unwrap()
            - oracle.evaluate(x, &mut gradient).unwrap();
        let by_values = rise - gradient.iter().zip(&step).map(|(g, d)| g * d).sum::<f64>();
        (oracle.divergence(x, &image, &step, &step_image).unwrap(), by_values)
    };
    for length in [10.0, 1.0, 1e-2, 1e-3] {
        let (ours, by_values) = divergence_at(length);
        assert!((ours / by_values - 1.0).abs() < 1e-6, "{length} {ours} {by_values}");
    }
    // Far below the reach of values, it still falls with the square of the step.
    assert!((divergence_at(1e-18).0 / divergence_at(1e-8).0 * 1e20 - 1.0).abs() < 1e-6);
}

#[test]
fn divergences_keep_their_digits_and_gradients_match_finite_differences() {
    let rng = &mut rng(2);
    let (matrix, x, direction) =
        (random_matrix(rng, 30, 5, 0.8), uniform(rng, 5, 1.0), uniform(rng, 5, 1.0));
    for loss in LOSSES {
        let y = targets(rng, &matrix, loss);
        let mut oracle = LinearLoss::new(loss, &matrix, &y).unwrap().with_l2(0.1).unwrap();
        assert!(check_gradient(&mut oracle, &x).unwrap().passes());
        check_divergence(&mut oracle, &x, &direction);
    }
    let offsets = uniform(rng, 30, 1.0);
    let mut oracle = LogSumExp::new(&matrix, &offsets, 0.3).unwrap().with_l2(0.1).unwrap();
    assert!(check_gradient(&mut oracle, &x).unwrap().passes());
    check_divergence(&mut oracle, &x, &direction);
    let sum: f64 =
        scores(&matrix, &x).iter().zip(&offsets).map(|(z, b)| ((z - b) / 0.3).exp()).sum();
    let expected = 0.3 * sum.ln() + 0.05 * distance(&x, &[0.0; 5]).powi(2);
    assert!((oracle.evaluate(&x, &mut [0.0; 5]).unwrap() - expected).abs() < 1e-14);
}

#[test]
fn logistic_margins_neither_overflow_nor_vanish() {
    let matrix = mat![[1.0]];
    let mut oracle = LinearLoss::new(Loss::Logistic, &matrix, &[1.0]).unwrap();
    assert_eq!(oracle.evaluate(&[-800.0], &mut [0.0]), Ok(800.0));
    assert!((oracle.evaluate(&[40.0], &mut [0.0]).unwrap() / 4.248_354_255e-18 - 1.0).abs() < 1e-9);
}

#[test]
fn lipschitz_bounds_are_safe_and_near() {
    let rng = &mut rng(3);
    let matrices = [
        mat![[1.0, -1.0]],
        Mat::identity(4, 4),
        Mat::zeros(2, 3),
        random_matrix(rng, 150, 200, 0.05),
    ];
    for matrix in matrices {
        let exact = matrix.singular_values().unwrap()[0].powi(2);
        let bound = LinearLoss::new(Loss::Squared, &matrix, &vec![0.0; matrix.nrows()])
            .unwrap()
            .lipschitz();
        assert!(exact <= bound && bound <= 1.03 * exact, "{exact} {bound}");
    }
}

#[test]
fn other_index_types_and_strided_views_are_taken() {
    let wide = CsMat::new((2, 3), vec![0, 1, 3], vec![2, 0, 1], vec![1.0, 2.0, 3.0]);
    assert_eq!(wide.as_matrix().unwrap().multiply(&[1.0, 10.0, 100.0]).unwrap(), [100.0, 32.0]);
    assert_eq!(
        wide.slice_outer(1..2).as_matrix().unwrap().multiply(&[1.0, 10.0, 100.0]).unwrap(),
        [32.0]
    );
    let dense = mat![[1.0, 2.0], [3.0, 4.0]];
    assert_eq!(Matrix::from(dense.reverse_rows()).multiply(&[1.0, 10.0]).unwrap(), [43.0, 21.0]);
    assert_eq!(Matrix::from(dense.reverse_cols()).multiply(&[1.0, 10.0]).unwrap(), [12.0, 34.0]);
}

/// A random matrix of `f32` values, column after column, and its widened copy.
fn narrow_and_wide(seed: u64, nrows: usize, ncols: usize) -> (Vec<f32>, Mat<f64>) {
    let matrix = random_matrix(&mut rng(seed), nrows, ncols, 0.5);
    let narrow: Vec<f32> = matrix.col_iter().flat_map(|c| c.iter().map(|&a| a as f32)).collect();
    let wide = Mat::from_fn(nrows, ncols, |i, j| narrow[j * nrows + i].into());
    (narrow, wide)
}

#[test]
fn an_f32_matrix_is_fitted_to_the_bits_of_its_widened_copy() {
    let (nrows, ncols) = (203, 31);
    for has_year in [false, true] {
        let (mut columns, mut wide) = narrow_and_wide(6, nrows, ncols);
        let y = targets(&mut rng(7), &wide, Loss::Logistic);
        let classes: Vec<f64> = (0..nrows).map(|i| y[i] + (i % 2) as f64).collect();
        // A column far from 0, which the fit shifts in a copy.
        for i in (0..nrows).filter(|_| has_year) {
            columns[i] += 2000.0;
            wide[(i, 0)] = columns[i].into();
        }
        let rows: Vec<f32> =
            (0..columns.len()).map(|at| columns[at % ncols * nrows + at / ncols]).collect();
        let csr = common::sparse(&wide).map(|&a| a as f32);
        let (csc, csr) =
            (csr.to_csc().to_other_types::<i64, f32, i64>(), csr.to_other_types::<i32, f32, i32>());
        let narrow = [
            Matrix::from_columns_f32(&columns, nrows, ncols),
            Matrix::from_rows_f32(&rows, nrows, ncols),
            Matrix::from_sparse_f32(&csr),
            Matrix::from_sparse_f32(&csc),
        ];
        for (narrow, wide) in narrow.into_iter().map(Result::unwrap).zip(layouts(&wide)) {
            for (loss, y, l1) in [
                (Loss::Squared, &y, 0.0),
                (Loss::Squared, &y, 1.0),
                (Loss::Logistic, &y, 0.5),
                (Loss::Multinomial, &classes, 0.5),
            ] {
                let model = LinearModel::new(loss).l1(l1).intercept(true);
                let fits = [&narrow, &wide.as_matrix().unwrap()].map(|m| model.fit(m, y).unwrap());
                assert!(fits[0].is_converged() && fits[0] == fits[1], "{loss:?} {l1}");
            }
        }
    }
}

#[test]
fn values_and_indices_are_borrowed_and_copies_keep_f32() {
    let (nrows, ncols) = (300, 400);
    let (values, wide) = narrow_and_wide(8, nrows, ncols);
    let bytes = |work: &dyn Fn()| allocation_counter::measure(work).bytes_total as usize;
    let sparse = common::sparse(&wide);
    let narrow = sparse.map(|&a| a as f32);
    let (signed, long) =
        (sparse.to_other_types::<i32, f64, i32>(), sparse.to_other_types::<usize, f64, usize>());
    let (narrow_signed, narrow_long) =
        (narrow.to_other_types::<i32, f32, i32>(), narrow.to_other_types::<i64, f32, i64>());
    let offsets = (nrows + 1) * size_of::<usize>();
    assert_eq!(bytes(&|| _ = Matrix::from_rows_f32(&values, nrows, ncols).unwrap().as_matrix()), 0);
    assert_eq!(
        bytes(&|| _ = Matrix::from_columns_f32(&values, nrows, ncols).unwrap().as_matrix()),
        0
    );
    assert_eq!(bytes(&|| _ = signed.as_matrix().unwrap().as_matrix()), offsets);
    assert_eq!(bytes(&|| _ = long.as_matrix().unwrap().as_matrix()), offsets);
    assert_eq!(bytes(&|| _ = Matrix::from_sparse_f32(&narrow).unwrap().as_matrix()), offsets);
    assert_eq!(
        bytes(&|| _ = Matrix::from_sparse_f32(&narrow_signed).unwrap().as_matrix()),
        offsets
    );
    assert_eq!(bytes(&|| _ = Matrix::from_sparse_f32(&narrow_long).unwrap().as_matrix()), offsets);

    // Four bytes for a value and four for an index, and a little for the offsets.
    let design = Design::from_sparse_f32(&narrow_long).unwrap();
    assert!(bytes(&|| _ = design.stored_by_columns()) < 9 * narrow.nnz());
    let (by_columns, all) = (design.stored_by_columns().unwrap(), Vec::from_iter(0..ncols));
    assert!(bytes(&|| _ = by_columns.with_columns(&all)) < 9 * narrow.nnz());
    let dense = Design::from_f32(MatRef::from_row_major_slice(&values, nrows, ncols));
    assert!(bytes(&|| _ = dense.with_rows(&all[..nrows])) < 5 * values.len());
}

/// With a second impl for `f32`, none of these would compile.
#[test]
fn a_matrix_whose_type_is_left_open_is_f64() {
    assert!(Mat::zeros(2, 1).as_matrix().is_ok());
    assert_eq!(Matrix::from(Mat::zeros(2, 1).as_ref()).nrows(), 2);
    assert!(CsMat::zero((2, 1)).as_matrix().is_ok());
    assert!(Matrix::from_rows(&[], 0, 0).is_ok());
}

#[test]
fn bad_data_is_refused() {
    let (good, bad) = (mat![[1.0], [2.0]], mat![[1.0, 0.0], [f64::NAN, 1.0]]);
    for matrix in layouts(&bad) {
        let expected = Some(Error::EntryNotFinite { row: 1, column: 0 });
        assert_eq!(LinearLoss::new(Loss::Squared, &matrix, &[0.0; 2]).err(), expected);
        assert_eq!(LinearModel::squared().fit(&matrix, &[0.0; 2]).err(), expected);
    }
    let narrow = [1.0, 0.0, f32::INFINITY, 1.0];
    let sparse = CsMat::new((2, 2), vec![0, 2, 4], vec![0, 1, 0, 1], narrow.to_vec());
    for matrix in [Matrix::from_rows_f32(&narrow, 2, 2), Matrix::from_sparse_f32(&sparse)] {
        let error = LinearLoss::new(Loss::Squared, &matrix.unwrap(), &[0.0; 2]).err();
        assert_eq!(error, Some(Error::EntryNotFinite { row: 1, column: 0 }));
    }
    let errors = [
        Matrix::from_rows_f32(&narrow, 2, 3).err(),
        Matrix::from_columns_f32(&narrow, 2, 3).err(),
        LinearLoss::new(Loss::Squared, &good, &[0.0]).err(),
        LinearLoss::new(Loss::Squared, &good, &[0.0, f64::INFINITY]).err(),
        LinearLoss::new(Loss::Logistic, &good, &[0.0, 2.0]).err(),
        LinearLoss::new(Loss::Huber(0.0), &good, &[0.0, 2.0]).err(),
        LogSumExp::new(&good, &[0.0, 2.0], -1.0).err(),
        Matrix::from_rows(&[1.0; 5], 2, 3).err(),
    ];
    assert!(errors.iter().all(|error| matches!(error, Some(Error::Input(_)))));
}

#[test]
fn a_step_does_not_allocate_on_one_thread_or_several() {
    let rng = &mut rng(4);
    let dense = random_matrix(rng, 2000, 400, 0.5);
    let y = targets(rng, &dense, Loss::Logistic);
    for (matrix, threads) in layouts(&dense).iter().flat_map(|matrix| [(matrix, 1), (matrix, 2)]) {
        ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let oracle = LinearLoss::new(Loss::Logistic, matrix, &y).unwrap();
            let (penalty, start) = (L1::new(0.1).unwrap(), [0.1; 400]);
            let runs = [
                Eacgm::new().start(oracle.clone(), &penalty, &start).unwrap(),
                Auto::new().start(oracle, &penalty, &start).unwrap(),
            ];
            for mut run in runs {
                // A pool's threads make their own allocations when they first share work.
                (0..10).for_each(|_| run.step().unwrap());
                let steps = || (0..70).for_each(|_| run.step().unwrap());
                assert_eq!(allocation_counter::measure(steps).count_total, 0);
            }
        });
    }
}

#[test]
fn fits_have_the_same_bits_on_one_two_and_three_threads() {
    let rng = &mut rng(5);
    for (nrows, ncols, density, l1) in
        [(1500, 450, 0.6, 0.0), (20_000, 40, 0.3, 1.0), (900, 3000, 0.05, 1.0)]
    {
        let dense = random_matrix(rng, nrows, ncols, density);
        let y = targets(rng, &dense, Loss::Logistic);
        for (matrix, loss) in layouts(&dense).iter().zip([Loss::Squared, Loss::Logistic].repeat(2))
        {
            let fits = [1, 2, 3].map(|threads| {
                let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                pool.install(|| LinearModel::new(loss).l1(l1).l2(0.1).fit(matrix, &y).unwrap())
            });
            assert!(fits[0].is_converged() && fits[0] == fits[1] && fits[0] == fits[2]);
        }
    }
}
