//! Binding a model to shards, from their survey.

use estimate_core::InputError;

use super::lanes::Lane;
use super::remote::{Facts, Remote};
use super::request::{Frame, Point, Question, Subset, Topic};
use super::spare::spare_among;
use super::survey::{Survey, Weighted};
use crate::family::{Classes, Family, MULTINOMIAL, Observed, Rows, Targets};
use crate::model::binding::{Binding, Variables, loose_columns};
use crate::model::classes::{ClassLayout, ClassVariables};
use crate::model::columns::{Columns, LARGE_OFFSET};
use crate::model::conclusion::Given;
use crate::model::precise::Spare;
use crate::model::scatter::Scatter;
use crate::sums::Shape;
use crate::{Error, Loss, Method, Settings};

/// A subset of the rows, as its survey has shown it.
pub(super) struct Surveyed {
    pub(super) survey: Survey,
    /// With the loss that the targets call for and their labels, but with nothing shifted.
    pub(super) frame: Frame,
}

impl Surveyed {
    pub(super) fn new(settings: &Settings, subset: Subset, lane: &Lane<'_>) -> Result<Self, Error> {
        let mut frame = Frame::plain(subset, Some(settings.loss), settings.positive_label);
        let survey = lane(Question { frame: frame.clone(), topic: Topic::Survey(None) })?.survey;
        let survey = survey
            .filter(|survey| settings.intercept || !survey.entries.is_empty())
            .ok_or(InputError::Empty { name: "the matrix" })?;
        settings.check_columns(survey.entries.len())?;
        let labels = Vec::from_iter(survey.labels.iter().map(|label| label.0));
        match (settings.loss, settings.positive_label, &labels[..]) {
            (Loss::Multinomial, ..) => frame.labels = labels,
            (Loss::Logistic, Some(label), _) if !labels.contains(&1.0) => {
                return Err(Error::NoSuchLabel { label });
            }
            (Loss::Logistic, None, &[_, greater]) => frame.positive_label = Some(greater),
            (Loss::Logistic, None, &[a, b, c, ..]) if !survey.are_fractions => {
                return Err(Error::ManyClasses { labels: [a, b, c] });
            }
            (Loss::Logistic, None, [_, _, _, ..]) => frame.loss = Some(Loss::Proportion),
            (Loss::Logistic, None, _) => return Err(Error::OneClass),
            _ => {}
        }
        Ok(Self { survey, frame })
    }

    pub(super) fn loss(&self) -> Loss {
        self.frame.loss.unwrap_or(Loss::Squared)
    }

    pub(super) fn shape(&self, has_intercept: bool) -> Shape {
        let Survey { nrows, ref entries, is_sparse, .. } = self.survey;
        let (ncols, entries) = (entries.len(), entries.iter().sum());
        let shape = Shape { nrows, outputs: 1, ncols, entries, is_sparse };
        match self.frame.labels.len() {
            0 => shape,
            count => shape.for_classes(count, has_intercept),
        }
    }

