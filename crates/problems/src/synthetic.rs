//! Seeded generators of the four test problems in M. I. Florea, "Adaptive first-order methods
//! with enhanced worst-case rates".
//!
//! ```
//! use problems::solvers::Eacgm;
//! use problems::synthetic::{Kind, Synthetic};
//!
//! let problem = Synthetic::with_shape(Kind::En, 50, 40, 1)?;
//! let report = Eacgm::new().solve(problem.oracle()?, problem.penalty()?, problem.start())?;
//! assert!(report.is_converged());
//! # Ok::<(), problems::Error>(())
//! ```

use std::convert::Infallible;
use std::fmt;

use estimate_core::{Factored, Oracle, check, vector};
use faer::Mat;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use solvers::penalties::ElasticNet;
use sprs::CsMatI;

use crate::{AsMatrix, Error, LinearLoss, LogSumExp, Loss, OwnedMatrix};

/// The strong convexity of each problem, as a share of its Lipschitz constant.
const CONVEXITY_SHARE: f64 = 1e-4;
const SMOOTHING: f64 = 0.05;

/// One of the paper's problems.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A smoothed piecewise linear function, 2400 × 400, with its optimum at 0.
    Spl,
    /// A diagonal quadratic in 1000 variables, with its optimum at 0.
    Quad,
    /// Dense least squares with an elastic net, 2500 × 2500.
    En,
    /// Sparse logistic regression with an elastic net, 50000 × 10000, ten entries a row on average.
    Enlr,
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{self:?}").to_uppercase())
    }
}

/// A generated problem `f + Ψ`. SPL and QUAD are smooth, with their strong convexity in `f`; EN and
/// ENLR have theirs in the penalty.
#[derive(Clone, Debug)]
pub struct Synthetic {
    kind: Kind,
    matrix: OwnedMatrix,
    targets: Vec<f64>,
    start: Vec<f64>,
    /// The Lipschitz constant without the l2 term.
    base_lipschitz: f64,
}

impl Synthetic {
    /// The problem at the paper's size.
    pub fn new(kind: Kind, seed: u64) -> Result<Self, Error> {
        let (nrows, ncols) = match kind {
            Kind::Spl => (2400, 400),
            Kind::Quad => (1000, 1000),
            Kind::En => (2500, 2500),
            Kind::Enlr => (50_000, 10_000),
        };
        Self::with_shape(kind, nrows, ncols, seed)
    }

    /// The problem at another size. QUAD uses `ncols` alone.
    pub fn with_shape(kind: Kind, nrows: usize, ncols: usize, seed: u64) -> Result<Self, Error> {
        let width = if matches!(kind, Kind::Spl | Kind::En) { ncols } else { 10 };
        let size = nrows.saturating_mul(width).max(ncols);
        let is_sound = nrows > 0 && ncols > 0 && size <= 1 << 31;
        check::range("the size", size as f64, is_sound, "from 1 to 2^31 entries")?;
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (matrix, targets, start) = match kind {
            Kind::Spl => piecewise_linear(rng, nrows, ncols),
            Kind::Quad => quadratic(ncols),
            Kind::En => {
                let transposed = Mat::from_fn(ncols, nrows, |_, _| rng.sample(StandardNormal));
                (
                    OwnedMatrix::DenseTransposed(transposed),
                    normal(rng, nrows, 5.0),
                    normal(rng, ncols, 1.0),
                )
            }
            Kind::Enlr => classification(rng, nrows, ncols)?,
        };
        let mut problem = Self { kind, matrix, targets, start, base_lipschitz: 0.0 };
        problem.base_lipschitz = match problem.any_oracle()? {
            AnyOracle::Diagonal(..) => 1.0,
            AnyOracle::Linear(mut oracle) => oracle.lipschitz(),
            AnyOracle::LogSumExp(oracle) => oracle.lipschitz(),
        };
        Ok(problem)
    }

    /// Which problem this is.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The matrix. That of QUAD is its diagonal, as one column.
    pub fn matrix(&self) -> &OwnedMatrix {
        &self.matrix
    }

    /// The offsets of SPL, the targets of EN, or the labels (0 and 1) of ENLR.
    pub fn targets(&self) -> &[f64] {
        &self.targets
    }

    /// The paper's starting point.
    pub fn start(&self) -> &[f64] {
        &self.start
    }

    /// A Lipschitz constant of `f′`.
    pub fn lipschitz(&self) -> f64 {
        self.base_lipschitz + self.smooth_convexity()
    }

    /// The strong convexity of `f`.
    pub fn smooth_convexity(&self) -> f64 {
        if self.l1() == 0.0 { self.l2() } else { 0.0 }
    }

    /// The weight of `|x|₁`.
    pub fn l1(&self) -> f64 {
        match self.kind {
            Kind::Spl | Kind::Quad => 0.0,
            Kind::En => 4.0,
            Kind::Enlr => 1e-3,
        }
    }

    /// The weight of `|x|²/2`, in `f` or in the penalty.
    pub fn l2(&self) -> f64 {
        CONVEXITY_SHARE * self.base_lipschitz
    }

    /// `Ψ`, which is 0 for SPL and QUAD.
    pub fn penalty(&self) -> Result<ElasticNet, Error> {
        Ok(ElasticNet::new(self.l1(), self.l2() - self.smooth_convexity())?)
    }

