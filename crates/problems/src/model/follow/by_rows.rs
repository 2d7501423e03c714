//! Newton steps through a matrix of the rows, for a dense support with far more columns than rows.
//!
//! With l2 on every coefficient, Woodbury's identity turns the Hessian `AᵀDA + Λ` into
//! `I + D^½ AΛ⁻¹Aᵀ D^½`. The middle factor depends on neither the curvatures nor the size of l2.

use design_matrix::{Design, cholesky};
use estimate_core::vector;
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Accum, Mat, Par};

use super::Task;
use super::factored::pull_and_pieces;
use super::point::Point;
use super::stepper::Aim;
use crate::Error;
use crate::model::penalty::reached_end;

/// The times that a step is solved again without the coefficients that it took to a kink.
const MOST_ROUNDS: usize = 8;
/// The columns that are copied at a time.
const COPIED: usize = 256;

#[derive(Default)]
pub(super) struct ByRows {
    /// The lower triangle of `AΛ⁻¹Aᵀ` for an l2 of 1, and its columns.
    products: Option<Mat<f64>>,
    columns: Vec<usize>,
    /// The columns that it has lost, whose round-off remains.
    lost: usize,
}

/// The rows, and what the intercept adds to them.
struct Rows<'a> {
    design: &'a Design<'a>,
    centres: Option<&'a [f64]>,
    /// Of the curvatures.
    roots: Vec<f64>,
}

impl Rows<'_> {
    fn centre(&self, j: usize) -> f64 {
        self.centres.map_or(0.0, |centres| centres[j])
    }

    /// `D^½Ax`.
    fn image(&self, set: &[usize], x: &[f64]) -> Option<Vec<f64>> {
        let mut image = vec![0.0; self.roots.len()];
        self.design.picked(set)?.multiply(x, &mut image);
        let offset: f64 = set.iter().zip(x).map(|(&j, x)| self.centre(j) * x).sum();
        vector::update(&mut image, [&self.roots], move |z, [root]| root * (z - offset));
        Some(image)
    }

    /// `AᵀD^½y`.
    fn pull_back(&self, set: &[usize], mut y: Vec<f64>) -> Option<Vec<f64>> {
        vector::update(&mut y, [&self.roots], |y, [root]| root * y);
        let (mut products, total) = (vec![0.0; set.len()], vector::sum([&y], |[y]| y));
        self.design.picked(set)?.multiply_transposed(1, &y, &mut products);
        set.iter().zip(&mut products).for_each(|(&j, product)| *product -= self.centre(j) * total);
        Some(products)
    }
}

impl ByRows {
    /// Returns whether it has a step, which it takes.
    pub(super) fn step(
        &mut self,
        task: &mut Task<'_, '_>,
        point: &mut Point,
        aim: Aim,
    ) -> Result<bool, Error> {
        task.objective.sums.measure_curvatures(aim.damping)?;
        Ok(self.try_step(task, point, aim.predicts).is_some())
    }

    fn try_step(&mut self, task: &Task<'_, '_>, point: &mut Point, predicts: bool) -> Option<()> {
        let (local, len) = (task.objective.sums.local()?, task.penalty.len());
        let roots = local.curvatures().iter().map(|curvature| curvature.sqrt()).collect();
        let rows = Rows { design: local.design(), centres: task.objective.centres(), roots };
        let moves = |&j: &usize| {
            let (term, w) = (task.penalty.term(j), point.x[j]);
            let is_free =
                !term.is_held(w) || (!predicts && term.excess(w, point.slope(term, j)) > 0.0);
            j < len && task.columns.spreads[j] > 0.0 && is_free
        };
        let set: Vec<usize> = point.set.iter().copied().filter(moves).collect();
        let (pull, pieces) = pull_and_pieces(task, point, &set);
        // Each coefficient's change if no row had curvature, or else its way to the end of its piece.
        let mut alone: Vec<f64> =
            set.iter().zip(pull).map(|(&j, p)| p / task.penalty.term(j).l2).collect();
        let (mut ends, mut w, mut shift) = (vec![None; set.len()], Vec::new(), 0.0);
        for _ in 0..MOST_ROUNDS {
            let free = set.iter().zip(&ends).filter(|part| part.1.is_none()).map(|part| *part.0);
            self.follow(task, &rows, free.collect());
            let of_intercept = point.slopes.get(len).map(|slope| -slope);
            let y;
            (y, shift) =
                self.solve(&rows, task.penalty.l2(), rows.image(&set, &alone)?, of_intercept)?;
            w = rows.pull_back(&set, y)?;
            let mut has_crossed = false;
            for (at, (&j, w)) in set.iter().zip(&mut w).enumerate() {
                let change = alone[at] - *w / task.penalty.term(j).l2;
                if let (None, Some(end)) = (ends[at], reached_end(pieces[at], point.x[j], change)) {
                    (ends[at], alone[at], has_crossed) = (Some(end), end - point.x[j], true);
                }
                *w = ends[at].unwrap_or(point.x[j] + change);
            }
            if !has_crossed {
                break;
            }
        }
        set.iter().zip(w).for_each(|(&j, w)| point.x[j] = w);
        point.x[len..].iter_mut().for_each(|intercept| *intercept += shift);
        Some(())
    }

