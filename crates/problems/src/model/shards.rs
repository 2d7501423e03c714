//! A fit through row sums that are split into shards, and offer neither columns nor predictions.

use std::cell::Cell;
use std::ops::ControlFlow;

use design_matrix::{Design, Gram, Moments, OwnedMatrix};
use estimate_core::vector;
use faer::Mat;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use solvers::{Progress, Status};
use sprs::CsMatI;

use super::binding::{Binding, Variables};
use super::columns::Columns;
use super::conclusion::Given;
use super::prepared::Prepared;
use super::solver::Controls;
use crate::family::{Cuts, Nature};
use crate::sums::{
    Curvatures, Linear, LocalRows, OfPredictions, Predictions, RowSums, Shape, SlopeSums,
};
use crate::{Error, Fit, LinearModel, Loss, Method};

/// What a shard that is lost fails with.
const LOST: Error = Error::NoSuchLabel { label: -7.0 };

struct Shards<'a> {
    parts: Vec<LocalRows<'a>>,
    /// Of each part, at the last point.
    values: Vec<f64>,
    /// Counts down with each request. The one that finds it at 0 fails, and later ones work again.
    fuse: &'a Cell<i64>,
}

impl<'a> Shards<'a> {
    fn ask<T>(
        &mut self,
        request: impl FnMut(&mut LocalRows<'a>) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        if self.fuse.replace(self.fuse.get() - 1) == 0 {
            return Err(LOST);
        }
        self.parts.iter_mut().map(request).collect()
    }

    fn sum(
        &mut self,
        request: impl FnMut(&mut LocalRows<'a>) -> Result<f64, Error>,
    ) -> Result<f64, Error> {
        Ok(self.ask(request)?.iter().sum())
    }

    fn sum_into<T>(
        &mut self,
        out: &mut [f64],
        request: impl Fn(&mut LocalRows<'a>, &mut [f64]) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        let mut share = out.to_vec();
        out.fill(0.0);
        self.ask(|part| request(part, &mut share).inspect(|_| vector::add_scaled(out, 1.0, &share)))
    }
}

impl OfPredictions for Shards<'_> {
    fn shape(&self) -> Shape {
        let join = |a: Shape, b: Shape| Shape {
            nrows: a.nrows + b.nrows,
            entries: a.entries + b.entries,
            ..a
        };
        self.parts.iter().map(LocalRows::shape).reduce(join).unwrap()
    }

    fn evaluate(&mut self, at: Linear<'_>, gradient: &mut [f64]) -> Result<f64, Error> {
        self.values = self.sum_into(gradient, |part, share| part.evaluate(at, share))?;
        Ok(self.values.iter().sum())
    }

    fn predictions(&mut self) -> Option<&mut dyn Predictions> {
        None
    }
}

impl RowSums for Shards<'_> {
    fn nature(&self) -> Nature {
        self.parts[0].nature()
    }

    fn steepest(&mut self) -> Result<f64, Error> {
        Ok(self.ask(LocalRows::steepest)?.into_iter().fold(0.0, f64::max))
    }

    fn least_cut(&mut self) -> Result<f64, Error> {
        Ok(self.ask(LocalRows::least_cut)?.into_iter().fold(0.0, f64::max))
    }

    fn measure_curvatures(&mut self, damping: f64) -> Result<Curvatures, Error> {
        let join = |a: Curvatures, b: Curvatures| Curvatures {
            total: a.total + b.total,
            change: a.change + b.change,
        };
        Ok(self.ask(|part| part.measure_curvatures(damping))?.into_iter().reduce(join).unwrap())
    }

    fn set_curvatures(&mut self, factor: f64) -> Result<(), Error> {
        self.ask(|part| part.set_curvatures(factor)).map(drop)
    }

    fn keep_curvatures(&mut self) -> Result<(), Error> {
        self.ask(LocalRows::keep_curvatures).map(drop)
    }

    fn hessian_product(&mut self, along: Linear<'_>, out: &mut [f64]) -> Result<(), Error> {
        self.sum_into(out, |part, share| part.hessian_product(along, share)).map(drop)
    }

    /// Each shard's matrix is about its own means, and their distance makes up the rest.
    fn gram(&mut self, set: &[usize], centres: Option<&[f64]>) -> Result<Gram, Error> {
        let join = |mut a: Gram, b: Gram| {
            let share = b.total / (a.total + b.total);
            let apart: Vec<f64> = b.drifts.iter().zip(&a.drifts).map(|(b, a)| b - a).collect();
            a.matrix += b.matrix
                + Mat::from_fn(set.len(), set.len(), |i, j| a.total * share * apart[i] * apart[j]);
            vector::add_scaled(&mut a.drifts, share, &apart);
            a.total += b.total;
            a
        };
        Ok(self.ask(|part| part.gram(set, centres))?.into_iter().reduce(join).unwrap())
    }

