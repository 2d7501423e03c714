//! scikit-learn, skglm, celer and SciPy.

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::json;

use super::ladder::{Attempt, Ladder};
use crate::Options;
use crate::rivals::case::Case;
use crate::rivals::data::Solution;
use crate::rivals::python::Worker;

pub(super) struct PythonPeers {
    worker: Worker,
    /// The case in hand, for the worker to read.
    file: PathBuf,
}

#[derive(Deserialize)]
struct Answer {
    seconds: f64,
    #[serde(flatten)]
    solution: Solution,
}

impl PythonPeers {
    pub(super) fn new(options: &Options) -> Self {
        let file = options.out.join(format!("case-{}.json", std::process::id()));
        Self { worker: Worker::new(&options.python, "peers_worker.py"), file }
    }

    pub(super) fn compete(&mut self, case: &Case, ladder: &mut Ladder<'_>) -> Result<()> {
        #[derive(serde::Serialize)]
        struct Data<'a, S>(S, (usize, usize), &'a [usize], &'a [u32], &'a [f64], &'a [f64]);
        let rows = &case.data.rows;
        let data = Data(
            &case.settings,
            rows.shape(),
            &rows.proper_indptr(),
            rows.indices(),
            rows.data(),
            &case.data.targets,
        );
        std::fs::write(&self.file, serde_json::to_vec(&data)?)?;

        let request = json!({ "file": self.file, "name": case.settings.name });
        let solvers: Vec<String> =
            self.worker.ask(&request)?.context("Python took too long to load the case")?;
        for solver in solvers {
            ladder.climb(&solver, |tolerance| {
                let mut request = request.clone();
                (request["solver"], request["tolerance"]) = (json!(solver), json!(tolerance));
                Ok(self.worker.ask(&request)?.map(|Answer { seconds, solution }| Attempt {
                    seconds,
                    is_accurate: case.is_solved_by(&solution),
                }))
            })?;
        }
        Ok(std::fs::remove_file(&self.file)?)
    }
}
