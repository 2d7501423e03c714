//! Columns that are far from dependent, and all but span the rest.

use design_matrix::Gram;
use estimate_core::vector;

/// The places of a basis and of the rest, by a Cholesky factorisation that passes over each column of
/// whose squares at most `least_share` is its own.
pub(in crate::model) fn basis_and_rest(
    Gram { mut matrix, .. }: Gram,
    least_share: f64,
) -> (Vec<usize>, Vec<usize>) {
    let (mut basis, mut rest) = (Vec::<usize>::new(), Vec::new());
    for j in 0..matrix.ncols() {
        let mut own = matrix.col_as_slice(j)[j..].to_vec();
        for earlier in basis.iter().map(|&k| &matrix.col_as_slice(k)[j..]) {
            vector::add_scaled(&mut own, -earlier[0], earlier);
        }
        if own[0] > least_share * matrix[(j, j)] {
            let scale = own[0].sqrt().recip();
            vector::assign(&mut matrix.col_as_slice_mut(j)[j..], [&own], move |[a]| scale * a);
            basis.push(j);
        } else {
            rest.push(j);
        }
    }
    (basis, rest)
}
