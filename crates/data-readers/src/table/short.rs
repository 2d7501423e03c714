//! Short fields, read eight bytes at a time.
//!
//! Most numbers in a table have few digits, and a sign and a length that no branch predictor can guess.
//! All others go to `fast-float2`, which `bench reading` times beside this.

const ONES: u64 = u64::MAX / 255;
const HIGH_BITS: u64 = 0x80 * ONES;
/// Up to these digits, a whole number is exact in `f64`, and so one division rounds correctly.
const EXACT_DIGITS: u32 = 15;
const TENS: [u64; 16] = {
    let (mut tens, mut power) = ([1; 16], 1);
    while power < 16 {
        tens[power] = 10 * tens[power - 1];
        power += 1;
    }
    tens
};

#[inline(always)]
fn word_at(bytes: &[u8], at: usize) -> Option<u64> {
    Some(u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// A word's bytes as digits, and how many of the first are.
#[inline(always)]
fn digits(word: u64) -> (u64, u32) {
    let values = word ^ (0x30 * ONES);
    let others = (values.wrapping_add(0x76 * ONES) | values) & HIGH_BITS;
    (values, others.trailing_zeros() / 8)
}

/// Of the first digits.
#[inline(always)]
fn value((digits, count): (u64, u32)) -> u64 {
    let last = digits.unbounded_shl(64 - 8 * count);
    let pairs = (last.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(1 + (10_000 << 32)) >> 32
}

/// The value and the length of a leading `-12.345`, if it is short and well before the end.
#[inline(always)]
pub(super) fn decimal(bytes: &[u8], mark: u8) -> Option<(f64, usize)> {
    let bytes: &[u8; 32] = bytes.first_chunk()?;
    let sign = usize::from(bytes[0] == b'-');
    let whole @ (_, 1..8) = digits(word_at(bytes, sign)?) else { return None };
    let point = sign + whole.1 as usize;
    let (scaled, places, end) = if bytes[point] == mark {
        let first = digits(word_at(bytes, point + 1)?);
        let (scaled, places) = if whole.1 + first.1 <= 8 {
            let joined = whole.0 & !(u64::MAX << (8 * whole.1)) | first.0 << (8 * whole.1);
            (value((joined, whole.1 + first.1)), first.1)
        } else {
            let rest = if first.1 == 8 { digits(word_at(bytes, point + 9)?) } else { (0, 0) };
            if whole.1 + first.1 + rest.1 > EXACT_DIGITS {
                return None;
            }
            let scaled = value(whole) * TENS[first.1 as usize] + value(first);
            (scaled * TENS[rest.1 as usize] + value(rest), first.1 + rest.1)
        };
        (scaled, places as usize, point + 1 + places as usize)
    } else {
        (value(whole), 0, point)
    };
    let size = scaled as i64 as f64 / TENS[places] as i64 as f64;
    Some((f64::from_bits(size.to_bits() | (sign as u64) << 63), end))
}

/// The place of the first of these bytes, if it is among the first sixteen.
#[inline(always)]
pub(super) fn find<const N: usize>(bytes: &[u8], wanted: [u8; N]) -> Option<usize> {
    [0, 8].into_iter().find_map(|start| {
        let word = word_at(bytes, start)?;
        let equal = |byte: u8| {
            (word ^ (u64::from(byte) * ONES)).wrapping_sub(ONES)
                & !(word ^ (u64::from(byte) * ONES))
        };
        let found = wanted.into_iter().fold(0, |found, byte| found | equal(byte)) & HIGH_BITS;
        (found != 0).then(|| start + found.trailing_zeros() as usize / 8)
    })
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn short_fields_agree_with_the_standard_library() {
        let (mut rng, mut parsed) = (rand_chacha::ChaCha8Rng::seed_from_u64(5), 0);
        for _ in 0..100_000 {
            let mut bytes = vec![b'-'; rng.random_range(0..2)];
            for (most, end) in [(9, b'.'), (17, rng.random())] {
                (0..rng.random_range(0..=most))
                    .for_each(|_| bytes.push(rng.random_range(b'0'..=b'9')));
                bytes.push(if rng.random_bool(0.9) { end } else { rng.random() });
            }
            bytes.extend([(); 32].map(|()| rng.random::<u8>()));
            if let Some((value, length)) = decimal(&bytes, b'.') {
                let expected: f64 = str::from_utf8(&bytes[..length]).unwrap().parse().unwrap();
                assert!(value.to_bits() == expected.to_bits() && !bytes[length].is_ascii_digit());
                parsed += 1;
            }
            let wanted = [b'.', rng.random()];
            assert_eq!(find(&bytes, wanted), bytes[..16].iter().position(|b| wanted.contains(b)));
        }
        assert!(parsed > 30_000);
    }
}
