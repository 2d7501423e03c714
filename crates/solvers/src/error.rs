//! Why a run could not start or go on.

use std::convert::Infallible;

use estimate_core::InputError;

/// A failure of a solver, or of an oracle whose own error type is `E`. Running out of budget is
/// not one: see [`Status`](crate::Status).
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error<E = Infallible> {
    /// A setting or the starting point was refused.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The oracle gave NaN or infinity where the method cannot back off.
    #[error("the oracle's value or gradient is not finite at call {call} (call 1 is the start)")]
    OracleNotFinite {
        /// The number of the call, from 1.
        call: usize,
    },
    /// The penalty is NaN or infinite at a point that its own prox returned.
    #[error("the penalty is not finite at a point that its prox returned")]
    PenaltyNotFinite,
    /// No step, however short, passed the descent test.
    #[error(
        "no step passed the descent test: the function is not finite or not smooth near the \
         iterate, or has no minimum"
    )]
    LineSearchFailed,
    /// The gradient changed faster than the given Lipschitz constant allows.
    #[error(
        "the Lipschitz constant {given:?} is too small: the gradient changed at rate {observed:?}"
    )]
    LipschitzTooSmall {
        /// The constant in the settings.
        given: f64,
        /// A lower bound on the true constant.
        observed: f64,
    },
    /// The function is flatter than the given strong convexity constant allows.
    #[error("the strong convexity {given:?} is too large: a curvature of {observed:?} was met")]
    StrongConvexityTooLarge {
        /// The constant in the settings.
        given: f64,
        /// An upper bound on the true constant.
        observed: f64,
    },
    /// The oracle's own error.
    #[error("the oracle failed")]
    Oracle(#[source] E),
}
