//! A Python script that answers requests, one line of JSON each.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use serde::de::DeserializeOwned;

const PATIENCE: Duration = Duration::from_secs(120);

pub(super) struct Worker {
    python: PathBuf,
    script: &'static str,
    child: Child,
    answers: Receiver<String>,
}

impl Worker {
    pub(super) fn start(python: &Path, script: &'static str) -> Result<Self> {
        let mut command = Command::new(python);
        command.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("python").join(script));
        // A pinned BLAS kernel would hold the rivals back.
        command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
        for library in ["OPENBLAS", "OMP", "NUMBA"] {
            command.env(format!("{library}_NUM_THREADS"), rayon::current_num_threads().to_string());
        }
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (sender, answers) = channel();
        let lines = BufReader::new(child.stdout.take().context("no pipe from Python")?).lines();
        std::thread::spawn(move || {
            lines.map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Ok(Self { python: python.into(), script, child, answers })
    }

    /// `None` if the script answers null or takes too long.
    pub(super) fn ask<T: DeserializeOwned>(
        &mut self,
        request: &serde_json::Value,
    ) -> Result<Option<T>> {
        let input = self.child.stdin.as_mut().context("no pipe to Python")?;
        input.write_all(format!("{request}\n").as_bytes())?;
        match self.answers.recv_timeout(PATIENCE) {
            Ok(line) => Ok(serde_json::from_str(&line)?),
            Err(RecvTimeoutError::Timeout) => {
                *self = Self::start(&self.python, self.script)?;
                Ok(None)
            }
            Err(RecvTimeoutError::Disconnected) => bail!("{} ended early", self.script),
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
