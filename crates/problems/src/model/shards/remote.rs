//! The row sums of a fit whose rows are in shards. It keeps the state that they do not, and answers
//! what it can from its last rounds.

use std::collections::VecDeque;

use design_matrix::Gram;
use estimate_core::vector;

use super::lanes::Lane;
use super::request::{Curving, Frame, Point, Probe, Question, Topic};
use super::sums::{Answer, Basics, PackedGram, Product, RUNGS};
use crate::Error;
use crate::family::{Bend, Cuts, Nature, Residuals};
use crate::sums::{
    Ahead, Curvatures, Linear, OfPredictions, Predictions, Rounds, RowSums, Shape, SlopeSums,
    drop_implied,
};

/// A solver comes back to its best point after a trial or two.
const KEPT_POINTS: usize = 4;
/// That of the last step, and that of a gap.
const KEPT_GRAMS: usize = 2;

/// What never changes.
pub(super) struct Facts {
    pub(super) frame: Frame,
    pub(super) shape: Shape,
    pub(super) nature: Nature,
    pub(super) least_weight: f64,
    /// Whether the intercept is a variable after the columns.
    pub(super) has_total: bool,
}

struct KnownGram {
    /// `None` if it holds at every point.
    at: Option<Point>,
    curving: Curving,
    set: Vec<usize>,
    gram: PackedGram,
}

pub(super) struct Remote<'a> {
    lane: &'a Lane<'a>,
    facts: Facts,
    /// The point last evaluated, the curvatures, and the ray.
    at: Point,
    curving: Curving,
    ray: Point,
    /// The latest come first.
    points: VecDeque<(Point, Basics)>,
    grams: VecDeque<KnownGram>,
    /// That of the ray, until the point or the curvatures change.
    product: Option<Product>,
}

impl<'a> Remote<'a> {
    pub(super) fn new(lane: &'a Lane<'a>, facts: Facts) -> Self {
        let (at, curving, ray, points, grams, product) = Default::default();
        Self { lane, facts, at, curving, ray, points, grams, product }
    }

    fn ask(&self, probe: Probe) -> Result<Answer, Error> {
        let probe = Probe { has_total: self.facts.has_total, ..probe };
        (self.lane)(Question { frame: self.facts.frame.clone(), topic: Topic::Probe(probe.into()) })
    }

    /// Asks for what is not at hand, if anything is, and keeps it. Returns the values along the line.
    fn learn(
        &mut self,
        at: Option<&Point>,
        curving: Curving,
        Ahead { gram, centres, line }: Ahead<'_>,
    ) -> Result<Vec<f64>, Error> {
        let wants_basics = at.is_some_and(|at| self.points.iter().all(|known| known.0 != *at));
        let set = gram.map(|gram| gram.0).filter(|set| self.find_gram(at, curving, set).is_none());
        if !wants_basics && set.is_none() && line.is_none() {
            return Ok(Vec::new());
        }
        let of_set = |set: &[usize]| centres.map(|all| set.iter().map(|&j| all[j]).collect());
        let answer = self.ask(Probe {
            at: at.cloned(),
            wants_basics,
            curving,
            gram: set.map(|set| (set.to_vec(), of_set(set))),
            line: line.map(|(along, lengths)| (along.into(), lengths.to_vec())),
            ..Probe::default()
        })?;
        if let Some(at) = at.filter(|_| wants_basics) {
            let len = at.w.len() + usize::from(self.facts.has_total);
            let basics = answer.basics.filter(|basics| basics.gradient.len() == len);
            self.points.truncate(KEPT_POINTS - 1);
            self.points.push_front((at.clone(), basics.ok_or(Error::ForeignMessage)?));
        }
        if let Some(set) = set {
            let gram =
                answer.gram.filter(|gram| gram.has_size(set.len())).ok_or(Error::ForeignMessage)?;
            let at = at.filter(|_| matches!(curving, Curving::Damped(_))).cloned();
            self.grams.truncate(KEPT_GRAMS - 1);
            self.grams.push_front(KnownGram { at, curving, set: set.to_vec(), gram });
        }
        Ok(answer.line)
    }

