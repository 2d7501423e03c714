//! Seeded tables with the traps of real data, and a model for each.

use problems::{LinearModel, Loss};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::options::Options;

/// What makes a table hard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Trap {
    Plain,
    /// Start and end times, in seconds or milliseconds, perhaps with the duration.
    Timestamps,
    /// Years to a power of up to 5.
    Powers,
    /// Columns and targets with offsets of up to 1e10.
    Offsets,
    /// A column that differs from another by 1e-12 to 1e-4, or by a constant.
    NearCopy,
    /// A column for every level of a category.
    OneHot,
    /// One to three rows in a class, or with a column of their own.
    Rare,
    /// Targets of up to 1e12, mostly under a Huber loss.
    Outliers,
    /// Weights from 1e-6 to 1e6, and some of 0.
    Weights,
    /// More columns than rows.
    Wide,
}

pub(crate) const TRAPS: [Trap; 10] = {
    use Trap::*;
    [Plain, Timestamps, Powers, Offsets, NearCopy, OneHot, Rare, Outliers, Weights, Wide]
};

#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub(crate) trap: Trap,
    pub(crate) columns: Vec<Vec<f64>>,
    /// Classes count from 0.
    pub(crate) targets: Vec<f64>,
    pub(crate) weights: Vec<f64>,
    /// Whether the last column is the first plus a constant, but for its rounding.
    pub(crate) has_shifted_copy: bool,
    pub(crate) loss: Loss,
    /// As a share of the least l1 that makes all coefficients 0.
    pub(crate) l1_share: f64,
    pub(crate) l2: f64,
    pub(crate) non_negative: bool,
    pub(crate) intercept: bool,
    /// The scores of a row: 1, or the classes of a multinomial loss.
    pub(crate) outputs: usize,
    pub(crate) options: Options,
}

pub(crate) fn power_of_ten(rng: &mut impl Rng, least: f64, most: f64) -> f64 {
    10f64.powf(rng.random_range(least..=most))
}

pub(crate) fn uniform(rng: &mut impl Rng, len: usize) -> Vec<f64> {
    (0..len).map(|_| rng.random_range(-1.0..1.0)).collect()
}

impl Table {
    pub(crate) fn new(seed: u64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let trap = TRAPS[seed as usize % TRAPS.len()];
        let shape = match trap {
            Trap::Wide => (rng.random_range(4..12), rng.random_range(12..30)),
            _ => (power_of_ten(rng, 0.9, 1.9) as usize, rng.random_range(1..5)),
        };
        let loss = match rng.random_range(0..4) {
            0..3 if trap == Trap::Outliers => Loss::Huber(power_of_ten(rng, -1.0, 1.0)),
            0..3 if trap == Trap::Rare => Loss::Logistic,
            0 => Loss::Logistic,
            1 => Loss::Huber(power_of_ten(rng, -2.0, 1.0)),
            _ => Loss::Squared,
        };
        let mut this = Self::plain(rng, trap, loss, shape);
        this.draw_targets(rng);
        this.set_trap(rng);
        this
    }

    /// Before its targets are drawn and its trap is set.
    pub(crate) fn plain(rng: &mut impl Rng, trap: Trap, loss: Loss, shape: (usize, usize)) -> Self {
        let (nrows, ncols) = shape;
        Self {
            trap,
            columns: (0..ncols).map(|_| uniform(rng, nrows)).collect(),
            targets: vec![0.0; nrows],
            weights: vec![1.0; nrows],
            has_shifted_copy: false,
            loss,
            l1_share: f64::from(rng.random_bool(0.5)) * power_of_ten(rng, -12.0, 0.5),
            l2: f64::from(rng.random_bool(0.3)) * power_of_ten(rng, -12.0, 8.0),
            non_negative: rng.random_bool(0.15),
            intercept: rng.random_bool(0.8),
            outputs: 1,
            options: Options::default(),
        }
    }

    pub(crate) fn draw_targets(&mut self, rng: &mut impl Rng) {
        let is_logistic = self.loss == Loss::Logistic;
        let noise = if is_logistic { 2.0 } else { power_of_ten(rng, -6.0, 2.0).min(1.0) };
        self.targets.iter_mut().for_each(|y| *y = noise * rng.random_range(-1.0..1.0));
        for column in &self.columns {
            let slope = rng.random_range(-2.0..2.0);
            self.targets.iter_mut().zip(column).for_each(|(y, a)| *y += slope * a);
        }
        if is_logistic {
            self.targets.iter_mut().for_each(|y| *y = f64::from(*y > 0.0));
            self.targets[..2].copy_from_slice(&[0.0, 1.0]);
        }
    }

