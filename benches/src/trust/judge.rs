//! A table's optimum in double-double arithmetic, by a method that shares nothing with the fits':
//! a logarithmic barrier, and Gram and Schmidt on the columns as given.

use qd::Quad;

use super::extended::{back_substitute, dot, q, sum, triangle};
use super::losses::{self, Derivatives, RowLoss};
use super::tables::Table;
use super::variable::{Penalty, Variable};

/// The share of a column's norm that is added to it as a ridge, to keep the steps finite.
const RIDGE: f64 = 1e-20;

/// A row of positive weight.
pub(crate) struct Row {
    /// Its entries, then a 1 for any intercept.
    pub(crate) entries: Vec<Quad>,
    pub(crate) loss: RowLoss,
    pub(crate) offsets: Vec<f64>,
    pub(crate) weight: f64,
}

/// A table with its penalty. The variables are, class after class, the coefficients and then any
/// intercept.
pub(crate) struct Judge<'a> {
    pub(crate) table: &'a Table,
    pub(crate) rows: Vec<Row>,
    pub(crate) variables: Vec<Variable>,
    /// The variables of each class.
    pub(crate) width: usize,
}

impl<'a> Judge<'a> {
    /// On the first `ncols` columns.
    pub(crate) fn new(table: &'a Table, ncols: usize, penalty: Penalty) -> Self {
        let row = |i: usize| Row {
            entries: (table.columns[..ncols].iter().map(|column| q(column[i])))
                .chain(table.intercept.then_some(Quad::ONE))
                .collect(),
            loss: RowLoss::new(table.loss, table.targets[i]),
            offsets: (0..table.outputs).map(|k| table.offset(i, k)).collect(),
            weight: table.weights[i],
        };
        let rows = (0..table.targets.len()).filter(|&i| table.weights[i] > 0.0).map(row).collect();
        let of_class: Vec<Variable> = (0..ncols)
            .map(|j| Variable::of_column(table, j, penalty))
            .chain(table.intercept.then_some(Variable::FREE))
            .collect();
        let (width, mut variables) = (of_class.len(), of_class.repeat(table.outputs));
        // Only the differences between classes matter to a free variable.
        for variable in &mut variables[..if table.outputs > 1 { width } else { 0 }] {
            if !variable.is_penalised() && !variable.is_bounded() {
                *variable = Variable::ZERO;
            }
        }
        Self { table, rows, variables, width }
    }

    fn scores(&self, row: &Row, x: &[Quad]) -> Vec<Quad> {
        let score = |(x, offset): (&[Quad], &f64)| dot(&row.entries, x).add_accurate(q(*offset));
        x.chunks(self.width).zip(&row.offsets).map(score).collect()
    }

    /// Of each row, as in [`RowLoss::margins`].
    pub(crate) fn margins(&self, x: &[Quad]) -> Vec<[f64; 2]> {
        self.rows.iter().map(|row| row.loss.margins(&self.scores(row, x))).collect()
    }

    pub(crate) fn objective(&self, x: &[Quad]) -> Quad {
        let of_row = |row: &Row| q(row.weight) * row.loss.value(&self.scores(row, x));
        let objective = sum(self.rows.iter().map(of_row)).add_accurate(self.penalty(x));
        if objective.is_finite() { objective } else { q(f64::MAX) }
    }

    pub(crate) fn penalty(&self, x: &[Quad]) -> Quad {
        sum(self.variables.iter().zip(x).map(|(variable, w)| variable.penalty(*w)))
    }

    fn of_rows(&self, x: &[Quad]) -> Vec<Derivatives> {
        self.rows.iter().map(|row| row.loss.derivatives(&self.scores(row, x))).collect()
    }

    fn gradient(&self, x: &[Quad], of_rows: &[Derivatives], barrier: f64) -> Vec<Quad> {
        let of = |(index, variable): (usize, &Variable)| {
            if variable.is_fixed() {
                return Quad::ZERO;
            }
            let (class, j) = (index / self.width, index % self.width);
            let rows = self.rows.iter().zip(of_rows);
            sum(rows.map(|(row, of_row)| row.entries[j] * (of_row.slopes[class] * q(row.weight))))
                .add_accurate(variable.derivatives(x[index], barrier).0)
        };
        self.variables.iter().enumerate().map(of).collect()
    }

