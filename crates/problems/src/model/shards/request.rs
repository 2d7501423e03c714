//! What a round asks of every shard.

use crate::sums::Linear;
use crate::{Loss, Path};

/// It rises with any change to what requests and sums hold or mean.
pub(super) const PROTOCOL: u32 = 2;

/// What one round asks of every shard. Its size does not depend on the number of rows.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Request {
    pub(super) protocol: u32,
    /// Its sums bear this too.
    pub(super) mark: u64,
    pub(super) questions: Vec<Question>,
}

/// What one fit asks.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Question {
    pub(super) frame: Frame,
    pub(super) topic: Topic,
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Topic {
    /// Perhaps with the predictions of a point added to the offsets.
    Survey(Option<Point>),
    Probe(Box<Probe>),
    Scores(Path),
}

/// The rows that count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Subset {
    All,
    /// A fold and the number of folds, here and in the next.
    Without(usize, usize),
    Within(usize, usize),
    Split(usize),
}

/// How a shard is to see its rows: all that the survey of all rows has settled.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Frame {
    pub(super) subset: Subset,
    /// `None` for the columns alone, as in least squares with targets of 0.
    pub(super) loss: Option<Loss>,
    pub(super) positive_label: Option<f64>,
    /// What is taken from the targets, and from the columns unless it is all 0.
    pub(super) target_shift: f64,
    pub(super) shifts: Option<Vec<f64>>,
    /// That of the [tails](crate::family::Tails).
    pub(super) tail_base: f64,
    /// The rest is for the multinomial loss.
    pub(super) labels: Vec<f64>,
    pub(super) has_intercept: bool,
    pub(super) centres: Option<Vec<f64>>,
    pub(super) silent: Vec<usize>,
}

impl Frame {
    /// The rows as they were given.
    pub(super) fn plain(subset: Subset, loss: Option<Loss>, positive_label: Option<f64>) -> Self {
        let (target_shift, shifts, tail_base, labels, has_intercept, centres, silent) =
            Default::default();
        Self {
            subset,
            loss,
            positive_label,
            target_shift,
            shifts,
            tail_base,
            labels,
            has_intercept,
            centres,
            silent,
        }
    }
}

/// The sums that are wanted at a point.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Probe {
    /// `None` if nothing that is wanted depends on it.
    pub(super) at: Option<Point>,
    /// Whether a vector `Aᵀv` is to end with `Σv`.
    pub(super) has_total: bool,
    /// The value, the gradient and the sums of a gap.
    pub(super) wants_basics: bool,
    /// For the next two.
    pub(super) curving: Curving,
    /// The set, and the centres of its columns.
    pub(super) gram: Option<(Vec<usize>, Option<Vec<f64>>)>,
    /// The directions of products with the Hessian.
    pub(super) directions: Vec<Point>,
    /// A direction, and the lengths at which its values are wanted.
    pub(super) line: Option<(Point, Vec<f64>)>,
}

/// The rows' curvatures.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Curving {
    /// The weights times this, at every point.
    Flat(f64),
    /// The weights of the rows that are no tails, at every point.
    WithoutTails,
    /// Those of the loss, with this damping.
    Damped(f64),
}

impl Default for Curving {
    fn default() -> Self {
        Self::Flat(1.0)
    }
}

/// An owned [`Linear`].
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Point {
    pub(super) w: Vec<f64>,
    pub(super) offset: f64,
}

impl Point {
    pub(super) fn linear(&self) -> Linear<'_> {
        Linear { w: &self.w, offset: self.offset }
    }
}

impl From<Linear<'_>> for Point {
    fn from(Linear { w, offset }: Linear<'_>) -> Self {
        Self { w: w.to_vec(), offset }
    }
}

impl Question {
    pub(super) fn probe(&self) -> Option<&Probe> {
        if let Topic::Probe(probe) = &self.topic { Some(probe) } else { None }
    }

    /// Whether both are probes of one frame, which share the work of setting it up.
    pub(super) fn is_alike(&self, other: &Self) -> bool {
        self.probe().and(other.probe()).is_some() && self.frame == other.frame
    }

    /// About the numbers in its answer.
    pub(super) fn size(&self) -> usize {
        let Some(probe) = self.probe() else { return 0 };
        let of_gram = probe.gram.as_ref().map_or(0, |(set, _)| set.len() * set.len() / 2);
        of_gram + probe.at.iter().chain(&probe.directions).map(|at| 2 * at.w.len()).sum::<usize>()
    }
}
