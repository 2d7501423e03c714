//! Numbers as people and spreadsheets write them.

use super::settings::DecimalMark;

const MISSING: [&str; 12] =
    ["", "na", "n/a", "nan", "null", "none", "?", ".", "-", "#n/a", "<na>", "missing"];
/// Separators of thousands that cannot be taken for a decimal mark.
const SPACERS: [char; 5] = ['\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cell {
    Number(f64, Evidence),
    Missing,
    Text,
}

/// What a number shows of its table's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Evidence {
    None,
    Mark(DecimalMark),
    /// Like `1,234`: it was read with a decimal comma, but may be a thousand and more.
    DoubtfulComma,
}

impl Cell {
    pub(super) fn of(field: &str, mark: Option<DecimalMark>) -> Self {
        if mark != Some(DecimalMark::Comma)
            && let Ok(number) = field.parse::<f64>()
            && number.is_finite()
        {
            return Self::Number(
                number,
                if field.contains('.') {
                    Evidence::Mark(DecimalMark::Point)
                } else {
                    Evidence::None
                },
            );
        }
        if MISSING.iter().any(|word| word.eq_ignore_ascii_case(field)) {
            return Self::Missing;
        }
        let field = field.replace('\u{2212}', "-");
        let with = |mark| parse(&field, mark);
        let (number, evidence) = match (mark, field.rfind(['.', ','])) {
            (Some(mark), _) => (with(mark), Evidence::None),
            (None, None) => (with(DecimalMark::Point), Evidence::None),
            (None, Some(_)) => match (with(DecimalMark::Point), with(DecimalMark::Comma)) {
                (Some(_), Some(number)) if field.contains(',') => {
                    (Some(number), Evidence::DoubtfulComma)
                }
                (Some(number), _) => (Some(number), Evidence::Mark(DecimalMark::Point)),
                (None, number) => (number, Evidence::Mark(DecimalMark::Comma)),
            },
        };
        number.map_or(Self::Text, |number| Self::Number(number, evidence))
    }

    pub(super) fn is_number(self) -> bool {
        matches!(self, Self::Number(..))
    }
}

/// Thousands may be separated, in proper groups of three.
fn parse(field: &str, mark: DecimalMark) -> Option<f64> {
    let (decimal, other) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let is_separator = |c: char| c == other || SPACERS.contains(&c);
    let (whole, fraction) = field.split_once(decimal).unwrap_or((field, ""));
    if whole.contains(is_separator) {
        let mut groups = whole.trim_start_matches(['+', '-']).split(is_separator);
        let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        let first = groups
            .next()
            .filter(|g| (1..=3).contains(&g.len()) && !g.starts_with('0') && is_digits(g));
        first.filter(|_| groups.all(|group| group.len() == 3 && is_digits(group)))?;
    }
    let point = if field.contains(decimal) { "." } else { "" };
    let plain = format!("{}{point}{fraction}", whole.replace(is_separator, ""));
    plain.parse().ok().filter(|number: &f64| number.is_finite())
}
