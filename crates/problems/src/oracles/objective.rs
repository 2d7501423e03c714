//! A function of the predictions as an oracle of the coefficients, with an l2 term and an intercept.

use std::convert::Infallible;

use design_matrix::Gram;
use estimate_core::{Diagonal, Factored, InputError, Oracle, check, vector};
use faer::Mat;

use super::spectral::largest_eigenvalue;
use crate::Error;
use crate::family::Cuts;
use crate::sums::{Ahead, ColumnSums, Linear, OfPredictions, RowSums};

/// The variables are the coefficients and, with an intercept, the prediction at the centre.
///
/// A fast step or a certifier cannot return an error to its solver. So the first failure of the
/// sums is kept here, all later evaluations give NaN, which ends the run, and the fit then reports it.
#[derive(Clone, Debug)]
pub(crate) struct Objective<S: ?Sized> {
    pub(crate) sums: Box<S>,
    l2: f64,
    /// What it is multiplied by for each of the first coefficients, unless that is 1 for all.
    l2_factors: Option<Vec<f64>>,
    /// The coefficients that it applies to.
    penalized: usize,
    ncols: usize,
    /// With an intercept: the value taken from each column.
    centres: Option<Vec<f64>>,
    last_x: Vec<f64>,
    /// The value at `last_x`.
    value: f64,
    failure: Option<Error>,
}

/// The smooth part of a fit.
pub(crate) type FitObjective<'a> = Objective<dyn RowSums + 'a>;

impl<S: OfPredictions + ?Sized> Objective<S> {
    pub(crate) fn new(sums: Box<S>, centres: Option<Vec<f64>>) -> Self {
        let ncols = sums.shape().ncols;
        let last_x = vec![f64::NAN; ncols + usize::from(centres.is_some())];
        Self {
            sums,
            l2: 0.0,
            l2_factors: None,
            penalized: ncols,
            ncols,
            centres,
            last_x,
            value: f64::NAN,
            failure: None,
        }
    }

    pub(crate) fn with_l2(mut self, l2: f64) -> Result<Self, InputError> {
        check::non_negative("l2", l2)?;
        self.set_l2(l2);
        Ok(self)
    }

    pub(crate) fn l2(&self) -> f64 {
        self.l2
    }

    pub(crate) fn set_l2(&mut self, l2: f64) {
        if std::mem::replace(&mut self.l2, l2) != l2 {
            self.last_x.fill(f64::NAN);
        }
    }

    /// Confines the l2 term to the first `len` coefficients, with these factors.
    pub(crate) fn with_l2_factors(self, len: usize, l2_factors: Option<Vec<f64>>) -> Self {
        Self { penalized: len, l2_factors, ..self }
    }

    pub(crate) fn centres(&self) -> Option<&[f64]> {
        self.centres.as_deref()
    }

    /// Makes `x` the point that the sums speak of, and returns its value.
    pub(crate) fn settle_at(&mut self, x: &[f64]) -> Result<f64, Error> {
        if self.last_x == x {
            Ok(self.value)
        } else {
            self.value_and_gradient(x, &mut vec![0.0; x.len()])
        }
    }

    pub(crate) fn value_and_gradient(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        self.check()?;
        self.last_x[0] = f64::NAN;
        let value = self.sums.evaluate(self.linear(x), gradient)?;
        self.last_x.copy_from_slice(x);
        self.value = value + self.complete(x, gradient);
        Ok(self.value)
    }

    /// Keeps a failure for [`check`](Self::check).
    pub(crate) fn unless_failed<T>(&mut self, result: Result<T, Error>) -> Option<T> {
        result.map_err(|error| self.failure.get_or_insert(error)).ok()
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    fn linear<'x>(&self, x: &'x [f64]) -> Linear<'x> {
        let offset = self.centres().map_or(0.0, |centres| x[self.ncols] - vector::dot(centres, x));
        Linear { w: &x[..self.ncols], offset }
    }

    /// Turns `Aᵀv` into a gradient in the variables, adds that of the l2 term, and returns the term.
    fn complete(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.centre(gradient);
        let (l2, penalized) = (self.l2, &mut gradient[..self.penalized]);
        match &self.l2_factors {
            _ if l2 == 0.0 => {}
            None => vector::add_scaled(penalized, l2, x),
            Some(factors) => {
                vector::update(penalized, [x, factors], move |g, [w, f]| g + l2 * f * w)
            }
        }
        self.ridge(x)
    }

    fn centre(&self, gradient: &mut [f64]) {
        if let Some(centres) = self.centres() {
            let total = gradient[self.ncols];
            vector::add_scaled(&mut gradient[..self.ncols], -total, centres);
        }
    }

    fn ridge(&self, x: &[f64]) -> f64 {
        let (l2, w) = (self.l2, &x[..self.penalized]);
        match &self.l2_factors {
            _ if l2 == 0.0 => 0.0,
            None => l2 / 2.0 * vector::dot(w, w),
            Some(factors) => vector::sum([w, factors], move |[w, f]| l2 * f * w * w) / 2.0,
        }
    }
}

