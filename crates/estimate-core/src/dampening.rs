//! How much strong convexity EACGM may put into its estimate function.
//!
//! The dampening `α ∈ [0, 1]` moves the rate from ACGM's `1 − √q` toward `1 − √(2q)`, where
//! `q = μ/(L + μ_Ψ) ∈ [0, 1]` is the inverse condition number.

/// A dampening that is proven for every `q`: the least value of [`largest`], to four digits.
pub const UNIVERSAL: f64 = 0.7542;

/// `δ(q, α) = (1 − α)√((1 + α)(1 + qα)) − √q·α(1 − qα²)`. A step keeps the estimate sequence
/// property if this is not negative.
pub fn margin(q: f64, alpha: f64) -> f64 {
    (1.0 - alpha) * ((1.0 + alpha) * (1.0 + q * alpha)).sqrt()
        - q.sqrt() * alpha * (1.0 - q * alpha * alpha)
}

/// `α_max(q)`: the largest dampening whose [`margin`] at `q` is not negative.
pub fn largest(q: f64) -> f64 {
    if margin(q, 1.0) >= 0.0 {
        return 1.0;
    }
    let (mut safe, mut too_large) = (0.0, 1.0);
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = f64::midpoint(safe, too_large);
        if margin(q, middle) >= 0.0 {
            safe = middle;
        } else {
            too_large = middle;
        }
    }
    safe
}

/// A dampening that is proven for every step whose `q` is at most this one. [`largest`] falls
/// only until `q = 0.4733`, so above `1/3` this is [`UNIVERSAL`].
pub fn largest_up_to(q: f64) -> f64 {
    if q <= 1.0 / 3.0 { largest(q) } else { UNIVERSAL }
}

/// `r(q, α) = √((1 + α)(1 + qα)) − √q·α`: the error falls by `1 − r√q` a step.
pub fn rate_ratio(q: f64, alpha: f64) -> f64 {
    ((1.0 + alpha) * (1.0 + q * alpha)).sqrt() - q.sqrt() * alpha
}
