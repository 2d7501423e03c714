//! glmnet, adelie, scikit-learn and glum, which fit a list of penalties and cross-validate it.
//!
//! Each runs in a process of its own. `python/packages/worker.py` describes the protocol.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result};
use serde::Serialize;
use serde_json::{Value, json};

use super::data::{Data, Solution, loss_name};
use super::python::Worker;
use super::time::Time;
use crate::Options;

/// The seconds beyond its limit that a worker has to hand in its result, before it is ended.
const GRACE: f64 = 0.5;
/// In seconds.
const OUR_LIMIT: f64 = 120.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Package {
    Glmnet,
    Adelie,
    Sklearn,
    Glum,
    /// Ours, from Python. It is no peer, and takes no tolerance.
    Firstorder,
}

impl Package {
    /// Falling powers of ten. Those of glmnet and adelie bound squared changes.
    pub(super) fn tolerances(self) -> impl Iterator<Item = f64> {
        let powers = match self {
            Self::Glmnet | Self::Adelie => 4..=20,
            Self::Sklearn => 1..=14,
            Self::Glum => -1..=14,
            Self::Firstorder => 9..=9,
        };
        powers.map(|power| 10f64.powi(-power))
    }

    fn worker(self, python: &Path, folder: &Path) -> Worker {
        match self {
            Self::Glmnet => Worker::new(Path::new("Rscript"), "packages/worker.R").argument(folder),
            _ => Worker::new(python, "packages/worker.py")
                .argument(folder)
                .argument(format!("{self:?}").to_lowercase()),
        }
    }

    /// Why it cannot run here. The others are always installed.
    fn absence(self, python: &Path) -> Option<&'static str> {
        let (program, arguments, reason) = match self {
            Self::Glmnet => (
                Path::new("Rscript"),
                ["-e", "find.package('glmnet')"],
                "glmnet is left out: R or its glmnet is missing (on Debian, install r-cran-glmnet)",
            ),
            Self::Adelie => (
                python,
                ["-c", "import importlib.metadata as m; m.version('adelie')"],
                "adelie is left out: it is not installed (it needs NumPy 1, so Python below 3.13)",
            ),
            _ => return None,
        };
        let output = Command::new(program).args(arguments).output();
        (!output.is_ok_and(|output| output.status.success())).then_some(reason)
    }
}

/// One way to run a package.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Solver {
    #[serde(skip)]
    pub(super) package: Package,
    pub(super) name: String,
}

