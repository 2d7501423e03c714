//! Undoing gzip, and naming the containers that are not read.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use flate2::bufread::GzDecoder;

const MAGIC: [u8; 2] = [0x1f, 0x8b];

/// The offset and the bytes of each signature.
const OTHER_FORMATS: [(usize, &[u8], &str); 7] = [
    (0, b"PK\x03\x04", "a zip archive or a spreadsheet: unpack it, or save it as CSV"),
    (0, b"\xD0\xCF\x11\xE0", "a spreadsheet: save it as CSV"),
    (0, b"PAR1\x15", "in the Parquet format: save it as CSV"),
    (4, b"1AY&SY", "compressed with bzip2: decompress it"),
    (0, b"\xFD7zXZ", "compressed with xz: decompress it"),
    (0, b"\x28\xB5\x2F\xFD", "compressed with zstd: decompress it"),
    (0, b"\xFF\xFE\0\0", "UTF-32: save it as UTF-8"),
];

/// What a file that starts so is, if it is known not to be read.
pub(super) fn other_format(start: &[u8]) -> Option<&'static str> {
    let is_at = |offset, magic| start.get(offset..).is_some_and(|at: &[u8]| at.starts_with(magic));
    OTHER_FORMATS.iter().find(|(offset, magic, _)| is_at(*offset, magic)).map(|format| format.2)
}

/// The source, gunzipped if it is gzip.
pub(super) fn unpacked<'a>(mut source: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let mut start = Vec::new();
    source.by_ref().take(2).read_to_end(&mut start)?;
    let (is_gzip, source) = (start == MAGIC, Cursor::new(start).chain(source));
    Ok(match is_gzip {
        true => Box::new(Members(Some(GzDecoder::new(BufReader::new(source))))),
        false => Box::new(source),
    })
}

/// The members of a gzip file in turn. Unlike flate2's, it passes over the zeros with which tapes
/// and block devices pad them.
struct Members<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let has_more = skip_zeros(member.get_mut())?;
            self.0 = self.0.take().filter(|_| has_more).map(|old| GzDecoder::new(old.into_inner()));
        }
        Ok(0)
    }
}

/// Returns whether anything follows them.
fn skip_zeros(source: &mut impl BufRead) -> io::Result<bool> {
    let mut skipped = 0;
    while skipped <= crate::limits::LINE_BYTES {
        let bytes = source.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => {
                source.consume(zeros);
                skipped += zeros;
            }
        }
    }
    Ok(true)
}
