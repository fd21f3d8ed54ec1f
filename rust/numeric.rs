//! Small numerical helpers that the decoders share.

pub fn logit(probability: f64) -> f64 {
    (probability / (1.0 - probability)).ln()
}

pub fn sigmoid(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}

pub fn ln_choose(n: usize, k: usize) -> f64 {
    let ln_factorial = |n: usize| libm::lgamma(n as f64 + 1.0);
    if k > n { f64::NEG_INFINITY } else { ln_factorial(n) - ln_factorial(k) - ln_factorial(n - k) }
}

/// ln(e^a + e^b)
pub fn ln_add(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if high - low < 37.0 { high + (low - high).exp().ln_1p() } else { high }
}

pub fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// Ascending, without NaN.
pub fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// The value that `share` of the `ordered` ones come before; NaN if there is none.
pub fn quantile(ordered: &[f64], share: f64) -> f64 {
    let last = ordered.len().saturating_sub(1);
    ordered.get((share * last as f64).round() as usize).copied().unwrap_or(f64::NAN)
}

/// The indices of the `count` largest values, ascending; the earlier of equal values wins.
pub fn largest<T: Copy + Into<f64>>(values: &[T], count: usize) -> Vec<u32> {
    let mut order: Vec<u32> = (0..values.len() as u32).collect();
    if count < order.len() {
        let value = |index: &u32| -> f64 { values[*index as usize].into() };
        order.select_nth_unstable_by(count, |a, b| value(b).total_cmp(&value(a)).then(a.cmp(b)));
        order.truncate(count);
        order.sort_unstable();
    }
    order
}
