//! Whether "converged", gaps, causes and warnings are true, on seeded problems made to break them.

mod existence;
mod extended;
mod families;
mod fits;
mod functions;
mod judge;
mod losses;
mod options;
mod planted;
mod shards;
mod tables;
mod tally;
mod variable;
mod verdict;

use std::path::Path;

use anyhow::{Result, ensure};
use rayon::prelude::*;

use self::functions::SOLVERS;
use self::planted::Planted;
use self::tables::Table;
use self::tally::Tally;
use crate::report;

const PROBLEMS: u64 = 5000;
const TABLES_OF_ANY_FAMILY: u64 = 3000;

/// Tallies by the kind of problem and the method, in the order of their first appearance.
#[derive(Default)]
struct Results(Vec<([String; 2], Tally)>);

pub(crate) fn run(out: &Path) -> Result<()> {
    let mut functions = Results::default();
    for solver in SOLVERS {
        let try_seed = |seed: u64| {
            let f = Planted::new(seed);
            (format!("{:?}", f.hazard), functions::try_one(solver, &f, seed))
        };
        let tallies: Vec<_> = (0..PROBLEMS).into_par_iter().map(try_seed).collect();
        tallies
            .iter()
            .for_each(|(hazard, tally)| functions.add(hazard, &format!("{solver:?}"), tally));
    }
    println!("{PROBLEMS} functions with planted optima\n\n{}", functions.table(false));

    let fits = try_tables(PROBLEMS, Table::new, |table| format!("{:?}", table.trap));
    println!("{PROBLEMS} tables, judged in extended precision\n\n{}", fits.table(true));

    let families = try_tables(TABLES_OF_ANY_FAMILY, Table::of_any_family, |table| {
        format!("{:?}", table.loss).chars().take_while(char::is_ascii_alphabetic).collect()
    });
    println!(
        "{TABLES_OF_ANY_FAMILY} tables with every loss and option\n\n{}",
        families.table(true)
    );

    let json = serde_json::json!({
        "functions": functions.json(), "fits": fits.json(), "families": families.json(),
    });
    report::write_json(&out.join("trust.json"), &json)?;
    let mut tallies = [&functions, &fits, &families].into_iter().flat_map(|results| &results.0);
    let is_honest = tallies.all(|(_, tally)| tally.is_honest());
    ensure!(is_honest, "some reports are false; trust.json has their seeds");
    Ok(())
}

fn try_tables(count: u64, draw: fn(u64) -> Table, kind: fn(&Table) -> String) -> Results {
    let try_seed = |seed: u64| {
        let table = draw(seed);
        (kind(&table), fits::try_one(&table, seed))
    };
    let tallies: Vec<_> = (0..count).into_par_iter().map(try_seed).collect();
    let mut results = Results::default();
    for (index, way) in fits::WAYS.into_iter().enumerate() {
        tallies.iter().for_each(|(kind, tallies)| results.add(kind, way, &tallies[index]));
    }
    results
}

impl Results {
    fn add(&mut self, kind: &str, method: &str, tally: &Tally) {
        let key = [method.to_owned(), kind.to_owned()];
        match self.0.iter_mut().find(|entry| entry.0 == key) {
            Some(entry) => entry.1.add(tally),
            None => self.0.push((key, tally.clone())),
        }
    }

    fn table(&self, has_judge: bool) -> report::Table {
        let shown = if has_judge { 6 } else { 4 };
        let outcomes = Tally::default().outcomes().map(|(name, _)| name);
        let mut table =
            report::Table::new(["method", "problems", "solves"].iter().chain(&outcomes[..shown]));
        for (key, tally) in &self.0 {
            let counts =
                [tally.solves].into_iter().chain(tally.outcomes().map(|(_, seeds)| seeds.len()));
            table.push(
                key.iter().cloned().chain(counts.take(1 + shown).map(|count| count.to_string())),
            );
        }
        table
    }

    fn json(&self) -> Vec<serde_json::Value> {
        let entry = |([method, problems], tally): &([String; 2], Tally)| {
            let seeds = std::collections::BTreeMap::from(tally.outcomes());
            serde_json::json!({
                "method": method, "problems": problems, "solves": tally.solves, "calls": tally.calls, "seeds": seeds,
                "notes": tally.notes,
            })
        };
        self.0.iter().map(entry).collect()
    }
}