    pub(crate) fn set_trap(&mut self, rng: &mut impl Rng) {
        let (nrows, is_logistic) = (self.targets.len(), self.loss == Loss::Logistic);
        let first = self.columns[0].clone();
        let map = |of: &dyn Fn(usize) -> f64| (0..nrows).map(of).collect::<Vec<f64>>();
        match self.trap {
            Trap::Plain | Trap::Wide => {}
            Trap::Timestamps => {
                let (unit, times) = (if rng.random() { 1e3 } else { 1.0 }, uniform(rng, nrows));
                let (span, length) = (power_of_ten(rng, 4.0, 8.0), power_of_ten(rng, 0.3, 3.0));
                let start = map(&|i| (unit * (1.7e9 + span * times[i])).round());
                let duration = map(&|i| (length * (1.0 + first[i])).round());
                self.columns[0] = map(&|i| start[i] + duration[i]);
                self.columns.push(start);
                self.columns.extend(rng.random_bool(0.3).then_some(duration));
            }
            Trap::Powers => {
                let span = rng.random_range(10.0..60.0);
                let years = map(&|i| (2000.0 + span * first[i]).round());
                self.columns.remove(0);
                self.columns
                    .extend((1..=rng.random_range(2..=5)).map(|k| map(&|i| years[i].powi(k))));
            }
            Trap::Offsets => {
                for column in
                    self.columns.iter_mut().chain((!is_logistic).then_some(&mut self.targets))
                {
                    let offset = power_of_ten(rng, -2.0, 10.0);
                    column.iter_mut().for_each(|entry| *entry += offset);
                }
            }
            Trap::NearCopy if rng.random_bool(0.3) => {
                let shift = power_of_ten(rng, 0.0, 8.0).round();
                self.columns.push(map(&|i| first[i] + shift));
                self.has_shifted_copy = true;
            }
            Trap::NearCopy => {
                let (size, times) = (power_of_ten(rng, -12.0, -4.0), uniform(rng, nrows));
                self.columns[0] = map(&|i| times[i] + size * first[i]);
                self.columns.push(times);
            }
            Trap::OneHot => {
                let levels = rng.random_range(2..6);
                let level = |i: usize| ((first[i] + 1.0) / 2.0 * f64::from(levels)) as i32;
                self.columns.remove(0);
                self.columns.extend((0..levels).map(|k| map(&|i| f64::from(level(i) == k))));
            }
            Trap::Rare => {
                let count = rng.random_range(1..4);
                if is_logistic && rng.random() {
                    self.targets = map(&|i| f64::from(i < count));
                } else {
                    self.columns.push(map(&|i| f64::from(i < count)));
                }
            }
            Trap::Outliers => {
                for _ in 0..rng.random_range(1..3) {
                    let size = power_of_ten(rng, 3.0, 12.0) * rng.random_range(-1.0..1.0);
                    self.targets[rng.random_range(0..nrows)] = size;
                }
            }
            Trap::Weights => {
                let decades = rng.random_range(0.0..6.0);
                for (row, weight) in self.weights.iter_mut().enumerate() {
                    let is_kept = row < 2 || rng.random_bool(0.8);
                    *weight = f64::from(is_kept) * power_of_ten(rng, -decades, decades);
                }
            }
        }
    }

    pub(crate) fn offset(&self, row: usize, class: usize) -> f64 {
        match &self.options.offsets {
            None => 0.0,
            Some(offsets) if offsets.len() == self.targets.len() => offsets[row],
            Some(offsets) => offsets[row * self.outputs + class],
        }
    }

    /// Without its l1 and its start.
    pub(crate) fn model(&self) -> LinearModel {
        let model = self.model_without_rows().sample_weights(self.weights.clone());
        self.options.offsets.iter().cloned().fold(model, LinearModel::offsets)
    }

    pub(crate) fn model_without_rows(&self) -> LinearModel {
        let model = LinearModel::new(self.loss).l2(self.l2);
        self.options.apply(model.non_negative(self.non_negative).intercept(self.intercept))
    }
}
