//! The compiled part of the Python package, `firstorder._native`. It borrows arrays, calls the crates
//! below and reports. Its Python side has put each argument in the exact type that is taken here.

mod errors;
mod fits;
mod function;
mod matrix;
mod minimize;
mod model;
mod penalty;
mod pool;
mod qp;
mod shards;

#[pyo3::pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use crate::{
        fits::{Fits, Path},
        matrix::check_matrix,
        minimize::minimize,
        model::{cross_validate, fit, fit_path, fit_paths},
        penalty::{penalty_prox, penalty_value},
        qp::Workspace,
        shards::{add_sums, answer, fit_path_sharded, fit_sharded, fit_splits_sharded},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