    fn grams_at(&self, at: Option<&Point>, curving: Curving) -> Vec<&KnownGram> {
        let holds = |known: &&KnownGram| {
            known.curving == curving && (known.at.is_none() || known.at.as_ref() == at)
        };
        self.grams.iter().filter(holds).collect()
    }

    /// One that has these columns, and their places in it.
    fn find_gram(
        &self,
        at: Option<&Point>,
        curving: Curving,
        set: &[usize],
    ) -> Option<(&PackedGram, Vec<usize>)> {
        self.grams_at(at, curving).into_iter().find_map(|known| {
            let places = set.iter().map(|j| known.set.binary_search(j).ok());
            Some((&known.gram, places.collect::<Option<_>>()?))
        })
    }

    fn damped(&self, damping: f64) -> Curving {
        match self.facts.nature.bend {
            Bend::Constant => Curving::Flat(self.facts.nature.largest_curvature),
            _ => Curving::Damped(damping),
        }
    }

    /// The point last evaluated, if any was.
    fn point(&self) -> Option<Point> {
        (!self.points.is_empty() && self.at.w.len() == self.facts.shape.ncols)
            .then(|| self.at.clone())
    }

    fn basics(&mut self) -> Result<&Basics, Error> {
        let at = self.at.clone();
        self.learn(Some(&at), self.curving, Ahead::default())?;
        let known = self.points.iter().find(|known| known.0 == at);
        // A point with NaN equals none, and has just been asked for.
        known.or(self.points.front()).map(|known| &known.1).ok_or(Error::ForeignMessage)
    }

    fn product(&mut self, along: Option<Linear<'_>>) -> Result<&Product, Error> {
        if let Some(along) = along.map(Point::from).filter(|along| *along != self.ray) {
            (self.ray, self.product) = (along, None);
        }
        if self.product.is_none() {
            let (at, curving, directions) = (self.point(), self.curving, vec![self.ray.clone()]);
            self.product =
                self.ask(Probe { at, curving, directions, ..Probe::default() })?.products.pop();
        }
        self.product.as_ref().ok_or(Error::ForeignMessage)
    }

    fn bend(&mut self, curving: Curving) {
        (self.curving, self.product) = (curving, None);
    }
}

fn write(out: &mut [f64], values: &[f64]) {
    out.iter_mut().zip(values).for_each(|(out, &value)| *out = value);
}

impl Rounds for Remote<'_> {
    fn look_ahead(&mut self, at: Linear<'_>, wanted: Ahead<'_>) -> Result<Vec<f64>, Error> {
        self.learn(Some(&at.into()), self.damped(wanted.gram.map_or(0.0, |gram| gram.1)), wanted)
    }

    fn known_set(&self, damping: f64) -> Option<&[usize]> {
        let known = self.grams_at(Some(&self.at), self.damped(damping));
        known.first().map(|known| &known.set[..])
    }
}

impl OfPredictions for Remote<'_> {
    fn shape(&self) -> Shape {
        self.facts.shape
    }

    fn evaluate(&mut self, at: Linear<'_>, gradient: &mut [f64]) -> Result<f64, Error> {
        (self.at, self.product) = (at.into(), None);
        let basics = self.basics()?;
        write(gradient, &basics.gradient);
        Ok(basics.value)
    }

    fn predictions(&mut self) -> Option<&mut dyn Predictions> {
        None
    }
}

