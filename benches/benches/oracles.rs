//! Criterion benchmarks of the oracles and kernels beside plain faer and sprs products.

#[allow(dead_code)]
#[path = "../../crates/design-matrix/src/gram/narrow.rs"]
mod narrow;
#[path = "../src/rivals/plain.rs"]
mod plain;

use criterion::Criterion;
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, Par};
use problems::OwnedMatrix;
use problems::synthetic::{Kind, Synthetic};
use solvers::Oracle;

fn main() -> anyhow::Result<()> {
    let mut criterion = Criterion::default().configure_from_args();
    for kind in [Kind::En, Kind::Enlr] {
        let problem = Synthetic::new(kind, 1)?;
        let (x, targets, mut oracle) = (problem.start(), problem.targets(), problem.oracle()?);
        let (mut image, mut gradient) = (targets.to_vec(), x.to_vec());
        let mut group = criterion.benchmark_group(kind.to_string());
        group.bench_function("ours", |bencher| bencher.iter(|| oracle.evaluate(x, &mut gradient)));
        match problem.matrix() {
            OwnedMatrix::DenseTransposed(lines) => group.bench_function("faer", |bencher| {
                bencher.iter(|| {
                    plain::dense(lines.transpose(), targets, x, [&mut image, &mut gradient])
                });
            }),
            OwnedMatrix::Sparse(matrix) => group.bench_function("sprs", |bencher| {
                bencher
                    .iter(|| plain::sparse(matrix.view(), targets, x, [&mut image, &mut gradient]));
            }),
            _ => anyhow::bail!("{kind} has an unexpected layout"),
        };
        group.finish();
    }
    for ncols in [12, 28, 60] {
        gram(&mut criterion, ncols);
    }
    criterion.final_summary();
    Ok(())
}

/// The kernel for the Hessian of a few columns.
fn gram(criterion: &mut Criterion, ncols: usize) {
    let columns = Mat::from_fn(256, ncols, |i, j| ((31 * i + 17 * j) % 101) as f64 - 50.0);
    let mut lower = Mat::zeros(ncols, ncols);
    let mut group = criterion.benchmark_group(format!("Gram of {ncols}"));
    group.bench_function("ours", |bencher| {
        bencher.iter(|| narrow::add_column_products(lower.as_mut(), &columns));
    });
    let (full, half) = (BlockStructure::Rectangular, BlockStructure::TriangularLower);
    group.bench_function("faer", |bencher| {
        bencher.iter(|| {
            matmul(
                &mut lower,
                half,
                Accum::Add,
                columns.transpose(),
                full,
                &columns,
                full,
                1.0,
                Par::Seq,
            );
        });
    });
    group.finish();
}