    /// The oracle of `f`.
    pub fn oracle(&self) -> Result<impl Oracle<Error = Infallible> + Send + '_, Error> {
        self.any_oracle()
    }

    fn any_oracle(&self) -> Result<AnyOracle<'_>, Error> {
        let (matrix, targets, l2) = (&self.matrix, &self.targets[..], self.smooth_convexity());
        Ok(match (self.kind, matrix) {
            (Kind::Quad, OwnedMatrix::Dense(spectrum)) => {
                AnyOracle::Diagonal(spectrum.col_as_slice(0), l2)
            }
            (Kind::Spl, _) => {
                AnyOracle::LogSumExp(LogSumExp::new(matrix, targets, SMOOTHING)?.with_l2(l2)?)
            }
            (Kind::Enlr, _) => AnyOracle::Linear(LinearLoss::new(Loss::Logistic, matrix, targets)?),
            _ => AnyOracle::Linear(LinearLoss::new(Loss::Squared, matrix, targets)?),
        })
    }
}

/// A matrix, its targets and a starting point.
type Parts = (OwnedMatrix, Vec<f64>, Vec<f64>);

fn normal(rng: &mut impl Rng, len: usize, scale: f64) -> Vec<f64> {
    (0..len).map(|_| scale * rng.sample::<f64, _>(StandardNormal)).collect()
}

fn quadratic(len: usize) -> Parts {
    let eigenvalue = |index: usize| (index + 1) as f64 / len as f64;
    let start = (0..len).map(|index| eigenvalue(index).recip()).collect();
    (OwnedMatrix::Dense(Mat::from_fn(len, 1, |index, _| eigenvalue(index))), Vec::new(), start)
}

fn piecewise_linear(rng: &mut impl Rng, nrows: usize, ncols: usize) -> Parts {
    let mut uniform = || rng.random_range(-1.0..1.0);
    let mut transposed = Mat::from_fn(ncols, nrows, |_, _| uniform());
    let offsets: Vec<f64> = (0..nrows).map(|_| uniform()).collect();
    let mut start: Vec<f64> = (0..ncols).map(|_| uniform()).collect();
    let length = vector::dot(&start, &start).sqrt();
    vector::scale(&mut start, length.recip());

    // Taking the gradient at 0 from each row puts the optimum there.
    let shares: Vec<f64> = offsets.iter().map(|offset| (-offset / SMOOTHING).exp()).collect();
    let (total, mut gradient) = (shares.iter().sum::<f64>(), vec![0.0; ncols]);
    (0..nrows).for_each(|row| {
        vector::add_scaled(&mut gradient, shares[row] / total, transposed.col_as_slice(row))
    });
    (0..nrows)
        .for_each(|row| vector::add_scaled(transposed.col_as_slice_mut(row), -1.0, &gradient));
    (OwnedMatrix::DenseTransposed(transposed), offsets, start)
}

fn classification(rng: &mut impl Rng, nrows: usize, ncols: usize) -> Result<Parts, Error> {
    let absent = (1.0 - (10.0 / ncols as f64).min(0.5)).ln();
    let (mut starts, mut indices) = (vec![0], Vec::new());
    for _ in 0..nrows {
        // The gaps between independent entries are geometric.
        let mut column = -1.0;
        loop {
            column += 1.0 + ((1.0 - rng.random::<f64>()).ln() / absent).floor();
            if column >= ncols as f64 {
                break;
            }
            indices.push(column as u32);
        }
        starts.push(indices.len());
    }
    let values = normal(rng, indices.len(), 1.0);
    let matrix = OwnedMatrix::Sparse(CsMatI::new((nrows, ncols), starts, indices, values));
    let start = normal(rng, ncols, 0.5);
    let mut labels = matrix.as_matrix()?.multiply(&start)?;
    labels.iter_mut().for_each(|z| *z = f64::from(rng.random::<f64>() * (1.0 + (-*z).exp()) < 1.0));
    Ok((matrix, labels, start))
}

enum AnyOracle<'a> {
    /// The diagonal and the l2 weight.
    Diagonal(&'a [f64], f64),
    Linear(LinearLoss<'a>),
    LogSumExp(LogSumExp<'a>),
}

impl Oracle for AnyOracle<'_> {
    type Error = Infallible;

    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Infallible> {
        match *self {
            Self::Diagonal(spectrum, l2) => {
                vector::assign(gradient, [x, spectrum], move |[x, sigma]| (sigma + l2) * x);
                Ok(vector::dot(x, gradient) / 2.0)
            }
            Self::Linear(ref mut oracle) => oracle.evaluate(x, gradient),
            Self::LogSumExp(ref mut oracle) => oracle.evaluate(x, gradient),
        }
    }

    fn dimension(&self) -> Option<usize> {
        match self {
            Self::Diagonal(spectrum, _) => Some(spectrum.len()),
            Self::Linear(oracle) => oracle.dimension(),
            Self::LogSumExp(oracle) => oracle.dimension(),
        }
    }

    fn factored(&mut self) -> Option<&mut dyn Factored<Error = Infallible>> {
        match self {
            Self::Diagonal(..) => None,
            Self::Linear(oracle) => Some(oracle),
            Self::LogSumExp(oracle) => Some(oracle),
        }
    }
}
