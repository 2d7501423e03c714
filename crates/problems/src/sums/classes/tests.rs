//! The multinomial derivatives against finite differences.

use design_matrix::OwnedMatrix;
use estimate_core::vector;
use faer::Mat;
use sprs::CsMatI;

use super::ClassRows;
use crate::family::{Classes, Observed};
use crate::sums::{Linear, OfPredictions, RowSums};

const STEP: f64 = 1e-5;

#[test]
fn gradient_hessian_and_ray_agree_with_differences_in_both_layouts() {
    let wave =
        |len: usize, pace: f64| (0..len).map(|i| (pace * (i * i) as f64).sin()).collect::<Vec<_>>();
    let dense = Mat::from_fn(30, 4, |row, j| wave(120, 0.7)[4 * row + j].max(0.0));
    let mut sparse = CsMatI::empty(sprs::CSR, 4);
    for row in dense.row_iter() {
        sparse = sparse.append_outer(&row.iter().copied().collect::<Vec<_>>());
    }
    let [targets, weights] =
        [3, 4].map(|kinds| (0..30).map(|row| f64::from(row % kinds)).collect::<Vec<_>>());
    let observed =
        Observed { targets: &targets, weights: Some(&weights), offsets: Some(&wave(90, 0.3)) };
    let (x, silent) = (wave(15, 1.1), 13);
    let linear = |w| Linear { w, offset: 0.0 };

    for (matrix, centres) in
        [(OwnedMatrix::Dense(dense), Some(vec![0.3; 4])), (OwnedMatrix::Sparse(sparse), None)]
    {
        let classes = Classes::new(observed, 4).unwrap();
        let mut rows =
            ClassRows::new(matrix.design().unwrap(), classes, (true, centres), vec![silent]);
        let mut gradient = x.clone();
        rows.evaluate(linear(&x), &mut gradient).unwrap();
        rows.measure_curvatures(0.0).unwrap();
        let set: Vec<usize> = (0..15).filter(|&j| j != silent).collect();
        let gram = rows.gram(&set, None).unwrap().mirrored().matrix;
        for (at, &j) in set.iter().enumerate() {
            let (mut unit, mut product) = (vec![0.0; 15], vec![0.0; 15]);
            unit[j] = 1.0;
            let [ahead, behind] = [STEP, -STEP].map(|step| {
                let (mut moved, mut slopes) = (x.clone(), x.clone());
                vector::add_scaled(&mut moved, step, &unit);
                (rows.evaluate(Linear { w: &moved, offset: 0.0 }, &mut slopes).unwrap(), slopes)
            });
            assert!(((ahead.0 - behind.0) / (2.0 * STEP) - gradient[j]).abs() < 1e-7);
            rows.evaluate(linear(&x), &mut product).unwrap();
            rows.hessian_product(Linear { w: &unit, offset: 0.0 }, &mut product).unwrap();
            for (other, &i) in set.iter().enumerate() {
                let by_differences = (ahead.1[i] - behind.1[i]) / (2.0 * STEP);
                assert!((product[i] - by_differences).abs() < 1e-7);
                assert!((gram[(other, at)] - by_differences).abs() < 1e-7);
            }
            assert!(
                (rows.aim(Linear { w: &unit, offset: 0.0 }).unwrap() - gradient[j]).abs() < 1e-12
            );
            assert!((rows.value_along(STEP).unwrap() - ahead.0).abs() < 1e-12);
            assert!((rows.slope_along(STEP).unwrap() - ahead.1[j]).abs() < 1e-12);
        }
        assert_eq!(gradient[silent], 0.0);
    }
}
