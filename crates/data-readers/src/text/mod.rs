//! A file's text as a stream of whole lines, of which only a few are held at a time.

mod decoder;
mod encoding;
mod gzip;
mod parallel;

use std::io::Read;

use self::decoder::Decoder;
pub(crate) use self::decoder::Encodings;
use crate::{ErrorKind, ReadError, limits};

/// The bytes that are read at a time, and that one thread parses. They stay in its cache.
const PIECE: usize = 128 << 10;
/// A format and a layout are judged on this much text.
const HEAD_BYTES: usize = 1 << 20;
/// The lines of a head, however long they are.
const LEAST_HEAD_LINES: usize = 6;

/// The text of a source as the readers see it: gunzipped, decoded, and with `\n` line ends.
pub fn read_text(source: impl Read) -> Result<String, ReadError> {
    let (mut decoder, mut text) = (Decoder::new(source, Encodings::default())?, String::new());
    while !decoder.is_finished {
        decoder.read_into(&mut text)?;
    }
    Ok(text)
}

/// Whole lines.
pub(crate) struct Chunk {
    pub(crate) text: String,
    pub(crate) first_line: usize,
}

/// The length of the whole records at the start of a text that goes on.
pub(crate) type Cut<'a> = &'a dyn Fn(&str) -> usize;

pub(crate) fn whole_lines(text: &str) -> usize {
    memchr::memrchr(b'\n', text.as_bytes()).map_or(0, |at| at + 1)
}

pub(crate) fn count_lines(text: &str) -> usize {
    memchr::memchr_iter(b'\n', text.as_bytes()).count()
}

pub(crate) struct Text<'a> {
    decoder: Decoder<'a>,
    pending: String,
    /// The number of the first pending line, from 1.
    pub(crate) line: usize,
    /// The bytes of the last line so far.
    open_bytes: usize,
}

impl<'a> Text<'a> {
    pub(crate) fn new(source: impl Read + 'a, names: Encodings<'_>) -> Result<Self, ReadError> {
        let decoder = Decoder::new(source, names)?;
        Ok(Self { decoder, pending: String::new(), line: 1, open_bytes: 0 })
    }

    /// What was assumed of the encoding.
    pub(crate) fn into_notice(self) -> Option<String> {
        self.decoder.notice
    }

    /// Returns the new text. An endless line is refused as soon as it passes the limit.
    fn grow(&mut self) -> Result<&str, ReadError> {
        let start = self.pending.len();
        self.decoder.read_into(&mut self.pending)?;
        let new = &self.pending[start..];
        self.open_bytes += new.find('\n').unwrap_or(new.len());
        if self.open_bytes > limits::LINE_BYTES {
            let detail = format!("longer than the limit of {} bytes", limits::LINE_BYTES);
            let line = self.line + count_lines(&self.pending[..start]);
            return Err(ReadError::new(ErrorKind::TooLarge, detail).on_line(line));
        }
        if let whole @ 1.. = whole_lines(new) {
            self.open_bytes = new.len() - whole;
        }
        Ok(new)
    }

    /// The next lines, which stay in the stream.
    pub(crate) fn head(&mut self) -> Result<&str, ReadError> {
        let mut lines = count_lines(&self.pending);
        while !self.decoder.is_finished
            && (self.pending.len() < HEAD_BYTES || lines < LEAST_HEAD_LINES)
        {
            lines += count_lines(self.grow()?);
        }
        let open_bytes = if self.decoder.is_finished { 0 } else { self.open_bytes };
        Ok(&self.pending[..self.pending.len() - open_bytes])
    }

    pub(crate) fn skip_lines(&mut self, count: usize) -> Result<(), ReadError> {
        let next = self.line.saturating_add(count);
        while self.line < next && !self.head()?.is_empty() {
            let left = next - self.line;
            let length = self.head()?.split_inclusive('\n').take(left).map(str::len).sum();
            self.take(length);
        }
        Ok(())
    }

    fn take(&mut self, length: usize) -> Chunk {
        let rest = self.pending.split_off(length);
        let chunk =
            Chunk { text: std::mem::replace(&mut self.pending, rest), first_line: self.line };
        self.line += count_lines(&chunk.text);
        chunk
    }

    /// About a piece of whole records, or `None` at the end.
    pub(crate) fn chunk(&mut self, cut: Cut<'_>) -> Result<Option<Chunk>, ReadError> {
        let mut wanted = PIECE;
        loop {
            while self.pending.len() < wanted && !self.decoder.is_finished {
                self.grow()?;
            }
            let length = self.pending.len();
            match if self.decoder.is_finished { length } else { cut(&self.pending) } {
                0 if length == 0 => return Ok(None),
                0 if length > limits::LINE_BYTES => {
                    let limit = limits::LINE_BYTES;
                    let detail = format!("a quote is not closed within the limit of {limit} bytes");
                    return Err(ReadError::new(ErrorKind::TooLarge, detail).on_line(self.line));
                }
                // Each try looks at all of the text, so there must be few.
                0 => wanted = (2 * length).min(limits::LINE_BYTES + 1),
                length => return Ok(Some(self.take(length))),
            }
        }
    }
}