impl Solver {
    /// What follows a comma in a name is a layout or threads, which leave the iterates as they are.
    pub(super) fn method(&self) -> &str {
        self.name.split(',').next().unwrap_or_default()
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Task {
    Path,
    CrossValidation,
}

pub(super) struct Packages {
    workers: Vec<(Package, Worker)>,
    /// Our Python package on the problem in hand, if it was asked for.
    pub(super) ours: Option<Solver>,
    /// Why some are left out.
    pub(super) absences: Vec<&'static str>,
    /// For the problem's vectors and the results.
    folder: PathBuf,
    /// What every request says of the problem in hand.
    problem: Value,
}

impl Packages {
    pub(super) fn new(options: &Options, packages: &[Package]) -> Result<Self> {
        let folder = options.out.join(format!("exchange-{}", std::process::id()));
        std::fs::create_dir_all(&folder)?;
        let (mut workers, mut absences) = (Vec::new(), Vec::new());
        for &package in packages.iter().chain(options.from_python.then_some(&Package::Firstorder)) {
            match package.absence(&options.python) {
                Some(reason) => absences.push(reason),
                None => workers.push((package, package.worker(&options.python, &folder))),
            }
        }
        absences.iter().for_each(|reason| eprintln!("{reason}"));
        Ok(Self { workers, ours: None, absences, folder, problem: json!({ "problem": 0 }) })
    }

    /// Hands over a problem, and lists the solvers that take it.
    pub(super) fn pose(
        &mut self,
        data: &Data,
        model: &problems::Settings,
        penalties: &[(f64, f64)],
    ) -> Result<Vec<Solver>> {
        let rows = &data.rows;
        self.write("starts", rows.proper_indptr().iter().map(|&start| start as f64))?;
        self.write("indices", rows.indices().iter().map(|&index| f64::from(index)))?;
        self.write("values", rows.data().iter().copied())?;
        self.write("targets", data.targets.iter().copied())?;
        self.set_penalties(penalties)?;
        let (loss, power) = loss_name(data.loss);
        self.problem = json!({
            "problem": self.problem["problem"].as_u64().map(|count| count + 1), "task": "list",
            "ncols": rows.cols(), "loss": loss, "power": power,
            "intercept": u8::from(model.intercept), "nonneg": u8::from(model.non_negative),
        });
        let mut solvers = Vec::new();
        for (package, worker) in &mut self.workers {
            let names: Vec<String> = worker.ask(&self.problem)?.context("no list of solvers")?;
            solvers.extend(names.into_iter().map(|name| Solver { package: *package, name }));
        }
        self.ours = solvers.pop_if(|solver| solver.package == Package::Firstorder);
        Ok(solvers)
    }

    /// Pairs of l1 and l2, falling and in a fixed ratio.
    pub(super) fn set_penalties(&self, penalties: &[(f64, f64)]) -> Result<()> {
        self.write("l1", penalties.iter().map(|pair| pair.0))?;
        self.write("l2", penalties.iter().map(|pair| pair.1))
    }

    pub(super) fn set_folds(&self, folds: &[usize]) -> Result<()> {
        self.write("folds", folds.iter().map(|&fold| fold as f64))
    }

    /// The limit is in seconds. Loading and converting the data do not count.
    pub(super) fn run(
        &mut self,
        solver: &Solver,
        task: Task,
        tolerance: f64,
        limit: f64,
    ) -> Result<Time> {
        let entry = self.workers.iter_mut().find(|entry| entry.0 == solver.package);
        let worker = &mut entry.context("no such package")?.1;
        // A worker that was ended loads the problem again here.
        worker.ask::<Value>(&self.problem)?;
        let mut request = self.problem.clone();
        (request["solver"], request["task"]) =
            (json!(solver.name), json!(format!("{task:?}").to_lowercase()));
        (request["tolerance"], request["limit"]) = (json!(tolerance), json!(limit));
        Ok(match worker.ask_within(&request, Duration::from_secs_f64(limit + GRACE))? {
            Some(Some(seconds)) if seconds < limit => Time::Seconds(seconds),
            Some(None) => Time::Failed,
            _ => Time::Over(limit),
        })
    }

    /// The seconds of our Python package, if it was asked for and has this task.
    pub(super) fn run_ours(&mut self, task: Task) -> Result<Option<f64>> {
        let Some(ours) = self.ours.clone() else { return Ok(None) };
        Ok(self.run(&ours, task, 0.0, OUR_LIMIT)?.finished())
    }

    /// The scores of the last cross-validation.
    pub(super) fn scores(&self) -> Result<Vec<f64>> {
        self.result()
    }

    /// The fits of the last path, by the penalty's index. One that is missing is all 0.
    pub(super) fn fits(&self, data: &Data) -> Result<impl Fn(usize) -> Solution + use<>> {
        let (entries, outputs) = (self.result()?, data.outputs());
        let count = outputs * data.rows.cols();
        Ok(move |index: usize| {
            let mut coefficients = vec![0.0; count + outputs];
            let own = entries.chunks_exact(3).filter(|entry| entry[0] == index as f64);
            own.for_each(|entry| coefficients[entry[1] as usize] = entry[2]);
            Solution { intercepts: coefficients.split_off(count), coefficients }
        })
    }

    fn write(&self, name: &str, values: impl Iterator<Item = f64>) -> Result<()> {
        let bytes: Vec<u8> = values.flat_map(f64::to_ne_bytes).collect();
        Ok(std::fs::write(self.folder.join(name), bytes)?)
    }

    fn result(&self) -> Result<Vec<f64>> {
        let bytes = std::fs::read(self.folder.join("result"))?;
        Ok(bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect())
    }
}

impl Drop for Packages {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.folder);
    }
}
