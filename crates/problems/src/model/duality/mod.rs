//! The duality gap of a penalised linear model.

mod support;

use estimate_core::{Penalty, vector};
use solvers::Certifier;

use super::columns::Columns;
use super::free::{FreeStep, unheld};
use super::penalty::{Balance, CoefficientPenalty, DualPoint};
use crate::Error;
use crate::family::Cuts;
use crate::oracles::FitObjective;
use crate::sums::SlopeSums;

/// The round-off of the objective, as a share of it.
pub(super) const ROUNDED_SUM: f64 = 64.0 * f64::EPSILON;
/// That of a prediction, as a share of the size of its terms.
pub(super) const ROUNDED_PREDICTION: f64 = 4.0 * f64::EPSILON;

/// That of `Aᵀθ` for a column of norm 1, given the [squares](SlopeSums::squares) of `θ`.
pub(super) fn round_off(squares: f64) -> f64 {
    2.0 * f64::EPSILON * squares.sqrt()
}

/// What rounding adds to a gap in predictions whose terms have at most the norm `reach`.
pub(super) fn of_predictions(round_off: f64, reach: f64, steepest: f64) -> f64 {
    round_off * reach + steepest * (ROUNDED_PREDICTION * reach).powi(2)
}

/// The gap at the solver's points, in double precision.
pub(super) struct DualityGap<'a> {
    penalty: CoefficientPenalty,
    columns: &'a Columns,
    /// The share of the objective, without outliers, above which no gap is shown to the tests.
    tolerance: f64,
    /// The penalty of the coefficients that have been freed for their [tangents](support).
    of_tangents: f64,
    /// The points so far that had settled, and no gap within the tolerance.
    unproven: usize,
    correlations: Vec<f64>,
    excesses: Vec<f64>,
    slacks: Vec<f64>,
}

impl Certifier<&mut FitObjective<'_>> for DualityGap<'_> {
    fn gap(
        &mut self,
        objective: &mut &mut FitObjective<'_>,
        x: &[f64],
        gradient: &[f64],
        wanted: f64,
    ) -> Option<f64> {
        let gap = self.least(objective, (x, gradient), wanted, None);
        objective.unless_failed(gap)?
    }
}

impl<'a> DualityGap<'a> {
    pub(super) fn new(penalty: CoefficientPenalty, columns: &'a Columns, tolerance: f64) -> Self {
        let [excesses, slacks] = [(); 2].map(|()| vec![0.0; penalty.len()]);
        let (of_tangents, unproven, correlations) = Default::default();
        Self { penalty, columns, tolerance, of_tangents, unproven, correlations, excesses, slacks }
    }

    /// That of the problem whose outliers are moved in to their cap, given its loss. It has the same
    /// optimum, and none of their round-off.
    pub(super) fn without_outliers(
        &mut self,
        objective: &mut FitObjective<'_>,
        at: (&[f64], &[f64]),
        capped: f64,
    ) -> Result<f64, Error> {
        Ok(self.least(objective, at, f64::INFINITY, Some(capped))?.unwrap_or(f64::INFINITY))
    }

    /// On shards, a second dual point costs a round. So it waits until a step has failed to help the
    /// first, and twice as long after each failure of its own, or until the run has ended.
    fn least(
        &mut self,
        objective: &mut FitObjective<'_>,
        at: (&[f64], &[f64]),
        wanted: f64,
        capped: Option<f64>,
    ) -> Result<Option<f64>, Error> {
        let gap = self.compute(objective, at, wanted, capped)?;
        if objective.sums.rounds().is_none() {
            return Ok(gap);
        }
        let whole = objective.settle_at(at.0)? + self.penalty.value(at.0);
        let value = (objective.sums.without_outliers()?)
            .map_or(whole, |loss| loss + self.penalty.total(at.0));
        let enough = self.tolerance * if capped.is_some() { value } else { whole };
        if gap.is_some_and(|gap| gap <= enough) || !self.is_settled(objective, at, value)? {
            return Ok(gap);
        }
        self.unproven += 1;
        if wanted.is_finite() && (self.unproven == 1 || !self.unproven.is_power_of_two()) {
            return Ok(gap);
        }
        Ok(self.by_support(objective, at, wanted, capped)?.into_iter().chain(gap).reduce(f64::min))
    }

