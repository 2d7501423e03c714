//! Numbers in the formats that programs write.

/// A finite number as programs write it.
pub(crate) fn plain_number(token: &str) -> Option<f64> {
    let number = token
        .parse()
        .or_else(|_| token.replacen('\u{2212}', "-", 2).replacen(['d', 'D'], "e", 1).parse());
    number.ok().filter(|number: &f64| number.is_finite())
}
