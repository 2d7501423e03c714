//! Predictions as CSV.

use problems::Predictions;

use crate::Failure;
use crate::output::{self, printable};

/// A spreadsheet runs a cell that starts with one of these, or with its wide form.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

fn is_formula(text: &str) -> bool {
    text.trim_start().starts_with(FORMULA_STARTS) && !text.parse().is_ok_and(f64::is_finite)
}

/// A cell that stays text, also in a spreadsheet that splits at semicolons.
fn cell(text: &str) -> String {
    let text = if is_formula(text) { "'" } else { "" }.to_owned() + &printable(text);
    if text.contains([',', ';', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

pub(super) fn print(
    predictions: &Predictions,
    classes: &[String],
    rows: Option<&[usize]>,
) -> Result<(), Failure> {
    let Predictions { values, labels, .. } = predictions;
    let outputs = if labels.is_empty() { 1 } else { values.len() / labels.len() };
    let mut header = Vec::from_iter(rows.map(|_| "row".to_owned()));
    match (outputs, classes.is_empty()) {
        (_, true) => header.push("prediction".into()),
        (1, false) => header.push("probability".into()),
        _ => header.extend(classes.iter().map(|class| cell(&format!("probability_{class}")))),
    }
    header.extend(classes.first().map(|_| "label".into()));
    if classes.iter().any(|class| is_formula(class)) {
        output::tell(
            "note",
            "a label that a spreadsheet would take for a formula has ' before it; --json has it as it is",
        );
    }
    let cells = Vec::from_iter(classes.iter().map(|class| cell(class)));
    output::print_with(|out| {
        writeln!(out, "{}", header.join(","))?;
        for (row, values) in values.chunks(outputs).enumerate() {
            rows.iter().try_for_each(|rows| write!(out, "{},", rows[row]))?;
            for (index, value) in values.iter().enumerate() {
                out.write_all(if index > 0 { b"," } else { b"" })?;
                // The shortest digits that give the same bits.
                serde_json::to_writer(&mut *out, value)?;
            }
            labels.get(row).iter().try_for_each(|&&label| write!(out, ",{}", cells[label]))?;
            out.write_all(b"\n")?;
        }
        Ok(())
    })
}
