//! scikit-learn, skglm, celer and SciPy.

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::json;

use super::ladder::{Attempt, Ladder};
use crate::Options;
use crate::rivals::case::{ACCURACY, Case};
use crate::rivals::python::Worker;

pub(super) struct PythonPeers {
    worker: Worker,
    /// The case in hand, for the worker to read.
    file: PathBuf,
}

#[derive(Deserialize)]
struct Answer {
    seconds: f64,
    coefficients: Vec<f64>,
    intercept: f64,
}

impl PythonPeers {
    pub(super) fn start(options: &Options) -> Result<Self> {
        let file = options.out.join(format!("case-{}.json", std::process::id()));
        Ok(Self { worker: Worker::new(&options.python, "peers_worker.py"), file })
    }

    pub(super) fn compete(&mut self, case: &Case, ladder: &mut Ladder<'_>) -> Result<()> {
        #[derive(serde::Serialize)]
        struct Data<'a, S>(S, (usize, usize), &'a [usize], &'a [u32], &'a [f64], &'a [f64]);
        let rows = &case.rows;
        let data = Data(
            &case.settings,
            rows.shape(),
            &rows.proper_indptr(),
            rows.indices(),
            rows.data(),
            &case.targets,
        );
        std::fs::write(&self.file, serde_json::to_vec(&data)?)?;

        let request = json!({ "file": self.file, "name": case.settings.name });
        let solvers: Vec<String> =
            self.worker.ask(&request)?.context("Python took too long to load the case")?;
        for solver in solvers {
            ladder.climb(&solver, |tolerance| {
                let mut request = request.clone();
                (request["solver"], request["tolerance"]) = (json!(solver), json!(tolerance));
                Ok(self.worker.ask(&request)?.map(|Answer { seconds, coefficients, intercept }| {
                    Attempt {
                        seconds,
                        is_accurate: case.error(&coefficients, intercept) <= ACCURACY,
                    }
                }))
            })?;
        }
        Ok(std::fs::remove_file(&self.file)?)
    }
}