/// The requests to the sums that take or give vectors, in the variables.
impl<S: RowSums + ?Sized> Objective<S> {
    pub(crate) fn hessian_product(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Error> {
        self.sums.hessian_product(self.linear(x), out)?;
        self.complete(x, out);
        Ok(())
    }

    /// The Hessian of the loss on these coefficients, with the intercept eliminated.
    pub(crate) fn gram(&mut self, set: &[usize]) -> Result<Gram, Error> {
        self.sums.gram(set, self.centres.as_deref())
    }

    /// As [`Rounds::look_ahead`](crate::sums::Rounds::look_ahead). Other sums have nothing to return.
    pub(crate) fn look_ahead(
        &mut self,
        x: &[f64],
        gram: Option<(&[usize], f64)>,
        line: Option<(&[f64], &[f64])>,
    ) -> Result<Vec<f64>, Error> {
        let (at, line) = (self.linear(x), line.map(|(step, lengths)| (self.linear(step), lengths)));
        let wanted = Ahead { gram, centres: self.centres.as_deref(), line };
        self.sums.rounds().map_or(Ok(Vec::new()), |rounds| rounds.look_ahead(at, wanted))
    }

    pub(crate) fn aim(&mut self, step: &[f64]) -> Result<f64, Error> {
        self.sums.aim(self.linear(step))
    }

    pub(crate) fn pull_back(&mut self, cuts: Cuts, out: &mut [f64]) -> Result<(), Error> {
        self.sums.pull_back(cuts, out).map(|()| self.centre(out))
    }

    /// The loss at `x`, which is 0 outside a rising set of variables. Writes its slopes on the set,
    /// which holds any intercept. Short of all variables, the sums must be [by columns](RowSums::by_columns).
    pub(crate) fn loss_on(
        &mut self,
        set: &[usize],
        x: &[f64],
        slopes: &mut [f64],
    ) -> Result<f64, Error> {
        self.last_x[0] = f64::NAN;
        if set.len() == x.len() {
            let loss = self.sums.evaluate(self.linear(x), slopes)?;
            self.centre(slopes);
            return Ok(loss);
        }
        let values: Vec<f64> = set.iter().map(|&j| x[j]).collect();
        let ((columns, at), mut found) = (self.linear_on(set, &values), vec![0.0; set.len()]);
        let loss = self.by_columns().evaluate_on(columns, at, &mut found);
        if self.centres.is_some() {
            slopes[self.ncols] = found[columns.len()];
        }
        self.spread(columns, &found, slopes);
        Ok(loss)
    }

    /// As [`aim`](Self::aim), for a step of a rising set of variables, which holds any intercept.
    pub(crate) fn aim_on(&mut self, set: &[usize], changes: &[f64]) -> Result<f64, Error> {
        let (columns, along) = self.linear_on(set, changes);
        if let Some(sums) = self.sums.by_columns() {
            return Ok(sums.aim_on(columns, along));
        }
        let mut step = vec![0.0; self.last_x.len()];
        set.iter().zip(changes).for_each(|(&j, &change)| step[j] = change);
        self.aim(&step)
    }

    /// The columns of such a set, and the predictions that its values give.
    fn linear_on<'x>(&self, set: &'x [usize], values: &'x [f64]) -> (&'x [usize], Linear<'x>) {
        let columns = &set[..set.partition_point(|&j| j < self.ncols)];
        let (w, rest) = values.split_at(columns.len());
        let offset = self.centres().map_or(0.0, |centres| {
            rest[0] - columns.iter().zip(w).map(|(&j, w)| centres[j] * w).sum::<f64>()
        });
        (columns, Linear { w, offset })
    }

    /// Adds the slopes of more coefficients to those of [`loss_on`](Self::loss_on).
    pub(crate) fn correlate(&mut self, columns: &[usize], slopes: &mut [f64]) {
        let mut found = vec![0.0; columns.len()];
        self.by_columns().correlate(columns, &mut found);
        self.spread(columns, &found, slopes);
    }

    fn spread(&self, columns: &[usize], found: &[f64], slopes: &mut [f64]) {
        for (&j, found) in columns.iter().zip(found) {
            slopes[j] = found - self.centres().map_or(0.0, |all| all[j] * slopes[self.ncols]);
        }
    }

