//! A lasso path: the columns that matter enter first as the penalty falls.

use problems::LinearModel;
use problems::faer::Mat;

fn main() -> Result<(), problems::Error> {
    let matrix =
        Mat::from_fn(100, 300, |row, column| (((row + 1) * (column + 7)) as f64).powf(1.3).sin());
    let signal = |row: usize| 3.0 * matrix[(row, 4)] - 2.0 * matrix[(row, 40)] + matrix[(row, 200)];
    let targets: Vec<f64> =
        (0..100).map(|row| 10.0 + signal(row) + 0.3 * (row as f64).powi(2).cos()).collect();

    for fit in LinearModel::squared().path(&matrix, &targets, 8, 0.02)? {
        let used: Vec<usize> = (0..300).filter(|&column| fit.coefficients[column] != 0.0).collect();
        let gap = fit.gap.unwrap_or(f64::NAN);
        println!("l1 {:7.2}  {}  gap {gap:.0e}  columns {used:?}", fit.l1, fit.status);
    }
    Ok(())
}
