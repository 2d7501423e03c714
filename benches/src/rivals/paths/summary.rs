//! The tables of paths and of cross-validations.

use super::Row;
use super::contest::Contest;
use crate::report::{Table, rounded};
use crate::rivals::time::print_speed_ups;

type SpeedUp = dyn Fn(&Contest) -> Option<f64>;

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
        "from Python",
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
        cells.push(contest.python_speed_up().map_or("-".into(), rounded));
        table.push(cells);
    }
    println!("\n{title}\n\n{table}");

    let on = |threads: usize| move |contest: &Contest| Some(contest.speed_ups()?[threads]);
    let ways: [(String, &SpeedUp); 3] = [
        (format!("On {} threads", rayon::current_num_threads()), &on(0)),
        ("On one thread".into(), &on(1)),
        ("From Python".into(), &Contest::python_speed_up),
    ];
    for (way, speed_up) in ways {
        print_speed_ups(&way, rows.iter().filter_map(|row| speed_up(contest(row))));
    }
}
