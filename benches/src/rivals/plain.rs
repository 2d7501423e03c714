//! Value and gradient as one would write them with faer and sprs.

use faer::linalg::matmul::matmul;
use faer::{Accum, ColMut, ColRef, MatRef, Par};
use problems::sprs::CsMatViewI;
use problems::sprs::prod::{mul_acc_mat_vec_csc, mul_acc_mat_vec_csr};

/// Least squares by two faer products, on the current rayon pool.
pub(crate) fn dense(
    matrix: MatRef<'_, f64>,
    targets: &[f64],
    x: &[f64],
    [residual, gradient]: [&mut [f64]; 2],
) -> f64 {
    let par = if rayon::current_num_threads() > 1 { Par::rayon(0) } else { Par::Seq };
    residual.copy_from_slice(targets);
    matmul(ColMut::from_slice_mut(residual), Accum::Add, matrix, ColRef::from_slice(x), -1.0, par);
    matmul(
        ColMut::from_slice_mut(gradient),
        Accum::Replace,
        matrix.transpose(),
        ColRef::from_slice(residual),
        -1.0,
        par,
    );
    ColRef::from_slice(residual).squared_norm_l2() / 2.0
}

/// The logistic loss by two sprs products and scalar functions.
pub(crate) fn sparse(
    matrix: CsMatViewI<'_, f64, u32, usize>,
    labels: &[f64],
    x: &[f64],
    [slopes, gradient]: [&mut [f64]; 2],
) -> f64 {
    slopes.fill(0.0);
    mul_acc_mat_vec_csr(matrix, x, &mut *slopes);
    let mut value = 0.0;
    for (z, y) in slopes.iter_mut().zip(labels) {
        let small = (-z.abs()).exp();
        value += z.max(0.0) - y * *z + small.ln_1p();
        *z = if *z > 0.0 { 1.0 } else { small } / (1.0 + small) - y;
    }
    gradient.fill(0.0);
    mul_acc_mat_vec_csc(matrix.transpose_view(), &*slopes, gradient);
    value
}
