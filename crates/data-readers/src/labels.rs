//! Turning labels into two classes.
//!
//! The logistic loss in `problems` has the same rule for numbers: the label named, or else the
//! greater of two. It is repeated here for text, since neither crate may need the other.

use std::collections::BTreeSet;

use super::error::{listed, quoted};
use super::number::plain_number;
use super::{ErrorKind, ReadError, Remedy};

pub(super) enum Targets {
    Numbers(Vec<f64>),
    Labels(Vec<String>),
}

impl Targets {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Labels(labels) => labels.len(),
        }
    }

    /// 1 for the positive label and 0 for all others, and the positive label.
    pub(super) fn into_classes(
        self,
        positive: Option<&str>,
    ) -> Result<(Vec<f64>, String), ReadError> {
        let (labels, positive, greater) = match self {
            Self::Labels(labels) => {
                let greater = labels.iter().max().cloned();
                (labels, positive.map(|label| label.trim().to_owned()), greater)
            }
            Self::Numbers(numbers) => {
                // One spelling for each number, so that +1, 1 and 1.0 agree.
                let spell = |number: f64| (number + 0.0).to_string();
                let respell =
                    |label: &str| plain_number(label.trim()).map_or(label.to_owned(), spell);
                let greater = numbers.iter().copied().reduce(f64::max).map(spell);
                (numbers.into_iter().map(spell).collect(), positive.map(respell), greater)
            }
        };
        let distinct: BTreeSet<&str> = labels.iter().map(String::as_str).collect();
        let all = || listed(distinct.iter().copied());
        let refuse = |detail: String| ReadError::new(ErrorKind::Labels, detail);
        let positive = match (positive, distinct.len()) {
            (Some(label), _) if distinct.contains(label.as_str()) => label,
            (Some(label), _) => {
                return Err(refuse(format!(
                    "no row has the label {}; the labels are {}",
                    quoted(&label),
                    all()
                )));
            }
            (None, 2) => greater.unwrap_or_default(),
            (None, 1) => {
                return Err(refuse(format!(
                    "every row has the label {}, and two classes are needed",
                    all()
                )));
            }
            (None, count) => {
                let error = refuse(format!("there are {count} labels, not two: {}", all()));
                return Err(error.settled_by(&[Remedy::PositiveLabel]));
            }
        };
        Ok((labels.iter().map(|label| f64::from(*label == positive)).collect(), positive))
    }
}
