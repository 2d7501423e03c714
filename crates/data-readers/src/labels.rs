//! Turning labels into classes or folds.
//!
//! The logistic loss in `problems` has the same rules for numbers: the label named, or else the
//! greater of two, or else proportions. They are repeated here for text, since neither crate may
//! need the other.

use std::cmp::Ordering;

use super::error::{listed, quoted};
use super::number::plain_number;
use super::{ErrorKind, ReadError, Remedy};

/// What the targets are read as.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum TargetKind {
    #[default]
    Numbers,
    TwoClasses,
    ManyClasses,
}

/// A value for each row.
pub(crate) enum Labels {
    Numbers(Vec<f64>),
    Texts(Vec<String>),
}

/// The distinct labels in rising order, and each row's index among them.
pub(crate) struct Levels {
    pub(crate) names: Vec<String>,
    pub(crate) indices: Vec<usize>,
    is_numeric: bool,
}

/// Targets as a model takes them.
#[derive(Default)]
pub(crate) struct Targets {
    pub(crate) values: Vec<f64>,
    pub(crate) positive_label: Option<String>,
    pub(crate) class_names: Vec<String>,
}

impl Labels {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Texts(texts) => texts.len(),
        }
    }

    /// The rows to remove are in rising order.
    pub(crate) fn remove(&mut self, rows: &[usize]) {
        let mut is_kept = (0..).map(|row| rows.binary_search(&row).is_err());
        match self {
            Self::Numbers(numbers) => numbers.retain(|_| is_kept.next() == Some(true)),
            Self::Texts(texts) => texts.retain(|_| is_kept.next() == Some(true)),
        }
    }

    pub(crate) fn levels(&self) -> Levels {
        let (names, indices) = match self {
            Self::Numbers(numbers) => {
                rank(numbers, |a, b| (a + 0.0).total_cmp(&(b + 0.0)), |&number| spell(number))
            }
            Self::Texts(texts) => rank(texts, Ord::cmp, String::clone),
        };
        Levels { names, indices, is_numeric: matches!(self, Self::Numbers(_)) }
    }
}

/// Two distinct values are two classes, wherever they lie.
pub(crate) fn are_proportions(numbers: &[f64]) -> bool {
    let mut others = numbers.iter().filter(|&number| Some(number) != numbers.first());
    let has_three = others.next().is_some_and(|second| others.any(|number| number != second));
    has_three && numbers.iter().all(|number| (0.0..=1.0).contains(number))
}

/// One spelling for each number, so that +1, 1 and 1.0 agree.
fn spell(number: f64) -> String {
    (number + 0.0).to_string()
}

fn rank<T>(
    values: &[T],
    order: fn(&T, &T) -> Ordering,
    name: fn(&T) -> String,
) -> (Vec<String>, Vec<usize>) {
    let mut distinct: Vec<&T> = values.iter().collect();
    distinct.sort_unstable_by(|a, b| order(a, b));
    distinct.dedup_by(|a, b| order(a, b).is_eq());
    let index = |value| distinct.partition_point(|level| order(level, value).is_lt());
    (distinct.iter().map(|level| name(level)).collect(), values.iter().map(index).collect())
}

impl Levels {
    /// 1 for the positive label and 0 for all others.
    pub(crate) fn into_two_classes(self, positive: Option<&str>) -> Result<Targets, ReadError> {
        let positive = match (positive, self.names.len()) {
            (Some(label), _) => self.find(label)?,
            (None, 2) => 1,
            (None, 1) => return Err(self.one_class()),
            (None, count) => {
                let detail = format!("there are {count} labels, not two: {}", self.listed());
                let error = ReadError::new(ErrorKind::Labels, detail);
                return Err(error.settled_by(&[Remedy::PositiveLabel]));
            }
        };
        let name = |index: usize| self.names[index].clone();
        let has_two = self.names.len() == 2;
        Ok(Targets {
            values: self.indices.iter().map(|&index| f64::from(index == positive)).collect(),
            positive_label: Some(name(positive)),
            class_names: if has_two { vec![name(1 - positive), name(positive)] } else { vec![] },
        })
    }

    pub(crate) fn into_many_classes(self) -> Result<Targets, ReadError> {
        if self.names.len() < 2 {
            return Err(self.one_class());
        }
        let values = self.indices.iter().map(|&index| index as f64).collect();
        Ok(Targets { values, positive_label: None, class_names: self.names })
    }

    fn find(&self, label: &str) -> Result<usize, ReadError> {
        let number = plain_number(label.trim()).filter(|_| self.is_numeric);
        let label = number.map_or_else(|| label.trim().to_owned(), spell);
        self.names.iter().position(|name| *name == label).ok_or_else(|| {
            let (label, all) = (quoted(&label), self.listed());
            let detail = format!("no row has the label {label}; the labels are {all}");
            ReadError::new(ErrorKind::Labels, detail)
        })
    }

    fn one_class(&self) -> ReadError {
        let detail =
            format!("every row has the label {}, and two classes are needed", self.listed());
        ReadError::new(ErrorKind::Labels, detail)
    }

    fn listed(&self) -> String {
        listed(self.names.iter().map(String::as_str))
    }
}
