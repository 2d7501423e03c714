//! What the threads of a scan know of a table beforehand.

use crate::table::DecimalMark;
use crate::table::delimiter::Delimiter;
use crate::table::layout::Layout;
use crate::table::marks::Marks;
use crate::table::number::Evidence;

/// How a column's fields are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::table) enum Mode {
    Skip,
    /// Not at all, since they must be empty.
    Padding,
    /// As numbers, if they are.
    Number,
    /// As they are spelled.
    Word,
}

impl Mode {
    pub(in crate::table) fn is_kept(self) -> bool {
        matches!(self, Self::Number | Self::Word)
    }
}

/// What the user and earlier files say of a table's cells.
#[derive(Clone, Copy)]
pub(in crate::table) struct Dialect {
    pub(in crate::table) delimiter: Delimiter,
    pub(in crate::table) given_mark: Option<DecimalMark>,
    /// It holds unless the table contradicts it.
    pub(in crate::table) likely_mark: Option<DecimalMark>,
    pub(in crate::table) skips_incomplete: bool,
    /// Whether a full row is data even if it is empty or marked as a comment, so that predictions stay
    /// beside their rows. Empty rows at the end are never data.
    pub(in crate::table) keeps_every_row: bool,
}

pub(super) struct Plan<'a> {
    pub(super) delimiter: Delimiter,
    /// The one that all numbers are read with. Without it, each is read with its own.
    pub(super) mark: Option<DecimalMark>,
    /// One that the sample is sure of, so that more evidence for it is not needed.
    pub(super) sampled_mark: Option<DecimalMark>,
    /// The columns of numbers from each column on, up to one of another kind.
    pub(super) runs: Vec<u32>,
    pub(super) modes: &'a [Mode],
    pub(super) names: &'a [String],
    /// A row may lack the padding at its end.
    pub(super) least_fields: usize,
    pub(super) skips_incomplete: bool,
    pub(super) keeps_every_row: bool,
}

impl<'a> Plan<'a> {
    /// Also returns the sample's evidence of a decimal mark, unless the mark is settled.
    pub(super) fn new(
        layout: &'a Layout<'_>,
        modes: &'a [Mode],
        dialect: Dialect,
        notices: &mut Vec<String>,
    ) -> (Self, Marks) {
        let Dialect { delimiter, skips_incomplete, keeps_every_row, .. } = dialect;
        let numeric = Vec::from_iter((0..modes.len()).filter(|&j| modes[j] == Mode::Number));
        let sampled = Marks::of_sample(&layout.data, &numeric);
        let mark =
            dialect.given_mark.or_else(|| sampled.assume(dialect.likely_mark, delimiter, notices));
        let is_sure = |&mark: &DecimalMark| sampled.has(Evidence { mark, is_sure: true });
        let sampled_mark = [DecimalMark::Point, DecimalMark::Comma].into_iter().find(is_sure);

        let mut runs = vec![0; modes.len() + 1];
        if !delimiter.is_numeral() {
            numeric.iter().rev().for_each(|&j| runs[j] = runs[j + 1] + 1);
        }
        let names = &layout.names[..];
        let is_padding =
            |j: usize| !modes[j].is_kept() && names[j].is_empty() && layout.is_blank(j);
        let least_fields = (0..modes.len()).rfind(|&j| !is_padding(j)).map_or(0, |last| last + 1);
        let plan = Self {
            delimiter,
            mark,
            sampled_mark,
            runs,
            modes,
            names,
            least_fields,
            skips_incomplete,
            keeps_every_row,
        };
        (plan, if mark.is_some() { Marks::default() } else { sampled })
    }
}
