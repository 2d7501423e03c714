//! How a file's columns became a matrix, kept so that new rows can become the same.

#[cfg(feature = "serde")]
mod stored;

use std::ops::Range;

use crate::names::{describe, find, shown};
use crate::{DecimalMark, ErrorKind, Format, ReadError};

/// How the level of missing values is named.
pub(crate) const MISSING_LEVEL: &str = "(missing)";

/// All that [`Reader::read_like`](crate::Reader::read_like) needs to read new rows as a
/// [`Dataset`](crate::Dataset) was read: the columns' names, levels and means, and the classes. The
/// `serde` feature stores it.
#[derive(Clone, Debug, PartialEq)]
pub struct Schema(pub(crate) Parts);

// A field that may be null must still be there, so that a damaged file cannot pass for another model.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(deny_unknown_fields)
)]
pub(crate) struct Parts {
    pub(crate) file: Shape,
    #[cfg_attr(feature = "serde", serde(deserialize_with = "Option::deserialize"))]
    pub(crate) encoding: Option<String>,
    pub(crate) classes: Vec<String>,
    #[cfg_attr(feature = "serde", serde(deserialize_with = "Option::deserialize"))]
    pub(crate) positive_label: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case", deny_unknown_fields)
)]
pub(crate) enum Shape {
    Table(Table),
    Libsvm { width: usize, first_index: u32 },
    MatrixMarket { width: usize },
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(deny_unknown_fields)
)]
pub(crate) struct Table {
    pub(crate) delimiter: char,
    #[cfg_attr(feature = "serde", serde(deserialize_with = "Option::deserialize"))]
    pub(crate) decimal_mark: Option<DecimalMark>,
    pub(crate) skip_lines: usize,
    pub(crate) imputes: bool,
    /// Features or not, in the file's order.
    pub(crate) columns: Vec<Column>,
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(deny_unknown_fields)
)]
pub(crate) struct Column {
    /// Empty if it has none.
    pub(crate) name: String,
    pub(crate) role: Role,
    /// Its percent or currency sign.
    #[cfg_attr(feature = "serde", serde(deserialize_with = "Option::deserialize"))]
    pub(crate) unit: Option<char>,
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case", deny_unknown_fields)
)]
pub(crate) enum Role {
    Number {
        #[cfg_attr(feature = "serde", serde(deserialize_with = "Option::deserialize"))]
        fill: Option<f64>,
    },
    /// `None` is the level of missing values. The baseline is the first, and has no column.
    Category {
        levels: Vec<Option<String>>,
        has_baseline: bool,
    },
    Target,
    Weight,
    Offset,
    Fold,
    Unused,
    Padding,
}

impl Role {
    /// Its columns in the matrix.
    pub(crate) fn width(&self) -> usize {
        match self {
            Self::Number { .. } => 1,
            Self::Category { levels, has_baseline } => levels.len() - usize::from(*has_baseline),
            _ => 0,
        }
    }

    /// Whether a prediction depends on it.
    pub(crate) fn is_needed(&self) -> bool {
        matches!(self, Self::Number { .. } | Self::Category { .. } | Self::Offset)
    }

    pub(crate) fn is_idle(&self) -> bool {
        matches!(self, Self::Unused | Self::Padding)
    }

    pub(crate) fn labels(&self) -> Vec<&str> {
        let Self::Category { levels, .. } = self else { return Vec::new() };
        levels.iter().flatten().map(String::as_str).collect()
    }
}

impl Shape {
    pub(crate) fn format(&self) -> Format {
        match self {
            Self::Table(_) => Format::Table,
            Self::Libsvm { .. } => Format::Libsvm,
            Self::MatrixMarket { .. } => Format::MatrixMarket,
        }
    }

    pub(crate) fn table(&self) -> Option<&Table> {
        if let Self::Table(table) = self { Some(table) } else { None }
    }
}

impl Table {
    /// The same columns as those of a matrix file.
    pub(crate) fn of_numbers(width: usize) -> Self {
        let column = Column { name: String::new(), role: Role::Number { fill: None }, unit: None };
        Self {
            delimiter: '\t',
            decimal_mark: None,
            skip_lines: 0,
            imputes: false,
            columns: vec![column; width],
        }
    }

    /// Those of the matrix's columns.
    pub(crate) fn feature_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for (index, column) in self.columns.iter().enumerate() {
            let name = shown(&column.name, index);
            match &column.role {
                Role::Number { .. } => names.push(name),
                Role::Category { levels, has_baseline } => {
                    let levels = levels.iter().skip(usize::from(*has_baseline));
                    names.extend(levels.map(|level| {
                        format!("{name}={}", level.as_deref().unwrap_or(MISSING_LEVEL))
                    }));
                }
                _ => {}
            }
        }
        names
    }

    pub(crate) fn target_name(&self) -> Option<String> {
        let index = self.columns.iter().position(|column| column.role == Role::Target)?;
        Some(shown(&self.columns[index].name, index))
    }

    /// The matrix's columns that come from one of the file's.
    pub(crate) fn find_features(&self, name: &str) -> Result<Range<usize>, ReadError> {
        let names = Vec::from_iter(self.columns.iter().map(|column| column.name.as_str()));
        let index = find(&names, names.len(), name)?;
        let other_use = match &self.columns[index].role {
            role @ (Role::Number { .. } | Role::Category { .. }) => {
                let first: usize =
                    self.columns[..index].iter().map(|column| column.role.width()).sum();
                return Ok(first..first + role.width());
            }
            Role::Target => "holds the targets",
            Role::Weight => "holds the weights",
            Role::Offset => "holds the offsets",
            Role::Fold => "holds the folds",
            Role::Unused | Role::Padding => "is left out",
        };
        let detail = format!("it {other_use}, so it is not a feature");
        Err(ReadError::new(ErrorKind::Setting, detail).in_column(describe(&names, index)))
    }
}

impl Schema {
    /// The format of the file.
    pub fn format(&self) -> Format {
        self.0.file.format()
    }

    /// The number of the matrix's columns.
    pub fn width(&self) -> usize {
        match &self.0.file {
            Shape::Table(table) => table.columns.iter().map(|column| column.role.width()).sum(),
            Shape::Libsvm { width, .. } | Shape::MatrixMarket { width } => *width,
        }
    }

    /// See [`Dataset::class_names`](crate::Dataset::class_names).
    pub fn class_names(&self) -> &[String] {
        &self.0.classes
    }

    /// See [`Dataset::positive_label`](crate::Dataset::positive_label).
    pub fn positive_label(&self) -> Option<&str> {
        self.0.positive_label.as_deref()
    }

    /// All that are known, and none if the targets were numbers.
    pub(crate) fn labels(&self) -> Vec<&str> {
        self.0.classes.iter().chain(&self.0.positive_label).map(String::as_str).collect()
    }
}
