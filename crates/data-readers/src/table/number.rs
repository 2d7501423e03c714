//! Numbers as people and spreadsheets write them.

use super::settings::DecimalMark::{self, Comma, Point};

/// The last seven are what a spreadsheet shows for a formula that failed.
const MISSING: [&str; 19] = [
    "", "na", "n/a", "nan", "-nan", "null", "none", "?", ".", "-", "<na>", "missing", "#n/a",
    "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!",
];
/// Separators of thousands that cannot be taken for a decimal mark.
const SPACERS: [char; 5] = ['\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'];
/// Those who write these before an amount write a decimal point, so `$1,200` is not in doubt.
const POINT_CURRENCIES: [char; 4] = ['$', '£', '¥', '₹'];
pub(super) const PERCENT: char = '%';
/// The bytes of a number that is not plain.
const LONGEST: usize = 120;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cell {
    Number(Number),
    Missing,
    Text,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Number {
    pub(super) value: f64,
    pub(super) evidence: Option<Evidence>,
    /// Percent or a currency.
    pub(super) unit: Option<char>,
}

/// What a number shows of its table's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Evidence {
    pub(super) mark: DecimalMark,
    /// Not so for `1,234` or `1.234`, which were read with a decimal mark but may be thousands.
    pub(super) is_sure: bool,
}

impl Cell {
    pub(super) fn of(field: &str, mark: Option<DecimalMark>) -> Self {
        let plain = fast_float2::parse(field).ok().filter(|value: &f64| value.is_finite());
        let number = match plain.map(|value| (value, point_evidence(field.as_bytes()))) {
            Some((value, evidence)) if evidence.is_none() || mark != Some(Comma) => {
                Some(Number { value, evidence: evidence.filter(|_| mark.is_none()), unit: None })
            }
            _ if field.len() > LONGEST => None,
            _ => Spelling::of(field).and_then(|spelling| spelling.number(mark)),
        };
        let is_missing = || MISSING.iter().any(|word| word.eq_ignore_ascii_case(field));
        number.map_or_else(|| if is_missing() { Self::Missing } else { Self::Text }, Self::Number)
    }

    pub(super) fn number(self) -> Option<Number> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }

    pub(super) fn is_number(self) -> bool {
        self.number().is_some()
    }
}

/// `true` or `false`, in any case.
pub(crate) fn truth(field: &str) -> Option<bool> {
    [false, true]
        .into_iter()
        .find(|&truth| field.eq_ignore_ascii_case(["false", "true"][truth as usize]))
}

/// Of a plain number.
#[inline]
pub(super) fn point_evidence(number: &[u8]) -> Option<Evidence> {
    let is_digits = |digits: &[u8]| digits.iter().all(u8::is_ascii_digit);
    let point = number.iter().position(|&byte| byte == b'.')?;
    let (whole, fraction) =
        (&number[usize::from(b"+-".contains(&number[0]))..point], &number[point + 1..]);
    let is_grouped = matches!(whole, [b'1'..=b'9', rest @ ..] if rest.len() < 3)
        && fraction.len() == 3
        && is_digits(fraction);
    Some(Evidence { mark: Point, is_sure: !is_grouped })
}

fn is_currency(sign: char) -> bool {
    matches!(sign, '$' | '£' | '¥' | '\u{20a0}'..='\u{20c0}')
}

/// A number's digits, and what stands around them.
struct Spelling<'a> {
    digits: &'a str,
    is_negative: bool,
    unit: Option<char>,
    implies_point: bool,
}

impl<'a> Spelling<'a> {
    /// Like `-$5`, `$-5`, `($5)`, `5 €` or `5%`.
    fn of(field: &'a str) -> Option<Self> {
        let bracketed = field.strip_prefix('(').and_then(|field| field.strip_suffix(')'));
        let (mut rest, mut sign) = (bracketed.unwrap_or(field), bracketed.map(|_| '-'));
        let mut unit = None;
        while let Some(first) = rest.chars().next().filter(|c| !matches!(c, '0'..='9' | '.' | ','))
        {
            let is_sign = matches!(first, '+' | '-' | '\u{2212}');
            let place =
                if is_sign { &mut sign } else { is_currency(first).then_some(&mut unit)? };
            place.replace(first).is_none().then_some(())?;
            rest = rest[first.len_utf8()..].trim_start();
        }
        let implies_point = unit.is_some_and(|unit| POINT_CURRENCIES.contains(&unit));
        let last = rest.chars().next_back()?;
        if unit.is_none() && (last == PERCENT || is_currency(last)) {
            (unit, rest) = (Some(last), rest[..rest.len() - last.len_utf8()].trim_end());
        }
        // Brackets are a minus only in accounts.
        let is_negative = sign.is_some_and(|sign| sign != '+');
        (bracketed.is_none() || unit.is_some()).then_some(Self {
            digits: rest,
            is_negative,
            unit,
            implies_point,
        })
    }

    fn number(&self, mark: Option<DecimalMark>) -> Option<Number> {
        let shows = |mark, is_sure| Some(Evidence { mark, is_sure });
        let (value, evidence) = match mark {
            Some(mark) => (self.value(mark)?, None),
            None if !self.digits.contains(['.', ',']) => (self.value(Point)?, None),
            None => match (self.value(Point), self.value(Comma)) {
                (Some(value), Some(_)) if self.digits.contains('.') => (value, shows(Point, false)),
                (Some(_), Some(value)) if !self.implies_point => (value, shows(Comma, false)),
                (Some(value), _) => (value, shows(Point, true)),
                (None, value) => (value?, shows(Comma, true)),
            },
        };
        Some(Number { value, evidence, unit: self.unit })
    }

    /// Thousands may be separated, in proper groups of three.
    fn value(&self, mark: DecimalMark) -> Option<f64> {
        let (decimal, other) = if mark == Point { ('.', ',') } else { (',', '.') };
        let (mut plain, mut length) = ([0; LONGEST + 3], 0);
        // The digits since the last separator, while within the whole part.
        let (mut group, mut is_grouped, mut has_exponent) = (Some(0), false, false);
        for c in self.digits.chars() {
            let byte = match (c, group) {
                ('0'..='9', _) => {
                    group = group.map(|digits| digits + 1);
                    c as u8
                }
                (_, Some(digits)) if is_grouped && digits != 3 => return None,
                (_, Some(1..=3)) if (c == other || SPACERS.contains(&c)) && plain[0] != b'0' => {
                    (group, is_grouped) = (Some(0), true);
                    continue;
                }
                (_, Some(_)) if c == decimal => b'.',
                ('e' | 'E', _) => b'e',
                ('+', None) => b'+',
                ('-' | '\u{2212}', None) => b'-',
                _ => return None,
            };
            (group, has_exponent) =
                (group.filter(|_| c.is_ascii_digit()), has_exponent || byte == b'e');
            plain[length] = byte;
            length += 1;
        }
        if is_grouped && group.is_some_and(|digits| digits != 3) {
            return None;
        }
        let (exponent, divisor) = match (self.unit == Some(PERCENT), has_exponent) {
            (false, _) => ("", 1.0),
            // The same bits as the fraction, written out.
            (true, false) => ("e-2", 1.0),
            (true, true) => ("", 100.0),
        };
        plain[length..][..exponent.len()].copy_from_slice(exponent.as_bytes());
        let size: f64 = fast_float2::parse(&plain[..length + exponent.len()]).ok()?;
        size.is_finite().then(|| if self.is_negative { -size } else { size } / divisor)
    }
}
