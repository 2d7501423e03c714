//! One fit, held against the optimum in extended precision.

use problems::{Fit, Loss, Warning};
use qd::Quad;

use super::existence::{Existence, existence};
use super::extended::q;
use super::judge::{Judge, Row};
use super::losses::RowLoss;
use super::tables::{Table, Trap};
use super::tally::{ACCURACY, Tally};
use super::variable::{Penalty, Variable};

/// What the judge found. Its objective is that of a point, and so never below the true optimum.
#[derive(Debug)]
pub(crate) struct Optimum {
    pub(crate) penalty: Penalty,
    objective: Quad,
    /// The objective once that point is rounded to double precision.
    when_rounded: Quad,
    largest_margin: f64,
    /// Whether it left out a copy, whose rounding a fit may use until it finds the dependence.
    has_spare: bool,
    pub(crate) existence: Existence,
}

impl Optimum {
    pub(crate) fn new(table: &Table, penalty: Penalty) -> Self {
        // Without a penalty, what a column owes to its rounding is no part of the problem.
        let is_free = |j: usize| !Variable::of_column(table, j, penalty).is_penalised();
        let ncols = table.columns.len();
        let has_spare =
            table.has_shifted_copy && table.intercept && is_free(0) && is_free(ncols - 1);
        let judge = Judge::new(table, ncols - usize::from(has_spare), penalty);
        let x = judge.solve();
        let rounded: Vec<Quad> = x.iter().map(|x| x.0.into()).collect();
        Self {
            penalty,
            objective: judge.objective(&x),
            when_rounded: judge.objective(&rounded),
            largest_margin: judge.margins(&x).iter().fold(0.0, |most, m| m[1].max(most)),
            has_spare,
            existence: existence(&Judge::new(table, ncols, penalty)),
        }
    }

    /// Multinomial fits and those in shards have no finish in extended precision, and promise less.
    fn is_within_reach(&self, table: &Table, is_in_shards: bool) -> bool {
        use Trap::*;
        let is_ill_conditioned = matches!(table.trap, Timestamps | Powers | Offsets | NearCopy);
        // There, round-off hides a tiny l1 from the gap, and bounds hide a dependence.
        let has_bounds = table.non_negative || table.options.bounds.is_some();
        let is_beyond_sums = (table.l1_share > 0.0 && table.l1_share < 1e-6)
            || (has_bounds && (self.penalty.l1, self.penalty.l2) == (0.0, 0.0));
        !(is_in_shards && is_beyond_sums)
            && (self.when_rounded - self.objective).0 <= ACCURACY / 10.0 * self.objective.0
            && self.existence != Existence::AtAVastBound
            && !((table.loss == Loss::Multinomial || is_in_shards) && is_ill_conditioned)
    }
}

/// A fit, and the judge's values of it.
pub(crate) struct Verdict<'a> {
    fit: &'a Fit,
    is_in_shards: bool,
    optimum: &'a Optimum,
    judge: Judge<'a>,
    x: Vec<Quad>,
    objective: f64,
    excess: f64,
    /// Whether it matches its targets to round-off.
    is_exact: bool,
}

/// The loss of residuals that are the round-off of the targets and of the scores' terms.
fn round_off(judge: &Judge<'_>, x: &[Quad]) -> f64 {
    let of_row = |row: &Row| {
        let (target, curvature) = match row.loss {
            RowLoss::Huber { target, .. } | RowLoss::Share(target) => (target.abs(), 1.0),
            RowLoss::Tweedie { log_target, size, .. } => (1.0 + log_target.0.abs(), size.0),
            RowLoss::Zero { .. } | RowLoss::Class(_) => return 0.0,
        };
        let terms = row.entries.iter().zip(x).map(|(a, w)| (a.0 * w.0).abs());
        let size = target + row.offsets[0].abs() + terms.sum::<f64>();
        row.weight * curvature * (8.0 * f64::EPSILON * size).powi(2)
    };
    judge.rows.iter().map(of_row).sum()
}

