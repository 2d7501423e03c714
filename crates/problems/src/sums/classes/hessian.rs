//! The multinomial Hessian on a set of variables.
//!
//! Between two classes it is `−Σ weight·(pₖaᵢ)(pₗaⱼ)`, which for all pairs at once is one Gram matrix
//! of the columns times their classes' probabilities. Within a class it is another, with the weights
//! `p(1 − p)`.

use std::ops::Range;

use design_matrix::threads::chunks;
use design_matrix::{Design, SparseColumns};
use estimate_core::vector;
use faer::{Mat, MatMut, MatRef};
use sprs::CsMatI;

use super::ClassRows;

/// The entries of a dense matrix that are copied at a time.
const COPIED: usize = 1 << 20;

/// A class, and the place of a column among those in use or else the intercept.
type Variable = (usize, Option<usize>);

/// The sparse columns of some variables, and the curvatures of their rows.
pub(crate) struct ClassColumns<'a> {
    rows: &'a ClassRows<'a>,
    columns: SparseColumns<'a>,
    variables: Vec<Variable>,
}

impl ClassColumns<'_> {
    pub(crate) fn class(&self, variable: usize) -> usize {
        self.variables[variable].0
    }

    pub(crate) fn count(&self) -> usize {
        self.rows.map.count
    }

    pub(crate) fn entries(&self, variable: usize) -> usize {
        self.variables[variable]
            .1
            .map_or(self.weights().len(), |place| self.columns.entries(place).len())
    }

    /// Calls `visit(row, value)` for each stored entry.
    #[inline(always)]
    pub(crate) fn for_each(&self, variable: usize, mut visit: impl FnMut(usize, f64)) {
        match self.variables[variable].1 {
            Some(place) => self.columns.entries(place).for_each(|(row, value)| visit(row, value)),
            None => (0..self.weights().len()).for_each(|row| visit(row, 1.0)),
        }
    }

    /// Writes the product of the Hessian on some of the variables with `x`.
    pub(crate) fn multiply(&self, support: &[usize], x: &[f64], out: &mut [f64]) {
        let nrows = self.weights().len();
        let mut moves = vec![0.0; self.count() * nrows];
        for (&variable, &x) in support.iter().zip(x).filter(|part| *part.1 != 0.0) {
            let moves = &mut moves[self.class(variable) * nrows..][..nrows];
            match self.variables[variable].1 {
                Some(place) => self.columns.scatter(place, moves, |_| x),
                None => vector::update(moves, [], move |d, []| d + x),
            }
        }
        self.rows.classes.bend(&self.rows.curved, self.rows.factor, &mut moves);
        for (&variable, out) in support.iter().zip(out) {
            let bent = &moves[self.class(variable) * nrows..][..nrows];
            *out = match self.variables[variable].1 {
                Some(place) => self.columns.dot(place, bent),
                None => vector::sum([bent], |[value]| value),
            };
        }
    }

    pub(crate) fn weights(&self) -> &[f64] {
        &self.rows.classes.weights
    }

    pub(crate) fn probabilities(&self, class: usize) -> &[f64] {
        self.rows.of_class(class)
    }

    /// The weighted `p(1 − p)` of each row.
    pub(crate) fn diagonal(&self, class: usize) -> Vec<f64> {
        self.rows.classes.diagonal(&self.rows.curved, class, 0..self.weights().len())
    }

    /// The lower triangle of the Hessian on some of the variables.
    pub(crate) fn hessian(&self, support: &[usize]) -> Mat<f64> {
        let (nrows, mut hessian) = (self.weights().len(), Mat::zeros(support.len(), support.len()));
        let classes: Vec<usize> = support.iter().map(|&variable| self.class(variable)).collect();
        let size = support.partition_point(|&variable| self.variables[variable].1.is_some());
        self.set_intercepts(hessian.as_mut(), &support[..size], &classes[size..]);
        self.rows.add_rows(
            hessian.as_mut(),
            &classes[..size],
            0..nrows,
            |picked, is_scaled, weights| {
                let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
                for &at in picked {
                    let p = self.probabilities(classes[at]);
                    self.for_each(support[at], |row, value| {
                        // A sparse matrix has fewer than 2³² rows.
                        indices.push(row as u32);
                        values.push(if is_scaled { p[row] * value } else { value });
                    });
                    starts.push(values.len());
                }
                let matrix = CsMatI::<f64, u32, usize>::new_csc(
                    (nrows, picked.len()),
                    starts,
                    indices,
                    values,
                );
                products(
                    &Design::from_sparse(&matrix).expect("indices of a checked matrix"),
                    weights,
                )
            },
        );
        hessian
    }

    /// Writes the last rows of the Hessian, those of these classes' intercepts. Their columns are
    /// full, and would make every row of a sparse Gram matrix long.
    fn set_intercepts(&self, mut hessian: MatMut<'_, f64>, support: &[usize], classes: &[usize]) {
        let (weights, factor, first) = (self.weights(), self.rows.factor, support.len());
        if classes.is_empty() {
            return;
        }
        let all =
            MatRef::from_column_major_slice(&self.rows.curved.values, weights.len(), self.count());
        let between = products(&all.into(), weights);
        let by_rows = if support.is_empty() { Mat::new() } else { all.transpose().to_owned() };
        let mut sums = vec![0.0; self.count()];
        for class in 0..self.count() {
            let (diagonal, p) = (self.diagonal(class), self.probabilities(class));
            for (at, &variable) in support.iter().enumerate().filter(|v| self.class(*v.1) == class)
            {
                let mut own = 0.0;
                sums.fill(0.0);
                self.for_each(variable, |row, value| {
                    let mass = value * weights[row] * p[row];
                    own += value * diagonal[row];
                    sums.iter_mut()
                        .zip(by_rows.col_as_slice(row))
                        .for_each(|(sum, p)| *sum -= mass * p);
                });
                sums[class] = own;
                (first..)
                    .zip(classes)
                    .for_each(|(i, &other)| hessian[(i, at)] = factor * sums[other]);
            }
            let Ok(at) = classes.binary_search(&class) else { continue };
            hessian[(first + at, first + at)] = factor * vector::sum([&diagonal], |[entry]| entry);
            for (i, &other) in classes.iter().enumerate().skip(at + 1) {
                hessian[(first + i, first + at)] = -factor * between[(other, class)];
            }
        }
    }
}

