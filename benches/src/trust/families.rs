//! The second set of seeded tables: the same traps, under every loss and option.

use problems::Loss;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::losses;
use super::options::Options;
use super::tables::{TRAPS, Table, Trap, power_of_ten, uniform};

const MOST_CLASSES: usize = 5;

fn draw_loss(rng: &mut impl Rng, seed: u64) -> Loss {
    let near = power_of_ten(rng, -9.0, -1.0);
    let powers = [1.0, 1.0 + near, 1.0 + near, 1.5, rng.random_range(1.0..2.0), 2.0 - near, 2.0];
    match seed as usize / TRAPS.len() % 10 {
        0 => Loss::Squared,
        1 => Loss::Huber(power_of_ten(rng, -2.0, 1.0)),
        2 => Loss::Logistic,
        3 => Loss::Proportion,
        4 | 5 => Loss::Poisson,
        6 => Loss::Gamma,
        7 => Loss::Tweedie(powers[rng.random_range(0..powers.len())]),
        _ => Loss::Multinomial,
    }
}

impl Table {
    /// The seed's last digit picks the trap, and the one before it the loss.
    pub(crate) fn of_any_family(seed: u64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(!seed);
        let (trap, loss) = (TRAPS[seed as usize % TRAPS.len()], draw_loss(rng, seed));
        let outputs =
            if loss == Loss::Multinomial { rng.random_range(2..=MOST_CLASSES) } else { 1 };
        let shape = match trap {
            Trap::Wide => (rng.random_range(5..10), rng.random_range(10..=10 + 12 / outputs)),
            _ => (power_of_ten(rng, 0.9, 1.8) as usize, rng.random_range(1..5)),
        };
        let mut this = Self { outputs, ..Self::plain(rng, trap, loss, shape) };
        // Most penalties are of the sizes that people use.
        if rng.random_bool(0.8) {
            this.l1_share = f64::from(rng.random_bool(0.6)) * power_of_ten(rng, -4.0, 0.2);
            this.l2 = f64::from(rng.random_bool(0.4)) * power_of_ten(rng, -4.0, 2.0);
        }
        this.thin_out(rng);
        this.draw_trapped_targets(rng);
        if trap != Trap::Weights && rng.random_bool(0.4) {
            this.weights.fill_with(|| f64::from(rng.random_range(0..6)) / 2.0);
        }
        // These rows hold each class, or a positive count.
        this.weights[..outputs.max(2)].iter_mut().filter(|w| **w == 0.0).for_each(|w| *w = 1.0);
        this.options = Options::draw(rng, &this);
        // Only a level without a penalty can leave a model without an optimum.
        if matches!(trap, Trap::OneHot | Trap::Rare) && rng.random_bool(0.4) {
            let ncols = this.columns.len();
            this.options.factors.get_or_insert(vec![1.0; ncols])[ncols - 1] = 0.0;
        }
        this
    }

    /// Gives some tables many zeros, and a few a constant column.
    fn thin_out(&mut self, rng: &mut impl Rng) {
        if rng.random_bool(0.3) {
            self.columns.iter_mut().flatten().for_each(|a| *a *= f64::from(rng.random_bool(0.4)));
        }
        // Beside a shifted copy it would be an intercept that the judge does not know of.
        if rng.random_bool(0.05) && self.trap != Trap::NearCopy {
            self.columns.push(vec![f64::from(rng.random_range(0..3)) * 0.7; self.targets.len()]);
        }
    }

    fn draw_trapped_targets(&mut self, rng: &mut impl Rng) {
        let targets = match (self.loss, losses::power(self.loss)) {
            (_, Some(power)) => self.amounts(rng, power),
            (Loss::Proportion, _) => self.proportions(rng),
            (Loss::Logistic | Loss::Multinomial, _) => self.classes(rng),
            _ => {
                self.draw_targets(rng);
                return self.set_trap(rng);
            }
        };
        self.set_trap(rng);
        self.targets = targets;
        // The first rows get fixed targets below, and must not always be the rare ones.
        if self.trap == Trap::Rare && rng.random_bool(0.8) {
            self.columns.last_mut().into_iter().for_each(|level| level.reverse());
        }
        if matches!(self.trap, Trap::OneHot | Trap::Rare) && rng.random_bool(0.7) {
            self.empty_the_last_level(rng);
        }
        match losses::power(self.loss) {
            Some(_) if self.targets[..2] == [0.0; 2] => self.targets[1] = 1.0,
            Some(_) => {}
            None => (0..self.outputs.max(2)).for_each(|class| self.targets[class] = class as f64),
        }
    }

    /// Sets the level's targets to 0, all but one at times, which keeps the optimum finite.
    fn empty_the_last_level(&mut self, rng: &mut impl Rng) {
        if losses::power(self.loss) != Some(2.0) {
            let level = &self.columns[self.columns.len() - 1];
            let rows = (0..level.len()).filter(|&i| level[i] == 1.0);
            rows.skip(usize::from(rng.random_bool(0.25))).for_each(|i| self.targets[i] = 0.0);
        }
    }

    fn scores(&self, rng: &mut impl Rng, noise: f64) -> Vec<f64> {
        let slopes = uniform(rng, self.columns.len());
        let signal = |i: usize| self.columns.iter().zip(&slopes).map(move |(a, w)| 2.0 * a[i] * w);
        (0..self.targets.len())
            .map(|i| signal(i).sum::<f64>() + noise * rng.random_range(-1.0..1.0))
            .collect()
    }

    /// Counts, or amounts in any unit. Either may reach 1e12.
    fn amounts(&self, rng: &mut impl Rng, power: f64) -> Vec<f64> {
        let is_count = power < 2.0 && rng.random_bool(0.7);
        let level = match rng.random_bool(0.3) {
            true => power_of_ten(rng, if is_count { 2.0 } else { -8.0 }, 11.0),
            false => power_of_ten(rng, -0.5, 1.5),
        };
        let noise = if rng.random_bool(0.2) { power_of_ten(rng, -6.0, 0.0) } else { 1.0 };
        let zeros = if power < 2.0 && rng.random_bool(0.3) { 0.4 } else { 0.0 };
        let mut amounts = self.scores(rng, noise);
        for y in &mut amounts {
            *y = f64::from(!rng.random_bool(zeros)) * (level * y.exp()).min(1e12);
            *y = if is_count { y.round() } else { *y };
        }
        if self.trap == Trap::Outliers {
            amounts[rng.random_range(0..self.targets.len())] = power_of_ten(rng, 3.0, 12.0).round();
        }
        amounts
    }

    fn proportions(&self, rng: &mut impl Rng) -> Vec<f64> {
        let trials = [1.0, 2.0, 5.0, 100.0, 1e12][rng.random_range(0..5)];
        let steepness = if self.trap == Trap::Outliers { 10.0 } else { 1.5 };
        let share = |z: &f64| (trials / (1.0 + (-steepness * z).exp())).round() / trials;
        self.scores(rng, 1.0).iter().map(share).collect()
    }

    /// Without noise, they are separable but for the first rows.
    fn classes(&self, rng: &mut impl Rng) -> Vec<f64> {
        let noise = if rng.random_bool(0.2) { 0.0 } else { 3.0 };
        let scores: Vec<_> = (0..self.outputs.max(2)).map(|_| self.scores(rng, noise)).collect();
        let likeliest = |i: usize| {
            (0..scores.len()).fold(0, |top, k| if scores[k][i] > scores[top][i] { k } else { top })
        };
        (0..self.targets.len()).map(|i| likeliest(i) as f64).collect()
    }
}