impl<'a> Verdict<'a> {
    pub(crate) fn new(
        table: &'a Table,
        (fit, is_in_shards): (&'a Fit, bool),
        optimum: &'a Optimum,
    ) -> Self {
        let judge = Judge::new(table, table.columns.len(), optimum.penalty);
        let intercepts = if table.outputs > 1 { &fit.intercepts[..] } else { &[fit.intercept] };
        let x: Vec<Quad> = (fit.coefficients.chunks(table.columns.len()).zip(intercepts))
            .flat_map(|(of_class, b)| of_class.iter().chain(table.intercept.then_some(b)))
            .map(|&x| q(x))
            .collect();
        let objective = judge.objective(&x);
        let excess = objective.sub_accurate(optimum.objective).0;
        let is_exact = (objective - judge.penalty(&x)).0.max(excess) <= round_off(&judge, &x);
        Self { fit, is_in_shards, optimum, judge, x, objective: objective.0, excess, is_exact }
    }

    fn is_warning_true(&self) -> bool {
        let may_be_infinite = self.optimum.existence != Existence::Finite;
        let independence = || self.judge.independence(&self.fit.dependent_columns);
        match self.fit.warning {
            Some(Warning::Separable) => {
                may_be_infinite && self.judge.margins(&self.x).iter().all(|m| m[0] > 0.0)
            }
            // It claims no more than that some probabilities are all but 0 or 1.
            Some(Warning::PartlySeparable) => self.optimum.largest_margin > 15.0,
            Some(Warning::VanishingMeans) => may_be_infinite && !self.fit.is_converged(),
            Some(Warning::Dependent) => independence() < 1e-13,
            Some(Warning::NearlyDependent) => independence() < 1e-8,
            _ => true,
        }
    }

    fn denies_an_optimum(&self) -> bool {
        matches!(self.fit.warning, Some(Warning::Separable | Warning::VanishingMeans))
    }

    /// The first untruth other than a false convergence or a false gap.
    fn false_claim(&self, is_cut_short: bool) -> Option<&'static str> {
        let Self { fit, optimum, judge, .. } = self;
        let (table, existence) = (judge.table, optimum.existence);
        let is_outside = |(index, w): (usize, &f64)| {
            let bounds = Variable::of_column(table, index % table.columns.len(), optimum.penalty);
            !(bounds.lower..=bounds.upper).contains(w)
        };
        let is_warned = self.denies_an_optimum() || fit.warning == Some(Warning::PartlySeparable);
        // Sums cannot show that a dependence is exact.
        let has_spare =
            optimum.has_spare || (self.is_in_shards && fit.warning == Some(Warning::Dependent));
        let needs_gap = existence == Existence::Finite
            && !is_warned
            && !has_spare
            && judge.variables.iter().any(Variable::is_penalised);
        let is_gap_wide = fit.gap.is_some_and(|gap| gap > ACCURACY * fit.objective);
        let is_objective_true = (fit.objective - self.objective).abs() <= ACCURACY * self.objective;
        let must_be_accurate = fit.is_converged() && !self.is_exact;
        let [total, size] =
            fit.intercepts.iter().fold([0.0; 2], |[total, size], b| [total + b, size + b.abs()]);
        let claims = [
            (fit.objective.is_nan() || fit.gap.is_some_and(f64::is_nan), "NaN"),
            (fit.coefficients.iter().enumerate().any(is_outside), "outside the bounds"),
            (total.abs() > 1e-12 * size, "intercepts that do not sum to 0"),
            (!self.is_warning_true(), "false warning"),
            (existence == Existence::Infinite && !is_warned && !is_cut_short, "missing warning"),
            (needs_gap && fit.gap.is_none(), "missing gap"),
            (must_be_accurate && !is_objective_true, "false objective"),
            (must_be_accurate && is_gap_wide, "converged with a wide gap"),
        ];
        claims.into_iter().find_map(|(is_false, name)| is_false.then_some(name))
    }

    /// `budget` is the fit's limit of iterations, if that is meant to be tight.
    pub(crate) fn tally(&self, seed: u64, budget: Option<usize>) -> Tally {
        let Self { fit, optimum, excess, is_exact, .. } = *self;
        let (table, least) = (self.judge.table, optimum.objective.0);
        let is_cut_short = !fit.is_converged() && budget.is_some_and(|most| fit.iterations >= most);
        // Where all rows can be separated, the judge stops at some tiny loss.
        let is_vanishing = least < 1e-30;
        let is_at_infimum = fit.warning == Some(Warning::PartlySeparable)
            && optimum.existence != Existence::Finite
            && (excess <= ACCURACY * least || is_vanishing);
        let is_short = !fit.is_converged() && !self.denies_an_optimum() && !is_at_infimum;
        let may_be_lower = is_exact
            || is_vanishing
            || (optimum.has_spare && is_cut_short)
            || fit.warning == Some(Warning::Separable);
        let false_claim = self.false_claim(is_cut_short);
        let when = |holds: bool| Vec::from_iter(holds.then_some(seed));
        let mut tally = Tally {
            solves: 1,
            calls: fit.oracle_calls,
            short: when(is_short),
            avoidable: when(is_short && optimum.is_within_reach(table, self.is_in_shards)),
            false_convergence: when(fit.is_converged() && excess > ACCURACY * least && !is_exact),
            false_gap: when(fit.gap.is_some_and(|gap| gap < excess)),
            false_claim: when(false_claim.is_some()),
            unjudged: when(-excess > ACCURACY / 1e3 * least && !may_be_lower),
            notes: Vec::new(),
        };
        let is_avoidable = budget.is_none() && !tally.avoidable.is_empty();
        let faults = [
            (!tally.false_convergence.is_empty()).then_some("false converged"),
            (!tally.false_gap.is_empty()).then_some("false gap"),
            false_claim,
            is_avoidable.then_some("short, in reach"),
            (!tally.unjudged.is_empty()).then_some("judge beaten"),
        ];
        tally.notes.extend(faults.into_iter().flatten().map(|fault| self.note(seed, fault)));
        tally
    }

    fn note(&self, seed: u64, fault: &str) -> String {
        let Self { fit, optimum, excess, .. } = self;
        let Fit { status, warning, iterations, objective, gap, .. } = fit;
        let (Table { trap, loss, .. }, Penalty { l1, l2 }) = (self.judge.table, optimum.penalty);
        let (least, existence) = (optimum.objective.0, optimum.existence);
        let gap = gap.map_or("none".into(), |gap| format!("{gap:.3e}"));
        format!(
            "{seed}: {fault}; {loss:?}, {trap:?}, l1 {l1:.1e}, l2 {l2:.1e}; {status:?} after \
             {iterations}, warning {warning:?}, objective {objective:.6e}, gap {gap}; \
             optimum {least:.6e} ({existence:?}), excess {excess:.3e}"
        )
    }
}
