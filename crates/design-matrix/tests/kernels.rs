//! Every layout against plain loops, and what a wrong call does.

use std::panic::{AssertUnwindSafe, catch_unwind};

use design_matrix::{Moments, OwnedMatrix, Products};
use faer::Mat;
use sprs::TriMatI;

fn table(nrows: usize, ncols: usize, one_in: usize) -> Mat<f64> {
    let entry = |i: usize, j: usize| (37 * i + 11 * j * j + i * j) % 101;
    Mat::from_fn(nrows, ncols, |i, j| {
        if entry(i, j) % one_in == 0 { entry(i, j) as f64 / 50.0 - 0.7 } else { 0.0 }
    })
}

fn layouts(matrix: &Mat<f64>) -> [OwnedMatrix; 4] {
    let mut entries = TriMatI::new(matrix.shape());
    for (i, j) in (0..matrix.nrows()).flat_map(|i| (0..matrix.ncols()).map(move |j| (i, j))) {
        if matrix[(i, j)] != 0.0 {
            entries.add_triplet(i, j, matrix[(i, j)]);
        }
    }
    [
        OwnedMatrix::Dense(matrix.clone()),
        OwnedMatrix::DenseTransposed(matrix.transpose().to_owned()),
        OwnedMatrix::Sparse(entries.to_csr()),
        OwnedMatrix::Sparse(entries.to_csc()),
    ]
}

#[test]
fn products_with_several_vectors_are_the_plain_ones() {
    for (nrows, ncols, count) in [(3, 0, 2), (1, 1, 1), (40, 9, 3), (30, 70, 8), (400, 300, 21)] {
        let matrix = table(nrows, ncols, 3);
        let [x, r] = [(ncols, 20), (nrows, 1)].map(|(len, one_in)| table(len, count, one_in));
        let flat =
            |vectors: &Mat<f64>| Vec::from_iter(vectors.col_iter().flat_map(|v| v.iter().copied()));
        for layout in layouts(&matrix) {
            let design = layout.design().unwrap();
            let (mut products, mut images, mut sums) = (Products::new(&design), flat(&r), flat(&x));
            products.multiply_several(&design, count, &flat(&x), &mut images);
            products.multiply_several_transposed(&design, count, &flat(&r), &mut sums);
            let expected = [flat(&(&matrix * &x)), flat(&(matrix.transpose() * &r))].concat();
            assert!(images.iter().chain(&sums).zip(expected).all(|(a, b)| (a - b).abs() < 1e-10));
        }
    }
}

#[test]
fn products_with_picked_columns_of_picked_rows_are_the_plain_ones() {
    for (nrows, ncols, count) in [(3, 0, 2), (1, 1, 1), (41, 9, 4), (900, 900, 1), (13_000, 50, 11)]
    {
        let matrix = table(nrows, ncols, 2);
        let rows: Vec<usize> = (0..nrows).filter(|i| i % 7 != 1).collect();
        let set: Vec<usize> = (0..ncols).rev().filter(|j| j % 5 != 1).collect();
        let part = Mat::from_fn(rows.len(), set.len(), |i, j| matrix[(rows[i], set[j])]);
        let (x, r) = (table(set.len(), 1, 1), table(rows.len(), count, 1));
        let flat =
            |vectors: &Mat<f64>| Vec::from_iter(vectors.col_iter().flat_map(|v| v.iter().copied()));
        let expected = [flat(&(&part * &x)), flat(&(r.transpose() * &part))].concat();
        for layout in layouts(&matrix) {
            let design = layout.design().unwrap().with_rows(&rows);
            let (mut image, mut sums) = (vec![1.0; rows.len()], vec![1.0; count * set.len()]);
            design.picked(&set).unwrap().multiply(&flat(&x), &mut image);
            design.picked(&set).unwrap().multiply_transposed(count, &flat(&r), &mut sums);
            assert!(image.iter().chain(&sums).zip(&expected).all(|(a, b)| (a - b).abs() < 1e-9));
        }
    }
}

#[test]
fn gram_matrices_are_the_weighted_products_about_the_means() {
    for (nrows, ncols, one_in) in [(0, 3, 1), (1, 2, 1), (40, 9, 1), (300, 150, 2), (900, 150, 40)]
    {
        let (matrix, centres) = (table(nrows, ncols, one_in), vec![0.25; ncols]);
        let set: Vec<usize> = (0..ncols).filter(|j| j % 5 != 1).collect();
        for (scale, centres) in [(1.0, None), (1.0, Some(&centres[..])), (0.0, Some(&centres))] {
            let weights: Vec<f64> = (0..nrows).map(|i| scale * (1 + i % 3) as f64).collect();
            let total: f64 = weights.iter().sum();
            let sum =
                |term: &dyn Fn(usize) -> f64| (0..nrows).map(|i| weights[i] * term(i)).sum::<f64>();
            let has_means = centres.is_some() && total > 0.0;
            let means: Vec<f64> = set
                .iter()
                .map(|&j| if has_means { sum(&|i| matrix[(i, j)]) / total } else { 0.0 })
                .collect();
            let centred = |i: usize, a: usize| matrix[(i, set[a])] - means[a];
            let expected =
                Mat::from_fn(set.len(), set.len(), |a, b| sum(&|i| centred(i, a) * centred(i, b)));
            for layout in layouts(&matrix) {
                let gram = layout.design().unwrap().gram(&set, &weights, centres).mirrored();
                assert!(
                    (&gram.matrix - &expected).norm_l1() <= 1e-9 * (1.0 + total),
                    "{nrows} {ncols}"
                );
                let drifts = gram.drifts.iter().zip(&means);
                assert!(drifts.clone().all(|(drift, _)| drift.is_finite()));
                assert!(
                    !has_means
                        || drifts.clone().all(|(drift, mean)| (drift + 0.25 - mean).abs() < 1e-12)
                );
            }
        }
    }
}

#[test]
fn a_wrong_length_or_column_panics_in_every_layout() {
    for layout in layouts(&table(3, 2, 1)) {
        let design = layout.design().unwrap();
        let products = || Products::new(&design);
        let calls: [&dyn Fn(); 8] = [
            &|| products().multiply(&design, &[1.0], &mut [0.0; 3]),
            &|| products().multiply(&design, &[1.0; 2], &mut [0.0; 2]),
            &|| products().multiply_transposed(&design, &[1.0; 2], &mut [0.0; 2]),
            &|| {
                _ = products().value_and_gradient(
                    &design,
                    None,
                    [&mut [0.0; 2], &mut [0.0; 3], &mut [0.0; 2]],
                    |_, _, _| 0.0,
                )
            },
            &|| _ = design.gram(&[0, 1], &[1.0; 2], None),
            &|| _ = design.gram(&[0, 7], &[1.0; 3], None),
            &|| _ = design.gram(&[1, 0], &[1.0; 3], None),
            &|| _ = Moments::of_columns(&design, Some(&[1.0; 4])),
        ];
        for (index, call) in calls.into_iter().enumerate() {
            assert!(catch_unwind(AssertUnwindSafe(call)).is_err(), "call {index} on {layout:?}");
        }
    }
}
