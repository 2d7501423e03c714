//! What each column of a table is used for.

use super::layout::Layout;
use super::settings::TableSettings;
use crate::error::{listed, quoted};
use crate::{ErrorKind, ReadError};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Feature,
    Target,
    Weight,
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
    let target = settings.target.iter().map(|name| (name, Role::Target));
    for (name, role) in
        dropped.chain(target).chain(settings.weights.iter().map(|name| (name, Role::Weight)))
    {
        let column = find(&layout.names, name)?;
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

/// By exact name, then by name in any case, then by number.
fn find(names: &[String], wanted: &str) -> Result<usize, ReadError> {
    let (wanted, lower) = (wanted.trim(), wanted.trim().to_lowercase());
    let tests: [&dyn Fn(&str) -> bool; 2] =
        [&|name| name == wanted, &|name| name.to_lowercase() == lower];
    for test in tests {
        let mut matches = (0..names.len()).filter(|&j| test(&names[j]));
        match (matches.next(), matches.next()) {
            (Some(column), None) => return Ok(column),
            (Some(a), Some(b)) => {
                let detail = format!(
                    "columns {} and {} are both named {}: give a number",
                    a + 1,
                    b + 1,
                    quoted(wanted)
                );
                return Err(ReadError::new(ErrorKind::Ambiguous, detail));
            }
            _ => {}
        }
    }
    let number = wanted.parse::<usize>().ok().filter(|number| (1..=names.len()).contains(number));
    number.map(|number| number - 1).ok_or_else(|| {
        let known = listed(names.iter().map(String::as_str).filter(|name| !name.is_empty()));
        let known = if known.is_empty() { known } else { format!(" or a name among {known}") };
        let detail = format!(
            "there is no column {}: give a number from 1 to {}{known}",
            quoted(wanted),
            names.len()
        );
        ReadError::new(ErrorKind::Setting, detail)
    })
}

pub(super) fn describe(names: &[String], column: usize) -> String {
    match names[column].as_str() {
        "" => format!("column {}", column + 1),
        name => format!("column {} ({})", column + 1, quoted(name)),
    }
}
