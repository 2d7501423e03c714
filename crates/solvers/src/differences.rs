//! An oracle for a function that comes without its gradient.

use std::convert::Infallible;
use std::fmt;

use estimate_core::{InputError, Oracle, check};

/// The factor by which an unsuitable step changes, and the most changes in one gradient.
const STRIDE: f64 = 10.0;
const MOST_STRIDES: usize = 12;
/// Enough for a slope to stand clear of the rounding of `f32`.
const STRIDES_BEYOND_FLAT: i32 = 5;
/// A larger jump may be the edge of a plateau, and says nothing of the function's arithmetic.
const COARSEST_FOUND: f64 = 1e-6;

/// A function as an [`Oracle`], by central differences; made by [`finite_differences`] and
/// [`try_finite_differences`]. One oracle call evaluates it about `2n + 1` times.
///
/// Each variable has a step of its own: long enough for the function's change to stand clear of
/// round-off, and short enough for its bend not to matter. At the edge of the function's domain
/// the differences are one-sided.
#[derive(Clone)]
pub struct FiniteDifferences<F> {
    function: F,
    precision: f64,
    steps: Vec<f64>,
    point: Vec<f64>,
    /// What counts as the function's size once it has all but vanished.
    least_size: f64,
}

/// The oracle of a closure that returns only the value.
///
/// ```
/// use solvers::{Auto, NoPenalty, finite_differences};
///
/// let f = finite_differences(|x| (x[0] - 1.0).powi(2) + (x[1] - x[0]).cosh());
/// let report = Auto::new().solve(f, NoPenalty, &[0.0, 3.0])?;
/// assert!(report.is_converged() && (report.x[1] - 1.0).abs() < 1e-7);
/// # Ok::<(), solvers::Error>(())
/// ```
pub fn finite_differences(
    mut function: impl FnMut(&[f64]) -> f64,
) -> FiniteDifferences<impl FnMut(&[f64]) -> Result<f64, Infallible>> {
    try_finite_differences(move |x| Ok(function(x)))
}

/// As [`finite_differences`], for a closure that can fail.
pub fn try_finite_differences<E, F: FnMut(&[f64]) -> Result<f64, E>>(
    function: F,
) -> FiniteDifferences<F> {
    let (steps, point) = (Vec::new(), Vec::new());
    FiniteDifferences { function, precision: f64::EPSILON, steps, point, least_size: 0.0 }
}

impl<F> FiniteDifferences<F> {
    /// The relative error of the function's arithmetic, if it is above that of `f64`: `1.2e-7`
    /// for one that computes in `f32`. The steps are then longer.
    pub fn noise(self, noise: f64) -> Result<Self, InputError> {
        check::range("the noise", noise, (0.0..1.0).contains(&noise), "at least 0 and below 1")?;
        Ok(Self { precision: noise.max(f64::EPSILON), ..self })
    }
}

impl<F> fmt::Debug for FiniteDifferences<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("FiniteDifferences").finish_non_exhaustive()
    }
}

/// The parabola through three values.
struct Difference {
    slope: f64,
    /// Over one step: the size of its quadratic part, and of the whole.
    bend: f64,
    change: f64,
    /// Whether either side is lower.
    falls: bool,
}

impl<E, F: FnMut(&[f64]) -> Result<f64, E>> FiniteDifferences<F> {
    fn derivative(&mut self, index: usize, value: f64) -> Result<f64, E> {
        let (size, place) = (value.abs().max(self.least_size), self.point[index].abs());
        let (clear, harmless) = (self.precision.powf(0.75), self.precision.sqrt());
        let (shortest, longest) = ((clear * place).max(1e-150), 1e3 * place.max(1.0));
        let (mut step, mut last_factor, mut slope) =
            (self.steps[index].max(shortest), 1.0, f64::NAN);
        let (mut was_flat, mut jump) = (false, None);
        for _ in 0..MOST_STRIDES {
            let Difference { slope: found, bend, change, .. } =
                self.difference(index, value, step)?;
            was_flat |= change == 0.0;
            if change > 0.0 && found.is_finite() && jump.is_none_or(|(_, least)| change < least) {
                jump = Some((step, change));
            }
            if found.is_finite() {
                (slope, self.steps[index]) = (found, step);
            }
            let factor = if !found.is_finite() || bend > harmless * size {
                STRIDE.recip()
            } else if change <= clear * size {
                STRIDE
            } else {
                break;
            };
            let turns_back = (factor - 1.0) * (last_factor - 1.0) < 0.0;
            let is_at_limit = if factor < 1.0 { step <= shortest } else { step >= longest };
            if turns_back || is_at_limit {
                break;
            }
            (step, last_factor) = ((step * factor).max(shortest), factor);
        }
        match jump.filter(|&(_, change)| was_flat && change > clear * size) {
            Some((step, change)) => self.beyond_flat(index, value, step, change / size),
            None => Ok(slope),
        }
    }

    /// The function is constant over a short step, and jumps by this share of its size over `step`. If it
    /// is convex, it can then fall over no longer one. If it does, it is rounded more coarsely than was
    /// said, and a slope of 0 would pass for an optimum.
    fn beyond_flat(&mut self, index: usize, value: f64, step: f64, jump: f64) -> Result<f64, E> {
        for step in (0..STRIDES_BEYOND_FLAT).map(|strides| step * STRIDE.powi(strides)) {
            let Difference { slope, falls, .. } = self.difference(index, value, step)?;
            if falls && slope.is_finite() {
                self.precision = self.precision.max(jump.min(COARSEST_FOUND));
                self.steps[index] = step;
                return Ok(slope);
            }
        }
        Ok(0.0)
    }

    fn difference(&mut self, index: usize, value: f64, step: f64) -> Result<Difference, E> {
        let centre = self.point[index];
        // The offset as it was rounded, and the function's change there.
        let mut sample = |offset: f64| {
            self.point[index] = centre + offset;
            let moved = (self.function)(&self.point);
            self.point[index] = centre;
            moved.map(|moved| ((centre + offset) - centre, moved - value))
        };
        let (mut right, mut left) = (sample(step)?, sample(-step)?);
        match (right.1.is_finite(), left.1.is_finite()) {
            (true, false) => left = sample(2.0 * step)?,
            (false, true) => right = sample(-2.0 * step)?,
            _ => {}
        }
        let [right_slope, left_slope] = [right, left].map(|(offset, change)| change / offset);
        let half_curvature = (right_slope - left_slope) / (right.0 - left.0);
        Ok(Difference {
            slope: right_slope - half_curvature * right.0,
            bend: (half_curvature * step * step).abs(),
            change: right.1.abs().max(left.1.abs()),
            falls: right.1 < 0.0 || left.1 < 0.0,
        })
    }
}

impl<E, F: FnMut(&[f64]) -> Result<f64, E>> Oracle for FiniteDifferences<F> {
    type Error = E;

    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, E> {
        let value = (self.function)(x)?;
        if !value.is_finite() {
            return Ok(value);
        }
        if self.steps.len() != x.len() {
            self.steps = x.iter().map(|x| self.precision.cbrt() * x.abs().max(1.0)).collect();
            self.least_size = if value == 0.0 { 1.0 } else { value.abs().min(1.0) };
        }
        x.clone_into(&mut self.point);
        for (index, slope) in gradient.iter_mut().enumerate() {
            *slope = self.derivative(index, value)?;
        }
        Ok(value)
    }
}
