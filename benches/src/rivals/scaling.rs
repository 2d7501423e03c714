//! The solvers' own share of the time, and how time and memory grow with the problem.

use std::cell::Cell;
use std::convert::Infallible;
use std::path::Path;

use anyhow::{Context, Result};
use problems::synthetic::{Kind, Synthetic};
use problems::{AsMatrix, LinearModel, Loss};
use serde_json::{Value, json};
use solvers::{Auto, Eacgm, Factored, Ogm, Ogmm, Oracle, Prox, Run};

use super::footprint;
use super::generic::lbfgs;
use crate::Options;
use crate::measure::{median, timed};
use crate::report::{Table, rounded, write_json};

const STEPS: usize = 100;

pub(crate) fn run(options: &Options) -> Result<()> {
    if options.selects("solvers") {
        solvers(&options.out)?;
    }
    // After the solvers, whose peaks are those of the process and would count what this leaves.
    if options.selects("paths") {
        footprint::run(&options.out)?;
    }
    Ok(())
}

fn solvers(out: &Path) -> Result<()> {
    let on_quad = iteration_on_quad()?;
    let header = [
        "problem",
        "entries",
        "EACGM, ms a step",
        "ns an entry",
        "in the oracle",
        "default: in the oracle",
        "peak over matrix",
        "with a fit",
    ];
    let (mut table, mut sizes) = (Table::new(header), Vec::new());
    // Rising in memory, so that what the allocator keeps of one does not count against the next.
    for (kind, nrows, ncols) in [
        (Kind::Enlr, 50_000, 10_000),
        (Kind::En, 2500, 2500),
        (Kind::Enlr, 500_000, 100_000),
        (Kind::En, 7906, 7906),
    ] {
        sizes.push(at_size(kind, nrows, ncols, &mut table)?);
    }
    print!("\n{table}");
    write_json(&out.join("scaling.json"), &json!({ "quad": on_quad, "sizes": sizes }))
}

fn seconds_a_step<O: Oracle<Error = Infallible>, P: Prox>(
    mut run: Run<'_, O, P>,
    steps: usize,
) -> Result<f64> {
    let (result, seconds) = timed(|| (0..steps).try_for_each(|_| run.step()));
    Ok(result.map(|()| seconds / steps as f64)?)
}

fn iteration_on_quad() -> Result<Value> {
    let quad = Synthetic::new(Kind::Quad, 1)?;
    let (start, steps) = (quad.start(), 2 * STEPS);
    let ogmm = || {
        let method = Ogmm::new(Ogm::item(quad.lipschitz(), quad.smooth_convexity()));
        seconds_a_step(method.start(quad.oracle()?, start)?, steps)
    };
    let default =
        || seconds_a_step(Auto::new().start(quad.oracle()?, quad.penalty()?, start)?, steps);
    let argmin = || {
        let oracle = quad.oracle()?;
        let (result, seconds) = timed(|| lbfgs(oracle, start, 0.0, steps));
        result.map(|_| seconds / steps as f64).context("argmin failed")
    };
    let methods: [(_, &dyn Fn() -> Result<f64>); 3] = [
        ("OGMM, bundle of 8", &ogmm),
        ("default method", &default),
        ("argmin L-BFGS, memory 10", &argmin),
    ];
    let (mut table, mut results) = (Table::new(["an iteration on QUAD", "µs"]), Vec::new());
    for (name, measure) in methods {
        measure()?;
        let seconds = median(0.5, || measure().unwrap_or(f64::NAN));
        table.push([name, &rounded(1e6 * seconds)]);
        results.push(json!({ "method": name, "seconds": seconds }));
    }
    print!("\n{table}");
    Ok(results.into())
}

