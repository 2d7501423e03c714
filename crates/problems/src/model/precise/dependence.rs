//! Which columns are combinations of others.
//!
//! A combination is 0 when it is no larger than the round-off of its columns as given, before
//! centring. That tells `c + 1e6` beside `c` from two timestamps a second apart.

use estimate_core::vector;

use super::data::{Data, Point};
use super::factor::Factor;
use super::triangle::{Combination, PART, Triangle};

/// A column whose own part is less than this many times its round-off is nearly dependent.
const NEAR: f64 = 1e6;

/// How small a combination must be to count as 0.
#[derive(Clone, Copy)]
pub(super) enum Zero {
    /// The round-off of the columns as given.
    OfData,
    /// This many times that of the factorisation. A gap speaks of the exact values of the data.
    OfFactor(f64),
}

pub(super) struct Dependence {
    /// Columns that span what the set does.
    pub(super) basis: Vec<usize>,
    /// The columns that take part in a combination that is 0, and in one that nearly is.
    pub(super) dependent: Vec<usize>,
    pub(super) nearly_dependent: Vec<usize>,
    /// Whether a combination may be 0 only as the last of a fading series, as in a polynomial.
    pub(super) is_doubtful: bool,
    /// The combinations that are 0, in the factor's variables.
    pub(super) null_directions: Vec<Vec<f64>>,
}

impl Dependence {
    pub(super) fn new(factor: &Factor, zero: Zero) -> Self {
        let (mut triangle, len) = (Triangle::new(factor), factor.order.len());
        let [mut dependent, mut nearly, mut is_near] = [(); 3].map(|()| vec![false; len]);
        let (mut null_directions, mut is_doubtful) = (Vec::new(), false);
        let mut owns = vec![0.0; len];
        for &variable in &factor.order {
            let combination = triangle.express(variable);
            let Combination { own, noise, ref shares, .. } = combination;
            let terms = || triangle.members.iter().zip(shares).chain([(&variable, &-1.0)]);
            // A column takes part if the combination would be clearly larger without it.
            let mark = |marks: &mut [bool]| {
                terms().for_each(|(&j, share)| {
                    marks[j] |=
                        share.abs() > PART.min(3.0 * own.max(noise).max(factor.blur) / owns[j])
                });
            };
            let is_null = match zero {
                Zero::OfData => combination.clearance() <= 1.0,
                Zero::OfFactor(times) => own <= times * noise,
            };
            if is_null && variable < factor.set.len() {
                mark(&mut dependent);
                is_doubtful |= terms().any(|(&j, share)| is_near[j] && share.abs() > PART);
                let mut direction = vec![0.0; len];
                terms().for_each(|(&j, &share)| direction[j] = share);
                null_directions.push(direction);
            } else {
                is_near[variable] = combination.clearance() < NEAR;
                if is_near[variable] {
                    mark(&mut nearly);
                }
                owns[variable] = own;
                triangle.push(variable, &combination);
            }
        }
        let columns = |is_wanted: &dyn Fn(usize) -> bool| -> Vec<usize> {
            (0..factor.set.len()).filter(|&at| is_wanted(at)).map(|at| factor.set[at]).collect()
        };
        Self {
            basis: columns(&|at| triangle.members.contains(&at)),
            dependent: columns(&|at| dependent[at]),
            nearly_dependent: columns(&|at| nearly[at] || dependent[at]),
            is_doubtful,
            null_directions,
        }
    }

    /// The step along the null directions to the least norm. Unless l2 says which norm, each column
    /// is scaled by its norm as given, which spares those whose offsets hide their digits.
    pub(super) fn shortening(
        &self,
        data: &Data<'_>,
        factor: &Factor,
        point: &Point,
    ) -> Option<Point> {
        self.null_directions.first()?;
        let len = factor.set.len();
        let size = |at: usize| match data.penalty.l2() {
            0.0 => factor.offsets[at],
            _ => data.penalty.unit(factor.set[at]).l2.sqrt() / factor.scales[at],
        };
        let sizes: Vec<f64> = (0..len).map(size).collect();
        let mut step = vec![0.0; factor.order.len()];
        let variables: Vec<f64> =
            (0..len).map(|at| point.w[factor.set[at]].0 * factor.scales[at]).collect();
        let product = |a: &[f64], b: &[f64]| {
            vector::sum([&sizes, a, b], |[size, a, b]| (size * a) * (size * b))
        };
        let mut units: Vec<Vec<f64>> = Vec::new();
        for mut direction in self.null_directions.iter().cloned() {
            // Twice, since once leaves round-off of the old directions.
            for unit in units.iter().chain(&units) {
                let share = product(&direction, unit);
                vector::add_scaled(&mut direction, -share, unit);
            }
            let norm = product(&direction, &direction).sqrt();
            vector::scale(&mut direction, if norm > 0.0 { norm.recip() } else { 0.0 });
            vector::add_scaled(&mut step, -product(&direction, &variables), &direction);
            units.push(direction);
        }
        Some(factor.step(&step, point.w.len(), |_| None))
    }
}
