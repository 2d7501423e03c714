//! The types that values and indices are stored in. Arithmetic is always in `f64`.

use std::borrow::Cow;

use pulp::{Simd, bytemuck};

/// Something held in numbers of 32 bits, or of 64.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stored<Narrow, Wide> {
    Narrow(Narrow),
    Wide(Wide),
}

/// Evaluates an expression on what a [`Stored`] holds. The expression is compiled for both types,
/// so a function that uses this is best neither generic nor inlined.
macro_rules! either {
    ($stored:expr, $held:pat => $body:expr) => {
        match $stored {
            $crate::lines::Stored::Narrow($held) => $body,
            $crate::lines::Stored::Wide($held) => $body,
        }
    };
}
pub(crate) use either;

/// An array of numbers of either size.
pub(crate) type Array<'a, Narrow, Wide> = Stored<Cow<'a, [Narrow]>, Cow<'a, [Wide]>>;

impl<Narrow: Clone, Wide: Clone> Array<'_, Narrow, Wide> {
    #[inline(always)]
    pub(crate) fn slice(&self) -> Stored<&[Narrow], &[Wide]> {
        match self {
            Self::Narrow(array) => Stored::Narrow(array),
            Self::Wide(array) => Stored::Wide(array),
        }
    }

    pub(crate) fn borrowed(&self) -> Array<'_, Narrow, Wide> {
        match self {
            Self::Narrow(array) => Stored::Narrow(array[..].into()),
            Self::Wide(array) => Stored::Wide(array[..].into()),
        }
    }

    pub(crate) fn len(&self) -> usize {
        either!(self, array => array.len())
    }
}

/// `u32` or `u64`.
pub(crate) trait Index: Copy + Into<u64> {
    /// The index, which has been checked against a `usize`.
    #[inline(always)]
    fn place(self) -> usize {
        self.into() as usize
    }
}

impl Index for u32 {}
impl Index for u64 {}

/// `f32` or `f64`.
pub(crate) trait Value: Copy + Default + Into<f64> + 'static {
    fn array(values: Cow<'_, [Self]>) -> Array<'_, f32, f64>;

    /// The values as `f64`, which are written to `room` unless they are that already.
    fn widened<'a>(values: &'a [Self], room: &'a mut Vec<f64>) -> &'a [f64];

    /// The vector of these values, one for each lane.
    #[inline(always)]
    fn vector<S: Simd>(simd: S, values: &[Self]) -> S::f64s {
        let mut vector = [simd.splat_f64s(0.0)];
        let lanes: &mut [f64] = bytemuck::cast_slice_mut(&mut vector);
        for lane in 0..S::F64_LANES {
            lanes[lane] = values[lane].into();
        }
        vector[0]
    }
}

impl Value for f32 {
    fn array(values: Cow<'_, [Self]>) -> Array<'_, f32, f64> {
        Stored::Narrow(values)
    }

    fn widened<'a>(values: &'a [Self], room: &'a mut Vec<f64>) -> &'a [f64] {
        room.clear();
        room.extend(values.iter().map(|&value| f64::from(value)));
        room
    }
}

impl Value for f64 {
    fn array(values: Cow<'_, [Self]>) -> Array<'_, f32, f64> {
        Stored::Wide(values)
    }

    fn widened<'a>(values: &'a [Self], _: &'a mut Vec<f64>) -> &'a [f64] {
        values
    }

    #[inline(always)]
    fn vector<S: Simd>(_: S, values: &[Self]) -> S::f64s {
        S::as_simd_f64s(values).0[0]
    }
}

/// Whether no value is NaN or infinite.
pub(crate) fn all_finite<V: Value>(values: &[V], room: &mut Vec<f64>) -> bool {
    /// The values that are widened at once, which stay in the nearest cache.
    const PIECE: usize = 2048;
    values.chunks(PIECE).all(|piece| estimate_core::vector::all_finite(V::widened(piece, room)))
}
