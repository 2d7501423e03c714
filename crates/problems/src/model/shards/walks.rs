//! Paths on shards. All subsets of the rows walk at once, and each in several stretches, since a fit
//! that waits for the one before it wastes rounds.

use std::time::Instant;

use super::binding::Surveyed;
use super::lanes::{Hub, Lane, MOST_LANES};
use super::request::Subset;
use crate::model::linear_model::{keep_going, latched};
use crate::model::newton::LARGEST_SET;
use crate::model::prepared::Prepared;
use crate::model::room;
use crate::model::selection::{is_cut_short, walk_along};
use crate::{Error, Grid, Path, Settings};

/// A stretch starts cold, which costs about as much as this many warm fits.
const SHORTEST_STRETCH: usize = 5;
/// The entries of the Gram matrices of all stretches. Each lane holds a few copies of its own.
const MOST_ENTRIES: usize = 1 << 23;

pub(super) type Penalties = Vec<(f64, f64)>;

/// A model that has been checked as far as it can be without rows.
#[derive(Clone, Copy)]
pub(super) struct Walks<'a> {
    pub(super) settings: &'a Settings,
    deadline: Option<Instant>,
}

impl<'a> Walks<'a> {
    pub(super) fn new(settings: &'a Settings) -> Result<Self, Error> {
        let of_rows = [
            ("sample weights", settings.sample_weights.is_some()),
            ("offsets", settings.offsets.is_some()),
            ("imputed entries", !settings.imputed_entries.is_empty()),
        ];
        if let Some(&(name, _)) = of_rows.iter().find(|list| list.1) {
            return Err(Error::RowsInModel { name });
        }
        let family = settings.loss.for_targets(&[], settings.positive_label)?.family();
        family.iter().try_for_each(|family| family.validate())?;
        settings.validate()?;
        Ok(Self { settings, deadline: settings.deadline() })
    }

    /// Only the first stretch of all rows takes a warm start: it may have seen any row.
    fn prepare<'l>(
        self,
        (rows, is_first): (&Surveyed, bool),
        is_penalized: bool,
        lane: &'l Lane<'l>,
    ) -> Result<Prepared<'l>, Error> {
        let mut settings = self.settings.clone();
        settings.warm_start.take_if(|_| !is_first || rows.frame.subset != Subset::All);
        Error::check_room(room::of_lane(rows.shape(settings.intercept).ncols))?;
        let binding = rows.bind(&settings, is_penalized, lane)?;
        Prepared::of(&settings, binding, is_penalized, self.deadline)
    }

    /// Surveys each subset, and finds the penalties of its grid if it has one.
    pub(super) fn survey(
        self,
        hub: &mut Hub<'_>,
        subsets: &[(Subset, Option<&Grid>)],
    ) -> Result<Vec<(Surveyed, Penalties)>, Error> {
        let l2 = self.settings.l2;
        for grid in subsets.iter().filter_map(|subset| subset.1) {
            grid.starts_penalized(l2)?;
        }
        hub.run(subsets.len(), |index, lane| {
            let (subset, grid) = subsets[index];
            let rows = Surveyed::new(self.settings, subset, lane)?;
            let Some(grid) = grid else { return Ok((rows, Vec::new())) };
            let of_data = || {
                let (mut prepared, going) =
                    (self.prepare((&rows, false), true, lane)?, &mut keep_going);
                grid.penalties(&mut prepared, l2, &mut latched(going, &self.settings.interrupt))
            };
            let penalties = grid.listed(l2).map_or_else(of_data, Ok).map_err(within(subset))?;
            Ok((rows, penalties))
        })
    }

    pub(super) fn run(
        self,
        hub: &mut Hub<'_>,
        walks: &[(Surveyed, Penalties)],
    ) -> Result<Vec<Path>, Error> {
        let mut stretches = Vec::new();
        for (walk, (rows, penalties)) in walks.iter().enumerate() {
            let count =
                self.stretches(rows, walks.len()).min(penalties.len() / SHORTEST_STRETCH).max(1);
            let end = |stretch: usize| stretch * penalties.len() / count;
            stretches.extend((0..count).map(|stretch| (walk, end(stretch)..end(stretch + 1))));
        }
        let widest = walks.iter().map(|walk| walk.0.shape(self.settings.intercept).ncols).max();
        let lanes = stretches.len().min(MOST_LANES);
        Error::check_room(room::of_lane(widest.unwrap_or(0)).saturating_mul(lanes))?;
        let parts = hub.run(stretches.len(), |index, lane| {
            let (walk, range) = &stretches[index];
            let ((rows, penalties), mut path) = (&walks[*walk], Path::default());
            walk_along(
                (&penalties[range.clone()], None),
                &|is_penalized| self.prepare((rows, range.start == 0), is_penalized, lane),
                &mut latched(&mut keep_going, &self.settings.interrupt),
                &mut |penalty, fit| path.push(penalty, fit),
            )
            .map_err(within(rows.frame.subset))?;
            Ok(path)
        })?;
        let mut paths = vec![Path::default(); walks.len()];
        for ((walk, _), part) in stretches.iter().zip(parts) {
            if !paths[*walk].statuses().any(is_cut_short) {
                paths[*walk].append(part);
            }
        }
        Ok(paths)
    }

    /// The most for each of so many walks. A cold start under a weak penalty is quick only by Newton
    /// steps on more rows than columns.
    fn stretches(self, rows: &Surveyed, walks: usize) -> usize {
        let shape = rows.shape(self.settings.intercept);
        if shape.ncols > LARGEST_SET.min(shape.predictions()) {
            return 1;
        }
        (MOST_ENTRIES / shape.ncols.max(1).pow(2)).min(MOST_LANES) / walks
    }
}

/// Says which fit an error is of.
fn within(subset: Subset) -> impl Fn(Error) -> Error {
    move |cause| match subset {
        Subset::Without(fold, _) | Subset::Split(fold) => {
            Error::InFold { fold, cause: cause.into() }
        }
        Subset::All | Subset::Within(..) => cause,
    }
}
