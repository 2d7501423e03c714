//! Fits of one model for a list of penalties, each from the last.

use std::time::Instant;

use design_matrix::Design;
use solvers::{Observer, Status};

use super::Grid;
use crate::family::Observed;
use crate::model::places::nonzero;
use crate::model::prepared::Prepared;
use crate::{Error, Fit, Settings};

/// The fits of a [path](crate::LinearModel::fit_path). It holds only their non-zero coefficients.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Path {
    penalties: Vec<(f64, f64)>,
    fits: Vec<Packed>,
    /// The coefficients of each fit, zeros included.
    width: usize,
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Packed {
    fit: Fit,
    /// The place of each of the fit's coefficients, if the zeros were left out.
    places: Option<Vec<usize>>,
}

impl Path {
    /// The number of fits. One that was interrupted or ran out of time is the last.
    pub fn len(&self) -> usize {
        self.fits.len()
    }

    /// Whether there is no fit.
    pub fn is_empty(&self) -> bool {
        self.fits.is_empty()
    }

    /// The l1 and l2 of each fit.
    pub fn penalties(&self) -> &[(f64, f64)] {
        &self.penalties
    }

    /// One fit, with all its coefficients.
    pub fn fit(&self, index: usize) -> Option<Fit> {
        let Packed { fit, places } = self.fits.get(index)?;
        let Some(places) = places else { return Some(fit.clone()) };
        let mut coefficients = Vec::new();
        // A stored path may be damaged.
        coefficients.try_reserve_exact(self.width).ok()?;
        coefficients.resize(self.width, 0.0);
        for (&place, &value) in places.iter().zip(&fit.coefficients) {
            *coefficients.get_mut(place)? = value;
        }
        Some(Fit { coefficients, ..fit.clone() })
    }

    /// All fits in turn, each unpacked when it is asked for.
    pub fn fits(&self) -> impl Iterator<Item = Fit> {
        (0..self.len()).map_while(|index| self.fit(index))
    }

    pub(in crate::model) fn statuses(&self) -> impl Iterator<Item = Status> {
        self.fits.iter().map(|packed| packed.fit.status)
    }

    pub(in crate::model) fn append(&mut self, other: Self) {
        self.width = other.width;
        self.penalties.extend(other.penalties);
        self.fits.extend(other.fits);
    }

    pub(in crate::model) fn push(&mut self, penalty: (f64, f64), mut fit: Fit) {
        self.width = fit.coefficients.len();
        let mut used = nonzero(&fit.coefficients);
        used.shrink_to_fit();
        let places = (2 * used.len() < self.width).then_some(used);
        if let Some(places) = &places {
            fit.coefficients = places.iter().map(|&j| fit.coefficients[j]).collect();
        }
        self.penalties.push(penalty);
        self.fits.push(Packed { fit, places });
    }
}

/// Whether a fit with this status ends its path.
pub(in crate::model) fn is_cut_short(status: Status) -> bool {
    matches!(status, Status::Interrupted | Status::TimeLimit)
}

/// A model and its data, on the way along a path.
#[derive(Clone, Copy)]
pub(in crate::model) struct Walk<'a> {
    pub(in crate::model) settings: &'a Settings,
    pub(in crate::model) matrix: &'a Design<'a>,
    pub(in crate::model) observed: Observed<'a>,
    pub(in crate::model) deadline: Option<Instant>,
}

impl<'a> Walk<'a> {
    pub(super) fn prepare(self, is_penalized: bool) -> Result<Prepared<'a>, Error> {
        Prepared::new(
            self.settings,
            (self.matrix.view(), self.observed),
            is_penalized,
            self.deadline,
        )
    }

    /// The grid's penalties, and the model prepared for the first.
    pub(in crate::model) fn start(
        self,
        grid: &Grid,
        observer: &mut dyn Observer,
    ) -> Result<(Vec<(f64, f64)>, Prepared<'a>), Error> {
        let mut prepared = self.prepare(grid.starts_penalized(self.settings.l2)?)?;
        Ok((grid.penalties(&mut prepared, self.settings.l2, observer)?, prepared))
    }

    /// Hands each fit to `take`.
    pub(in crate::model) fn run(
        self,
        start: (&[(f64, f64)], Option<Prepared<'a>>),
        observer: &mut dyn Observer,
        take: &mut dyn FnMut((f64, f64), Fit),
    ) -> Result<(), Error> {
        walk_along(start, &|is_penalized| self.prepare(is_penalized), observer, take)
    }
}

/// Fits each penalty in turn. `prepare` binds the model anew, for fits with a penalty or without.
pub(in crate::model) fn walk_along<'a>(
    (penalties, mut prepared): (&[(f64, f64)], Option<Prepared<'a>>),
    prepare: &dyn Fn(bool) -> Result<Prepared<'a>, Error>,
    observer: &mut dyn Observer,
    take: &mut dyn FnMut((f64, f64), Fit),
) -> Result<(), Error> {
    for &(l1, l2) in penalties {
        let is_penalized = l1 > 0.0 || l2 > 0.0;
        let prepared = match prepared.take().filter(|prepared| prepared.serves(is_penalized)) {
            Some(kept) => prepared.insert(kept),
            None => prepared.insert(prepare(is_penalized)?),
        };
        prepared.expect_fits(penalties.len());
        let fit = prepared.fit((l1, l2), observer)?;
        // For this fit in the path, and the next beside it.
        Error::check_room(3 * size_of_val(&fit.coefficients[..]))?;
        let is_last = is_cut_short(fit.status);
        take((l1, l2), fit);
        if is_last {
            break;
        }
    }
    Ok(())
}
