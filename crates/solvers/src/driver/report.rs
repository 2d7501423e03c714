//! What a run returns.

use std::fmt;

use estimate_core::Weights;

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Status {
    /// A test of [`Stopping`](crate::Stopping) passed at the returned point.
    Converged,
    /// Progress ended before any test passed. [`Report::cause`] says why.
    Stalled,
    /// The budget of iterations ran out.
    IterationLimit,
    /// The budget of oracle calls ran out.
    OracleCallLimit,
    /// The time ran out.
    TimeLimit,
    /// The observer asked to stop.
    Interrupted,
    /// No point satisfies the constraints. Only an
    /// [`AugmentedLagrangian`](crate::AugmentedLagrangian) ends so.
    Infeasible,
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Converged => "converged",
            Self::Stalled => "stalled",
            Self::IterationLimit => "iteration limit",
            Self::OracleCallLimit => "oracle call limit",
            Self::TimeLimit => "time limit",
            Self::Interrupted => "interrupted",
            Self::Infeasible => "infeasible",
        })
    }
}

/// Why a run [stalled](Status::Stalled).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Cause {
    /// The point is optimal to the round-off of `f64`, and the tests ask for more.
    RoundOff,
    /// The slope that is left is no larger than the oracle's noise, as
    /// [stated](crate::Stopping::noise) or as measured.
    Noise,
    /// The point ran off to infinity while the objective fell: there seems to be no minimum.
    Unbounded,
    /// No step helps, and the point may be far from optimal. Look for a wrong gradient, a kink, the
    /// edge of the function's domain, or a valley too flat for the method.
    Stuck,
}

impl fmt::Display for Cause {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::RoundOff => "at the optimum to round-off",
            Self::Noise => "at the optimum to the oracle's noise",
            Self::Unbounded => "unbounded",
            Self::Stuck => "stuck",
        })
    }
}

/// The test of [`Stopping`](crate::Stopping) that passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Criterion {
    /// The stationarity test, which proves no gap.
    Stationarity,
    /// The proven gap, absolute or relative.
    Gap,
    /// The proven distance.
    Distance,
}

/// The worst-case guarantee that a run has earned: the objective's error is at most `D/A`, and
/// `|v − x*|²` at most `2D/γ`.
///
/// With the default initial weights `D = |x₀ − x*|²/2`. After a restart, `x₀` is the point of the
/// last restart: nothing carries over. For [`Ogm`](crate::Ogm), [`Ogmm`](crate::Ogmm) and
/// [`ProxItem`](crate::ProxItem) with `μ > 0`, only the bound on `v` holds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Guarantee {
    pub(crate) weights: Weights,
    pub(crate) is_proven: bool,
    pub(crate) restarts: usize,
    pub(crate) since_iteration: usize,
    #[cfg_attr(feature = "serde", serde(default))]
    pub(crate) lipschitz: Option<f64>,
}

impl Guarantee {
    pub(crate) fn new(weights: Weights) -> Self {
        Self { weights, is_proven: true, restarts: 0, since_iteration: 0, lipschitz: None }
    }

    /// Takes in a curvature that the rate now depends on. 0 is none.
    pub(crate) fn meeting(self, lipschitz: f64) -> Self {
        let largest = self.lipschitz.unwrap_or(0.0).max(lipschitz);
        Self { lipschitz: (largest > 0.0).then_some(largest), ..self }
    }

    pub(crate) fn restart(&mut self, weights: Weights, iteration: usize) {
        *self = Self { weights, restarts: self.restarts + 1, since_iteration: iteration, ..*self };
    }

    /// `A`. It grows geometrically when `μ > 0`, and is infinite once past the range of `f64`.
    pub fn weight(&self) -> f64 {
        self.weights.guarantee()
    }

    /// `ln A`, which does not overflow.
    pub fn ln_weight(&self) -> f64 {
        self.weights.ln_guarantee()
    }

    /// `γ`; infinite once past the range of `f64`.
    pub fn curvature(&self) -> f64 {
        self.weights.curvature()
    }

    /// `ln γ`, which does not overflow.
    pub fn ln_curvature(&self) -> f64 {
        self.weights.ln_curvature()
    }

    /// The `L` of the method's rate: the given constant, or else the largest curvature met, outside
    /// the constraint too. `None` until one is met.
    pub fn lipschitz(&self) -> Option<f64> {
        self.lipschitz
    }

    /// False with [`Dampening::Full`](crate::Dampening::Full), which has no proof, and when the
    /// function was seen not to be convex.
    pub fn is_proven(&self) -> bool {
        self.is_proven
    }

    /// The number of restarts: adaptive ones, and those after the momentum left the domain of `f`.
    pub fn restarts(&self) -> usize {
        self.restarts
    }

    /// The iteration of the last restart, or 0.
    pub fn since_iteration(&self) -> usize {
        self.since_iteration
    }
}

/// The best point that a run examined, and what is proven about it. Distances are in the metric's
/// norm. The bounds rest on convexity and on the strong convexity that was given.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Report {
    /// Why the run ended.
    pub status: Status,
    /// The test that passed, if the run converged.
    pub criterion: Option<Criterion>,
    /// The solution. It satisfies the constraint.
    pub x: Vec<f64>,
    /// `F(x)`, from an oracle call at `x` itself.
    pub objective: f64,
    /// A proven bound on `F(x) − F*`. There is one with strong convexity, with a bounded
    /// constraint, or from a [`Certifier`](crate::Certifier).
    pub gap: Option<f64>,
    /// A proven bound on `|x − x*|`. There is one with strong convexity.
    pub distance: Option<f64>,
    /// The norm of the gradient mapping at `x`; of the gradient, without a penalty.
    #[cfg_attr(feature = "serde", serde(deserialize_with = "crate::stored::or_infinity"))]
    pub residual: f64,
    /// The estimate function's minimiser `v`, which the paper's rates speak of. It need not
    /// satisfy the constraint.
    #[cfg_attr(feature = "serde", serde(deserialize_with = "crate::stored::each_or_nan"))]
    pub v: Vec<f64>,
    /// A proven bound on `|v − x*|`. There is one with strong convexity.
    pub v_distance: Option<f64>,
    /// The worst-case guarantee at the last iteration.
    pub guarantee: Guarantee,
    /// The last Lipschitz constant, given or estimated.
    #[cfg_attr(feature = "serde", serde(deserialize_with = "crate::stored::or_infinity"))]
    pub lipschitz: f64,
    /// The iterations since the start of the run.
    pub iterations: usize,
    /// The oracle calls since the start of the run, those of the tests included.
    pub oracle_calls: usize,
    /// Why progress ended, if the run stalled.
    #[cfg_attr(feature = "serde", serde(default))]
    pub cause: Option<Cause>,
}

impl Report {
    /// Whether the status is [`Status::Converged`].
    pub fn is_converged(&self) -> bool {
        self.status == Status::Converged
    }
}
