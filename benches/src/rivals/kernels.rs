//! One value and gradient: ours against plain products, against reading the matrix, and in `f32`.

use std::hint::black_box;
use std::path::Path;

use anyhow::{Result, bail, ensure};
use design_matrix::{Design, Products};
use estimate_core::vector;
use faer::{Mat, MatRef};
use problems::sprs::CsMatI;
use problems::sprs::prod::{mul_acc_mat_vec_csc, mul_acc_mat_vec_csr};
use problems::synthetic::{Kind, Synthetic};
use problems::{AsMatrix, LinearLoss, Loss, Matrix, OwnedMatrix};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::iter::{IntoParallelIterator, ParallelIterator};
use serde::Serialize;
use solvers::Oracle;

use super::plain;
use crate::measure::in_turns;
use crate::report::{Table, rounded, write_json};

#[derive(Serialize)]
struct Row {
    kernel: String,
    threads: usize,
    seconds: f64,
    plain_seconds: f64,
    read_seconds: Option<f64>,
}

/// One matrix, stored in `f32` and in `f64`.
#[derive(Serialize)]
struct NarrowRow {
    kernel: String,
    threads: usize,
    f32_seconds: f64,
    f64_seconds: f64,
}

pub(crate) fn run(out: &Path) -> Result<()> {
    let (mut rows, mut narrow_rows) = (Vec::new(), Vec::new());
    let enlr = Synthetic::new(Kind::Enlr, 1)?;
    for threads in [1, 2] {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(
            || -> Result<()> {
                for (nrows, ncols, by_rows) in [
                    (2400, 400, true),
                    (2500, 2500, true),
                    (16_000, 4000, true),
                    (500_000, 64, false),
                    (2500, 2500, false),
                ] {
                    let (width, count) = if by_rows { (ncols, nrows) } else { (nrows, ncols) };
                    let lines =
                        Mat::from_fn(width, count, |i, j| ((31 * i + 17 * j) % 101) as f64 - 50.0);
                    rows.push(dense(lines.as_ref(), by_rows)?);
                }
                rows.push(sparse(&enlr)?);
                for mean_length in [2, 8, 32, 200] {
                    rows.push(uneven_rows(mean_length)?);
                }
                for count in [3, 20] {
                    rows.push(several(count)?);
                }
                for (nrows, ncols) in [(16_000, 4000), (500_000, 64)] {
                    for by_rows in [true, false] {
                        narrow_rows.push(narrow_dense(nrows, ncols, by_rows)?);
                    }
                }
                narrow_rows.push(narrow_sparse()?);
                Ok(())
            },
        )?;
    }
    let mut table = Table::new([
        "value and gradient",
        "threads",
        "ours, ms",
        "plain, ms",
        "speed-up",
        "time over one read",
    ]);
    for row in &rows {
        let figures = [1e3 * row.seconds, 1e3 * row.plain_seconds, row.plain_seconds / row.seconds]
            .map(rounded);
        let over_read = row.read_seconds.map_or("-".into(), |read| rounded(row.seconds / read));
        table.push(
            [row.kernel.clone(), row.threads.to_string()]
                .into_iter()
                .chain(figures)
                .chain([over_read]),
        );
    }
    print!("\n{table}");
    write_json(&out.join("kernels.json"), &rows)?;

    let mut table = Table::new(["value and gradient", "threads", "f32, ms", "f64, ms", "speed-up"]);
    for row in &narrow_rows {
        let figures =
            [1e3 * row.f32_seconds, 1e3 * row.f64_seconds, row.f64_seconds / row.f32_seconds];
        table.push(
            [row.kernel.clone(), row.threads.to_string()].into_iter().chain(figures.map(rounded)),
        );
    }
    print!("\n{table}");
    write_json(&out.join("kernels-f32.json"), &narrow_rows)
}

