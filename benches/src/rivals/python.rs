//! A Python or R script that answers requests, one line of JSON each.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use serde::de::DeserializeOwned;

const PATIENCE: Duration = Duration::from_secs(120);

/// The script starts at the first request, so that its imports disturb nobody's clock.
pub(super) struct Worker {
    command: Command,
    script: &'static str,
    running: Option<Running>,
}

struct Running {
    child: Child,
    answers: Receiver<String>,
}

impl Worker {
    pub(super) fn new(interpreter: &Path, script: &'static str) -> Self {
        let mut command = Command::new(interpreter);
        command.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("python").join(script));
        // A pinned BLAS kernel would hold the rivals back.
        command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
        for library in ["OPENBLAS", "OMP", "NUMBA"] {
            command.env(format!("{library}_NUM_THREADS"), rayon::current_num_threads().to_string());
        }
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        Self { command, script, running: None }
    }

    pub(super) fn argument(mut self, argument: impl AsRef<OsStr>) -> Self {
        self.command.arg(argument);
        self
    }

    /// `None` if the script answers null or takes too long.
    pub(super) fn ask<T: DeserializeOwned>(
        &mut self,
        request: &serde_json::Value,
    ) -> Result<Option<T>> {
        Ok(self.ask_within(request, PATIENCE)?.flatten())
    }

    /// `None` if the script takes longer, which ends it.
    pub(super) fn ask_within<T: DeserializeOwned>(
        &mut self,
        request: &serde_json::Value,
        patience: Duration,
    ) -> Result<Option<T>> {
        let mut running = self.running.take().map_or_else(|| self.start(), Ok)?;
        let input = running.child.stdin.as_mut().context("no pipe to the script")?;
        input.write_all(format!("{request}\n").as_bytes())?;
        match running.answers.recv_timeout(patience) {
            Ok(line) => {
                self.running = Some(running);
                Ok(Some(serde_json::from_str(&line)?))
            }
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => bail!("{} ended early", self.script),
        }
    }

    fn start(&mut self) -> Result<Running> {
        let mut child =
            self.command.spawn().with_context(|| format!("starting {}", self.script))?;
        let (sender, answers) = channel();
        let lines = BufReader::new(child.stdout.take().context("no pipe from the script")?).lines();
        std::thread::spawn(move || {
            lines.map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Ok(Running { child, answers })
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
