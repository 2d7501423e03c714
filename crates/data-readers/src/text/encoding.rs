//! Telling a file's encoding.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use crate::error::quoted;
use crate::{ErrorKind, ReadError};

/// Python's and Windows's names that the web's list lacks, without their dashes.
const ALIASES: [(&str, &str); 10] = [
    ("utf8sig", "utf-8"),
    ("utf8bom", "utf-8"),
    ("cp65001", "utf-8"),
    ("utf16le", "utf-16le"),
    ("utf16be", "utf-16be"),
    ("cp932", "shift_jis"),
    ("cp936", "gbk"),
    ("cp950", "big5"),
    ("macroman", "macintosh"),
    ("utf16", "utf-16"),
];

pub(super) fn by_name(name: &str) -> Result<&'static Encoding, ReadError> {
    let name = name.trim().to_lowercase();
    let bare = name.replace(['-', '_', ' '], "");
    let alias = ALIASES.iter().find(|alias| alias.0 == bare).map(|alias| alias.1.to_owned());
    let spellings =
        [name.replace('_', "-"), name.replace('-', "_"), bare.replace("cp", "windows-")];
    let mut labels = [name.clone()].into_iter().chain(alias).chain(spellings).chain([bare]);
    labels.find_map(|label| Encoding::for_label_no_replacement(label.as_bytes())).ok_or_else(|| {
        ReadError::new(ErrorKind::Setting, format!("{} is no known encoding", quoted(&name)))
    })
}

/// Digits and delimiters in UTF-16 have a zero in every other byte.
pub(super) fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.as_chunks::<2>().0.iter().take(500);
    let is_mostly_zero =
        |side: usize| 2 * pairs().filter(|pair| pair[side] == 0).count() > pairs().count();
    match (is_mostly_zero(0), is_mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}