    fn compute(
        &mut self,
        objective: &mut FitObjective<'_>,
        (x, gradient): (&[f64], &[f64]),
        wanted: f64,
        capped: Option<f64>,
    ) -> Result<Option<f64>, Error> {
        let (penalty, norms) = (&self.penalty.clone(), &self.columns.norms);
        let (w, len) = (&x[..norms.len()], penalty.len());
        self.correlations.resize(x.len(), 0.0);
        self.correlations[len..].copy_from_slice(&gradient[len..]);
        penalty.assign(&mut self.correlations, [gradient, w], |term, [g, w]| g - term.l2 * w);
        let unbalanced = Balance::Cut(Cuts::default());
        if self.dual_point(w, 0.0, unbalanced).gap(penalty, |_| Ok::<_, Error>(0.0))? > 2.0 * wanted
        {
            return Ok(None);
        }

        let value = objective.settle_at(x)? + penalty.value(x);
        let value = capped.map_or(value, |loss| loss + penalty.total(w)) + self.of_tangents;
        let sums = objective.sums.slope_sums()?;
        let round_off = round_off(sums.squares);
        // Without a dual point, there is still the bound that no objective is below 0.
        let mut gap = value;
        if let Some((balance, doubt)) = self.balance(objective, (w, gradient), sums, round_off)? {
            let of_tangents = self.of_tangents;
            let dual = self.dual_point(w, doubt, balance);
            let of_rows = |cuts: Cuts| {
                let (cut, cost) =
                    (cuts.negative.max(cuts.positive), objective.sums.shrinking_cost(cuts)?);
                // By convexity, no term of the gap costs more than the cut's share of its own value.
                Ok::<_, Error>(capped.map_or(cost, |loss| cost.min(cut * loss)) + cut * of_tangents)
            };
            gap = gap.min(dual.gap(penalty, of_rows)?);
        }
        let reach = vector::sum([w, norms], |[w, norm]| w.abs() * norm) + sums.origins.sqrt();
        gap += of_predictions(round_off, reach, objective.sums.steepest()?);
        let is_inflated = wanted.is_finite()
            && (objective.sums.without_outliers()?).is_some_and(|loss| {
                gap > self.tolerance * (loss + penalty.total(w) + self.of_tangents)
            });
        Ok((!is_inflated).then_some(gap + ROUNDED_SUM * value))
    }

    /// Makes the correlations those of a dual point that the free variables accept. Also returns
    /// their doubt for a column of norm 1, which is at least `round_off`.
    fn balance(
        &mut self,
        objective: &mut FitObjective<'_>,
        (w, gradient): (&[f64], &[f64]),
        sums: SlopeSums,
        round_off: f64,
    ) -> Result<Option<(Balance, f64)>, Error> {
        let (penalty, columns) = (&self.penalty, self.columns);
        if !penalty.has_free() && penalty.len() == w.len() {
            let mut cuts = Cuts::default();
            if objective.centres().is_some() {
                cuts = sums.balancing_cuts();
                objective.pull_back(cuts, &mut self.correlations)?;
            }
            return Ok(Some((Balance::Cut(cuts), round_off)));
        }

        let unheld = |slopes: &[f64], doubt: f64| {
            unheld(penalty, columns, (w, slopes), |j| doubt * columns.norms[j])
        };
        // A coefficient that its bound only just holds might not be held after the step.
        let set = unheld(gradient, 1e3 * round_off);
        let Some(free) = FreeStep::new(objective, columns, set, gradient)? else { return Ok(None) };
        let (step, mut change) = (free.step(gradient.len()), gradient.to_vec());
        objective.hessian_product(&step, &mut change)?;
        // Beside a tangent, the loss's slope along the step is not its squared norm.
        let balance = match free.balance {
            Balance::Step { least_cut, .. } if self.of_tangents > 0.0 => {
                Balance::Step { decrement: vector::dot(&step, &change).abs(), least_cut }
            }
            balance => balance,
        };
        vector::add_scaled(&mut self.correlations, 1.0, &change);
        let left = |j: usize| self.correlations[j].abs() / columns.norm(j);
        let left =
            free.set.iter().copied().chain(w.len()..gradient.len()).map(left).fold(0.0, f64::max);
        let doubt = (round_off + left) * free.growth;
        let is_held =
            unheld(&self.correlations, doubt).iter().all(|j| free.set.binary_search(j).is_ok());
        Ok(is_held.then_some((balance, doubt)))
    }

    /// `doubt` is the round-off of `Aᵀθ` for a column of norm 1.
    fn dual_point<'s>(&'s mut self, w: &'s [f64], doubt: f64, balance: Balance) -> DualPoint<'s> {
        let correlations = &self.correlations[..w.len()];
        self.penalty.assign(&mut self.excesses, [correlations], |term, [u]| u.abs() - term.l1);
        vector::assign(&mut self.slacks, [&self.columns.norms], move |[norm]| doubt * norm);
        DualPoint { w, correlations, excesses: &self.excesses, slacks: &self.slacks, balance }
    }
}
