//! What can be wrong with the input.

/// Why a problem, or a change to one, was refused. Indices count from zero.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The problem has no variables.
    #[error("the problem has no variables")]
    Empty,
    /// An argument's length does not match the number of variables.
    #[error("`{name}` has {found} entries where {expected} are needed")]
    Length {
        /// The argument.
        name: &'static str,
        /// The length that the problem calls for.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A vector holds a NaN or an infinity.
    #[error("entry {index} of `{name}` is not finite")]
    NotFinite {
        /// The argument.
        name: &'static str,
        /// The first entry at fault.
        index: usize,
    },
    /// The matrix holds a NaN or an infinity.
    #[error("entry ({row}, {column}) of Q is not finite")]
    MatrixNotFinite {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
    },
    /// Two mirrored entries differ by more than round-off.
    #[error("Q is not symmetric: entries ({row}, {column}) and ({column}, {row}) differ")]
    Asymmetric {
        /// The row of one of the entries.
        row: usize,
        /// The column of that entry.
        column: usize,
    },
    /// An operator gave different values for `uᵀQv` and `vᵀQu`.
    #[error("the operator is not symmetric: uᵀQv and vᵀQu differ")]
    AsymmetricOperator,
    /// Q is not positive semidefinite, by more than rounding. Once bounds or a precision are given,
    /// the error is [`Indefinite`](Self::Indefinite) instead, which says by how much.
    #[error(
        "Q is not positive semidefinite: it has negative curvature along a direction that moves variable {index}. If Q was rounded coarsely, state that with `set_precision`; `solve_bounded` reports how coarsely"
    )]
    NegativeCurvature {
        /// A variable that the offending direction moves.
        index: usize,
    },
    /// A number is outside its range.
    #[error("`{name}` must be {requirement}, but is {value}")]
    OutOfRange {
        /// The argument.
        name: &'static str,
        /// The values allowed.
        requirement: &'static str,
        /// The value given.
        value: f64,
    },
    /// There is no such variable.
    #[error("there is no variable {index} among {len}")]
    NoSuchVariable {
        /// The index given.
        index: usize,
        /// The number of variables.
        len: usize,
    },
    /// The problem has more variables than the workspace was made for.
    #[error("{needed} variables do not fit in a workspace made for {capacity}")]
    Capacity {
        /// The number of variables asked for.
        needed: usize,
        /// The workspace's capacity.
        capacity: usize,
    },
    /// A workspace of this size cannot be allocated.
    #[error("there is not enough memory for a workspace of {capacity} variables")]
    OutOfMemory {
        /// The capacity asked for.
        capacity: usize,
    },
    /// The data is finite, but the objective is beyond the range of `f64`.
    #[error("the objective overflows: scale Q and c down, or bring any far bounds nearer")]
    Overflow,
    /// A variable's lower bound is above its upper bound.
    #[error("the bounds of variable {index} cross: the lower is {lower} and the upper is {upper}")]
    #[non_exhaustive]
    BoundsCross {
        /// The first variable at fault.
        index: usize,
        /// Its lower bound.
        lower: f64,
        /// Its upper bound.
        upper: f64,
    },
    /// No point within the bounds adds up to the total.
    #[error("the bounds allow sums from {least} to {greatest}, but the total is {total}")]
    #[non_exhaustive]
    TotalOutOfReach {
        /// The total asked for.
        total: f64,
        /// The sum of the lower bounds.
        least: f64,
        /// The sum of the upper bounds.
        greatest: f64,
    },
    /// Q is not positive semidefinite, by more than its precision explains.
    #[error(
        "Q is not positive semidefinite: it has a curvature of {curvature:.2e} along a direction that moves variable {index}. {}",
        Remedy(*precision)
    )]
    #[non_exhaustive]
    Indefinite {
        /// A variable that the offending direction moves.
        index: usize,
        /// `dᵀQd / dᵀd` along that direction. From a whole matrix, it is the least eigenvalue, or up
        /// to 5% below. From a single column or an operator, it is only what was met.
        curvature: f64,
        /// A precision that explains this curvature.
        precision: f64,
    },
}

/// What to do about negative curvature that this precision explains.
struct Remedy(f64);

impl core::fmt::Display for Remedy {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        // Entries with fewer than two good digits are wrong, not rounded.
        if self.0 < 0.01 {
            write!(
                formatter,
                "If Q was rounded, state a precision of {:.1e}. Otherwise, repair",
                self.0
            )?;
        } else {
            formatter.write_str("That is too much for rounding: repair")?;
        }
        formatter.write_str(" Q, for instance by adding that much to its diagonal")
    }
}

pub(crate) fn check_length(name: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected {
        return Ok(());
    }
    Err(Error::Length { name, expected, found })
}

pub(crate) fn check_square(q: &[f64], size: usize) -> Result<(), Error> {
    if size == 0 {
        return Err(Error::Empty);
    }
    check_length("q", q.len(), size.saturating_mul(size))
}

pub(crate) fn check_finite(name: &'static str, values: &[f64]) -> Result<(), Error> {
    if values.iter().fold(true, |all, value| all & (value.abs() <= f64::MAX)) {
        return Ok(());
    }
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::NotFinite { name, index }),
        None => Ok(()),
    }
}

pub(crate) fn check_positive(name: &'static str, value: f64) -> Result<(), Error> {
    if value.is_normal() && value > 0.0 {
        return Ok(());
    }
    Err(Error::OutOfRange { name, requirement: "positive and finite", value })
}

pub(crate) fn check_non_negative(name: &'static str, value: f64) -> Result<(), Error> {
    if value.is_finite() && value >= 0.0 {
        return Ok(());
    }
    Err(Error::OutOfRange { name, requirement: "finite and not negative", value })
}
