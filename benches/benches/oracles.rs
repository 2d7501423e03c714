//! Criterion benchmarks of the oracles beside plain faer and sprs products.

#[path = "../src/rivals/plain.rs"]
mod plain;

use criterion::Criterion;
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
    criterion.final_summary();
    Ok(())
}
