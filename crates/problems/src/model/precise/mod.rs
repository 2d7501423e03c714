//! Finishing a fit that the Gram matrix or double precision cannot.
//!
//! The optimum is found to about 30 digits on the data as given. Then it is rounded, and what the
//! rounding costs is measured.

mod active_set;
mod data;
mod dependence;
mod descent;
mod exactness;
mod factor;
mod gap;
mod rounding;
mod separation;
mod shortcut;
mod triangle;

use std::ops::ControlFlow;

use estimate_core::Penalty;
use qd::Quad;

pub(super) use self::data::Data;
use self::data::Point;
use self::dependence::{Dependence, Zero};
use self::descent::Descent;
use self::exactness::{Fidelity, dependence_of};
use self::factor::Factor;
pub(super) use self::rounding::Finish;
use self::separation::is_partly_separable;
pub(super) use self::separation::{EXTREME_MARGIN, has_one_sided_column};

/// The most columns of a factor, which is dense.
const MOST_COLUMNS: usize = 3000;
/// The work between two questions to the observer: about a tenth of a second.
const WORK_UNASKED: f64 = 3e8;

/// The work of one factorisation of this many columns, in operations.
pub(super) fn work_of(nrows: usize, ncols: usize) -> f64 {
    let work = 2.0 * (nrows + 2 * ncols) as f64 * (ncols as f64).powi(2);
    if ncols > MOST_COLUMNS { f64::INFINITY } else { work }
}

/// Counts the work, and lets the observer end it.
pub(super) struct Effort<'a> {
    observer: &'a mut dyn FnMut() -> ControlFlow<()>,
    unasked: f64,
    passes: usize,
}

impl Effort<'_> {
    fn spend(&mut self, work: f64) -> ControlFlow<()> {
        self.unasked += work;
        if self.unasked < WORK_UNASKED {
            return ControlFlow::Continue(());
        }
        self.unasked = 0.0;
        if work.is_finite() { (self.observer)() } else { ControlFlow::Break(()) }
    }

    fn pass(&mut self, data: &Data<'_>) -> ControlFlow<()> {
        self.passes += 1;
        self.spend(100.0 * data.matrix.entries() as f64)
    }

    fn factorize(
        &mut self,
        data: &Data<'_>,
        set: Vec<usize>,
        curvatures: Vec<f64>,
        may_be_singular: bool,
    ) -> ControlFlow<(), Factor> {
        self.spend(work_of(data.matrix.nrows(), set.len()))?;
        let may_be_singular = may_be_singular && data.penalty.l2() == 0.0;
        ControlFlow::Continue(Factor::by_any_way(data, set, curvatures, may_be_singular))
    }
}

/// Only the columns of the `block` move, if there is one. Breaks if the observer does, or
/// the support grows too large.
pub(super) fn finish(
    data: &Data<'_>,
    (coefficients, intercept): (&[f64], Quad),
    is_stationary: bool,
    block: Option<&[usize]>,
    observer: &mut dyn FnMut() -> ControlFlow<()>,
) -> ControlFlow<(), Finish> {
    let effort = &mut Effort { observer, unasked: 0.0, passes: 0 };
    let start = (Point::new(coefficients, intercept), is_stationary);
    let varying = || (0..coefficients.len()).filter(|&j| data.columns.spreads[j] > 0.0).collect();
    let columns = block.map_or_else(varying, <[usize]>::to_vec);
    let zero = if data.penalty.gives_gap() { Zero::OfFactor(1.0) } else { Zero::OfData };
    let mut finish = attempt(data, start.clone(), &columns, zero, effort)?;
    // A direction that only a tiny l2 bends may be too close to round-off to be refined.
    if block.is_none()
        && data.penalty.is_zero()
        && data.penalty.l2() > 0.0
        && finish.excess > 1e-12 * finish.size
    {
        let second = attempt(data, start.clone(), &columns, Zero::OfFactor(1e3), effort)?;
        finish = if second.excess < finish.excess { second } else { finish };
    }
    ControlFlow::Continue(Finish { passes: effort.passes, ..finish.or_start(data, &start.0) })
}

/// Columns without penalty that depend on each other.
#[derive(Default)]
pub(super) struct Spare {
    /// Those that the others and the intercept span, and all that take part.
    pub(super) columns: Vec<usize>,
    pub(super) involved: Vec<usize>,
    /// Whether that is so only to round-off.
    pub(super) is_rounded: bool,
}

/// None are spare if that is in doubt.
pub(super) fn spare_among(data: &Data<'_>, set: &[usize]) -> Spare {
    match dependence_of(data, set) {
        (_, Fidelity::Doubtful) => Spare::default(),
        (Dependence { basis, dependent, .. }, fidelity) => Spare {
            columns: set.iter().copied().filter(|j| basis.binary_search(j).is_err()).collect(),
            involved: dependent,
            is_rounded: fidelity == Fidelity::Rounded,
        },
    }
}

fn attempt(
    data: &Data<'_>,
    (start, is_stationary): (Point, bool),
    columns: &[usize],
    zero: Zero,
    effort: &mut Effort<'_>,
) -> ControlFlow<(), Finish> {
    let (mut descent, weights) = (Descent::new(data, start), data.rows.weights.to_vec());
    let support_of = |descent: &Descent<'_>| -> Vec<usize> {
        columns.iter().copied().filter(|&j| !data.is_held(&descent.point, j)).collect()
    };
    let dependence = if data.penalty.is_zero() {
        let factor = effort.factorize(data, columns.to_vec(), weights, true)?;
        let dependence = Dependence::new(&factor, zero);
        let shorten = |descent: &mut Descent<'_>| {
            let step = dependence.shortening(data, &factor, &descent.point);
            step.inspect(|step| descent.take(step)).is_some()
        };
        let is_singular = shorten(&mut descent);
        // Where the Gram matrix serves, the run has slid as far toward infinity as is of use.
        if is_stationary
            && factor.blur > 0.0
            && is_partly_separable(data, &descent.state, &dependence.basis, effort)?
        {
            descent.gain = 0.0;
            return ControlFlow::Continue(Finish {
                is_partly_separable: true,
                ..Finish::new(data, &descent, dependence)
            });
        }
        descent.factor = Some(factor.clone());
        descent.run(&dependence.basis, effort)?;
        // Dependent columns were held at a start that may have been far from the solution.
        if is_singular && shorten(&mut descent) {
            descent.run(&dependence.basis, effort)?;
        }
        dependence
    } else {
        descent.run(columns, effort)?;
        Dependence::new(&effort.factorize(data, support_of(&descent), weights, true)?, zero)
    };
    descent.gain += descent.gain_outside(columns);
    let moving =
        if data.penalty.is_zero() { dependence.basis.clone() } else { support_of(&descent) };
    let is_partly_separable = is_partly_separable(data, &descent.state, &moving, effort)?;
    ControlFlow::Continue(Finish { is_partly_separable, ..Finish::new(data, &descent, dependence) })
}