    /// Makes the products those of these columns.
    fn follow(&mut self, task: &Task<'_, '_>, rows: &Rows<'_>, columns: Vec<usize>) {
        let without = |set: &[usize], others: &[usize]| {
            let mut others = others.iter().peekable();
            let is_own = |j: &usize| {
                while others.next_if(|other| *other < j).is_some() {}
                others.peek() != Some(&j)
            };
            set.iter().copied().filter(is_own).collect::<Vec<_>>()
        };
        let mut left = without(&self.columns, &columns);
        self.lost += left.len();
        if self.lost > columns.len() {
            (*self, left) = (Self::default(), Vec::new());
        }
        let (nrows, joined) = (rows.roots.len(), without(&columns, &self.columns));
        let products = self.products.get_or_insert_with(|| Mat::zeros(nrows, nrows));
        let groups = joined.chunks(COPIED).map(|group| (group, 1.0));
        for (group, sign) in groups.chain(left.chunks(COPIED).map(|group| (group, -1.0))) {
            let mut block = Mat::zeros(nrows, group.len());
            for (at, &j) in group.iter().enumerate() {
                let (centre, scale) = (rows.centre(j), task.penalty.unit(j).l2.sqrt().recip());
                rows.design.copy_dense_column(j, 0, block.col_as_slice_mut(at));
                vector::update(block.col_as_slice_mut(at), [], move |a, []| scale * (a - centre));
            }
            let (half, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
            matmul(
                &mut *products,
                half,
                Accum::Add,
                &block,
                full,
                block.transpose(),
                full,
                sign,
                Par::Seq,
            );
        }
        self.columns = columns;
    }

    /// `D^½` times the change of the predictions, and the change of the intercept, given the pull on it.
    fn solve(
        &self,
        rows: &Rows<'_>,
        l2: f64,
        image: Vec<f64>,
        pull: Option<f64>,
    ) -> Option<(Vec<f64>, f64)> {
        let (products, roots) = (self.products.as_ref()?, &rows.roots[..]);
        let mut factor = Mat::zeros(roots.len(), roots.len());
        for (j, root) in roots.iter().enumerate() {
            let (column, scale) = (&mut factor.col_as_slice_mut(j)[j..], root / l2);
            let terms = [&products.col_as_slice(j)[j..], &roots[j..]];
            vector::assign(column, terms, move |[product, root]| scale * root * product);
            column[0] += 1.0;
        }
        cholesky(factor.as_mut()).then_some(())?;
        let mut both = Mat::from_fn(roots.len(), 2, |i, k| [image[i], roots[i]][k]);
        solve_lower_triangular_in_place(factor.as_ref(), both.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(factor.transpose(), both.as_mut(), Par::Seq);
        let (mut y, of_ones) = (both.col_as_slice(0).to_vec(), both.col_as_slice(1));
        let shift =
            pull.map_or(0.0, |pull| (pull - vector::dot(roots, &y)) / vector::dot(roots, of_ones));
        vector::add_scaled(&mut y, shift, of_ones);
        Some((y, shift))
    }
}