fn at_size(kind: Kind, nrows: usize, ncols: usize, table: &mut Table) -> Result<Value> {
    let name = format!("{kind} {nrows} x {ncols}");
    eprintln!("{name}");
    let baseline = memory("VmRSS");
    // Linux resets the peak on this write; elsewhere no memory is reported.
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    let problem = Synthetic::with_shape(kind, nrows, ncols, 1)?;
    let entries = problem.matrix().as_matrix()?.entries();
    let bytes = if kind == Kind::En { 8 * entries } else { 12 * entries + 8 * nrows } as f64;
    let peak = || Some((memory("VmHWM")? - baseline?) / bytes);

    let (penalty, start, clock) = (problem.penalty()?, problem.start(), Cell::new(0.0));
    let clocked =
        || problem.oracle().map(|oracle| Clocked { oracle, image_len: nrows, seconds: &clock });
    let run =
        Eacgm::new().initial_lipschitz(problem.lipschitz()).start(clocked()?, penalty, start)?;
    clock.set(0.0);
    let seconds = seconds_a_step(run, STEPS)?;
    let share = clock.get() / (seconds * STEPS as f64);
    let solver_peak = peak();
    let run = Auto::new().start(clocked()?, penalty, start)?;
    clock.set(0.0);
    let default_share =
        (seconds_a_step(run, STEPS / 4)? * (STEPS / 4) as f64 / clock.get()).recip();

    let model = LinearModel::new(if kind == Kind::En { Loss::Squared } else { Loss::Logistic });
    model
        .l1(problem.l1())
        .l2(problem.l2())
        .intercept(false)
        .fit(problem.matrix(), problem.targets())?;
    let times = [1e3 * seconds, 1e9 * seconds / entries as f64].map(rounded);
    let shares = [share, default_share].map(|share| format!("{:.0}%", 100.0 * share));
    let peaks = [solver_peak, peak()].map(|peak| peak.map_or("-".into(), rounded));
    table.push(
        [name.clone(), entries.to_string()].into_iter().chain(times).chain(shares).chain(peaks),
    );
    Ok(json!({
        "problem": name, "entries": entries, "seconds_a_step": seconds, "oracle_share": share,
        "default_oracle_share": default_share, "peak_over_matrix": solver_peak, "peak_with_fit": peak(),
    }))
}

fn memory(field: &str) -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find(|line| line.starts_with(field))?;
    Some(1024.0 * line.split_whitespace().nth(1)?.parse::<f64>().ok()?)
}

/// A factored oracle that adds up its own time.
struct Clocked<'a, O> {
    oracle: O,
    image_len: usize,
    seconds: &'a Cell<f64>,
}

impl<O: Oracle<Error = Infallible>> Clocked<'_, O> {
    fn clock<T>(&mut self, work: impl FnOnce(&mut dyn Factored<Error = Infallible>) -> T) -> T {
        let oracle = self.oracle.factored().expect("EN and ENLR are factored");
        let (result, seconds) = timed(|| work(oracle));
        self.seconds.set(self.seconds.get() + seconds);
        result
    }
}

impl<O: Oracle<Error = Infallible>> Oracle for Clocked<'_, O> {
    type Error = Infallible;

    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Infallible> {
        self.clock(|oracle| oracle.evaluate(x, gradient))
    }

    fn factored(&mut self) -> Option<&mut dyn Factored<Error = Infallible>> {
        Some(self)
    }
}

impl<O: Oracle<Error = Infallible>> Factored for Clocked<'_, O> {
    fn image_len(&self) -> usize {
        self.image_len
    }

    fn apply(&mut self, x: &[f64], image: &mut [f64]) -> Result<(), Infallible> {
        self.clock(|oracle| oracle.apply(x, image))
    }

    fn evaluate_at(
        &mut self,
        x: &[f64],
        image: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Infallible> {
        self.clock(|oracle| oracle.evaluate_at(x, image, gradient))
    }

    fn divergence(
        &mut self,
        x: &[f64],
        image: &[f64],
        step: &[f64],
        step_image: &[f64],
    ) -> Result<f64, Infallible> {
        self.clock(|oracle| oracle.divergence(x, image, step, step_image))
    }
}
