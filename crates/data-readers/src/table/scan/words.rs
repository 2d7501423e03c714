//! The distinct texts of a table, each with a number that can stand in a cell.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::{ReadError, limits};

/// A cell is a finite number, or a quiet NaN that carries a word's code.
const WORD: u64 = 0x7ff8 << 48;

#[inline]
pub(super) fn cell_of(code: u32) -> f64 {
    f64::from_bits(WORD | u64::from(code))
}

#[inline]
pub(super) fn code_in(cell: f64) -> Option<u32> {
    cell.is_nan().then(|| cell.to_bits() as u32)
}

/// Codes count from 0, in the order in which the words first come.
#[derive(Default)]
pub(super) struct Words {
    text: Vec<u8>,
    ends: Vec<usize>,
    codes: HashTable<u32>,
    hasher: DefaultHashBuilder,
}

impl Words {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn get(&self, code: u32) -> &str {
        str::from_utf8(bytes_of(&self.text, &self.ends, code)).unwrap_or_default()
    }

    pub(super) fn code(&mut self, word: &str) -> Result<u32, ReadError> {
        let Self { text, ends, codes, hasher } = self;
        let hash = hasher.hash_one(word.as_bytes());
        if let Some(&code) = codes.find(hash, |&code| bytes_of(text, ends, code) == word.as_bytes())
        {
            return Ok(code);
        }
        let code = u32::try_from(ends.len()).map_err(|_| limits::out_of_memory())?;
        limits::reserve(text, word.len())?;
        limits::reserve(ends, 1)?;
        text.extend_from_slice(word.as_bytes());
        ends.push(text.len());
        let hash_of = |&code: &u32| hasher.hash_one(bytes_of(text, ends, code));
        codes.try_reserve(1, hash_of).map_err(|_| limits::out_of_memory())?;
        codes.insert_unique(hash, code, hash_of);
        Ok(code)
    }

    /// Takes in another's words, and returns the code here of each.
    pub(super) fn absorb(&mut self, other: &Self) -> Result<Vec<u32>, ReadError> {
        (0..other.len() as u32).map(|code| self.code(other.get(code))).collect()
    }
}

#[inline]
fn bytes_of<'a>(text: &'a [u8], ends: &[usize], code: u32) -> &'a [u8] {
    &text[(code as usize).checked_sub(1).map_or(0, |last| ends[last])..ends[code as usize]]
}
