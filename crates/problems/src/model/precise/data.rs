//! The problem on the user's own numbers, evaluated in double-double arithmetic.

use design_matrix::Design;
use estimate_core::vector;
use qd::Quad;

use crate::family::{Family, Observed, Rows};
use crate::model::columns::Columns;
use crate::model::penalty::CoefficientPenalty;

pub(in crate::model) struct Data<'a> {
    /// With the solver's columns, but their entries as given.
    pub(in crate::model) matrix: &'a Design<'a>,
    /// The same with the columns shifted, for Gram matrices.
    pub(in crate::model) shifted: &'a Design<'a>,
    pub(in crate::model) columns: &'a Columns,
    pub(in crate::model) family: &'a dyn Family,
    /// As the sums take them.
    pub(in crate::model) rows: Rows<'a>,
    pub(in crate::model) observed: Observed<'a>,
    /// The largest second derivative of a row, near the start.
    pub(in crate::model) steepest: f64,
    pub(in crate::model) penalty: &'a CoefficientPenalty,
    pub(in crate::model) has_intercept: bool,
}

/// Coefficients and an intercept, or a change of them.
#[derive(Clone)]
pub(super) struct Point {
    pub(super) w: Vec<Quad>,
    pub(super) intercept: Quad,
}

/// The loss at a point. The gradient is that of the loss alone.
pub(super) struct State {
    /// The predictions plus the offsets and the [origins](Family::exact_origin).
    pub(super) exact: Vec<Quad>,
    pub(super) arguments: Vec<f64>,
    pub(super) slopes: Vec<Quad>,
    pub(super) gradient: Point,
    /// The targets that go with `arguments`.
    targets: Vec<f64>,
}

pub(super) fn rounded(values: &[Quad]) -> Vec<f64> {
    values.iter().map(|value| value.0).collect()
}

pub(super) fn total(terms: impl Iterator<Item = Quad>) -> Quad {
    terms.fold(Quad::ZERO, Quad::add_accurate)
}

impl Point {
    pub(super) fn new(w: &[f64], intercept: Quad) -> Self {
        Self { w: w.iter().map(|&w| w.into()).collect(), intercept }
    }

    pub(super) fn times(&self, factor: f64) -> Self {
        let times = |value: &Quad| *value * Quad::from(factor);
        Self { w: self.w.iter().map(times).collect(), intercept: times(&self.intercept) }
    }

    pub(super) fn add(&mut self, step: &Self) {
        let add = |to: &mut Quad, step: &Quad| *to = to.add_accurate(*step);
        self.w.iter_mut().zip(&step.w).for_each(|(to, step)| add(to, step));
        add(&mut self.intercept, &step.intercept);
    }

    fn dot(&self, other: &Self) -> Quad {
        total(self.w.iter().zip(&other.w).map(|(a, b)| *a * *b)) + self.intercept * other.intercept
    }
}

