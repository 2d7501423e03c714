//! What shards answer, and how two answers add up.

use design_matrix::Gram;
use estimate_core::vector;
use faer::Mat;

use super::survey::Survey;
use crate::Error;
use crate::family::Residuals;
use crate::model::selection::Miss;
use crate::sums::SlopeSums;

/// The cuts at which a shard gives its [shrinking cost](crate::family::Family::shrinking_cost). The
/// cut of a gap follows from the sums of all shards, and would otherwise take a second round.
pub(super) const RUNGS: [f64; 3] = [1e-6, 3e-5, 1e-3];

/// The answer of one shard, or of several, to a [`Request`](super::Request). Its size does not depend
/// on the number of rows.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[must_use]
pub struct Sums {
    pub(super) mark: u64,
    pub(super) nrows: usize,
    pub(super) answers: Vec<Answer>,
}

impl Sums {
    /// The sums over the rows of both. Rounding depends on the order, so the same bits take the same
    /// order, in a chain or in a tree.
    pub fn plus(mut self, other: Self) -> Result<Self, Error> {
        if (self.mark, self.answers.len()) != (other.mark, other.answers.len()) {
            return Err(Error::ForeignMessage);
        }
        self.nrows += other.nrows;
        self.answers.iter_mut().zip(other.answers).try_for_each(|(own, other)| own.add(other))?;
        Ok(self)
    }
}

/// It has the parts that were asked for. Rows without weight give none but a survey.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Answer {
    pub(super) survey: Option<Survey>,
    pub(super) basics: Option<Basics>,
    pub(super) gram: Option<PackedGram>,
    pub(super) products: Vec<Product>,
    pub(super) line: Vec<f64>,
    pub(super) misses: Vec<Miss>,
}

impl Answer {
    pub(super) fn add(&mut self, other: Self) -> Result<(), Error> {
        if let (Some(own), Some(other)) = (&self.survey, &other.survey) {
            own.check_width(other)?;
        }
        join(&mut self.survey, other.survey, Survey::add);
        join(&mut self.basics, other.basics, Basics::add);
        join(&mut self.gram, other.gram, PackedGram::add);
        join_each(&mut self.products, other.products, Product::add);
        join_each(&mut self.line, other.line, |own, other| *own += other);
        join_each(&mut self.misses, other.misses, |own, other| {
            (own.loss, own.mistakes) = (own.loss + other.loss, own.mistakes + other.mistakes);
        });
        Ok(())
    }
}

pub(super) fn join<T>(own: &mut Option<T>, other: Option<T>, add: impl FnOnce(&mut T, T)) {
    match (own, other) {
        (Some(own), Some(other)) => add(own, other),
        (own @ None, other) => *own = other,
        (_, None) => {}
    }
}

fn join_each<T>(own: &mut Vec<T>, other: Vec<T>, add: impl Fn(&mut T, T)) {
    if own.is_empty() {
        *own = other;
    } else {
        own.iter_mut().zip(other).for_each(|(own, other)| add(own, other));
    }
}

fn add_entries(own: &mut [f64], other: &[f64]) {
    own.iter_mut().zip(other).for_each(|(own, other)| *own += other);
}

/// All that a point's tests need. Most fields are those of the [requests](crate::sums::RowSums) of their names.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Basics {
    pub(super) value: f64,
    pub(super) gradient: Vec<f64>,
    /// The part of the gradient from the positive derivatives, if there is an intercept to balance.
    pub(super) rising: Vec<f64>,
    pub(super) slope_sums: SlopeSums,
    pub(super) shrinking_costs: [f64; RUNGS.len()],
    /// Their totals, with a damping of 0 and of 1.
    pub(super) curvatures: [f64; 2],
    pub(super) steepest: f64,
    pub(super) largest_margin: f64,
    pub(super) residuals: Option<Residuals>,
}

impl Basics {
    fn add(&mut self, other: Self) {
        join(&mut self.residuals, other.residuals, Residuals::add);
        self.value += other.value;
        add_entries(&mut self.gradient, &other.gradient);
        add_entries(&mut self.rising, &other.rising);
        add_entries(&mut self.shrinking_costs, &other.shrinking_costs);
        add_entries(&mut self.curvatures, &other.curvatures);
        self.slope_sums.negative += other.slope_sums.negative;
        self.slope_sums.positive += other.slope_sums.positive;
        self.slope_sums.squares += other.slope_sums.squares;
        self.slope_sums.origins += other.slope_sums.origins;
        self.steepest = self.steepest.max(other.steepest);
        self.largest_margin = self.largest_margin.max(other.largest_margin);
    }
}

/// The sums of one direction.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Product {
    pub(super) with_hessian: Vec<f64>,
    /// These two are 0 without a point.
    pub(super) slope: f64,
    pub(super) least_cut: f64,
}

impl Product {
    fn add(&mut self, other: Self) {
        add_entries(&mut self.with_hessian, &other.with_hessian);
        (self.slope, self.least_cut) =
            (self.slope + other.slope, self.least_cut.max(other.least_cut));
    }
}

/// A [`Gram`] matrix as its lower triangle, column after column.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct PackedGram {
    triangle: Vec<f64>,
    drifts: Vec<f64>,
    total: f64,
}

impl From<Gram> for PackedGram {
    fn from(Gram { matrix, drifts, total, .. }: Gram) -> Self {
        let mut triangle = Vec::with_capacity(drifts.len() * (drifts.len() + 1) / 2);
        (0..drifts.len()).for_each(|j| triangle.extend_from_slice(&matrix.col_as_slice(j)[j..]));
        Self { triangle, drifts, total }
    }
}

impl PackedGram {
    /// Where a column starts.
    fn start(&self, j: usize) -> usize {
        j * (2 * self.drifts.len() + 1 - j) / 2
    }

    pub(super) fn has_size(&self, size: usize) -> bool {
        self.drifts.len() == size && self.triangle.len() == self.start(size)
    }

    /// Each is about its own means, and the distance between those makes up the rest.
    fn add(&mut self, other: Self) {
        let (size, total) = (self.drifts.len(), self.total + other.total);
        add_entries(&mut self.triangle, &other.triangle);
        if total > 0.0 && self.has_size(size) && other.has_size(size) {
            let share = other.total / total;
            let apart = Vec::from_iter(other.drifts.iter().zip(&self.drifts).map(|(b, a)| b - a));
            for j in 0..size {
                let (start, factor) = (self.start(j), self.total * share * apart[j]);
                vector::add_scaled(&mut self.triangle[start..][..size - j], factor, &apart[j..]);
            }
            vector::add_scaled(&mut self.drifts, share, &apart);
        }
        self.total = total;
    }

    /// That of the columns at these rising places.
    pub(super) fn on(&self, places: &[usize]) -> Gram {
        let mut matrix = Mat::zeros(places.len(), places.len());
        for (at, &j) in places.iter().enumerate() {
            let (from, to) =
                (&self.triangle[self.start(j)..], &mut matrix.col_as_slice_mut(at)[at..]);
            to.iter_mut().zip(&places[at..]).for_each(|(to, &i)| *to = from[i - j]);
        }
        let mut gram = Gram::from(matrix);
        (gram.drifts, gram.total) = (places.iter().map(|&j| self.drifts[j]).collect(), self.total);
        gram
    }
}
