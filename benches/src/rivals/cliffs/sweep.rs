//! Cold fits of the paths' data, with l1 falling by factors of 10 from the largest useful one.

use anyhow::Result;
use problems::LinearModel;
use serde::Serialize;

use super::Outcome;
use crate::Options;
use crate::report::{Table, rounded};
use crate::rivals::paths::cases::PathCase;

const LAST_POWER: i32 = 8;
/// The limit on a fit.
const MOST_SECONDS: f64 = 3.0;

#[derive(Serialize)]
pub(super) struct Row {
    case: &'static str,
    fits: Vec<Outcome>,
}

pub(super) fn run(options: &Options) -> Result<Vec<Row>> {
    let rows = PathCase::all(options).map(|case| sweep(&case?)).collect::<Result<Vec<_>>>()?;
    if !rows.is_empty() {
        print(&rows);
    }
    Ok(rows)
}

fn sweep(PathCase { name, data, l1_ratio }: &PathCase) -> Result<Row> {
    eprintln!("{name}");
    let model = LinearModel::new(data.loss);
    let largest = model.largest_l1(&data.matrix, &data.targets)?;
    let fit = |l1: f64| {
        let model = model.clone().l1(l1).l2(l1 * (1.0 - l1_ratio) / l1_ratio);
        Ok(Outcome::of(model, data, MOST_SECONDS)?.0)
    };
    let fits = (0..=LAST_POWER).map(|power| fit(largest * 10f64.powi(-power)));
    Ok(Row { case: name, fits: fits.collect::<Result<_>>()? })
}

fn print(rows: &[Row]) {
    let shares = (0..=LAST_POWER).map(|power| format!("{:e}", 10f64.powi(-power)));
    let mut table = Table::new(["l1 over the largest".into()].into_iter().chain(shares));
    let cell = |fit: &Outcome| {
        let status = if fit.is_converged { String::new() } else { format!(", {}", fit.status) };
        format!("{} ({}{status})", rounded(1e3 * fit.seconds), fit.iterations)
    };
    for row in rows {
        table.push([row.case.into()].into_iter().chain(row.fits.iter().map(cell)));
    }
    println!("\nCold fits: ms (iterations, and the status unless converged)\n\n{table}");
    let all = || rows.iter().flat_map(|row| &row.fits);
    let converged = all().filter(|fit| fit.is_converged).count();
    println!("{converged} of {} converged within {MOST_SECONDS} s.", all().count());
}
