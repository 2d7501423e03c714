//! Turning labels into classes or folds.
//!
//! The logistic loss in `problems` has the same rules for numbers: the label named, or else the
//! greater of two, or else proportions. They are repeated here for text, since neither crate may
//! need the other.

use std::cmp::Ordering;

use super::error::{listed, quoted};
use super::names::composed;
use super::number::plain_number;
use super::table::truth;
use super::{ErrorKind, ReadError, Remedy, limits};

/// What the targets are read as.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum TargetKind {
    #[default]
    Numbers,
    TwoClasses,
    ManyClasses,
}

/// A value for each row. Where one may be missing, it is NaN or empty.
pub(crate) enum Labels {
    Numbers(Vec<f64>),
    /// A name may come twice, or in no row.
    Texts {
        names: Vec<String>,
        indices: Vec<usize>,
    },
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
            Self::Texts { indices, .. } => indices.len(),
        }
    }

    pub(crate) fn pick(self, rows: &[usize]) -> Self {
        match self {
            Self::Numbers(numbers) => Self::Numbers(rows.iter().map(|&row| numbers[row]).collect()),
            Self::Texts { names, indices } => {
                Self::Texts { names, indices: rows.iter().map(|&row| indices[row]).collect() }
            }
        }
    }

    /// Empty for numbers.
    pub(crate) fn texts(&self) -> Vec<&str> {
        let Self::Texts { names, indices } = self else { return Vec::new() };
        indices.iter().map(|&index| names[index].as_str()).collect()
    }

    pub(crate) fn levels(&self) -> Result<Levels, ReadError> {
        limits::check_room(24 * self.len())?;
        let (names, indices) = match self {
            Self::Numbers(numbers) => {
                rank(numbers, |a, b| (a + 0.0).total_cmp(&(b + 0.0)), |&number| spell(number))?
            }
            Self::Texts { names, indices } => {
                let mut is_used = vec![false; names.len()];
                indices.iter().for_each(|&index| is_used[index] = true);
                let used = Vec::from_iter((0..names.len()).filter(|&index| is_used[index]));
                let texts = Vec::from_iter(used.iter().map(|&index| &names[index]));
                let (sorted, ranks) = rank(&texts, Ord::cmp, |&text| text.clone())?;
                let rank_of = |index: &usize| ranks[used.partition_point(|used| used < index)];
                (sorted, indices.iter().map(rank_of).collect())
            }
        };
        Ok(Levels { names, indices, is_numeric: matches!(self, Self::Numbers(_)) })
    }

    /// As the targets of an earlier file with these classes. A label that is missing, or that it did
    /// not have, is `None`.
    pub(crate) fn as_known(
        &self,
        classes: &[String],
        positive: Option<&str>,
    ) -> Result<Vec<Option<f64>>, ReadError> {
        if let (Self::Numbers(numbers), [], None) = (self, classes, positive) {
            limits::check_room(16 * numbers.len())?;
            return Ok(numbers
                .iter()
                .map(|&number| Some(number).filter(|n| !n.is_nan()))
                .collect());
        }
        let Levels { names, indices, is_numeric } = self.levels()?;
        let target = |name: &String| match positive.filter(|_| classes.is_empty()) {
            _ if name.is_empty() || (is_numeric && plain_number(name).is_none()) => None,
            Some(positive) => Some(f64::from(is_same(name, positive))),
            None => position(classes, name).map(|index| index as f64),
        };
        let targets = Vec::from_iter(names.iter().map(target));
        Ok(indices.iter().map(|&index| targets[index]).collect())
    }
}

/// `1.0` is `1`, and `TRUE` is `true`.
fn is_same(a: &str, b: &str) -> bool {
    composed(a) == composed(b)
        || truth(a).is_some_and(|a| truth(b) == Some(a))
        || plain_number(a).is_some_and(|a| plain_number(b) == Some(a))
}

fn position(names: &[String], label: &str) -> Option<usize> {
    let find = |test: &dyn Fn(&String) -> bool| names.iter().position(test);
    find(&|name| name == label).or_else(|| find(&|name| is_same(name, label)))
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
) -> Result<(Vec<String>, Vec<usize>), ReadError> {
    let mut distinct: Vec<&T> = values.iter().collect();
    distinct.sort_unstable_by(|a, b| order(a, b));
    distinct.dedup_by(|a, b| order(a, b).is_eq());
    limits::check_room(64 * distinct.len() + 8 * values.len())?;
    let index = |value| distinct.partition_point(|level| order(level, value).is_lt());
    Ok((distinct.iter().map(|level| name(level)).collect(), values.iter().map(index).collect()))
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
        position(&self.names, &label).ok_or_else(|| {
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
