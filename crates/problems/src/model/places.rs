//! Where a few values stand out in a long vector.

/// The values that are passed over at once, if none of them counts.
const BLOCK: usize = 16;

pub(super) fn nonzero(values: &[f64]) -> Vec<usize> {
    places(values, |value| value != 0.0)
}

pub(super) fn positive(values: &[f64]) -> Vec<usize> {
    places(values, |value| value > 0.0)
}

#[inline(always)]
fn places(values: &[f64], counts: impl Fn(f64) -> bool) -> Vec<usize> {
    let (blocks, rest) = values.as_chunks::<BLOCK>();
    let mut places = Vec::new();
    for (first, block) in (0..).step_by(BLOCK).zip(blocks) {
        if block.iter().fold(false, |any, &value| any | counts(value)) {
            // Writing every place and keeping some avoids a branch that cannot be predicted.
            let (mut found, mut len) = ([0; BLOCK], 0);
            for (at, &value) in block.iter().enumerate() {
                found[len % BLOCK] = first + at;
                len += usize::from(counts(value));
            }
            places.extend_from_slice(&found[..len]);
        }
    }
    places.extend((values.len() - rest.len()..values.len()).filter(|&at| counts(values[at])));
    places
}