    /// The Hessian of the loss at the kept curvatures: a row for each of some coefficients, and a
    /// column for each of a rising set of variables, which holds any intercept.
    pub(crate) fn cross(&mut self, some: &[usize], set: &[usize]) -> Mat<f64> {
        let columns = &set[..set.partition_point(|&j| j < self.ncols)];
        let centre = |j: usize| self.centres().map_or(0.0, |centres| centres[j]);
        let with: Vec<_> = some.iter().map(|&j| (j, centre(j))).collect();
        let mut block = self.by_columns().cross(columns, &with);
        if let Some(centres) = self.centres() {
            let totals = block.col_as_slice(columns.len()).to_vec();
            for (at, &j) in columns.iter().enumerate() {
                let entries = block.col_as_slice_mut(at).iter_mut().zip(&totals);
                entries.for_each(|(entry, total)| *entry -= centres[j] * total);
            }
        }
        block.truncate(some.len(), set.len());
        block
    }

    /// The lower triangle of the loss's Hessian on such a set.
    pub(crate) fn hessian(&mut self, set: &[usize]) -> Result<Mat<f64>, Error> {
        let size = set.partition_point(|&j| j < self.ncols);
        let Gram { mut matrix, drifts, total, .. } = self.gram(&set[..size])?;
        if size < set.len() {
            for (j, drift) in drifts.iter().enumerate() {
                vector::add_scaled(
                    &mut matrix.col_as_slice_mut(j)[j..],
                    total * drift,
                    &drifts[j..],
                );
            }
            let last =
                |i: usize, j: usize| if i < size { 0.0 } else { *drifts.get(j).unwrap_or(&1.0) };
            matrix.resize_with(size + 1, size + 1, |i, j| total * last(i, j));
        }
        Ok(matrix)
    }

    pub(crate) fn by_columns(&mut self) -> &mut dyn ColumnSums {
        self.sums.by_columns().expect("the caller has seen that the sums are by columns")
    }

    /// A Lipschitz constant of the gradient, in a metric or the Euclidean one.
    pub(crate) fn lipschitz(&mut self, metric: Option<&Diagonal>) -> Result<f64, Error> {
        let bound = self.sums.nature().largest_curvature;
        if bound.is_infinite() {
            return Ok(bound);
        }
        self.sums.set_curvatures(bound)?;
        let root = |index: usize| metric.map_or(1.0, |m| m.entries()[index].sqrt().recip());
        let roots: Vec<f64> = (0..self.last_x.len()).map(root).collect();
        let mut x = roots.clone();
        largest_eigenvalue(roots.len(), |scaled, out| {
            vector::assign(&mut x, [scaled, &roots], |[scaled, root]| scaled * root);
            self.hessian_product(&x, out)?;
            vector::update(out, [&roots], |out, [root]| out * root);
            Ok(())
        })
    }
}

impl<S: OfPredictions + ?Sized> Oracle for Objective<S> {
    type Error = Infallible;

    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Infallible> {
        if x.len() != self.last_x.len() || gradient.len() != x.len() {
            return Ok(f64::NAN);
        }
        let value = self.value_and_gradient(x, gradient);
        Ok(self.unless_failed(value).unwrap_or(f64::NAN))
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.last_x.len())
    }

    fn factored(&mut self) -> Option<&mut dyn Factored<Error = Infallible>> {
        self.sums.predictions()?;
        Some(self)
    }
}

/// Reached only where the sums offer their predictions.
impl<S: OfPredictions + ?Sized> Factored for Objective<S> {
    fn image_len(&self) -> usize {
        self.sums.shape().nrows
    }

    fn apply(&mut self, x: &[f64], image: &mut [f64]) -> Result<(), Infallible> {
        let at = self.linear(x);
        self.sums.predictions().into_iter().for_each(|sums| sums.predict(at, image));
        Ok(())
    }

    fn evaluate_at(
        &mut self,
        x: &[f64],
        image: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Infallible> {
        if x.len() != self.last_x.len() || gradient.len() != x.len() || self.failure.is_some() {
            return Ok(f64::NAN);
        }
        // A carried image has drifted, so it must not pass for that of x.
        self.last_x[0] = f64::NAN;
        let value =
            self.sums.predictions().map_or(f64::NAN, |sums| sums.evaluate_at(image, gradient));
        Ok(value + self.complete(x, gradient))
    }

    fn divergence(
        &mut self,
        _: &[f64],
        image: &[f64],
        step: &[f64],
        step_image: &[f64],
    ) -> Result<f64, Infallible> {
        let of_rows =
            self.sums.predictions().map_or(f64::NAN, |sums| sums.divergence(image, step_image));
        Ok(of_rows + self.ridge(step))
    }
}
