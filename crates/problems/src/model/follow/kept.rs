//! A factor of the Hessian that is kept from fit to fit.
//!
//! It follows the support, but its curvatures age. It is renewed once the steps that this has added,
//! and the columns that are to join it, would cost as much as a new one.

use std::rc::Rc;

use faer::Mat;

use super::{Task, mirrored};
use crate::Error;
use crate::family::Bend;
use crate::model::cost;
use crate::model::face::{Entrant, Face};

/// The share of its diagonal that a Hessian gains. Round-off then moves dependent columns little.
const RIDGE: f64 = 1e-12;
/// A factor goes on ageing, so the steps that it has added stand for as many again.
const FORESIGHT: f64 = 2.0;

#[derive(Default)]
pub(super) struct KeptFactor {
    pub(super) face: Face,
    pub(super) exists: bool,
    /// Whether it keeps the Hessian of all variables; and that, with both triangles.
    pub(super) is_whole: bool,
    whole: Option<Rc<Mat<f64>>>,
    /// The cost of the steps that its age has added.
    pub(super) rent: f64,
    /// The cost of the work on it, for the stepper to take.
    pub(super) spent: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Change {
    Nothing,
    Grown,
    Renewed,
}

/// A support and its entrants.
struct Union {
    /// In that order.
    variables: Vec<usize>,
    sorted: Vec<usize>,
    /// Where each variable is among the sorted ones.
    places: Vec<usize>,
}

impl Union {
    fn new(support: &[usize], entrants: &[Entrant]) -> Self {
        let new = entrants.iter().map(|entrant| entrant.column);
        let variables: Vec<usize> = support.iter().copied().chain(new).collect();
        let mut order = Vec::from_iter(0..variables.len());
        order.sort_by_key(|&at| variables[at]);
        let mut places = order.clone();
        order.iter().enumerate().for_each(|(place, &at)| places[at] = place);
        Self { sorted: order.iter().map(|&at| variables[at]).collect(), variables, places }
    }
}

impl KeptFactor {
    /// The Hessian of all variables is given if it is constant.
    pub(super) fn new(is_whole: bool, constant: Option<Rc<Mat<f64>>>) -> Self {
        Self { is_whole, whole: constant, ..Self::default() }
    }

    pub(super) fn forget(&mut self) {
        self.exists = false;
        self.face.forget();
    }

    /// Takes in the entrants that are needed, given the negative gradient on the support. A factor that
    /// exists is that of the support.
    pub(super) fn update(
        &mut self,
        task: &mut Task<'_, '_>,
        (support, pull): (&[usize], &[f64]),
        entrants: &[Entrant],
        damping: f64,
    ) -> Result<Change, Error> {
        let (union, shape) = (Union::new(support, entrants), task.objective.sums.shape());
        let (size, renewal) = (support.len(), self.renewal_cost(task, &union.sorted));
        let cross =
            if self.is_whole { 0.0 } else { cost::cross(shape, task.columns, &union.sorted) };
        let extension = entrants.len() as f64 * cost::admission(size, cross);
        let is_due = !self.exists || FORESIGHT * self.rent + extension >= renewal;
        self.spent += if is_due { renewal } else { extension };
        if !is_due && entrants.is_empty() {
            return Ok(Change::Nothing);
        }

        let lower = if is_due { self.measure_anew(task, &union.sorted, damping)? } else { None };
        let is_crossed = !is_due && !self.is_whole;
        let rows =
            is_crossed.then(|| task.objective.cross(&union.variables[size..], &union.sorted));
        let (Union { variables, places, .. }, whole) = (&union, self.whole.clone());
        // Of the union's variables `a` and `b`, where `a` is not the earlier or is an entrant.
        let entry = |a: usize, b: usize| {
            let of_loss = match (&whole, &lower, &rows) {
                (Some(whole), ..) => whole[(variables[a], variables[b])],
                (_, Some(lower), _) => lower[(places[a].max(places[b]), places[a].min(places[b]))],
                (.., rows) => rows.as_ref().map_or(0.0, |rows| rows[(a - size, places[b])]),
            };
            if a == b {
                (1.0 + RIDGE) * of_loss + task.penalty.term(variables[a]).l2
            } else {
                of_loss
            }
        };
        if is_due {
            let mut own = Mat::zeros(size, size);
            for b in 0..size {
                (b..)
                    .zip(&mut own.col_as_slice_mut(b)[b..])
                    .for_each(|(a, out)| *out = entry(a, b));
            }
            self.exists = self.face.factorize_once(support, own);
        }
        let has_grown = self.exists
            && !entrants.is_empty()
            && self.face.admit((entrants, pull), |k, at| entry(size + k, at)) > 0;
        Ok(match (is_due, has_grown) {
            (true, _) => Change::Renewed,
            (_, true) => Change::Grown,
            _ => Change::Nothing,
        })
    }

    /// Takes out the variables of the last support that have reached a kink, if they are still in.
    pub(super) fn release(&mut self, task: &Task<'_, '_>, support: &[usize], held: &[usize]) {
        let crowd = (self.face.columns().len() + held.len()).saturating_sub(support.len());
        let removals = crowd as f64 * cost::removal(support.len());
        if crowd > 0 && removals > 2.0 * self.renewal_cost(task, support) {
            return self.forget();
        }
        self.face.release(held);
        self.spent += removals;
    }

    fn renewal_cost(&self, task: &Task<'_, '_>, set: &[usize]) -> f64 {
        let shape = task.objective.sums.shape();
        match (self.is_whole, task.objective.sums.nature().bend) {
            (true, Bend::Constant) => cost::factorization(set.len()),
            (true, _) => cost::new_factor(shape, shape.ncols, shape.entries),
            _ => {
                cost::new_factor(shape, set.len(), cost::entries(task.columns, set.iter().copied()))
            }
        }
    }

    /// Drops the factor, and returns the lower triangle of the Hessian on a set, unless it keeps that
    /// of all variables.
    fn measure_anew(
        &mut self,
        Task { objective, columns, .. }: &mut Task<'_, '_>,
        set: &[usize],
        damping: f64,
    ) -> Result<Option<Mat<f64>>, Error> {
        self.forget();
        self.rent = 0.0;
        if self.whole.is_some() && objective.sums.nature().bend == Bend::Constant {
            return Ok(None);
        }
        objective.sums.measure_curvatures(damping)?;
        objective.sums.keep_curvatures()?;
        if !self.is_whole {
            return objective.hessian(set).map(Some);
        }
        let all =
            Vec::from_iter(0..columns.spreads.len() + usize::from(objective.centres().is_some()));
        self.whole = None;
        self.whole = Some(mirrored(objective.hessian(&all)?));
        Ok(None)
    }
}
