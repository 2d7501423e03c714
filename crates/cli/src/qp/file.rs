//! The JSON form of a QP.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;

use crate::{Failure, output};

/// A note names this many unused keys, and counts the rest.
const NAMED_KEYS: usize = 20;

#[derive(Default, Deserialize)]
#[serde(expecting = "an object with the key \"q\"")]
struct File {
    q: Option<Vec<Vec<f64>>>,
    c: Option<Vec<f64>>,
    #[serde(default)]
    lower: Value,
    #[serde(default)]
    upper: Value,
    total: Option<f64>,
    #[serde(flatten)]
    unused: BTreeMap<String, IgnoredAny>,
}

pub(super) struct Problem {
    pub(super) q: Vec<f64>,
    pub(super) c: Vec<f64>,
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    pub(super) total: f64,
}

pub(super) fn parse(text: &str) -> Result<Problem, Failure> {
    let file = if text.trim_start().starts_with('[') {
        let of_pair = |(q, c)| File { q: Some(q), c: Some(c), ..File::default() };
        serde_json::from_str(text)
            .map(of_pair)
            .map_err(|_| "a list must be [q, c]: write {\"q\": …} for a matrix alone")?
    } else {
        serde_json::from_str::<File>(text).map_err(|error| error.to_string())?
    };
    if !file.unused.is_empty() {
        output::tell("note", &unused_keys(&file.unused));
    }
    let q = file.q.ok_or("there is no key \"q\" with the rows of the matrix")?;
    let size = q.len();
    if let Some(c) = file.c.as_ref().filter(|c| c.len() != size) {
        return Err(format!("q has {size} rows, but c has {} entries", c.len()));
    }
    if let Some(row) = q.iter().position(|row| row.len() != size) {
        let found = q[row].len();
        return Err(format!("row {row} of q (from 0) has {found} entries, but q has {size} rows"));
    }
    Ok(Problem {
        q: q.concat(),
        c: file.c.unwrap_or_else(|| vec![0.0; size]),
        lower: bounds("lower", &file.lower, size, 0.0)?,
        upper: bounds("upper", &file.upper, size, f64::INFINITY)?,
        total: file.total.unwrap_or(1.0),
    })
}

/// One number for all variables, or a list. JSON has no infinity, so a null in the list is no cap.
fn bounds(key: &str, value: &Value, size: usize, default: f64) -> Result<Vec<f64>, Failure> {
    let entry = |(index, value): (usize, &Value)| {
        let no_cap = (value.is_null() && default.is_infinite()).then_some(default);
        let number = value.as_f64().or(no_cap);
        number.ok_or_else(|| format!("entry {index} of {key} (from 0) is not a finite number"))
    };
    match value {
        Value::Null => Ok(vec![default; size]),
        Value::Array(list) if list.len() == size => list.iter().enumerate().map(entry).collect(),
        Value::Array(list) => {
            Err(format!("q has {size} rows, but {key} has {} entries", list.len()))
        }
        _ => match value.as_f64() {
            Some(bound) => Ok(vec![bound; size]),
            None => Err(format!("{key} must be a number, or a list with one for each variable")),
        },
    }
}

fn unused_keys(unused: &BTreeMap<String, IgnoredAny>) -> String {
    let named = unused.keys().take(NAMED_KEYS);
    let mut names: Vec<_> = named.map(|key| format!("\"{}\"", output::printable(key))).collect();
    if unused.len() > NAMED_KEYS {
        names.push(format!("and {} more", unused.len() - NAMED_KEYS));
    }
    format!(
        "these keys are not used: {}. Only \"q\", \"c\", \"lower\", \"upper\" and \"total\" are",
        names.join(", ")
    )
}
