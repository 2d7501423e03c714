//! Every layout against plain loops, and what a wrong call does.

use std::panic::{AssertUnwindSafe, catch_unwind};

use design_matrix::{Design, Moments, OwnedMatrix, Products};
use estimate_core::InputError;
use faer::Mat;
use sprs::{CSR, CsMatI, CsMatViewI, SpIndex, TriMatI};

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
    let shapes = [(3, 0, 2), (1, 1, 1), (40, 9, 3), (30, 70, 8), (400, 300, 21), (1700, 290, 5)];
    for ((nrows, ncols, count), one_in) in shapes.into_iter().flat_map(|own| [(own, 20), (own, 1)])
    {
        let matrix = table(nrows, ncols, 3);
        let [x, r] = [(ncols, one_in), (nrows, 1)].map(|(len, one_in)| table(len, count, one_in));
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

/// The bits of all that the kernels make of a matrix.
fn results(design: &Design<'_>) -> Vec<u64> {
    let (nrows, ncols, count) = (design.nrows(), design.ncols(), 5);
    let numbers = |len: usize| Vec::from_iter((0..len).map(|i| 1.0 / (3 + i % 17) as f64));
    let (x, r) = (numbers(count * ncols), numbers(count * nrows));
    let (mut images, mut sums, mut all) = (r.clone(), x.clone(), Vec::new());
    let (centres, weights) = (&x[..ncols], &r[..nrows]);
    let set: Vec<usize> = (0..ncols).filter(|j| j % 5 != 1).collect();

    let mut products = Products::new(design);
    products.multiply_several(design, count, &x, &mut images);
    products.multiply_several_transposed(design, count, &r, &mut sums);
    all.extend(images.iter().chain(&sums));
    let (image, slopes) = images.split_at_mut(nrows);
    let vectors = [image, &mut slopes[..nrows], &mut sums[..ncols]];
    products.value_and_gradient(design, Some(centres), vectors, |_, image, slopes| {
        slopes.copy_from_slice(image);
        0.0
    });
    all.extend(images.iter().chain(&sums));

    all.extend(design.gram(&set, weights, Some(centres)).matrix.col_iter().flat_map(|c| c.iter()));
    for weights in [None, Some(weights)] {
        all.extend(Moments::of_columns(design, weights).iter().flat_map(|m| [m.sum, m.squares]));
    }
    design.for_each_entry_in(nrows / 2..nrows, |i, j, a| all.extend([i as f64, j as f64, a]));
    if let Some(columns) = design.sparse_columns(&set) {
        for column in 0..set.len() {
            columns.scatter(column, &mut images, |i| weights[i]);
            all.extend([columns.dot(column, &images), columns.entries(column).len() as f64]);
        }
    }
    if let Some(picked) = design.picked(&set) {
        picked.multiply(&x[..set.len()], &mut images[..nrows]);
        all.extend(&images);
        for count in [1, count] {
            picked.multiply_transposed(count, &r[..count * nrows], &mut sums[..count * set.len()]);
            all.extend(&sums);
        }
    }
    let rows: Vec<usize> = (0..nrows).step_by(3).collect();
    let copies = [design.shifted(centres), design.with_rows(&rows), design.view()];
    for copy in
        copies.into_iter().chain(design.with_columns(&set)).chain(design.stored_by_columns())
    {
        copy.for_each_entry(|i, j, a| all.extend([i as f64, j as f64, a]));
    }
    all.into_iter().map(f64::to_bits).collect()
}

#[test]
fn every_type_of_value_and_index_gives_the_bits_of_f64_and_u32() {
    fn check_sparse<I: SpIndex + 'static>(wide: &CsMatI<f64, u32, usize>, expected: &[u64]) {
        let wide = wide.to_other_types::<I, f64, i64>();
        assert!(results(&Design::from_sparse(&wide).unwrap()) == expected);
        let narrow = wide.map(|&value| value as f32);
        assert!(results(&Design::from_sparse_f32(&narrow).unwrap()) == expected);
    }
    for (nrows, ncols, one_in) in [(3, 0, 1), (1, 1, 1), (41, 9, 2), (303, 150, 40), (7001, 45, 3)]
    {
        let table = table(nrows, ncols, one_in);
        let narrow = Mat::from_fn(nrows, ncols, |i, j| table[(i, j)] as f32);
        let wide = Mat::from_fn(nrows, ncols, |i, j| f64::from(narrow[(i, j)]));
        let transposes = (narrow.transpose().to_owned(), wide.transpose().to_owned());
        for (narrow, wide) in [
            (narrow.as_ref(), wide.as_ref()),
            (transposes.0.transpose(), transposes.1.transpose()),
            (narrow.reverse_rows(), wide.reverse_rows()),
        ] {
            assert!(results(&Design::from_f32(narrow)) == results(&wide.into()), "{nrows} {ncols}");
        }
        for layout in layouts(&wide) {
            let OwnedMatrix::Sparse(sparse) = &layout else { continue };
            let expected = results(&layout.design().unwrap());
            let checks = [
                check_sparse::<u16>,
                check_sparse::<u32>,
                check_sparse::<i32>,
                check_sparse::<u64>,
                check_sparse::<i64>,
                check_sparse::<usize>,
            ];
            checks.iter().for_each(|check| check(sparse, &expected));
        }
    }
}

#[test]
fn an_index_or_offset_outside_the_matrix_is_refused() {
    /// What is wrong with one row of two entries.
    fn fault<I: SpIndex + 'static>(
        ncols: usize,
        offsets: [I; 2],
        indices: [I; 2],
    ) -> Option<(&'static str, f64)> {
        #[allow(unsafe_code)]
        // SAFETY: sprs is asked only for the shape and the arrays.
        let matrix = unsafe {
            CsMatViewI::new_unchecked(CSR, (1, ncols), &offsets[..], &indices[..], &[1f32; 2][..])
        };
        match Design::from_sparse_f32(&matrix).err()? {
            InputError::OutOfRange { name, value, .. } => Some((name, value)),
            other => panic!("{other}"),
        }
    }
    let (index, offset) = ("a sparse index", "a sparse offset");
    assert_eq!(fault::<i32>(3, [0, 2], [0, 2]), None);
    assert_eq!(fault::<i32>(3, [0, 2], [0, 3]), Some((index, 3.0)));
    assert_eq!(fault::<u32>(3, [0, 2], [0, 3]), Some((index, 3.0)));
    assert_eq!(fault::<i16>(3, [0, 2], [-1, 2]), Some((index, -1.0)));
    assert_eq!(fault::<i32>(3, [0, 2], [-1, 2]), Some((index, -1.0)));
    assert_eq!(fault::<i64>(3, [0, 2], [-1, 2]), Some((index, -1.0)));
    // Without its sign, or cut to 32 bits, each of these would be inside.
    assert_eq!(fault(u32::MAX as usize, [0, 2], [i32::MIN, 2]), Some((index, i32::MIN.into())));
    assert_eq!(fault::<u64>(3, [0, 2], [0, 1 << 32]), Some((index, 4_294_967_296.0)));
    assert_eq!(fault::<i32>(3, [-1, 1], [0, 2]), Some((offset, -1.0)));
    assert_eq!(fault::<i64>(3, [0, -2], [0, 2]), Some((offset, -2.0)));
    assert_eq!(fault::<usize>(3, [2, 0], [0, 2]), Some((offset, 0.0)));
    assert_eq!(fault::<i32>(3, [0, 3], [0, 2]), Some((offset, 3.0)));
}
