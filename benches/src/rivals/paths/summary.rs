//! The tables of paths and of cross-validations.

use super::Row;
use super::contest::Contest;
use crate::measure::geometric_mean;
use crate::report::{Table, rounded};

pub(super) fn print(title: &str, rows: &[Row], contest: impl Fn(&Row) -> &Contest) {
    let mut table = Table::new([
        "case",
        "shape",
        "ours, ms",
        "on one thread",
        "fastest peer",
        "its tolerance",
        "its ms",
        "speed-up",
        "on one thread",
    ]);
    for row in rows {
        let contest = contest(row);
        let mut cells = vec![row.case.into(), format!("{} x {}", row.shape.0, row.shape.1)];
        cells.extend(contest.seconds.map(|seconds| rounded(1e3 * seconds)));
        match contest.fastest().zip(contest.speed_ups()) {
            Some((peer, speed_ups)) => {
                let sign = if peer.time.finished().is_some() { "" } else { "> " };
                let tolerance = format!("{:.0e}", peer.tolerance);
                cells.extend([peer.solver.name.clone(), tolerance, peer.time.to_string()]);
                cells.extend(speed_ups.map(|ratio| format!("{sign}{}", rounded(ratio))));
            }
            None => cells.extend(["none got there", "-", "-", "-", "-"].map(String::from)),
        }
        table.push(cells);
    }
    println!("\n{title}\n\n{table}");

    let speed_ups: Vec<[f64; 2]> = rows.iter().filter_map(|row| contest(row).speed_ups()).collect();
    let threads = [format!("{} threads", rayon::current_num_threads()), "one thread".into()];
    for (index, threads) in threads.iter().enumerate().filter(|_| !speed_ups.is_empty()) {
        let all = || speed_ups.iter().map(|pair| pair[index]);
        println!(
            "On {threads}: {} times the fastest peer's speed in geometric mean, {} at least; \
             behind on {} of {}",
            rounded(geometric_mean(all())),
            rounded(all().fold(f64::INFINITY, f64::min)),
            all().filter(|&ratio| ratio < 1.0).count(),
            speed_ups.len(),
        );
    }
}
