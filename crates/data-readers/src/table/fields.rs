//! Splitting text into fields, by the rules of CSV.
//!
//! The `csv` crate would copy each field before it is parsed, and takes the end of the file for a
//! closing quote. `bench reading` times it beside this.

use std::borrow::Cow;

use memchr::memchr3;

use super::delimiter::{Delimiter, closing_quote};
use super::short;
use crate::text::count_lines;
use crate::{ErrorKind, ReadError};

/// The long numbers in a row after which the next is expected to be long too.
const LONG_RUN: u8 = 4;

/// A place in a text of whole records.
#[derive(Clone)]
pub(super) struct Fields<'a> {
    text: &'a str,
    at: usize,
    delimiter: Delimiter,
    /// The long numbers since the last short one.
    long_run: u8,
    pub(super) line: usize,
    pub(super) is_row_over: bool,
}

impl<'a> Fields<'a> {
    pub(super) fn new(text: &'a str, delimiter: Delimiter, line: usize) -> Self {
        Self { text, at: 0, delimiter, long_run: 0, line, is_row_over: true }
    }

    /// Returns false at the end of the text.
    pub(super) fn start_row(&mut self) -> bool {
        self.is_row_over = self.at >= self.text.len();
        !self.is_row_over
    }

    /// The text from the start of the next field on.
    #[inline(always)]
    pub(super) fn ahead(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.after_padding(self.at)..]
    }

    #[inline(always)]
    fn after_padding(&self, mut at: usize) -> usize {
        while self.text.as_bytes().get(at).is_some_and(|&byte| self.delimiter.is_padding(byte)) {
            at += 1;
        }
        at
    }

    /// Takes up to `most` fields of the row, while they are finite numbers as programs write them and
    /// the caller `accepts` their spelling. Short ones may have another decimal `mark`.
    #[inline(always)]
    pub(super) fn plain_numbers(
        &mut self,
        (most, mark): (usize, u8),
        accepts: impl Fn(&[u8]) -> bool,
        numbers: &mut Vec<f64>,
    ) -> usize {
        let (delimiter, mut long_run) = (self.delimiter, self.long_run);
        let (mut ahead, mut count) = (&self.text.as_bytes()[self.at..], 0);
        loop {
            // Where numbers are long, trying them as short ones is lost time.
            let short = if long_run < LONG_RUN { short::decimal(ahead, mark) } else { None };
            let (number, start, end) =
                match short.filter(|short| delimiter.ends_field(ahead[short.1])) {
                    Some((number, end)) => {
                        long_run = 0;
                        (number, 0, end)
                    }
                    None => {
                        let Some(long) = delimiter.any_number(ahead) else { break };
                        long_run = if long.2 > 16 { long_run.saturating_add(1) } else { 0 };
                        long
                    }
                };
            if !accepts(&ahead[start..end]) {
                break;
            }
            numbers.push(number);
            count += 1;
            match ahead.get(end) {
                Some(&byte) if byte == delimiter.0 && byte != b' ' && count < most => {
                    ahead = &ahead[end + 1..]
                }
                _ => {
                    self.end_field(self.text.len() - ahead.len() + end);
                    ahead = &self.text.as_bytes()[self.at..];
                    if self.is_row_over || count == most {
                        break;
                    }
                }
            }
        }
        (self.at, self.long_run) = (self.text.len() - ahead.len(), long_run);
        count
    }

    /// Takes the next field if it is short, and has no space around it and no quote within.
    #[inline(always)]
    pub(super) fn plain_word(&mut self) -> Option<&'a str> {
        let (bytes, delimiter) = (self.text.as_bytes(), self.delimiter);
        let quotes = usize::from(*bytes.get(self.at)? == b'"');
        let start = self.at + quotes;
        let ends =
            if quotes > 0 { [b'"', b'"', b'\n'] } else { [delimiter.0, delimiter.twin(), b'\n'] };
        let end = start + short::find(&bytes[start..], ends)?;
        let is_closed =
            quotes == 0 || (bytes[end] == b'"' && delimiter.ends_field(*bytes.get(end + 1)?));
        (is_closed
            && end > start
            && bytes[start].is_ascii_graphic()
            && bytes[end - 1].is_ascii_graphic())
        .then(|| {
            self.end_field(end + quotes);
            &self.text[start..end]
        })
    }

    /// The next field, without its quotes and the space around it.
    pub(super) fn next(&mut self) -> Result<Cow<'a, str>, ReadError> {
        let (text, start) = (self.text, self.after_padding(self.at));
        if text.as_bytes().get(start) != Some(&b'"') {
            let end = self.end_after(start);
            self.end_field(end);
            return Ok(text[start..end].trim().into());
        }
        let refuse = |detail| ReadError::new(ErrorKind::Invalid, detail).on_line(self.line);
        let close = closing_quote(text.as_bytes(), start)
            .ok_or_else(|| refuse("a quote opens here, and is never closed".into()))?;
        let end = self.end_after(close + 1);
        let (inside, after) = (&text[start + 1..close], text[close + 1..end].trim_end());
        let is_plain = after.is_empty() && !inside.bytes().any(|byte| matches!(byte, b'"' | b'\n'));
        let lines = if is_plain { 0 } else { count_lines(inside) };
        if lines > 0 && !after.is_empty() {
            let last = self.line + lines;
            return Err(refuse(format!(
                "a quote opens here, and runs into a field on line {last}"
            )));
        }
        self.line += lines;
        self.end_field(end);
        Ok(match is_plain {
            true => inside.trim().into(),
            false => (inside.replace("\"\"", "\"") + after).trim().to_owned().into(),
        })
    }

    fn end_after(&self, start: usize) -> usize {
        let (delimiter, rest) = (self.delimiter, &self.text.as_bytes()[start..]);
        start + memchr3(delimiter.0, delimiter.twin(), b'\n', rest).unwrap_or(rest.len())
    }

    #[inline(always)]
    fn end_field(&mut self, end: usize) {
        let merges = self.delimiter.0 == b' ';
        let end = if merges { self.after_padding(end) } else { end };
        let byte = self.text.as_bytes().get(end);
        self.is_row_over = byte.is_none_or(|&byte| byte == b'\n');
        self.line += usize::from(self.is_row_over);
        self.at = end + usize::from(byte.is_some() && (self.is_row_over || !merges));
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    fn rows(text: &str, delimiter: Delimiter) -> Result<Vec<Vec<String>>, ReadError> {
        let (mut fields, mut rows) = (Fields::new(text, delimiter, 1), Vec::new());
        while fields.start_row() {
            let mut row = Vec::new();
            while !fields.is_row_over {
                let plain = fields.plain_word().map(Cow::from);
                row.push(plain.map_or_else(|| fields.next(), Ok)?.into_owned());
            }
            rows.push(row);
        }
        Ok(rows)
    }

    fn random_texts(pieces: &[u8]) -> impl Iterator<Item = String> {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(3);
        (0..20_000).map(move |length| {
            (0..length % 24).map(|_| pieces[rng.random_range(0..pieces.len())] as char).collect()
        })
    }

    #[test]
    fn fields_are_those_of_the_csv_crate() {
        let is_filled = |row: &Vec<String>| row != &[""];
        let mut compared = 0;
        for text in random_texts(b"ab1,,\n\"\"") {
            let Ok(ours) = rows(&text, Delimiter(b',')) else { continue };
            let mut builder = csv::ReaderBuilder::new();
            let reader = builder.has_headers(false).flexible(true).from_reader(text.as_bytes());
            let trimmed = |row: csv::StringRecord| row.iter().map(|f| f.trim().into()).collect();
            let theirs = reader.into_records().map(Result::unwrap).map(trimmed).filter(is_filled);
            assert!(ours.into_iter().filter(is_filled).eq(theirs), "{text:?}");
            compared += 1;
        }
        assert!(compared > 10_000);
    }

    #[test]
    fn a_cut_falls_between_records_wherever_the_text_ends() {
        let delimiters = [b',', b' ', b'\t'].map(Delimiter).into_iter().cycle();
        for (text, delimiter) in random_texts(b"a,\t \n\n\"\"").zip(delimiters) {
            let Ok(all) = rows(&text, delimiter) else { continue };
            for end in 0..=text.len() {
                let (first, rest) = text.split_at(delimiter.whole_records(&text[..end]));
                let parts = [first, rest].map(|part| rows(part, delimiter).unwrap());
                assert_eq!(parts.concat(), all, "{text:?}");
            }
            assert!(delimiter.whole_records(&format!("{text}\n")) > text.len(), "{text:?}");
        }
    }
}
