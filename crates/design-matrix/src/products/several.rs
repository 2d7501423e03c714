//! Products of a sparse matrix with several vectors at once.
//!
//! The vectors of a group are interleaved, so that an entry of the matrix is read once for all of
//! them and meets one cache line. Each group is a task for a thread.

use std::array::from_fn;

use pulp::{Arch, Simd, WithSimd};

use crate::lines::{Compressed, Index, SparseLines, Value, typed};
use crate::threads::for_each_block;

/// The values in a cache line.
const GROUP: usize = 8;
/// The entries that take about as long as waking a thread.
const LEAST_ENTRIES: usize = 20_000;

/// What is done with each line.
#[derive(Clone, Copy)]
pub(super) enum Way {
    /// Its dot product with each input is an entry of an output.
    Dots,
    /// It is added to each output, times an entry of an input.
    Sum,
}

/// Both slices hold `count` vectors, one after another, and no vector is empty.
pub(super) fn multiply(
    (lines, way): (&SparseLines<'_>, Way),
    count: usize,
    (inputs, outputs): (&[f64], &mut [f64]),
    rooms: &mut Vec<Vec<f64>>,
) {
    let (of_input, of_output) = (inputs.len() / count, outputs.len() / count);
    rooms.resize(count.div_ceil(GROUP), Vec::new());
    let groups =
        inputs.chunks(GROUP * of_input).zip(outputs.chunks_mut(GROUP * of_output)).zip(rooms);
    let work = |((inputs, outputs), room): ((&[f64], &mut [f64]), &mut Vec<f64>)| {
        let count = inputs.len() / of_input;
        typed!(lines, lines => {
            Arch::new().dispatch(Group { lines, way, count, inputs, outputs, room })
        });
        0.0
    };
    if lines.len() < LEAST_ENTRIES {
        groups.for_each(|group| _ = work(group));
    } else {
        for_each_block(groups, work);
    }
}

struct Group<'a, I, V> {
    lines: Compressed<'a, I, V>,
    way: Way,
    count: usize,
    inputs: &'a [f64],
    outputs: &'a mut [f64],
    room: &'a mut Vec<f64>,
}

impl<I: Index, V: Value> WithSimd for Group<'_, I, V> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        if self.count <= 4 { in_lanes::<4>(self) } else { in_lanes::<GROUP>(self) }
    }
}

#[inline(always)]
fn in_lanes<const LANES: usize>(
    Group { lines, way, count, inputs, outputs, room }: Group<'_, impl Index, impl Value>,
) {
    let (width, len) = (lines.width(), inputs.len() / count);
    room.resize(LANES * width + GROUP, 0.0);
    let skipped = room.as_ptr().align_offset(size_of::<[f64; GROUP]>()).min(GROUP);
    let woven = &mut room[skipped..].as_chunks_mut::<LANES>().0[..width];
    // Spare lanes repeat the last vector.
    let inputs: [&[f64]; LANES] = from_fn(|lane| &inputs[lane.min(count - 1) * len..][..len]);
    let across = |at: usize| -> [f64; LANES] { from_fn(|lane| inputs[lane][at]) };
    match way {
        Way::Dots => {
            woven.iter_mut().enumerate().for_each(|(at, values)| *values = across(at));
            for line in 0..lines.count() {
                let mut sums = [0.0; LANES];
                for (index, value) in lines.entries(line) {
                    let values = woven[index];
                    sums = from_fn(|lane| sums[lane] + value * values[lane]);
                }
                (0..count).for_each(|lane| outputs[lane * lines.count() + line] = sums[lane]);
            }
        }
        Way::Sum => {
            woven.fill([0.0; LANES]);
            for line in 0..lines.count() {
                let factors = across(line);
                if factors == [0.0; LANES] {
                    continue;
                }
                for (index, value) in lines.entries(line) {
                    let sums = woven[index];
                    woven[index] = from_fn(|lane| sums[lane] + value * factors[lane]);
                }
            }
            for (at, sums) in woven.iter().enumerate() {
                (0..count).for_each(|lane| outputs[lane * width + at] = sums[lane]);
            }
        }
    }
}
