//! Time to a relative error of 1e-8, against other libraries.

mod ladder;
mod other_losses;
mod package_peers;
mod plot;
mod python_peers;
mod rust_peers;

use anyhow::{Result, ensure};
use problems::synthetic::{Kind, Synthetic};
use serde::Serialize;
use solvers::{Auto, Oracle};

use self::ladder::{Attempt, Ladder, Timing};
use self::python_peers::PythonPeers;
use super::case::Case;
use super::packages::{Package, Packages};
use super::time::print_speed_ups;
use super::{calls, generic};
use crate::Options;
use crate::measure::timed;
use crate::report::{Table, rounded, write_json};

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Group {
    /// Those of `cases.json`.
    Real,
    OtherLosses,
    Paper,
}

#[derive(Serialize)]
struct Row {
    case: String,
    group: Group,
    /// With default settings, which also prove the gap; timed in turns with the fastest peer.
    seconds: f64,
    /// That, scaled to the loosest tolerance that is accurate enough, as the peers get.
    loosest_seconds: Option<f64>,
    /// The same, scaled to our Python package.
    python_seconds: Option<f64>,
    peers: Vec<Timing>,
}

impl Row {
    fn fastest_peer(&self) -> Option<(&str, f64)> {
        let finished = self.peers.iter().filter_map(|peer| Some((&*peer.solver, peer.seconds?)));
        finished.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn speed_up(&self) -> Option<f64> {
        self.fastest_peer().map(|(_, seconds)| seconds / self.seconds)
    }

    fn python_speed_up(&self) -> Option<f64> {
        Some(self.fastest_peer()?.1 / self.python_seconds?)
    }
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let (mut python, mut rows) = (PythonPeers::new(options), Vec::new());
    let mut packages = Packages::new(options, &[Package::Glmnet, Package::Adelie, Package::Glum])?;
    let mut compare = |case: Case| on_fit(&case, &mut python, &mut packages);
    for case in Case::of_data(options)? {
        rows.push(Row { group: Group::Real, ..compare(case?)? });
    }
    for case in other_losses::cases(options) {
        rows.push(Row { group: Group::OtherLosses, ..compare(case?)? });
    }
    for kind in [Kind::Spl, Kind::Quad, Kind::En, Kind::Enlr] {
        if options.selects(&kind.to_string()) {
            let problem = Synthetic::new(kind, 1)?;
            rows.push(if problem.l1() == 0.0 {
                on_function(&problem)
            } else {
                compare(Case::of_synthetic(&problem)?)
            }?);
        }
    }

    let mut table = Table::new([
        "case",
        "ours, ms",
        "at loosest tolerance",
        "fastest peer",
        "its ms",
        "speed-up",
        "from Python",
    ]);
    let figure =
        |value: Option<f64>, unit: f64| value.map_or("-".into(), |value| rounded(unit * value));
    for row in &rows {
        let (peer, seconds) = row.fastest_peer().unzip();
        let ours = [Some(row.seconds), row.loosest_seconds].map(|seconds| figure(seconds, 1e3));
        table.push([
            &row.case,
            &ours[0],
            &ours[1],
            peer.unwrap_or("none got there"),
            &figure(seconds, 1e3),
            &figure(row.speed_up(), 1.0),
            &figure(row.python_speed_up(), 1.0),
        ]);
    }
    println!(
        "\nTime to 1e-8 of the optimum on {} threads\n\n{table}",
        rayon::current_num_threads()
    );
    for (group, title) in
        [(Group::Real, "On real data"), (Group::OtherLosses, "With a log link or many classes")]
    {
        let rows = || rows.iter().filter(|row| row.group == group);
        print_speed_ups(title, rows().filter_map(Row::speed_up));
        print_speed_ups("  from Python", rows().filter_map(Row::python_speed_up));
    }
    packages.absences.iter().for_each(|reason| println!("{reason}."));
    plot::write(&options.out.join("peers.svg"), &rows)?;
    write_json(&options.out.join("peers.json"), &rows)
}

fn on_fit(case: &Case, python: &mut PythonPeers, packages: &mut Packages) -> Result<Row> {
    let fit = |tolerance: Option<f64>| {
        let model =
            tolerance.into_iter().fold(case.model(), |model, tolerance| model.tolerance(tolerance));
        let (fit, seconds) = timed(|| model.fit(&case.data.matrix, &case.data.targets));
        Ok(Attempt { seconds, is_accurate: case.is_solved_by(&fit?.into()) })
    };
    let row = contest(&case.settings.name, fit, |ladder| {
        // The likely fastest go first, so that the others are given up sooner.
        if case.settings.l1 > 0.0 {
            package_peers::compete(packages, case, ladder)?;
        }
        python.compete(case, ladder)?;
        rust_peers::compete(case, ladder)?;
        if case.settings.l1 == 0.0 {
            package_peers::compete(packages, case, ladder)?;
        }
        Ok(())
    })?;
    let default = || fit(None);
    let mut ladder = Ladder::new(&default);
    package_peers::enter_ours(packages, case, &mut ladder)?;
    Ok(Row { python_seconds: share_of_default(ladder).map(|share| share * row.seconds), ..row })
}

/// The time of a ladder's one entrant over ours with default settings.
fn share_of_default(ladder: Ladder<'_>) -> Option<f64> {
    ladder.finish().pop().and_then(|own| Some(own.seconds? / own.our_seconds?))
}

/// SPL and QUAD, which only general solvers take.
fn on_function(problem: &Synthetic) -> Result<Row> {
    let (start, goal) = (problem.start(), calls::goal(problem)?);
    let judge = |(x, seconds): (Option<Vec<f64>>, f64)| {
        let mut oracle = problem.oracle()?;
        let value = x.map(|x| oracle.evaluate(&x, &mut x.clone())).transpose()?;
        Ok(Attempt { seconds, is_accurate: value.is_some_and(|value| value <= goal) })
    };
    let ours = |tolerance: Option<f64>| {
        let stopping =
            tolerance.into_iter().fold(solvers::Stopping::new(), solvers::Stopping::tolerance);
        let oracle = problem.oracle()?;
        judge(timed(|| {
            Auto::new()
                .stopping(stopping)
                .solve(oracle, solvers::NoPenalty, start)
                .ok()
                .map(|report| report.x)
        }))
    };
    let free = vec![f64::NEG_INFINITY; start.len()];
    contest(&problem.kind().to_string(), ours, |ladder| {
        ladder.climb("argmin L-BFGS", |tolerance| {
            let oracle = problem.oracle()?;
            judge(timed(|| generic::lbfgs(oracle, start, tolerance, rust_peers::MOST_ITERATIONS)))
                .map(Some)
        })?;
        ladder.climb("Optimization Engine", |tolerance| {
            let oracle = problem.oracle()?;
            judge(timed(|| {
                generic::panoc(oracle, start, &free, tolerance, rust_peers::MOST_ITERATIONS)
            }))
            .map(Some)
        })
    })
}

/// Times `ours`, which takes a tolerance or the default, against the peers that `enter` enters.
fn contest(
    name: &str,
    ours: impl Fn(Option<f64>) -> Result<Attempt>,
    enter: impl FnOnce(&mut Ladder<'_>) -> Result<()>,
) -> Result<Row> {
    eprintln!("{name}");
    let default = || ours(None);
    let first = default()?;
    ensure!(first.is_accurate, "{name}: our default settings missed the optimum");
    let mut ladder = Ladder::new(&default);
    enter(&mut ladder)?;
    let peers = ladder.finish();
    let paired = peers.iter().filter_map(|peer| peer.seconds.zip(peer.our_seconds));
    let seconds = paired.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(first.seconds, |pair| pair.1);

    let mut ladder = Ladder::new(&default);
    ladder.climb("ours, loosest", |tolerance| ours(Some(tolerance.min(0.5))).map(Some))?;
    let loosest_seconds = share_of_default(ladder).map(|share| share * seconds);
    Ok(Row {
        case: name.into(),
        group: Group::Paper,
        seconds,
        loosest_seconds,
        python_seconds: None,
        peers,
    })
}