impl RowSums for Remote<'_> {
    fn nature(&self) -> Nature {
        self.facts.nature
    }

    fn steepest(&mut self) -> Result<f64, Error> {
        let bound = self.facts.nature.largest_curvature;
        Ok(if bound.is_finite() { bound } else { self.basics()?.steepest })
    }

    /// The total only sets scales, so it may be interpolated.
    fn measure_curvatures(&mut self, damping: f64) -> Result<Curvatures, Error> {
        self.bend(self.damped(damping));
        let [plain, damped] = self.basics()?.curvatures;
        let total = if damping > 0.0 { plain + damping * (damped - plain) } else { plain };
        Ok(Curvatures { total, change: f64::INFINITY })
    }

    fn set_curvatures(&mut self, factor: f64) -> Result<(), Error> {
        self.bend(Curving::Flat(factor));
        Ok(())
    }

    fn set_curvatures_without_tails(&mut self) -> Result<(), Error> {
        self.bend(Curving::WithoutTails);
        Ok(())
    }

    fn keep_curvatures(&mut self) -> Result<(), Error> {
        Ok(())
    }

    fn hessian_product(&mut self, along: Linear<'_>, out: &mut [f64]) -> Result<(), Error> {
        self.product(Some(along)).map(|product| write(out, &product.with_hessian))
    }

    fn gram(&mut self, set: &[usize], centres: Option<&[f64]>) -> Result<Gram, Error> {
        let at = self.point().filter(|_| matches!(self.curving, Curving::Damped(_)));
        self.learn(
            at.as_ref(),
            self.curving,
            Ahead { gram: Some((set, 0.0)), centres, line: None },
        )?;
        let (gram, places) =
            self.find_gram(at.as_ref(), self.curving, set).ok_or(Error::ForeignMessage)?;
        Ok(gram.on(&places))
    }

    fn aim(&mut self, along: Linear<'_>) -> Result<f64, Error> {
        Ok(self.product(Some(along))?.slope)
    }

    fn value_along(&mut self, length: f64) -> Result<f64, Error> {
        let line = Some((self.ray.clone(), vec![length]));
        let answer = self.ask(Probe { at: self.point(), line, ..Probe::default() })?;
        answer.line.first().copied().ok_or(Error::ForeignMessage)
    }

    fn slope_along(&mut self, length: f64) -> Result<f64, Error> {
        let mut at = Point { offset: self.at.offset + length * self.ray.offset, ..self.at.clone() };
        vector::add_scaled(&mut at.w, length, &self.ray.w);
        let probe = Probe { at: Some(at), directions: vec![self.ray.clone()], ..Probe::default() };
        self.ask(probe)?.products.first().map(|product| product.slope).ok_or(Error::ForeignMessage)
    }

    fn least_cut(&mut self) -> Result<f64, Error> {
        Ok(self.product(None)?.least_cut)
    }

    fn slope_sums(&mut self) -> Result<SlopeSums, Error> {
        Ok(self.basics()?.slope_sums)
    }

    fn pull_back(
        &mut self,
        Cuts { negative, positive }: Cuts,
        out: &mut [f64],
    ) -> Result<(), Error> {
        let Basics { gradient, rising, .. } = self.basics()?;
        for (j, (out, whole)) in out.iter_mut().zip(gradient).enumerate() {
            // The slopes of several classes are not told apart, and all take the larger cut.
            *out = whole
                - rising.get(j).map_or(negative.max(positive) * whole, |rising| {
                    negative * (whole - rising) + positive * rising
                });
        }
        Ok(())
    }

    /// The true cost is convex in each row's cut and 0 without one, so it lies below the chord to any
    /// larger cut. At a cut of 1 it is at most the loss.
    fn shrinking_cost(&mut self, cuts: Cuts) -> Result<f64, Error> {
        let (cut, basics) = (cuts.negative.max(cuts.positive), self.basics()?);
        let above = RUNGS.into_iter().zip(basics.shrinking_costs).filter(|rung| rung.0 >= cut);
        Ok(cut * above.map(|(rung, cost)| cost / rung).fold(basics.value, f64::min))
    }

    fn without_outliers(&mut self) -> Result<Option<f64>, Error> {
        Ok(self.basics()?.residuals.as_ref().and_then(Residuals::without_outliers))
    }

    fn largest_margin(&mut self) -> Result<f64, Error> {
        Ok(self.basics()?.largest_margin)
    }

    fn least_weight(&mut self) -> Result<f64, Error> {
        Ok(self.facts.least_weight)
    }

    fn drop_redundant(&self, set: &mut Vec<usize>) {
        let Shape { ncols, outputs, .. } = self.facts.shape;
        if outputs > 1 {
            drop_implied(
                set,
                outputs,
                ncols / outputs - usize::from(self.facts.frame.has_intercept),
            );
        }
    }

    fn rounds(&mut self) -> Option<&mut dyn Rounds> {
        Some(self)
    }
}