    /// As [`Binding::new`].
    pub(super) fn bind<'a>(
        &self,
        settings: &Settings,
        is_penalized: bool,
        lane: &'a Lane<'a>,
    ) -> Result<Binding<'a>, Error> {
        let (survey, has_intercept) = (&self.survey, settings.intercept);
        let weighted = survey.weighted()?;
        let columns = columns(weighted, survey.entries.clone(), has_intercept)?;
        let units = settings.penalty(&columns, || weighted.columns.clone());
        let shifts =
            columns.shifts.iter().any(|&shift| shift != 0.0).then(|| columns.shifts.clone());
        let bare = Frame { shifts: shifts.clone(), ..Frame::plain(self.frame.subset, None, None) };
        let find_spare = |set: &[usize]| spare_among(set, &columns, has_intercept, (&bare, lane));
        let mut facts = Facts {
            frame: Frame { shifts, ..self.frame.clone() },
            shape: self.shape(has_intercept),
            nature: MULTINOMIAL,
            least_weight: weighted.least,
            has_total: false,
        };

        let Some(family) = self.loss().family() else {
            Classes::check_count(self.frame.labels.len(), columns.width)?;
            let loose = ClassVariables::loose_columns(&units, &columns, is_penalized);
            let layout = ClassLayout {
                spare: find_spare(&loose)?,
                labels: self.frame.labels.clone(),
                totals: survey.labels.iter().map(|label| label.1).collect(),
                is_sparse: survey.is_sparse,
                has_offsets: survey.has_offsets,
                has_intercept,
                base: columns,
                units,
                loose,
            };
            return Ok(ClassVariables::lay_out(layout, |centres, silent| {
                facts.frame = Frame { has_intercept, centres, silent, ..facts.frame };
                Box::new(Remote::new(lane, facts))
            }));
        };

        // Holding a column at 0 is a bound, which the methods for smooth fits do not take.
        let takes_bounds = matches!(settings.method, Method::Auto | Method::Acgm | Method::Eacgm);
        let (mut penalty, mut spare) = (units, Spare::default());
        if takes_bounds {
            spare = find_spare(&loose_columns(&penalty, &columns, is_penalized))?;
        }
        if !spare.columns.is_empty() {
            penalty = penalty.pinning(|j, _| spare.columns.binary_search(&j).is_ok());
        }
        let (mut null, mut offset) = (penalty.at_rest(), weighted.offset);
        // Coefficients that cannot be 0 act as offsets, which an exponential does not forgive.
        if !family.is_of_residual() && null.iter().any(|&w| w != 0.0) {
            let rest = Point { offset: -columns.at_mean(&null).0, w: null.clone() };
            let topic = Topic::Survey(Some(rest));
            let survey = lane(Question { frame: self.frame.clone(), topic })?.survey;
            offset = survey.ok_or(Error::ForeignMessage)?.weighted()?.offset;
        }
        let (target_shift, intercept) =
            self.null_fit(&*family, (weighted, offset), has_intercept)?;
        let typical = Rows { targets: &[weighted.encoded.mean()], weights: &[1.0] };
        let tail_base = family.tails(typical).map_or(0.0, |tails| tails.base);
        facts.frame = Frame { target_shift, tail_base, ..facts.frame };
        null.extend(has_intercept.then_some(intercept));
        let facts = Facts { nature: family.nature(), has_total: has_intercept, ..facts };
        Ok(Binding {
            loss: self.loss(),
            sums: Box::new(Remote::new(lane, facts)),
            given: Given::default(),
            columns,
            penalty,
            null,
            is_null_exact: !survey.has_offsets && !matches!(self.loss(), Loss::Huber(_)),
            has_offsets: survey.has_offsets,
            variables: Variables::Single { target_shift },
            spare,
        })
    }

    /// The shift of the targets and the intercept, as in [`Targets`], given a typical offset.
    fn null_fit(
        &self,
        family: &dyn Family,
        (weighted, offset): (&Weighted, f64),
        has_intercept: bool,
    ) -> Result<(f64, f64), Error> {
        if family.is_of_residual() {
            let Scatter { first, above, reach, .. } = weighted.encoded;
            let size = if has_intercept { reach } else { reach.max(first.abs()) };
            let sizes = [weighted.total, weighted.least].map(|weight| size * weight.sqrt());
            if !(size == 0.0 || (sizes[0] >= 1e-140 && sizes[1] < 1e140)) {
                return Err(Error::TargetsOutOfRange);
            }
            return Ok(match self.loss() {
                _ if !has_intercept => (0.0, 0.0),
                Loss::Huber(_) => (weighted.location(), 0.0),
                _ => (first + above, (first - (first + above)) + above),
            });
        }
        // The intercept alone depends on the rows only through these stand-ins.
        let (mut targets, mut weights): (Vec<f64>, Vec<f64>) =
            self.survey.labels.iter().copied().unzip();
        let mut positive = targets.last().copied();
        if self.loss() != Loss::Logistic {
            let mean = weighted.targets.mean().max(0.0);
            let mean = if self.loss() == Loss::Proportion { mean.min(1.0) } else { mean };
            (targets, weights, positive) = (vec![mean], vec![weighted.total], None);
        }
        let offsets = vec![offset; targets.len()];
        let observed =
            Observed { targets: &targets, weights: Some(&weights), offsets: Some(&offsets) };
        Ok((0.0, Targets::new(family, observed, positive, has_intercept)?.intercept))
    }
}

/// As [`Columns::prepare`], but no column is left out.
fn columns(
    weighted: &Weighted,
    entries: Vec<usize>,
    has_intercept: bool,
) -> Result<Columns, Error> {
    let total_weight = weighted.total;
    let [mut shifts, mut means, mut spreads, mut norms] = [const { Vec::new() }; 4];
    for (column, own) in weighted.columns.iter().enumerate() {
        let squares_about = |mean: f64| own.squares + total_weight * mean * mean;
        let given = squares_about(own.mean());
        if !((own.first, own.reach) == (0.0, 0.0) || (1e-280..1e280).contains(&given)) {
            return Err(Error::ColumnOutOfRange { column });
        }
        let is_shifted =
            has_intercept && own.is_full && given > LARGE_OFFSET * LARGE_OFFSET * own.squares;
        let (shift, mean) = if is_shifted { (own.first, own.above) } else { (0.0, own.mean()) };
        shifts.push(shift);
        means.push(if has_intercept { mean } else { 0.0 });
        spreads.push(if has_intercept { own.squares } else { given });
        norms.push(squares_about(mean).sqrt());
    }
    let width = entries.len();
    Ok(Columns { width, kept: None, shifts, means, spreads, norms, entries, total_weight })
}
