//! From bytes to text with `\n` line ends, a piece at a time.

use std::io::Read;

use encoding_rs::{DecoderResult, Encoding, UTF_8, WINDOWS_1252};

use super::{PIECE, encoding, gzip};
use crate::{ErrorKind, ReadError, Remedy, limits};

/// The names of a file's encoding.
#[derive(Clone, Copy, Default)]
pub(crate) struct Encodings<'a> {
    /// Unless there is a byte-order mark.
    pub(crate) given: Option<&'a str>,
    /// For a file that is not UTF-8, in place of Windows-1252.
    pub(crate) fallback: Option<&'a str>,
}

pub(super) struct Decoder<'a> {
    source: Box<dyn Read + 'a>,
    /// Read, and not yet decoded.
    bytes: Vec<u8>,
    total: u64,
    given: Option<&'static Encoding>,
    fallback: &'static Encoding,
    /// `None` while the text passes for UTF-8.
    other: Option<encoding_rs::Decoder>,
    is_ascii: bool,
    ends_with_return: bool,
    pub(super) is_finished: bool,
    pub(super) notice: Option<String>,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(source: impl Read + 'a, names: Encodings<'_>) -> Result<Self, ReadError> {
        Ok(Self {
            given: names.given.map(encoding::by_name).transpose()?,
            fallback: names.fallback.map_or(Ok(WINDOWS_1252), encoding::by_name)?,
            source: gzip::unpacked(source).map_err(io_error)?,
            bytes: Vec::new(),
            total: 0,
            other: None,
            is_ascii: true,
            ends_with_return: false,
            is_finished: false,
            notice: None,
        })
    }

    /// Adds the next piece to the text.
    pub(super) fn read_into(&mut self, text: &mut String) -> Result<(), ReadError> {
        let mut bytes = std::mem::take(&mut self.bytes);
        let mut piece = self.source.by_ref().take(PIECE as u64);
        let count = piece.read_to_end(&mut bytes).map_err(io_error)?;
        if self.total == 0 {
            self.start(&bytes)?;
        }
        (self.total, self.is_finished) = (self.total + count as u64, count < PIECE);
        if self.total > limits::FILE_BYTES {
            let detail = format!("the file is past the limit of {} bytes", limits::FILE_BYTES);
            return Err(ReadError::new(ErrorKind::TooLarge, detail));
        }
        let used = self.decode(&bytes, text)?;
        bytes.drain(..used);
        self.bytes = bytes;
        Ok(())
    }

    fn start(&mut self, bytes: &[u8]) -> Result<(), ReadError> {
        if let Some(what) = gzip::other_format(bytes) {
            return Err(ReadError::new(ErrorKind::Unsupported, format!("the file is {what}")));
        }
        let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
        let known = marked.or(self.given).or_else(|| encoding::unmarked_utf16(bytes));
        self.other = known.map(Encoding::new_decoder);
        Ok(())
    }

    /// Returns the number of bytes that it used: the piece may end within a character.
    fn decode(&mut self, bytes: &[u8], text: &mut String) -> Result<usize, ReadError> {
        if let Some(decoder) = &mut self.other {
            let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
            let mut piece = String::with_capacity(room.unwrap_or(0));
            let (result, _) =
                decoder.decode_to_string_without_replacement(bytes, &mut piece, self.is_finished);
            if result != DecoderResult::InputEmpty {
                let detail = format!("the file is not valid {}", decoder.encoding().name());
                let error = ReadError::new(ErrorKind::Invalid, detail);
                return Err(error.settled_by(&[Remedy::Encoding]));
            }
            return self.push(&piece, text).map(|()| bytes.len());
        }
        let whole = &bytes[..if self.is_finished { bytes.len() } else { whole_length(bytes) }];
        let (utf8, fallback) = (UTF_8.name(), self.fallback.name());
        match str::from_utf8(whole) {
            Ok(piece) => {
                self.is_ascii = self.is_ascii && piece.is_ascii();
                self.push(piece, text)?;
            }
            Err(_) if self.is_ascii => {
                self.notice =
                    Some(format!("the file is not {utf8}; its text was read as {fallback}"));
                self.other = Some(self.fallback.new_decoder_without_bom_handling());
                return self.decode(bytes, text);
            }
            // What came before was UTF-8, and the same word must stay the same word.
            Err(_) => {
                self.notice =
                    Some(format!("some bytes are not {utf8}, and were read as {fallback}"));
                for part in whole.utf8_chunks() {
                    self.push(part.valid(), text)?;
                    self.push(&self.fallback.decode_without_bom_handling(part.invalid()).0, text)?;
                }
            }
        }
        Ok(whole.len())
    }

    fn push(&mut self, piece: &str, text: &mut String) -> Result<(), ReadError> {
        if memchr::memchr(0, piece.as_bytes()).is_some() {
            return Err(ReadError::new(ErrorKind::Unsupported, "the file is binary, not text"));
        }
        text.try_reserve(piece.len()).map_err(|_| limits::out_of_memory())?;
        let mut start = usize::from(self.ends_with_return && piece.starts_with('\n'));
        for at in memchr::memchr_iter(b'\r', piece.as_bytes()) {
            text.push_str(&piece[start..at]);
            text.push('\n');
            start = at + 1 + usize::from(piece[at + 1..].starts_with('\n'));
        }
        text.push_str(&piece[start..]);
        self.ends_with_return = piece.bytes().last().map_or(self.ends_with_return, |b| b == b'\r');
        Ok(())
    }
}

/// The length without a last character of UTF-8 that may be cut.
fn whole_length(bytes: &[u8]) -> usize {
    let is_first_of_several = |&at: &usize| bytes[at] >= 0xc0;
    (bytes.len().saturating_sub(3)..bytes.len()).rfind(is_first_of_several).unwrap_or(bytes.len())
}

fn io_error(error: std::io::Error) -> ReadError {
    ReadError::new(ErrorKind::Io, error.to_string())
}