    fn aim(&mut self, along: Linear<'_>) -> Result<f64, Error> {
        self.sum(|part| part.aim(along))
    }

    fn value_along(&mut self, length: f64) -> Result<f64, Error> {
        self.sum(|part| part.value_along(length))
    }

    fn slope_along(&mut self, length: f64) -> Result<f64, Error> {
        self.sum(|part| part.slope_along(length))
    }

    fn slope_sums(&mut self) -> Result<SlopeSums, Error> {
        let join = |a: SlopeSums, b: SlopeSums| SlopeSums {
            negative: a.negative + b.negative,
            positive: a.positive + b.positive,
            squares: a.squares + b.squares,
            origins: a.origins + b.origins,
        };
        Ok(self.ask(LocalRows::slope_sums)?.into_iter().reduce(join).unwrap())
    }

    fn pull_back(&mut self, cuts: Cuts, out: &mut [f64]) -> Result<(), Error> {
        self.sum_into(out, |part, share| part.pull_back(cuts, share)).map(drop)
    }

    fn shrinking_cost(&mut self, cuts: Cuts) -> Result<f64, Error> {
        self.sum(|part| part.shrinking_cost(cuts))
    }

    fn without_outliers(&mut self) -> Result<Option<f64>, Error> {
        let capped = self.ask(LocalRows::without_outliers)?;
        let losses =
            capped.iter().zip(&self.values).map(|(capped, &whole)| capped.unwrap_or(whole));
        Ok(capped.iter().any(Option::is_some).then(|| losses.sum()))
    }

    fn largest_margin(&mut self) -> Result<f64, Error> {
        Ok(self.ask(LocalRows::largest_margin)?.into_iter().fold(0.0, f64::max))
    }

    fn least_weight(&mut self) -> Result<f64, Error> {
        Ok(self.ask(LocalRows::least_weight)?.into_iter().fold(f64::INFINITY, f64::min))
    }
}

struct Table {
    matrix: Mat<f64>,
    targets: Vec<f64>,
    weights: Vec<f64>,
    is_sparse: bool,
}

impl Table {
    fn new(seed: u64, (nrows, ncols): (usize, usize), density: f64, loss: Loss) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let matrix = Mat::from_fn(nrows, ncols, |_, _| {
            f64::from(rng.random_bool(density)) * rng.random_range(-1.0..2.0)
        });
        let mut target = |row: usize| {
            let score: f64 = matrix[(row, 0)] - matrix[(row, 1)] + rng.random_range(-2.0..2.0);
            if loss == Loss::Logistic { score.signum() } else { score + 3.0 }
        };
        let targets = (0..nrows).map(&mut target).collect();
        let weights = (0..nrows).map(|row| (1 + row % 3) as f64).collect();
        Self { matrix, targets, weights, is_sparse: density < 1.0 }
    }

    fn fit_whole(&self, model: &LinearModel) -> Fit {
        model.clone().sample_weights(self.weights.clone()).fit(&self.matrix, &self.targets).unwrap()
    }

    fn fit_shards(&self, model: &LinearModel, fuse: &Cell<i64>) -> Result<Fit, Error> {
        let (model, nrows) = (model.settings(), self.targets.len());
        let ranges = [0..nrows / 7, nrows / 7..nrows / 2, nrows / 2..nrows];
        let matrices = ranges.clone().map(|rows| {
            let part = self.matrix.subrows(rows.start, rows.len());
            if !self.is_sparse {
                return OwnedMatrix::Dense(part.to_owned());
            }
            let mut sparse = CsMatI::empty(sprs::CSR, part.ncols());
            for row in part.row_iter() {
                sparse = sparse.append_outer(&row.iter().copied().collect::<Vec<_>>());
            }
            OwnedMatrix::Sparse(sparse)
        });
        let (mut parts, mut moments) = (Vec::new(), vec![Moments::default(); self.matrix.ncols()]);
        for (rows, matrix) in ranges.into_iter().zip(&matrices) {
            let design: Design<'_> = matrix.design()?;
            let (targets, weights) =
                (self.targets[rows.clone()].to_vec(), self.weights[rows].to_vec());
            for (sum, part) in moments.iter_mut().zip(Moments::of_columns(&design, Some(&weights)))
            {
                (sum.sum, sum.squares) = (sum.sum + part.sum, sum.squares + part.squares);
                sum.entries += part.entries;
            }
            parts.push(LocalRows::new(design, model.loss.family().unwrap(), targets, weights));
        }
        let columns = Columns::of(&moments, self.weights.iter().sum(), model.intercept);
        let binding = Binding {
            loss: model.loss,
            sums: Box::new(Shards { parts, values: Vec::new(), fuse }),
            given: Given::default(),
            penalty: model.penalty(&self.matrix.as_ref().into(), &columns, &self.weights),
            null: vec![0.0; moments.len() + usize::from(model.intercept)],
            columns,
            variables: Variables::Single { target_shift: 0.0 },
            spare: Default::default(),
        };
        Prepared::of(Controls::new(model, None), binding)?
            .fit((model.l1, model.l2), &mut |_: &Progress<'_>| ControlFlow::Continue(()))
    }
}

