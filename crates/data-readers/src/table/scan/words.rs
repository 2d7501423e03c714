//! The distinct texts of a table, each with a number that can stand in a cell.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::names::composed;
use crate::{ReadError, limits};

/// A cell is a finite number, or a quiet NaN that carries a word's code.
const WORD: u64 = 0x7ff8 << 48;
const RECENT: usize = 512;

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
    /// The key, length and code of some short words, which spares most cells a hash and a comparison.
    recent: Vec<((u64, u64), u32, u32)>,
}

impl Words {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn get(&self, code: u32) -> &str {
        str::from_utf8(bytes_of(&self.text, &self.ends, code)).unwrap_or_default()
    }

    #[inline(always)]
    pub(super) fn code(&mut self, word: &str) -> Result<u32, ReadError> {
        let Some(key) = key_of(word.as_bytes()) else { return self.look_up(word) };
        let place = (key.0 ^ key.1.rotate_left(29)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
            >> (64 - RECENT.ilog2());
        if let Some(&(known, length, code)) = self.recent.get(place as usize)
            && (known, length) == (key, word.len() as u32)
        {
            return Ok(code);
        }
        let code = self.look_up(word)?;
        self.recent.resize(RECENT, ((0, 0), 0, 0));
        self.recent[place as usize] = (key, word.len() as u32, code);
        Ok(code)
    }

    fn look_up(&mut self, word: &str) -> Result<u32, ReadError> {
        let Self { text, ends, codes, hasher, .. } = self;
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
        (0..other.len() as u32).map(|code| self.look_up(&composed(other.get(code)))).collect()
    }
}

#[inline]
fn bytes_of<'a>(text: &'a [u8], ends: &[usize], code: u32) -> &'a [u8] {
    &text[(code as usize).checked_sub(1).map_or(0, |last| ends[last])..ends[code as usize]]
}

/// The first and the last bytes of a word of 1 to 16, which with its length are all of it.
#[inline(always)]
fn key_of(word: &[u8]) -> Option<(u64, u64)> {
    let narrow = |bytes: &[u8; 4]| u64::from(u32::from_le_bytes(*bytes));
    Some(match word.len() {
        1..4 => {
            (u64::from(word[0]) << 8 | u64::from(word[word.len() / 2]), word[word.len() - 1].into())
        }
        4..8 => (narrow(word.first_chunk()?), narrow(word.last_chunk()?)),
        8..=16 => {
            (u64::from_le_bytes(*word.first_chunk()?), u64::from_le_bytes(*word.last_chunk()?))
        }
        _ => return None,
    })
}
