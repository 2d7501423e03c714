//! What the user says of a table.

/// The decimal mark of a table. The other mark may then separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`.
    Point,
    /// `1.234,5`.
    Comma,
}

/// Which columns of categories go without a 0/1 column for their first level. A model without a
/// penalty needs such baselines, or its coefficients are not unique.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Baselines {
    /// For a model with a penalty, which should treat all levels alike.
    #[default]
    None,
    /// For a model with an intercept.
    All,
    /// For a model without one, in which the first column's levels take its place.
    AllButFirst,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct TableSettings {
    pub(crate) target: Option<String>,
    pub(crate) weights: Option<String>,
    pub(crate) offsets: Option<String>,
    pub(crate) folds: Option<String>,
    pub(crate) dropped: Vec<String>,
    pub(crate) categorical: Vec<String>,
    pub(crate) impute: bool,
    pub(crate) skip_incomplete: bool,
    pub(crate) skip_lines: Option<usize>,
    pub(crate) header: Option<bool>,
    pub(crate) delimiter: Option<char>,
    pub(crate) decimal_mark: Option<DecimalMark>,
}

impl TableSettings {
    /// Whether any is set that only a table can follow. The decimal mark also serves a file of targets.
    pub(crate) fn need_table(&self, has_target_file: bool) -> bool {
        let decimal_mark = self.decimal_mark.filter(|_| has_target_file);
        let skip_lines = self.skip_lines.filter(|&lines| lines == 0);
        *self != Self { decimal_mark, skip_lines, ..Self::default() }
    }
}
