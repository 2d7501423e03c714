//! The percent and currency signs of each column.

use std::collections::BTreeMap;

use crate::error::{counted, quoted};
use crate::table::number::{Number, PERCENT};
use crate::{ErrorKind, ReadError, Remedy};

#[derive(Clone)]
struct Example {
    unit: char,
    line: usize,
    text: String,
}

struct Signs {
    first: Example,
    /// The first with another sign.
    other: Option<Example>,
    /// The numbers with a sign that are not 0.
    count: usize,
}

#[derive(Default)]
pub(super) struct Units(BTreeMap<usize, Signs>);

impl Units {
    pub(super) fn add(&mut self, number: Number, (line, column): (usize, usize), text: &str) {
        let Some(unit) = number.unit else { return };
        let example = || Example { unit, line, text: text.to_owned() };
        let signs = self.0.entry(column).or_insert_with(|| Signs {
            first: example(),
            other: None,
            count: 0,
        });
        signs.count += usize::from(number.value != 0.0);
        if unit != signs.first.unit {
            signs.other.get_or_insert_with(example);
        }
    }

    pub(super) fn append(&mut self, later: Self) {
        for (column, later) in later.0 {
            let first = || Signs { first: later.first.clone(), other: None, count: 0 };
            let signs = self.0.entry(column).or_insert_with(first);
            let other =
                if later.first.unit == signs.first.unit { later.other } else { Some(later.first) };
            (signs.other, signs.count) = (signs.other.take().or(other), signs.count + later.count);
        }
    }

    /// The one sign of a column with this many numbers that are not 0. An amount may go without its
    /// currency, but 45 beside 45% may be either 45% or 4500%.
    pub(super) fn of(
        &self,
        column: usize,
        count: impl FnOnce() -> usize,
    ) -> Result<Option<char>, ReadError> {
        let Some(Signs { first, other, count: signed }) = self.0.get(&column) else {
            return Ok(None);
        };
        let bare = if first.unit == PERCENT { count().saturating_sub(*signed) } else { 0 };
        let (line, detail) = match other {
            Some(other) => (
                other.line,
                format!("{} has another unit than {}", quoted(&other.text), quoted(&first.text)),
            ),
            None if bare > 0 => {
                let (text, bare) = (quoted(&first.text), counted(bare, "number"));
                (first.line, format!("{text} has a percent sign, unlike {bare} of its column"))
            }
            None => return Ok(Some(first.unit)),
        };
        Err(ReadError::new(ErrorKind::Ambiguous, detail)
            .on_line(line)
            .settled_by(&[Remedy::DropColumn]))
    }
}
