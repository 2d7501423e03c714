//! Fits that are known to be hard, against the peers that suit them.

use anyhow::Result;
use problems::Loss::{Logistic, Squared};
use problems::{LinearModel, Loss};
use serde::Serialize;

use self::L1::{Given, Share};
use super::{Outcome, clarabel};
use crate::Options;
use crate::report::{Table, rounded};
use crate::rivals::data::Data;
use crate::rivals::data::Source::{self, Libsvm, Seeded};
use crate::rivals::packages::{Package, Packages};
use crate::rivals::paths::ladder::{climb, fastest};
use crate::rivals::paths::reference::{ACCURACY, Reference};
use crate::rivals::time::Time;

/// The limit on a fit, ours or a peer's.
const MOST_SECONDS: f64 = 10.0;
const GAUSSIAN: Source = Seeded((300, 2000), 0.0);

/// The threshold of a Huber loss is a share of the targets' mean size.
const CASES: [(&str, Source, Loss, L1); 8] = [
    ("power-law-logistic", Libsvm("hard/power-law-logistic.svm.gz"), Logistic, Given(0.01)),
    ("power-law-lasso", Libsvm("hard/power-law-lasso.svm.gz"), Squared, Given(0.00866)),
    ("gaussian-lasso-1e-5", GAUSSIAN, Squared, Share(1e-5)),
    ("gaussian-lasso-1e-8", GAUSSIAN, Squared, Share(1e-8)),
    ("cpusmall-huber-1e-1", Libsvm("libsvm/cpusmall"), Loss::Huber(1e-1), Given(8640.0)),
    ("cpusmall-huber-1e-5", Libsvm("libsvm/cpusmall"), Loss::Huber(1e-5), Given(0.864)),
    ("tall-huber-1e-5", Seeded((1000, 200), 0.0), Loss::Huber(1e-5), Share(1e-2)),
    ("wide-huber-1e-5", Seeded((100, 500), 0.0), Loss::Huber(1e-5), Share(1e-1)),
];

#[derive(Clone, Copy)]
enum L1 {
    Given(f64),
    /// Of the largest useful one.
    Share(f64),
}

#[derive(Serialize)]
pub(super) struct Row {
    case: &'static str,
    ours: Outcome,
    fastest_peer: Option<(String, Time)>,
}

pub(super) fn run(options: &Options) -> Result<Vec<Row>> {
    let mut packages = Packages::new(options, &[Package::Sklearn, Package::Glmnet])?;
    let mut rows = Vec::new();
    for (case, source, loss, l1) in CASES.into_iter().filter(|case| options.selects(case.0)) {
        if let Some(data) = source.load(options.data.as_deref(), loss) {
            rows.push(compare(case, data?, l1, &mut packages)?);
        }
    }
    if !rows.is_empty() {
        print(&rows);
        packages.absences.iter().for_each(|reason| println!("{reason}."));
    }
    Ok(rows)
}

fn compare(case: &'static str, mut data: Data, l1: L1, packages: &mut Packages) -> Result<Row> {
    eprintln!("{case} (ms)");
    if let Loss::Huber(threshold) = &mut data.loss {
        *threshold *= data.targets.iter().map(|y| y.abs()).sum::<f64>() / data.targets.len() as f64;
    }
    let model = LinearModel::new(data.loss);
    let l1 = match l1 {
        Given(l1) => l1,
        Share(share) => share * model.largest_l1(&data.matrix, &data.targets)?,
    };
    let (ours, fit) = Outcome::of(model.clone().l1(l1), &data, MOST_SECONDS)?;
    let reference = Reference::new(&data, [fit], &[(l1, 0.0)]);
    let fastest_peer = if let Loss::Huber(threshold) = data.loss {
        Some(("Clarabel".into(), clarabel::climb(&data, threshold, l1, &reference, MOST_SECONDS)?))
    } else {
        let solvers = packages.pose(&data, model.settings(), &[(l1, 0.0)])?;
        let peers = climb(packages, solvers, &reference, MOST_SECONDS)?;
        fastest(&peers).map(|peer| (peer.solver.name.clone(), peer.time))
    };
    Ok(Row { case, ours, fastest_peer })
}

fn print(rows: &[Row]) {
    let mut table = Table::new([
        "case",
        "ours, ms",
        "status",
        "iterations",
        "gap",
        "fastest peer",
        "its ms",
        "speed-up",
    ]);
    for Row { case, ours, fastest_peer } in rows {
        let (peer, time) = fastest_peer.clone().unwrap_or(("-".into(), Time::Failed));
        let ratio = rounded(time.at_least() / ours.seconds);
        let speed_up = match (ours.is_converged, time) {
            (true, Time::Seconds(_)) => ratio,
            (true, Time::Over(_)) => format!("> {ratio}"),
            (false, Time::Seconds(_)) => format!("< {ratio}"),
            _ => "-".into(),
        };
        table.push([
            case.to_string(),
            rounded(1e3 * ours.seconds),
            ours.status.clone(),
            ours.iterations.to_string(),
            ours.gap.map_or("-".into(), |gap| format!("{gap:.0e}")),
            peer,
            time.to_string(),
            speed_up,
        ]);
    }
    println!("\nHard fits: ours until it converges, a peer to {ACCURACY:e} of ours\n\n{table}");
}
