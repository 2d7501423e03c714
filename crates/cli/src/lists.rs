//! Flags that list columns, or a value for each.

/// One item of `COLUMN=V,...`.
#[derive(Clone, Debug)]
pub(crate) struct ColumnValue {
    /// `None` stands for all columns that are not named.
    pub(crate) column: Option<String>,
    pub(crate) value: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct ColumnValues(pub(crate) Vec<ColumnValue>);

/// The items between commas, where `\,` is a comma in a name.
pub(crate) fn split(list: &str) -> Vec<String> {
    // No argument holds a NUL, so it can stand in for an escaped comma.
    list.replace("\\,", "\0").split(',').map(|item| item.replace('\0', ",")).collect()
}

/// The list of these names, as it is typed in a shell.
pub(crate) fn for_shell(names: &[String]) -> String {
    let list = Vec::from_iter(names.iter().map(|name| name.replace(',', "\\,"))).join(",");
    let is_plain = list.chars().all(|c| c.is_alphanumeric() || "_.,-".contains(c));
    if is_plain { list } else { format!("'{}'", list.replace('\'', "'\\''")) }
}

pub(crate) fn column_values(list: &str) -> Result<ColumnValues, String> {
    let parse = |item: &String| {
        // A name may hold `=`, and a number cannot.
        let (column, number) = match item.rsplit_once('=') {
            Some((column, number)) => (Some(column.to_owned()), number),
            None => (None, item.as_str()),
        };
        let value = number.trim().parse().ok().filter(|value: &f64| !value.is_nan());
        let value = value.ok_or_else(|| format!("{item:?} is not COLUMN=NUMBER or a number"))?;
        Ok(ColumnValue { column, value })
    };
    split(list).iter().map(parse).collect::<Result<_, _>>().map(ColumnValues)
}

/// The items of a flag that may be repeated.
pub(crate) fn items(lists: &[ColumnValues]) -> impl Iterator<Item = &ColumnValue> {
    lists.iter().flat_map(|list| &list.0)
}
