//! Running the command, and seeded tables to run it on.

#![allow(dead_code, reason = "each program of tests uses a part")]

use std::fs;
use std::io::Write;
use std::process::{Child, Command, Stdio};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

pub(crate) const PROGRAM: &str = env!("CARGO_BIN_EXE_firstorder");

pub(crate) struct Outcome {
    pub(crate) code: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Outcome {
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{}{}", self.out, self.err))
    }
}

pub(crate) fn spawn(arguments: &[&str], input: &str) -> Child {
    start(Command::new(PROGRAM).args(arguments), input)
}

pub(crate) fn start(command: &mut Command, input: &str) -> Child {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    // A command that refuses its flags does not read its input.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    child
}

pub(crate) fn finish(child: Child) -> Outcome {
    let output = child.wait_with_output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Outcome { code: output.status.code().unwrap(), out, err }
}

pub(crate) fn run(line: &str, input: &str) -> Outcome {
    finish(spawn(&line.split_whitespace().collect::<Vec<_>>(), input))
}

/// A temporary folder to run commands in.
pub(crate) struct Folder(tempfile::TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn names(&self) -> Vec<String> {
        let name = |entry: std::io::Result<fs::DirEntry>| {
            entry.unwrap().file_name().into_string().unwrap()
        };
        let mut names = Vec::from_iter(fs::read_dir(self.0.path()).unwrap().map(name));
        names.sort();
        names
    }

    pub(crate) fn spawn(&self, line: &str, input: &str) -> Child {
        start(Command::new(PROGRAM).current_dir(self.0.path()).args(line.split_whitespace()), input)
    }

    pub(crate) fn run(&self, line: &str, input: &str) -> Outcome {
        finish(self.spawn(line, input))
    }

    #[track_caller]
    pub(crate) fn succeed(&self, line: &str, input: &str) -> Outcome {
        let outcome = self.run(line, input);
        assert_eq!(outcome.code, 0, "{line}: {}", outcome.err);
        outcome
    }
}

pub(crate) fn is_near(value: &Value, expected: f64) -> bool {
    (value.as_f64().unwrap() - expected).abs() < 1e-7
}

/// Presses Ctrl-C, once the child is ready for it.
#[cfg(target_os = "linux")]
pub(crate) fn interrupt(child: &Child) {
    let is_catching = || {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        u64::from_str_radix(mask.trim(), 16).unwrap() & 2 != 0
    };
    assert!((0..6000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        is_catching()
    }));
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
}

/// The JSON of a fit of standard input, which must converge.
pub(crate) fn fit(flags: &str, input: &str) -> Value {
    let outcome = run(&format!("fit - --json {flags}"), input);
    assert_eq!(outcome.code, 0, "{flags}: {}{}", outcome.out, outcome.err);
    outcome.json()
}

pub(crate) fn assert_refused(flags: &str, input: &str, expected: &str) {
    let Outcome { code, out, err } = run(&format!("fit - {flags}"), input);
    assert!(code == 2 && out.is_empty() && err.contains(expected), "{flags}: {code}, {err}");
}

pub(crate) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

pub(crate) fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(number).collect()
}

/// One field of each object in a list.
pub(crate) fn field(list: &Value, name: &str) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|entry| number(&entry[name])).collect()
}

#[track_caller]
pub(crate) fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * (1.0 + b.abs());
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_close),
        "{found:?} is not {expected:?}"
    );
}

/// Rows of numbers from −1 to 1.
pub(crate) fn random_rows<const N: usize>(count: usize, seed: u64) -> Vec<[f64; N]> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| std::array::from_fn(|_| rng.random_range(-1.0..1.0))).collect()
}

pub(crate) fn csv<const N: usize>(header: &str, rows: &[[f64; N]]) -> String {
    let lines = rows.iter().map(|row| row.map(|value| value.to_string()).join(",") + "\n");
    format!("{header}\n{}", lines.collect::<String>())
}
