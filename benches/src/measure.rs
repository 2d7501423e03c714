//! Clocks.

use std::time::Instant;

/// The result and the seconds that it took.
pub(crate) fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let started = Instant::now();
    let result = std::hint::black_box(work());
    (result, started.elapsed().as_secs_f64())
}

/// The median of as many measurements as fit in a budget of seconds, and of at least one.
#[cfg(feature = "rivals")]
pub(crate) fn median(budget: f64, mut measure: impl FnMut() -> f64) -> f64 {
    let (started, mut samples) = (Instant::now(), Vec::new());
    while samples.is_empty() || started.elapsed().as_secs_f64() < budget {
        samples.push(measure());
    }
    median_of(samples)
}

/// The turns that each piece of work takes in a comparison, since a machine's speed drifts.
#[cfg(feature = "rivals")]
pub(crate) const TURNS: usize = 15;
/// The seconds of a turn.
#[cfg(feature = "rivals")]
pub(crate) const TURN: f64 = 0.04;

/// The median time of each piece of work, taking turns.
#[cfg(feature = "rivals")]
pub(crate) fn in_turns<const N: usize>(mut works: [&mut dyn FnMut(); N]) -> [f64; N] {
    let turns: Vec<[f64; N]> = (0..TURNS)
        .map(|_| works.each_mut().map(|work| median(TURN, || timed(&mut *work).1)))
        .collect();
    std::array::from_fn(|k| median_of(turns.iter().map(|turn| turn[k]).collect()))
}

#[cfg(feature = "rivals")]
pub(crate) fn median_of(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[(samples.len() - 1) / 2]
}

#[cfg(feature = "rivals")]
pub(crate) fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), v| (sum + v.ln(), count + 1.0));
    (sum / count).exp()
}
