//! Arithmetic on four numbers at once, with AVX2 and FMA where the processor has them.
//!
//! pulp's own `Simd` trait would not do: its width varies, where a tile's is fixed, and targets other
//! than x86-64 do without pulp.

use core::array::from_fn;

pub(crate) type Quad = [f64; 4];

pub(crate) trait Lanes: Copy {
    /// `a·b + c`, rounded once or twice.
    fn fused(self, a: f64, b: f64, c: f64) -> f64;

    fn mul_add(self, a: Quad, b: Quad, c: Quad) -> Quad;

    fn mul(self, a: Quad, b: Quad) -> Quad;

    fn div(self, a: Quad, b: Quad) -> Quad;

    /// The sum of each quad.
    fn sums(self, quads: [Quad; 4]) -> Quad;

    fn sub(self, a: Quad, b: Quad) -> Quad;

    fn abs(self, a: Quad) -> Quad;

    /// The greater of each pair, or `a` if either is NaN.
    fn max(self, a: Quad, b: Quad) -> Quad;

    fn select(self, mask: [bool; 4], chosen: Quad, other: Quad) -> Quad;

    fn transpose(self, tile: [Quad; 4]) -> [Quad; 4];

    /// The same numbers in one register, so that a later load of all four finds one store.
    fn pack(self, a: Quad) -> Quad;

    /// `a − weight·b`.
    #[inline(always)]
    fn less_scaled(self, a: Quad, weight: f64, b: Quad) -> Quad {
        self.mul_add([-weight; 4], b, a)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Portable;

impl Lanes for Portable {
    #[inline(always)]
    fn fused(self, a: f64, b: f64, c: f64) -> f64 {
        a * b + c
    }

    #[inline(always)]
    fn mul_add(self, a: Quad, b: Quad, c: Quad) -> Quad {
        from_fn(|k| a[k] * b[k] + c[k])
    }

    #[inline(always)]
    fn mul(self, a: Quad, b: Quad) -> Quad {
        from_fn(|k| a[k] * b[k])
    }

    #[inline(always)]
    fn div(self, a: Quad, b: Quad) -> Quad {
        from_fn(|k| a[k] / b[k])
    }

    #[inline(always)]
    fn sums(self, quads: [Quad; 4]) -> Quad {
        quads.map(|[a, b, c, d]| (a + b) + (c + d))
    }

    #[inline(always)]
    fn sub(self, a: Quad, b: Quad) -> Quad {
        from_fn(|k| a[k] - b[k])
    }

    #[inline(always)]
    fn abs(self, a: Quad) -> Quad {
        a.map(f64::abs)
    }

    #[inline(always)]
    fn max(self, a: Quad, b: Quad) -> Quad {
        from_fn(|k| super::greater(a[k], b[k]))
    }

    #[inline(always)]
    fn select(self, mask: [bool; 4], chosen: Quad, other: Quad) -> Quad {
        from_fn(|k| if mask[k] { chosen[k] } else { other[k] })
    }

    #[inline(always)]
    fn transpose(self, tile: [Quad; 4]) -> [Quad; 4] {
        from_fn(|row| from_fn(|column| tile[column][row]))
    }

    #[inline(always)]
    fn pack(self, a: Quad) -> Quad {
        a
    }
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod x86 {
    use pulp::cast;
    use pulp::x86::V3;

    use super::{Lanes, Quad};

    impl Lanes for V3 {
        #[inline(always)]
        fn fused(self, a: f64, b: f64, c: f64) -> f64 {
            let sse = self.sse2;
            let (a, b, c) = (sse._mm_set_sd(a), sse._mm_set_sd(b), sse._mm_set_sd(c));
            sse._mm_cvtsd_f64(self.fma._mm_fmadd_sd(a, b, c))
        }

        #[inline(always)]
        fn mul_add(self, a: Quad, b: Quad, c: Quad) -> Quad {
            cast(self.mul_add_f64x4(cast(a), cast(b), cast(c)))
        }

        #[inline(always)]
        fn mul(self, a: Quad, b: Quad) -> Quad {
            cast(self.mul_f64x4(cast(a), cast(b)))
        }

        #[inline(always)]
        fn div(self, a: Quad, b: Quad) -> Quad {
            cast(self.div_f64x4(cast(a), cast(b)))
        }

        #[inline(always)]
        fn sums(self, [a, b, c, d]: [Quad; 4]) -> Quad {
            let avx = self.avx;
            let (ab, cd) =
                (avx._mm256_hadd_pd(cast(a), cast(b)), avx._mm256_hadd_pd(cast(c), cast(d)));
            let crossed = avx._mm256_permute2f128_pd::<0x21>(ab, cd);
            cast(avx._mm256_add_pd(avx._mm256_blend_pd::<0b1100>(ab, cd), crossed))
        }

        #[inline(always)]
        fn sub(self, a: Quad, b: Quad) -> Quad {
            cast(self.sub_f64x4(cast(a), cast(b)))
        }

        #[inline(always)]
        fn abs(self, a: Quad) -> Quad {
            cast(self.abs_f64x4(cast(a)))
        }

        #[inline(always)]
        fn max(self, a: Quad, b: Quad) -> Quad {
            cast(self.avx._mm256_max_pd(cast(b), cast(a)))
        }

        #[inline(always)]
        fn select(self, mask: [bool; 4], chosen: Quad, other: Quad) -> Quad {
            let signs = mask.map(|is_chosen| u64::from(is_chosen) << 63);
            cast(self.avx._mm256_blendv_pd(cast(other), cast(chosen), cast(signs)))
        }

        #[inline(always)]
        fn transpose(self, [a, b, c, d]: [Quad; 4]) -> [Quad; 4] {
            let (avx, a, b, c, d) = (self.avx, cast(a), cast(b), cast(c), cast(d));
            let (even_ab, odd_ab) = (avx._mm256_unpacklo_pd(a, b), avx._mm256_unpackhi_pd(a, b));
            let (even_cd, odd_cd) = (avx._mm256_unpacklo_pd(c, d), avx._mm256_unpackhi_pd(c, d));
            cast([
                avx._mm256_permute2f128_pd::<0x20>(even_ab, even_cd),
                avx._mm256_permute2f128_pd::<0x20>(odd_ab, odd_cd),
                avx._mm256_permute2f128_pd::<0x31>(even_ab, even_cd),
                avx._mm256_permute2f128_pd::<0x31>(odd_ab, odd_cd),
            ])
        }

        #[inline(always)]
        fn pack(self, [a, b, c, d]: Quad) -> Quad {
            cast(self.avx._mm256_setr_pd(a, b, c, d))
        }
    }
}

/// Runs the body with the best [`Lanes`]. What it calls must be inlined to gain from them.
macro_rules! with_lanes {
    (|$lanes:tt| $body:expr) => {
        'chosen: {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            if let Some(wide) = pulp::x86::V3::try_new() {
                break 'chosen $crate::kernels::lanes::vectorised(
                    wide,
                    #[inline(always)]
                    || {
                        let $lanes = wide;
                        $body
                    },
                );
            }
            break 'chosen $crate::kernels::lanes::out_of_line(|| {
                let $lanes = $crate::kernels::lanes::Portable;
                $body
            });
        }
    };
}
pub(crate) use with_lanes;

