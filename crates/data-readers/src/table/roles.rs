//! What each column of a training table is used for.

use super::layout::Layout;
use super::settings::TableSettings;
use crate::names::{describe, find};
use crate::{ErrorKind, ReadError};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Use {
    /// Of a kind that its cells will show.
    Feature,
    Categorical,
    Target,
    Weight,
    Offset,
    Fold,
    RowNames,
    Dropped,
    /// Unnamed and empty, as a stray delimiter leaves it.
    Padding,
}

pub(super) fn assign(
    layout: &Layout<'_>,
    settings: &TableSettings,
    has_target: bool,
    notices: &mut Vec<String>,
) -> Result<Vec<Use>, ReadError> {
    let is_padding = |j: usize| layout.names[j].is_empty() && layout.is_blank(j);
    let mut uses: Vec<Use> = (0..layout.names.len())
        .map(|j| if is_padding(j) { Use::Padding } else { Use::Feature })
        .collect();
    let dropped = settings.dropped.iter().map(|name| (name, Use::Dropped));
    let categorical = settings.categorical.iter().map(|name| (name, Use::Categorical));
    let single = [
        (&settings.target, Use::Target),
        (&settings.weights, Use::Weight),
        (&settings.offsets, Use::Offset),
        (&settings.folds, Use::Fold),
    ];
    let single = single.into_iter().filter_map(|(name, used)| Some((name.as_ref()?, used)));
    for (name, used) in dropped.chain(categorical).chain(single) {
        let column = find(&layout.names, uses.len(), name)?;
        if ![Use::Feature, Use::Padding, used].contains(&uses[column]) {
            let error = ReadError::new(ErrorKind::Setting, "it is named for two uses");
            return Err(error.in_column(describe(&layout.names, column)));
        }
        uses[column] = used;
    }
    if layout.has_row_names && uses[0] == Use::Feature {
        uses[0] = Use::RowNames;
        notices.push("column 1 holds row names, and is not used".into());
    }
    if has_target && !uses.contains(&Use::Target) {
        let last = uses.iter_mut().rfind(|used| **used == Use::Feature);
        *last.ok_or_else(|| {
            ReadError::new(ErrorKind::Setting, "no column is left for the target")
        })? = Use::Target;
    }
    Ok(uses)
}
