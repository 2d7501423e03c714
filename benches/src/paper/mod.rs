//! The paper's benchmark.

mod trace;

use std::path::Path;

use anyhow::{Result, ensure};
use estimate_core::dampening::{largest, rate_ratio};
use problems::synthetic::{Kind, Synthetic};
use serde::Serialize;
use solvers::{Auto, Dampening, Eacgm, Ogm, Ogmm, Stopping};

use self::trace::{Trace, Tracer};
use crate::chart::{self, Curve};
use crate::report::{Table, rounded, write_json};

/// The counts are those at the paper's threshold.
#[derive(Serialize)]
struct Row {
    problem: String,
    method: &'static str,
    iterations: usize,
    oracle_calls: usize,
    seconds: f64,
    threshold: f64,
    iterations_to_1e_10: usize,
}

pub(crate) fn run(out: &Path) -> Result<()> {
    let mut rows = Vec::new();
    for kind in [Kind::Spl, Kind::Quad, Kind::En, Kind::Enlr] {
        eprint!("{kind}:");
        let problem = Synthetic::new(kind, 1)?;
        let traces = if problem.l1() == 0.0 { smooth(&problem) } else { composite(&problem) }?;
        eprintln!();
        plot(out, kind, &traces)?;
        rows.extend(traces.iter().map(|trace| Row {
            problem: kind.to_string(),
            method: trace.method,
            iterations: trace.iterations,
            oracle_calls: trace.oracle_calls,
            seconds: trace.seconds,
            threshold: trace::threshold(kind),
            iterations_to_1e_10: trace.errors.len() - 1,
        }));
    }
    let mut table = Table::new([
        "problem",
        "method",
        "threshold",
        "iterations",
        "oracle calls",
        "ms",
        "to 1e-10",
    ]);
    for row in &rows {
        let counts = [row.iterations, row.oracle_calls, row.iterations_to_1e_10]
            .map(|count| count.to_string());
        let (threshold, time) = (format!("{:e}", row.threshold), rounded(1e3 * row.seconds));
        table.push([
            &row.problem,
            row.method,
            &threshold,
            &counts[0],
            &counts[1],
            &time,
            &counts[2],
        ]);
    }
    println!("\nIterations until |v - x*| / |x0 - x*| is below the threshold\n\n{table}");
    let dampening = dampening_table();
    print!("The largest dampening and the rate ratio\n\n{dampening}");
    std::fs::write(out.join("dampening.md"), dampening.to_string())?;
    write_json(&out.join("paper.json"), &rows)
}

fn smooth(problem: &Synthetic) -> Result<Vec<Trace>> {
    let (l, mu, start) = (problem.lipschitz(), problem.smooth_convexity(), problem.start());
    let tracer = Tracer::new(problem, vec![0.0; start.len()])?;
    let (item, tmm) = (|| Ogm::item(l, mu), || Ogm::tmm(l, mu));
    let acgm = Eacgm::acgm().strong_convexity(mu).initial_lipschitz(l);
    let own_curvature = mu * l / (l - mu);
    Ok(vec![
        tracer.trace("ITEM", item().start(problem.oracle()?, start)?, own_curvature)?,
        tracer.trace("TMM", tmm().start(problem.oracle()?, start)?, own_curvature)?,
        tracer.trace(
            "ITEM-M",
            Ogmm::new(item()).start(problem.oracle()?, start)?,
            own_curvature,
        )?,
        tracer.trace("TMM-M", Ogmm::new(tmm()).start(problem.oracle()?, start)?, own_curvature)?,
        tracer.trace("ACGM", acgm.start(problem.oracle()?, problem.penalty()?, start)?, 0.0)?,
    ])
}

fn composite(problem: &Synthetic) -> Result<Vec<Trace>> {
    let (l, mu, start) = (problem.lipschitz(), problem.l2(), problem.start());
    // Solved until round-off stops it, and checked by its residual.
    let to_the_end = Auto::new().stopping(Stopping::new().tolerance(0.0));
    let reference = to_the_end.solve(problem.oracle()?, problem.penalty()?, start)?;
    let radius = trace::distance_squared(start, &reference.x).sqrt();
    ensure!(reference.residual / mu < 1e-11 * radius, "the reference solution is too rough");
    let tracer = Tracer::new(problem, reference.x)?;
    let methods = [
        ("ACGM", Dampening::Zero, 0.0),
        ("EACGM-0.7542", Dampening::Universal, 0.0),
        ("EACGM-0.978", Dampening::Largest, 0.1 * l),
        ("EACGM-1", Dampening::Full, 0.0),
    ];
    let trace = |(name, dampening, floor): (_, Dampening, f64)| {
        let method = Eacgm::new().dampening(dampening).initial_lipschitz(l).min_lipschitz(floor);
        let run = method.start(problem.oracle()?, problem.penalty()?, start)?;
        tracer.trace(name, run, mu * dampening.value(mu / (floor + mu)))
    };
    methods.into_iter().map(trace).collect()
}

fn plot(out: &Path, kind: Kind, traces: &[Trace]) -> Result<()> {
    let file = |what: &str| out.join(format!("{}-{what}.svg", kind.to_string().to_lowercase()));
    let errors: Vec<_> = traces
        .iter()
        .map(|t| Curve { name: t.method, values: &t.errors, bounds: &t.bounds })
        .collect();
    let title = format!("{kind}: convergence (dashed: each method's proven bound)");
    chart::lines(&file("convergence"), &title, "|v − x*|²", &errors)?;
    if traces.iter().all(|trace| trace.gap_increases.is_empty()) {
        return Ok(());
    }
    let increases: Vec<_> = traces
        .iter()
        .map(|t| Curve { name: t.method, values: &t.gap_increases, bounds: &[] })
        .collect();
    let falls = traces
        .iter()
        .flat_map(|trace| &trace.gap_increases[2..])
        .filter(|&&rise| rise < 0.0)
        .count();
    let title = format!("{kind}: increase of the estimate sequence gap ({falls} steps negative)");
    chart::lines(&file("gap-increase"), &title, "increase in one step", &increases)
}

fn dampening_table() -> Table {
    let names = ["1e-7", "1e-6", "1e-5", "1e-4", "1e-3", "1e-2", "1e-1", "1/3", "0.4733", "1"];
    let ratios = [1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0 / 3.0, 0.4733, 1.0];
    let mut table = Table::new(["q_l"].into_iter().chain(names));
    let mut push = |name: String, of: &dyn Fn(f64) -> f64| {
        table.push([name].into_iter().chain(ratios.map(|q| format!("{:.4}", of(q)))));
    };
    push("α_max(q_l)".into(), &largest);
    push("r(q_l, 1)".into(), &|q| rate_ratio(q, 1.0));
    for power in 0..6 {
        push(format!("r(q_l/1e{power}, α_max)"), &|q| {
            rate_ratio(q / 10f64.powi(power), largest(q))
        });
    }
    table
}
