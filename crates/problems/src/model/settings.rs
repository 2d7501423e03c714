//! What to fit.

use std::fmt;
use std::time::{Duration, Instant};

use estimate_core::{InputError, check};

use super::interrupt::Interrupt;
use crate::Loss;
use crate::family::Observed;

pub(super) const DEFAULT_TOLERANCE: f64 = 1e-9;
pub(super) const DEFAULT_ITERATIONS: usize = 100_000;

/// The solver of a [`LinearModel`](crate::LinearModel). The paper's methods run with adaptive restarts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Method {
    /// Newton steps on a working set or quasi-Newton steps, whichever is cheaper, under the guard
    /// of [`solvers::Auto`]. It serves every model and is by far the fastest.
    #[default]
    Auto,
    /// OGM, for smooth models.
    Ogm,
    /// ITEM, for smooth models.
    Item,
    /// TMM, for smooth and strongly convex models.
    Tmm,
    /// ITEM with memory, for smooth models.
    Ogmm,
    /// ACGM, for every model.
    Acgm,
    /// EACGM, for every model.
    Eacgm,
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}

/// The settings of a [`LinearModel`](crate::LinearModel), each as its method of the same name set it.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename = "LinearModel")
)]
#[non_exhaustive]
pub struct Settings {
    /// The loss.
    pub loss: Loss,
    /// The weight of `|w|₁`.
    pub l1: f64,
    /// The weight of `|w|²/2`.
    pub l2: f64,
    /// Whether `w ≥ 0` is required.
    pub non_negative: bool,
    /// Whether an intercept is fitted.
    pub intercept: bool,
    /// The label of a logistic model's positive class.
    pub positive_label: Option<f64>,
    /// The rows' weights.
    pub sample_weights: Option<Vec<f64>>,
    /// The coefficients and intercept to start from.
    pub warm_start: Option<(Vec<f64>, f64)>,
    /// The solver.
    pub method: Method,
    /// The tolerance of convergence.
    pub tolerance: f64,
    /// The most iterations of each fit.
    pub max_iterations: usize,
    /// The rows' offsets.
    #[cfg_attr(feature = "serde", serde(default))]
    pub offsets: Option<Vec<f64>>,
    /// The columns' factors of the penalty.
    #[cfg_attr(feature = "serde", serde(default))]
    pub penalty_factors: Option<Vec<f64>>,
    /// The columns' lower bounds.
    #[cfg_attr(feature = "serde", serde(default, with = "Open::<false>"))]
    pub lower_bounds: Option<Vec<f64>>,
    /// The columns' upper bounds.
    #[cfg_attr(feature = "serde", serde(default, with = "Open::<true>"))]
    pub upper_bounds: Option<Vec<f64>>,
    /// Whether the penalty is on standardised columns.
    #[cfg_attr(feature = "serde", serde(default))]
    pub standardize: bool,
    /// The most time for one call.
    #[cfg_attr(feature = "serde", serde(default))]
    pub time_limit: Option<Duration>,
    /// The rows and columns of the entries that each fold of a cross-validation fills anew.
    #[cfg_attr(feature = "serde", serde(default))]
    pub imputed_entries: Vec<(usize, usize)>,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(super) interrupt: Interrupt,
}

impl Settings {
    pub(super) fn new(loss: Loss) -> Self {
        Self {
            loss,
            l1: 0.0,
            l2: 0.0,
            non_negative: false,
            intercept: true,
            positive_label: None,
            sample_weights: None,
            warm_start: None,
            method: Method::Auto,
            tolerance: DEFAULT_TOLERANCE,
            max_iterations: DEFAULT_ITERATIONS,
            offsets: None,
            penalty_factors: None,
            lower_bounds: None,
            upper_bounds: None,
            standardize: false,
            time_limit: None,
            imputed_entries: Vec::new(),
            interrupt: Interrupt::default(),
        }
    }

    pub(super) fn observed<'a>(&'a self, targets: &'a [f64]) -> Observed<'a> {
        Observed {
            targets,
            weights: self.sample_weights.as_deref(),
            offsets: self.offsets.as_deref(),
        }
    }

    /// For a call that starts now. The clock is read only under a limit, since some targets have none.
    pub(super) fn deadline(&self) -> Option<Instant> {
        self.time_limit.and_then(|limit| Instant::now().checked_add(limit))
    }

    pub(super) fn validate(&self) -> Result<(), InputError> {
        check::non_negative("l1", self.l1)?;
        check::non_negative("l2", self.l2)?;
        let is_fraction = (0.0..1.0).contains(&self.tolerance);
        check::range("the tolerance", self.tolerance, is_fraction, "at least 0 and below 1")
    }
}

/// Stores an absent upper or lower bound as none, since JSON has no infinity.
#[cfg(feature = "serde")]
struct Open<const IS_UPPER: bool>;

#[cfg(feature = "serde")]
impl<const IS_UPPER: bool> Open<IS_UPPER> {
    const ABSENT: f64 = if IS_UPPER { f64::INFINITY } else { f64::NEG_INFINITY };

    fn serialize<S: serde::Serializer>(
        bounds: &Option<Vec<f64>>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        let stored = |&bound: &f64| (bound != Self::ABSENT).then_some(bound);
        let bounds: Option<Vec<_>> = bounds.as_ref().map(|all| all.iter().map(stored).collect());
        serde::Serialize::serialize(&bounds, to)
    }

    fn deserialize<'de, D: serde::Deserializer<'de>>(
        from: D,
    ) -> Result<Option<Vec<f64>>, D::Error> {
        let bounds: Option<Vec<Option<f64>>> = serde::Deserialize::deserialize(from)?;
        Ok(bounds.map(|all| all.iter().map(|bound| bound.unwrap_or(Self::ABSENT)).collect()))
    }
}