    /// The step, and the rate at which the objective falls along it.
    fn newton_step(&self, x: &[Quad], barrier: f64) -> (Vec<Quad>, f64) {
        let of_rows = self.of_rows(x);
        let gradient = self.gradient(x, &of_rows, barrier);
        let moving: Vec<usize> = (0..x.len()).filter(|&i| !self.variables[i].is_fixed()).collect();
        let column = |(place, &index): (usize, &usize)| {
            let (class, j, mut column) = (index / self.width, index % self.width, Vec::new());
            for (row, of_row) in self.rows.iter().zip(&of_rows) {
                let entry = row.entries[j] * q(row.weight.sqrt());
                column.extend(of_row.roots.chunks(self.table.outputs).map(|r| entry * r[class]));
            }
            let own = self.variables[index].derivatives(x[index], barrier).1;
            let ridge = (own + RIDGE * RIDGE * dot(&column, &column).0 + 1e-200).sqrt();
            column.extend((0..=place).map(|i| q(if i == place { ridge } else { 0.0 })));
            column
        };
        let (factor, mut half) =
            (triangle(moving.iter().enumerate().map(column).collect()), vec![]);
        for (j, &index) in moving.iter().enumerate() {
            half.push((-gradient[index] - dot(&factor[j][..j], &half)) / factor[j][j]);
        }
        let mut step = vec![Quad::ZERO; x.len()];
        moving.iter().zip(back_substitute(&factor, half)).for_each(|(&index, d)| step[index] = d);
        let fall = -dot(&gradient, &step).0;
        (step, fall)
    }

    /// Moves along a step until the slope has all but vanished.
    fn search(&self, x: &[Quad], step: &[Quad], fall: f64, barrier: f64) -> Vec<Quad> {
        let at = |length: f64| -> Vec<Quad> {
            x.iter().zip(step).map(|(x, d)| x.add_accurate(*d * q(length))).collect()
        };
        let (mut short, mut long, mut length) = (0.0f64, f64::INFINITY, 1.0f64);
        for _ in 0..100 {
            let point = at(length);
            let slope = match self.variables.iter().zip(&point).all(|(v, w)| v.is_inside(*w)) {
                true => dot(&self.gradient(&point, &self.of_rows(&point), barrier), step).0,
                false => f64::NAN,
            };
            if slope.abs() <= 0.01 * fall || (slope < 0.0 && length >= 1.0) {
                return point;
            }
            *(if slope < 0.0 { &mut short } else { &mut long }) = length;
            length = if short == 0.0 { long * long.min(0.5) } else { (short * long).sqrt() };
        }
        at(short)
    }

    /// Coefficients near 0, and intercepts that undo those that bounds hold away from it.
    fn start(&self) -> Vec<Quad> {
        let start = |(index, variable): (usize, &Variable)| {
            let squares = self.rows.iter().map(|row| row.entries[index % self.width].0.powi(2));
            variable.start(1e-3 / squares.sum::<f64>().sqrt().max(1e-3))
        };
        let mut x: Vec<Quad> = self.variables.iter().enumerate().map(start).collect();
        if self.table.intercept && self.table.outputs == 1 {
            let largest = self.table.targets.iter().copied().fold(0.0, f64::max);
            let level = losses::power(self.table.loss).map_or(0.0, |_| largest.ln());
            let shift = q(level) - self.scores(&self.rows[0], &x)[0];
            x[self.width - 1] += shift;
        }
        x
    }

    pub(crate) fn solve(&self) -> Vec<Quad> {
        let mut x = self.start();
        let has_barrier = self.variables.iter().any(Variable::has_barrier);
        let (mut barrier, mut best) = (self.objective(&x).0, x.clone());
        // Below this, the point matches its targets far beyond double precision.
        let floor = 1e-38 * barrier;
        for _ in 0..if has_barrier { 50 } else { 2 } {
            let size = self.objective(&x).0;
            let enough = if has_barrier { 1e-3 * barrier } else { 1e-26 * size + floor };
            for _ in 0..200 {
                let (step, fall) = self.newton_step(&x, barrier);
                if fall <= enough || fall.is_nan() {
                    break;
                }
                x = self.search(&x, &step, fall, barrier);
            }
            if self.objective(&x) < self.objective(&best) {
                best.clone_from(&x);
            }
            if barrier < 1e-20 * size || size < floor {
                break;
            }
            barrier /= 20.0;
        }
        best
    }

    /// The least share of its norm that one of these columns has apart from the others and the
    /// intercept.
    pub(crate) fn independence(&self, columns: &[usize]) -> f64 {
        let weighted = |j: usize| -> Vec<Quad> {
            self.rows.iter().map(|row| row.entries[j] * q(row.weight.sqrt())).collect()
        };
        let own = |&last: &usize| {
            let intercept = self.table.intercept.then_some(self.width - 1);
            let others = columns.iter().copied().filter(|&j| j != last).chain(intercept);
            let factor = triangle(others.chain([last]).map(weighted).collect());
            let column = &factor[factor.len() - 1];
            column[column.len() - 1].0 / dot(column, column).0.sqrt().max(f64::MIN_POSITIVE)
        };
        columns.iter().map(own).fold(1.0, f64::min)
    }
}