fn narrow_dense(nrows: usize, ncols: usize, by_rows: bool) -> Result<NarrowRow> {
    let narrow: Vec<f32> = (0..nrows * ncols).map(|at| (31 * at % 101) as f32 - 50.0).collect();
    let wide: Vec<f64> = narrow.iter().map(|&value| value.into()).collect();
    let (order, narrow, wide) = if by_rows {
        (
            "rows",
            Matrix::from_rows_f32(&narrow, nrows, ncols),
            Matrix::from_rows(&wide, nrows, ncols),
        )
    } else {
        (
            "columns",
            Matrix::from_columns_f32(&narrow, nrows, ncols),
            Matrix::from_columns(&wide, nrows, ncols),
        )
    };
    against_f64(format!("dense {nrows} x {ncols}, by {order}"), &narrow?, &wide?)
}

fn narrow_sparse() -> Result<NarrowRow> {
    let wide = uneven(200, 20_000_000);
    let narrow = wide.map(|&value| value as f32);
    let name = "sparse, uneven rows of 200".into();
    against_f64(name, &Matrix::from_sparse_f32(&narrow)?, &wide.as_matrix()?)
}

fn against_f64(kernel: String, narrow: &Matrix<'_>, wide: &Matrix<'_>) -> Result<NarrowRow> {
    eprintln!("{kernel}, f32");
    let (targets, x) = (vec![1.0; wide.nrows()], vec![0.01; wide.ncols()]);
    let mut narrow = LinearLoss::new(Loss::Squared, narrow, &targets)?;
    let mut wide = LinearLoss::new(Loss::Squared, wide, &targets)?;
    let (mut narrow_gradient, mut wide_gradient) = (x.clone(), x.clone());
    let [f32_seconds, f64_seconds] =
        in_turns([&mut || _ = black_box(narrow.evaluate(&x, &mut narrow_gradient)), &mut || {
            _ = black_box(wide.evaluate(&x, &mut wide_gradient))
        }]);
    ensure!(narrow_gradient == wide_gradient, "{kernel}: the gradients differ");
    Ok(NarrowRow { kernel, threads: rayon::current_num_threads(), f32_seconds, f64_seconds })
}

fn dense(lines: MatRef<'_, f64>, by_rows: bool) -> Result<Row> {
    let matrix = if by_rows { lines.transpose() } else { lines };
    let (targets, x) = (vec![1.0; matrix.nrows()], vec![0.01; matrix.ncols()]);
    let name = format!(
        "dense {} x {}, by {}",
        matrix.nrows(),
        matrix.ncols(),
        if by_rows { "rows" } else { "columns" }
    );
    let oracle = LinearLoss::new(Loss::Squared, &matrix, &targets)?;

    // Four lines at a time, since several streams read faster than one.
    let line = |j: usize| lines.col(j).try_as_col_major().map_or(&[][..], |line| line.as_slice());
    let group = |g: usize| {
        vector::sum([0, 1, 2, 3].map(|k| line(4 * g + k)), |[a, b, c, d]| (a + b) + (c + d))
    };
    let read = || (0..lines.ncols() / 4).into_par_iter().map(group).sum::<f64>();
    let plain = |vectors: [&mut [f64]; 2]| plain::dense(matrix, &targets, &x, vectors);
    compare(name, oracle, &x, targets.len(), plain, Some(&read))
}

fn sparse(problem: &Synthetic) -> Result<Row> {
    let OwnedMatrix::Sparse(matrix) = problem.matrix() else { bail!("ENLR is not sparse") };
    let (labels, x) = (problem.targets(), problem.start());
    let plain = |vectors: [&mut [f64]; 2]| plain::sparse(matrix.view(), labels, x, vectors);
    compare("sparse logistic, ENLR".into(), problem.oracle()?, x, labels.len(), plain, None)
}