const LOSSES: [Loss; 3] = [Loss::Squared, Loss::Logistic, Loss::Huber(0.5)];

#[test]
fn three_shards_reach_the_same_optimum_with_a_valid_gap() {
    let shapes = [((300, 8), 1.0), ((60, 400), 1.0), ((500, 40), 0.2), ((400, 900), 0.02)];
    for (seed, ((shape, density), loss)) in
        (0..).zip(shapes.into_iter().flat_map(|s| LOSSES.map(|l| (s, l))))
    {
        let (table, plain) = (
            Table::new(seed, shape, density, loss),
            LinearModel::new(loss).intercept(seed % 4 != 3),
        );
        let mut models = vec![
            plain.clone().l1(2.0),
            plain.clone().l2(1.0),
            plain
                .clone()
                .l1(2.0)
                .penalty_factors(Vec::from_iter((0..shape.1).map(|j| j.min(2) as f64))),
            plain.clone().l1(0.5).l2(3.0).non_negative(true),
        ];
        if shape.1 < 50 {
            models.extend([
                plain.clone().l1(2.0).method(Method::Eacgm),
                plain.clone().l2(30.0).method(Method::Item),
                plain,
            ]);
        }
        for model in models {
            let (whole, never) = (table.fit_whole(&model), &Cell::new(-1));
            let fit = table.fit_shards(&model, never).unwrap();
            assert!(fit.is_converged(), "{model:?} {fit:?}");
            assert!((fit.objective / whole.objective - 1.0).abs() < 2e-9, "{model:?}");
            assert!(
                fit.gap.is_some() == whole.gap.is_some()
                    && fit.gap.is_none_or(|gap| gap <= 1e-9 * fit.objective)
            );
            assert!(
                table.is_sparse
                    || model.settings().method != Method::Auto
                    || fit.iterations <= 2 * whole.iterations + 3,
                "{model:?}"
            );
            for budget in 0..4 {
                let early = table.fit_shards(&model.clone().max_iterations(budget), never).unwrap();
                assert!(
                    early.gap.is_none_or(|gap| gap >= early.objective - whole.objective),
                    "{model:?}"
                );
            }
        }
    }
}

#[test]
fn an_outlier_in_one_shard_does_not_loosen_the_fit() {
    let (mut table, model) =
        (Table::new(3, (300, 8), 1.0, Loss::Squared), LinearModel::huber(0.5).l2(1.0));
    table.targets[200] = 1e5;
    let (whole, fit) = (table.fit_whole(&model), table.fit_shards(&model, &Cell::new(-1)).unwrap());
    assert!(fit.is_converged() && fit.gap.unwrap() < 1e-6, "{fit:?}");
    assert!(fit.coefficients.iter().zip(&whole.coefficients).all(|(a, b)| (a - b).abs() < 1e-5));
}

#[test]
fn a_failure_of_any_request_is_the_fits_error() {
    for (shape, model) in [
        ((100, 5), LinearModel::logistic()),
        ((100, 5), LinearModel::huber(0.5).l1(1.0)),
        ((40, 400), LinearModel::squared().l2(1.0)),
        ((100, 5), LinearModel::squared().l2(50.0).method(Method::Item)),
    ] {
        let (table, fuse) = (Table::new(1, shape, 1.0, model.settings().loss), Cell::new(-1));
        table.fit_shards(&model, &fuse).unwrap();
        for request in 0..-1 - fuse.get() {
            assert_eq!(
                table.fit_shards(&model, &Cell::new(request)),
                Err(LOST),
                "{model:?} {request}"
            );
        }
    }
}

#[test]
fn a_fit_that_needs_extended_precision_is_not_called_converged() {
    let mut table = Table::new(2, (100, 4), 1.0, Loss::Squared);
    (0..100).for_each(|row| {
        table.matrix[(row, 3)] = table.matrix[(row, 2)] + 1e-10 * table.targets[row]
    });
    assert!(table.fit_whole(&LinearModel::squared()).objective < 1e-6);
    assert_eq!(
        table.fit_shards(&LinearModel::squared(), &Cell::new(-1)).unwrap().status,
        Status::Stalled
    );
}
