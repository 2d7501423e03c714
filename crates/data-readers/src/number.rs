//! Numbers in the formats that programs write.

/// A finite number as programs write it.
pub(crate) fn plain_number(token: &str) -> Option<f64> {
    let respelled = || token.replacen('\u{2212}', "-", 2).replacen(['d', 'D'], "e", 1);
    let number = fast_float2::parse(token).or_else(|_| fast_float2::parse(respelled()));
    number.ok().filter(|number: &f64| number.is_finite())
}
