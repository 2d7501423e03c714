//! Accuracy and R², which people read more easily than a loss.

/// The share of the weight that is right, or of the variance that is explained: `None` if there is none.
pub(crate) fn one_minus_share(mistakes: f64, whole: f64) -> Option<f64> {
    Some(1.0 - mistakes / whole).filter(|share| share.is_finite())
}

/// The weighted sum of squares about the mean.
pub(crate) fn spread(targets: &[f64], weights: &[f64]) -> f64 {
    let rows = || targets.iter().zip(weights).filter(|row| *row.1 > 0.0);
    let origin = rows().next().map_or(0.0, |first| *first.0);
    let mean = rows().map(|(y, w)| w * (y - origin)).sum::<f64>() / weights.iter().sum::<f64>();
    rows().map(|(y, w)| w * (y - origin - mean).powi(2)).sum()
}

/// The first of the greatest.
pub(crate) fn likeliest(scores: impl Iterator<Item = f64>) -> usize {
    let greater =
        |best: (usize, f64), next: (usize, f64)| if next.1 > best.1 { next } else { best };
    scores.enumerate().reduce(greater).map_or(0, |best| best.0)
}
