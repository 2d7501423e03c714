//! A table's delimiter, and where its fields and records end.

use memchr::memchr;

use crate::text::whole_lines;
use crate::{ErrorKind, ReadError};

/// A delimiter. A space stands for any run of spaces and tabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Delimiter(pub(super) u8);

impl Delimiter {
    pub(super) fn new(delimiter: char) -> Result<Self, ReadError> {
        if delimiter.is_ascii() && !matches!(delimiter, '"' | '\n' | '\r') {
            return Ok(Self(delimiter as u8));
        }
        Err(ReadError::new(ErrorKind::Setting, format!("{delimiter:?} cannot be a delimiter")))
    }

    pub(super) fn twin(self) -> u8 {
        if self.0 == b' ' { b'\t' } else { self.0 }
    }

    #[inline(always)]
    pub(super) fn ends_field(self, byte: u8) -> bool {
        byte == self.0 || byte == b'\n' || byte == self.twin()
    }

    #[inline(always)]
    pub(super) fn is_padding(self, byte: u8) -> bool {
        byte == b' ' || (byte == b'\t' && self.0 != b'\t')
    }

    /// Whether it could be taken for a part of a number.
    pub(super) fn is_numeral(self) -> bool {
        self.0.is_ascii_digit() || b".+-eE".contains(&self.0)
    }

    /// The value, start and end of a first field that is a finite number.
    #[inline(always)]
    pub(super) fn any_number(self, bytes: &[u8]) -> Option<(f64, usize, usize)> {
        let start = bytes.iter().position(|&byte| !self.is_padding(byte))?;
        let (number, length) = fast_float2::parse_partial::<f64, _>(&bytes[start..]).ok()?;
        let is_whole = bytes.get(start + length).is_none_or(|&byte| self.ends_field(byte));
        (is_whole && number.is_finite()).then_some((number, start, start + length))
    }

    /// The length of the whole records at the start of a text: up to its last line end outside quotes.
    pub(super) fn whole_records(self, text: &str) -> usize {
        let (bytes, mut at, mut whole) = (text.as_bytes(), 0, 0);
        let mut plain = 0..0;
        loop {
            let quote = memchr(b'"', &bytes[at..]).map(|offset| at + offset);
            plain.end = quote.unwrap_or(bytes.len());
            if quote.is_some_and(|quote| !self.starts_field(&bytes[..quote])) {
                at = plain.end + 1;
                continue;
            }
            if let length @ 1.. = whole_lines(&text[plain.clone()]) {
                whole = plain.start + length;
            }
            let Some(close) = quote.and_then(|quote| closing_quote(bytes, quote)) else {
                return whole;
            };
            (at, plain.start) = (close + 1, close + 1);
        }
    }

    /// Quotes after a space are not CSV's, but people mean them so.
    fn starts_field(self, before: &[u8]) -> bool {
        let last = before.iter().rfind(|&&byte| self.ends_field(byte) || !self.is_padding(byte));
        last.is_none_or(|&byte| self.ends_field(byte))
    }
}

pub(super) fn closing_quote(bytes: &[u8], opening: usize) -> Option<usize> {
    let mut at = opening + 1;
    loop {
        at += memchr(b'"', &bytes[at..])?;
        if bytes.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}