/// The bound makes the closure an `FnOnce` itself. A shim around an `FnMut` would not be inlined.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[inline(always)]
pub(crate) fn vectorised<T>(wide: pulp::x86::V3, work: impl FnOnce() -> T) -> T {
    wide.vectorize(work)
}

/// Keeps the fallback's registers and stack out of the caller.
#[inline(never)]
pub(crate) fn out_of_line<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every operation, on numbers whose products are exact whether fused or not.
    #[inline(always)]
    fn exercise(lanes: impl Lanes) -> [Quad; 14] {
        let tile: [Quad; 4] = from_fn(|i| from_fn(|j| ((7 * i + 3 * j * j) % 11) as f64 - 4.5));
        let ([a, b, c, _], [w, x, y, z]) = (tile, lanes.transpose(tile));
        [
            [lanes.fused(a[0], b[1], c[2]); 4],
            lanes.mul_add(a, b, c),
            lanes.mul(a, b),
            lanes.div(a, b),
            lanes.sub(a, b),
            lanes.abs(a),
            lanes.max(a, [b[0], b[1], b[2], f64::NAN]),
            lanes.sums(tile),
            lanes.select([true, false, false, true], a, b),
            lanes.pack(a),
            w,
            x,
            y,
            z,
        ]
    }

    #[test]
    fn this_processor_and_the_fallback_agree() {
        assert_eq!(with_lanes!(|lanes| exercise(lanes)), exercise(Portable));
    }
}
