//! What the user says of a table.

/// The decimal mark of a table. The other mark may then separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`.
    Point,
    /// `1.234,5`.
    Comma,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct TableSettings {
    pub(crate) target: Option<String>,
    pub(crate) weights: Option<String>,
    pub(crate) offsets: Option<String>,
    pub(crate) folds: Option<String>,
    pub(crate) dropped: Vec<String>,
    pub(crate) skip_incomplete: bool,
    pub(crate) skip_lines: usize,
    pub(crate) header: Option<bool>,
    pub(crate) delimiter: Option<char>,
    pub(crate) decimal_mark: Option<DecimalMark>,
}
