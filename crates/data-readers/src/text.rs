//! From bytes to text: decompression, encodings and line ends.

use std::io::Read;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

use super::{ErrorKind, ReadError, limits};

/// The offset and the bytes of each signature.
const OTHER_FORMATS: [(usize, &[u8], &str); 6] = [
    (0, b"PK\x03\x04", "a zip archive or a spreadsheet: unpack it, or save it as CSV"),
    (0, b"\xD0\xCF\x11\xE0", "a spreadsheet: save it as CSV"),
    (4, b"1AY&SY", "compressed with bzip2: decompress it"),
    (0, b"\xFD7zXZ", "compressed with xz: decompress it"),
    (0, b"\x28\xB5\x2F\xFD", "compressed with zstd: decompress it"),
    (0, b"\xFF\xFE\0\0", "UTF-32: save it as UTF-8"),
];

/// The text of a source as the readers see it: gunzipped, decoded, and with `\n` line ends.
pub fn read_text(source: impl Read) -> Result<String, ReadError> {
    decode(source, None, &mut Vec::new())
}

pub(super) fn decode(
    mut source: impl Read,
    label: Option<&str>,
    notices: &mut Vec<String>,
) -> Result<String, ReadError> {
    let given = label.map(|label| {
        let unknown =
            || ReadError::new(ErrorKind::Setting, format!("{label:?} is no known encoding"));
        Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(unknown)
    });
    let given = given.transpose()?;
    let mut magic = Vec::new();
    source.by_ref().take(2).read_to_end(&mut magic).map_err(io_error)?;
    let source = magic.as_slice().chain(source);
    let bytes = if magic == [0x1f, 0x8b] {
        read_all(MultiGzDecoder::new(source))
    } else {
        read_all(source)
    }?;
    let is_at =
        |offset, magic| bytes.get(offset..).is_some_and(|rest: &[u8]| rest.starts_with(magic));
    if let Some((.., what)) = OTHER_FORMATS.iter().find(|(offset, magic, _)| is_at(*offset, magic))
    {
        return Err(ReadError::new(ErrorKind::Unsupported, format!("the file is {what}")));
    }

    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let text = match marked.or(given).or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) => match encoding.decode(&bytes) {
            (text, _, false) => text.into_owned(),
            _ => {
                return Err(ReadError::new(
                    ErrorKind::Invalid,
                    format!("the file is not valid {}", encoding.name()),
                ));
            }
        },
        None => String::from_utf8(bytes).unwrap_or_else(|error| {
            notices.push(format!(
                "the file is not {}; names were read as {}",
                UTF_8.name(),
                WINDOWS_1252.name()
            ));
            WINDOWS_1252.decode(error.as_bytes()).0.into_owned()
        }),
    };
    if text.contains('\0') {
        return Err(ReadError::new(ErrorKind::Unsupported, "the file is binary, not text"));
    }
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

fn io_error(error: std::io::Error) -> ReadError {
    ReadError::new(ErrorKind::Io, error.to_string())
}

/// Reads in pieces, so that an endless line is refused as soon as it passes the limit.
fn read_all(mut source: impl Read) -> Result<Vec<u8>, ReadError> {
    const PIECE: usize = 1 << 20;
    let too_large = |detail: String| ReadError::new(ErrorKind::TooLarge, detail);
    let is_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
    let (mut bytes, mut line_start) = (Vec::new(), 0);
    loop {
        let start = bytes.len();
        bytes
            .try_reserve(PIECE)
            .map_err(|_| too_large("the file does not fit in memory".into()))?;
        if source.by_ref().take(PIECE as u64).read_to_end(&mut bytes).map_err(io_error)? == 0 {
            return Ok(bytes);
        }
        let line_end = bytes[start..].iter().position(is_end).map_or(bytes.len(), |at| start + at);
        if line_end - line_start > limits::LINE_BYTES {
            let line = 1 + bytes[..line_start].iter().filter(|&&byte| byte == b'\n').count();
            return Err(too_large(format!(
                "longer than the limit of {} bytes",
                limits::LINE_BYTES
            ))
            .on_line(line));
        }
        if bytes.len() as u64 > limits::FILE_BYTES {
            return Err(too_large(format!(
                "the file is past the limit of {} bytes",
                limits::FILE_BYTES
            )));
        }
        line_start =
            bytes[start..].iter().rposition(is_end).map_or(line_start, |at| start + at + 1);
    }
}

/// Digits and delimiters in UTF-16 have a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.as_chunks::<2>().0.iter().take(500);
    let is_mostly_zero =
        |side: usize| 2 * pairs().filter(|pair| pair[side] == 0).count() > pairs().count();
    match (is_mostly_zero(0), is_mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}