/// About this many entries in 20,000 columns, in rows whose lengths are geometric.
fn uneven(mean_length: usize, entries: usize) -> CsMatI<f64, u32, usize> {
    let (rng, ncols) = (&mut ChaCha8Rng::seed_from_u64(1), 20_000);
    let (mut starts, mut indices) = (vec![0], Vec::<u32>::new());
    while indices.len() < entries {
        let mut row = vec![rng.random_range(0..ncols as u32)];
        while !rng.random_bool((mean_length as f64).recip()) {
            row.push(rng.random_range(0..ncols as u32));
        }
        row.sort_unstable();
        row.dedup();
        indices.extend(row);
        starts.push(indices.len());
    }
    let (nrows, values) = (starts.len() - 1, vec![1.5; indices.len()]);
    CsMatI::new((nrows, ncols), starts, indices, values)
}

/// The two products of a multinomial gradient, against sprs's for one class after another.
fn several(count: usize) -> Result<Row> {
    let matrix = uneven(100, 2_000_000);
    let (design, (nrows, ncols)) = (Design::from_sparse(&matrix)?, matrix.shape());
    let (mut products, x) = (Products::new(&design), vec![0.01; count * ncols]);
    let [mut image, mut their_image] = [(); 2].map(|()| vec![0.0; count * nrows]);
    let (mut ours, mut theirs) = (x.clone(), x.clone());
    let [seconds, plain_seconds] = in_turns([
        &mut || {
            products.multiply_several(&design, count, &x, &mut image);
            products.multiply_several_transposed(&design, count, &image, &mut ours);
        },
        &mut || {
            for ((x, image), sum) in
                x.chunks(ncols).zip(their_image.chunks_mut(nrows)).zip(theirs.chunks_mut(ncols))
            {
                image.fill(0.0);
                sum.fill(0.0);
                mul_acc_mat_vec_csr(matrix.view(), x, &mut *image);
                mul_acc_mat_vec_csc(matrix.transpose_view(), &*image, sum);
            }
        },
    ]);
    ensure!(
        ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() <= 1e-10 * b),
        "the products differ"
    );
    let (kernel, threads) =
        (format!("sparse products, {count} classes"), rayon::current_num_threads());
    Ok(Row { kernel, threads, seconds, plain_seconds, read_seconds: None })
}

fn uneven_rows(mean_length: usize) -> Result<Row> {
    let matrix = uneven(mean_length, 2_000_000);
    let (nrows, ncols) = matrix.shape();
    let (labels, x): (Vec<f64>, _) =
        ((0..nrows).map(|row| (row % 2) as f64).collect(), vec![0.01; ncols]);
    let plain = |vectors: [&mut [f64]; 2]| plain::sparse(matrix.view(), &labels, &x, vectors);
    let oracle = LinearLoss::new(Loss::Logistic, &matrix, &labels)?;
    compare(
        format!("sparse logistic, uneven rows of {mean_length}"),
        oracle,
        &x,
        nrows,
        plain,
        None,
    )
}

fn compare(
    kernel: String,
    mut oracle: impl Oracle<Error = std::convert::Infallible>,
    x: &[f64],
    nrows: usize,
    plain: impl Fn([&mut [f64]; 2]) -> f64,
    read: Option<&dyn Fn() -> f64>,
) -> Result<Row> {
    eprintln!("{kernel}");
    let (mut image, mut gradient) = (vec![0.0; nrows], x.to_vec());
    let (ours, theirs) = (oracle.evaluate(x, &mut gradient)?, plain([&mut image, &mut gradient]));
    ensure!((ours / theirs - 1.0).abs() < 1e-10, "{kernel}: the values differ");
    let mut our_gradient = gradient.clone();
    let [seconds, plain_seconds, read_seconds] = in_turns([
        &mut || _ = black_box(oracle.evaluate(x, &mut our_gradient)),
        &mut || _ = black_box(plain([&mut image, &mut gradient])),
        &mut || _ = black_box(read.map(|read| read())),
    ]);
    Ok(Row {
        kernel,
        threads: rayon::current_num_threads(),
        seconds,
        plain_seconds,
        read_seconds: read.map(|_| read_seconds),
    })
}