fn products(matrix: &Design<'_>, weights: &[f64]) -> Mat<f64> {
    matrix.gram(&(0..matrix.ncols()).collect::<Vec<_>>(), weights, None).matrix
}

impl ClassRows<'_> {
    /// The columns of a rising set of variables, if the matrix is sparse.
    pub(crate) fn sparse_columns(&self, set: &[usize]) -> Option<ClassColumns<'_>> {
        let (used, variables) = self.locate(set);
        Some(ClassColumns {
            rows: self,
            columns: self.map.design.sparse_columns(&used)?,
            variables,
        })
    }

    fn of_class(&self, class: usize) -> &[f64] {
        let nrows = self.classes.weights.len();
        &self.curved.values[class * nrows..][..nrows]
    }

    /// The columns that a set uses, in rising order, and its variables in terms of them.
    fn locate(&self, set: &[usize]) -> (Vec<usize>, Vec<Variable>) {
        let (ncols, count) = (self.map.design.ncols(), self.map.count);
        let mut used: Vec<usize> =
            set.iter().filter(|&&at| at < count * ncols).map(|at| at % ncols).collect();
        used.sort_unstable();
        used.dedup();
        let variable = |&at: &usize| match at.checked_sub(count * ncols) {
            Some(class) => (class, None),
            None => (at / ncols, used.binary_search(&(at % ncols)).ok()),
        };
        let variables = set.iter().map(variable).collect();
        (used, variables)
    }

    /// The lower triangle.
    pub(super) fn hessian(&self, set: &[usize]) -> Mat<f64> {
        let design = &self.map.design;
        if design.is_sparse() {
            let all: Vec<usize> = (0..set.len()).collect();
            return self.sparse_columns(set).map_or_else(Mat::new, |columns| columns.hessian(&all));
        }
        let (used, variables) = self.locate(set);
        let classes: Vec<usize> = variables.iter().map(|variable| variable.0).collect();
        let mut hessian = Mat::zeros(set.len(), set.len());
        let most = (COPIED / set.len().max(1)).max(set.len()).min(design.nrows().max(1));
        // The last column stays all ones, for the intercepts.
        let mut block = Mat::full(most, used.len() + 1, 1.0);
        let mut matrix = Mat::zeros(most, set.len());
        for rows in chunks(design.nrows(), most) {
            block.truncate(rows.len(), used.len() + 1);
            matrix.truncate(rows.len(), set.len());
            for (place, &j) in used.iter().enumerate() {
                let centre = self.map.centres.as_ref().map_or(0.0, |centres| centres[j]);
                let column = block.col_as_slice_mut(place);
                design.copy_dense_column(j, rows.start, column);
                column.iter_mut().for_each(|a| *a -= centre);
            }
            self.add_rows(
                hessian.as_mut(),
                &classes,
                rows.clone(),
                |picked, is_scaled, weights| {
                    for (to, &at) in picked.iter().enumerate() {
                        let (class, place) = variables[at];
                        let terms = [
                            block.col_as_slice(place.unwrap_or(used.len())),
                            &self.of_class(class)[rows.clone()],
                        ];
                        vector::assign(matrix.col_as_slice_mut(to), terms, move |[a, p]| {
                            if is_scaled { a * p } else { a }
                        });
                    }
                    products(&matrix.subcols(0, picked.len()).into(), weights)
                },
            );
        }
        hessian
    }

    /// Adds what some rows give to the Hessian of variables of these classes. `gram` gives the lower
    /// triangle for the picked variables' columns, scaled by their probabilities or not, and weights.
    fn add_rows(
        &self,
        mut hessian: MatMut<'_, f64>,
        classes: &[usize],
        rows: Range<usize>,
        mut gram: impl FnMut(&[usize], bool, &[f64]) -> Mat<f64>,
    ) {
        let all: Vec<usize> = (0..classes.len()).collect();
        if classes.iter().any(|&class| class != classes[0]) {
            let between = gram(&all, true, &self.classes.weights[rows.clone()]);
            for j in 0..all.len() {
                (j..all.len())
                    .filter(|&i| classes[i] != classes[j])
                    .for_each(|i| hessian[(i, j)] -= self.factor * between[(i, j)]);
            }
        }
        for class in 0..self.map.count {
            let picked: Vec<usize> =
                all.iter().copied().filter(|&at| classes[at] == class).collect();
            if picked.is_empty() {
                continue;
            }
            let within =
                gram(&picked, false, &self.classes.diagonal(&self.curved, class, rows.clone()));
            for (j, &column) in picked.iter().enumerate() {
                (j..picked.len())
                    .for_each(|i| hessian[(picked[i], column)] += self.factor * within[(i, j)]);
            }
        }
    }
}