impl Data<'_> {
    pub(super) fn image(&self, point: &Point) -> Vec<Quad> {
        let mut image = vec![point.intercept; self.matrix.nrows()];
        self.matrix.for_each_entry(|row, column, value| {
            if point.w[column].0 != 0.0 {
                image[row] += point.w[column] * Quad::from(value);
            }
        });
        image
    }

    /// What a step does to the predictions of the rows that have weight.
    pub(super) fn moves(&self, step: &Point) -> Vec<f64> {
        self.moves_of(&self.image(step))
    }

    pub(super) fn moves_of(&self, image: &[Quad]) -> Vec<f64> {
        let mut moves = rounded(image);
        vector::update(&mut moves, [self.rows.weights], |z, [w]| if w > 0.0 { z } else { 0.0 });
        moves
    }

    pub(super) fn pull_back(&self, slopes: &[Quad]) -> Point {
        let mut w = vec![Quad::ZERO; self.matrix.ncols()];
        self.matrix
            .for_each_entry(|row, column, value| w[column] += slopes[row] * Quad::from(value));
        let intercept = if self.has_intercept { total(slopes.iter().copied()) } else { Quad::ZERO };
        Point { w, intercept }
    }

    pub(super) fn state_at(&self, point: &Point) -> State {
        let origin = |(row, &y): (usize, &f64)| {
            self.family.exact_origin(y).add_accurate(self.offset(row).into())
        };
        let origins = self.observed.targets.iter().enumerate().map(origin);
        self.state_after(origins.collect(), &self.image(point))
    }

    pub(super) fn is_held(&self, point: &Point, j: usize) -> bool {
        self.penalty.term(j).is_held(point.w[j].0)
    }

    /// How fast the objective falls along a coefficient, with the intercept at its best.
    pub(super) fn excess(&self, (point, state): (&Point, &State), j: usize) -> f64 {
        let gradient = &state.gradient;
        let slope = gradient.w[j] - gradient.intercept * Quad::from(self.columns.centre(j));
        self.penalty.term(j).exact_excess(point.w[j], slope)
    }

    pub(super) fn offset(&self, row: usize) -> f64 {
        self.observed.offsets.map_or(0.0, |offsets| offsets[row])
    }

    pub(super) fn curvatures(&self, state: &State, damping: f64) -> Vec<f64> {
        let rows = state.arguments.iter().zip(self.rows.targets).zip(self.rows.weights);
        rows.map(|((&z, &y), &weight)| self.family.exact_curvature(z, y, weight, damping)).collect()
    }

    /// Adding a small step to the old arguments, unlike starting afresh, loses no digits to terms
    /// that cancel. So the slopes can be refined as a dual point long after the point is exact.
    pub(super) fn state_after(&self, mut exact: Vec<Quad>, image: &[Quad]) -> State {
        let Rows { targets, weights } = self.rows;
        for ((argument, change), &weight) in exact.iter_mut().zip(image).zip(weights) {
            *argument = if weight > 0.0 { argument.add_accurate(*change) } else { Quad::ZERO };
        }
        let rows = exact.iter().zip(targets).zip(weights);
        let slopes: Vec<Quad> = rows
            .map(|((&z, &y), &weight)| self.family.exact_slope(z, y) * Quad::from(weight))
            .collect();
        let targets =
            if self.family.is_of_residual() { vec![0.0; targets.len()] } else { targets.to_vec() };
        State {
            arguments: rounded(&exact),
            exact,
            gradient: self.pull_back(&slopes),
            slopes,
            targets,
        }
    }

    /// The rows as functions of [`State::arguments`].
    pub(super) fn rows_at<'s>(&'s self, state: &'s State) -> Rows<'s> {
        Rows { targets: &state.targets, ..self.rows }
    }

    pub(super) fn loss(&self, state: &State) -> f64 {
        self.family.value_and_slopes(
            self.rows_at(state),
            &state.arguments,
            &mut state.arguments.clone(),
        )
    }

    pub(super) fn penalty_at(&self, point: &Point) -> f64 {
        self.penalty.total(&rounded(&point.w))
    }

    /// The change of the objective over a step, with the loss replaced by its tangent.
    pub(super) fn tangent(&self, (point, state): (&Point, &State), step: &Point) -> f64 {
        let of_penalty =
            (0..point.w.len()).map(|j| self.penalty.term(j).exact_tangent(point.w[j], step.w[j]));
        state.gradient.dot(step).add_accurate(total(of_penalty)).0
    }

    /// What curvature adds to the [tangent](Self::tangent), given the step's [moves](Self::moves).
    pub(super) fn bend(&self, state: &State, step: &Point, moves: &[f64]) -> f64 {
        let ridge = self.penalty.sum([&rounded(&step.w)], |term, [d]| term.l2 / 2.0 * d * d);
        self.family.divergence(self.rows_at(state), &state.arguments, moves) + ridge
    }
}
