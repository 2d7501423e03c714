//! What each column of a table is used for.

use super::layout::Layout;
use super::settings::TableSettings;
use crate::names::{describe, find};
use crate::{ErrorKind, ReadError};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Feature,
    Target,
    Weight,
    Offset,
    Fold,
    Dropped,
    /// Unnamed and empty, as a stray delimiter leaves it.
    Padding,
}

pub(super) fn assign(
    layout: &Layout,
    settings: &TableSettings,
    has_target: bool,
    notices: &mut Vec<String>,
) -> Result<Vec<Role>, ReadError> {
    let is_padding = |j: usize| layout.names[j].is_empty() && layout.is_blank[j];
    let mut roles: Vec<Role> = (0..layout.names.len())
        .map(|j| if is_padding(j) { Role::Padding } else { Role::Feature })
        .collect();
    let dropped = settings.dropped.iter().map(|name| (name, Role::Dropped));
    let uses = [
        (&settings.target, Role::Target),
        (&settings.weights, Role::Weight),
        (&settings.offsets, Role::Offset),
        (&settings.folds, Role::Fold),
    ];
    let used = uses.into_iter().filter_map(|(name, role)| Some((name.as_ref()?, role)));
    for (name, role) in dropped.chain(used) {
        let column = find(&layout.names, roles.len(), name)?;
        if ![Role::Feature, Role::Padding, role].contains(&roles[column]) {
            let error = ReadError::new(ErrorKind::Setting, "it is named for two uses");
            return Err(error.in_column(describe(&layout.names, column)));
        }
        roles[column] = role;
    }
    if layout.has_row_names && roles[0] == Role::Feature {
        roles[0] = Role::Dropped;
        notices.push("column 1 holds row names, and is not used".into());
    }
    if has_target && !roles.contains(&Role::Target) {
        let last = roles.iter_mut().rfind(|role| **role == Role::Feature);
        *last.ok_or_else(|| {
            ReadError::new(ErrorKind::Setting, "no column is left for the target")
        })? = Role::Target;
    }
    Ok(roles)
}

/// All columns of a table, features or not.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Columns {
    pub(super) names: Vec<String>,
    pub(super) roles: Vec<Role>,
}

impl Columns {
    /// The column's index among the features.
    pub(crate) fn find_feature(&self, name: &str) -> Result<usize, ReadError> {
        let column = find(&self.names, self.names.len(), name)?;
        let other_use = match self.roles[column] {
            Role::Feature => {
                return Ok(self.roles[..column].iter().filter(|&&r| r == Role::Feature).count());
            }
            Role::Target => "holds the targets",
            Role::Weight => "holds the weights",
            Role::Offset => "holds the offsets",
            Role::Fold => "holds the folds",
            Role::Dropped | Role::Padding => "is left out",
        };
        let detail = format!("it {other_use}, so it is not a feature");
        Err(ReadError::new(ErrorKind::Setting, detail).in_column(describe(&self.names, column)))
    }
}
