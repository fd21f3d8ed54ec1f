//! What the level and the scatter of the readings say of their line, before any item is known.

use std::f64::consts::TAU;

use crate::design::banded::Layout;
use crate::model::assay::{Line, Linear};
use crate::numeric::{mean, quantile, sorted};

/// The level tells the background if the pools' sizes differ by this share.
const UNEQUAL_SIZES: f64 = 0.05;
/// Among small pools, this share is taken to be empty.
const EMPTY_SHARE: f64 = 0.04;
/// Nine in ten squared normal errors are below this, and none that counts is above the next.
const NINTH_DECILE: f64 = 2.706;
const WILDEST: f64 = 25.0;
/// Where nothing tells the number of positives, it is sought about one for so many pools.
const POOLS_PER_POSITIVE: f64 = 16.0;

pub struct Moments {
    gain: Option<f64>,
    /// If it is known, or the pools tell it.
    pub background: Option<f64>,
    level: f64,
    /// The variance of the readings about what their pools read on average.
    pub scatter: f64,
    /// The mean share of the items that a pool holds.
    pub density: f64,
    /// The variance of a count over its mean.
    dispersion: f64,
    pools: f64,
}

/// Whichever items are positive, a pool reads about `sum + (1 - share) · background`.
#[derive(Clone, Copy)]
struct Parts {
    sum: f64,
    share: f64,
}

/// From each pool's shares of the compartments and of their totals, if there are several.
fn parts_by_totals(layout: &Layout, values: &[f64]) -> Option<Vec<Parts>> {
    let total = |at: usize| layout.compartments[at].total.map_or(f64::NAN, |pool| values[pool]);
    let totals = sorted((0..layout.compartments.len()).map(total));
    if totals.len() < 2 {
        return None;
    }
    let read = |at: usize| if total(at).is_nan() { quantile(&totals, 0.5) } else { total(at) };
    let sums = layout.sum_over_bands(|at, part| part.density * read(at));
    let shares = layout.sum_over_bands(|_, part| part.density);
    let mut parts: Vec<Parts> =
        sums.into_iter().zip(shares).map(|(sum, share)| Parts { sum, share }).collect();
    for pool in layout.compartments.iter().filter_map(|part| part.total) {
        parts[pool] = Parts { sum: values[pool], share: 1.0 };
    }
    Some(parts)
}

impl Moments {
    /// `densities` are the shares of the items that the pools hold.
    pub fn of(
        linear: &Linear,
        densities: &[f64],
        layout: Option<&Layout>,
        has_large_pools: bool,
    ) -> Self {
        let values = linear.values;
        let measured = || (0..values.len()).filter(|&pool| !values[pool].is_nan());
        let level = mean(measured().map(|pool| values[pool]));
        let density = mean(measured().map(|pool| densities[pool])).max(f64::MIN_POSITIVE);
        let by_size = |held: &f64| Parts { sum: level * held / density, share: held / density };
        let parts = layout.and_then(|layout| parts_by_totals(layout, values));
        let parts = parts.unwrap_or_else(|| densities.iter().map(by_size).collect());

        // Larger pools scatter more, and so count for less.
        let weight = |pool: usize| (1.0 - parts[pool].share) / parts[pool].share.max(density);
        let leverage = mean(measured().map(|pool| weight(pool) * (1.0 - parts[pool].share)));
        let excess = mean(measured().map(|pool| weight(pool) * (values[pool] - parts[pool].sum)));
        let by_sizes = (leverage > UNEQUAL_SIZES.powi(2)).then(|| excess / leverage);
        let by_empty_pools =
            (!has_large_pools).then(|| quantile(&sorted(values.iter().copied()), EMPTY_SHARE));
        let background = linear.background.or(by_empty_pools).or(by_sizes);

        let usual = |Parts { sum, share }| sum + (1.0 - share) * background.unwrap_or(level);
        let squares = sorted(measured().map(|pool| (values[pool] - usual(parts[pool])).powi(2)));
        let wildest = WILDEST * quantile(&squares, 0.9) / NINTH_DECILE;
        Self {
            gain: linear.gain,
            background,
            level,
            scatter: mean(squares.iter().map(|square| square.min(wildest))),
            density,
            dispersion: 1.0 - layout.map_or(density, |layout| layout.compartments[0].density),
            pools: squares.len() as f64,
        }
    }

    /// The line if the scatter were `factor` times as large, and the noise `sd` counts.
    pub fn line(&self, factor: f64, sd: f64) -> Line {
        let scatter = factor * self.scatter;
        let (gain, background) = match (self.gain, self.background) {
            (Some(gain), Some(background)) => (gain, background),
            (Some(gain), None) => (gain, self.level - scatter / (gain * self.dispersion)),
            (None, Some(background)) => {
                // The scatter is gain · from_counts + (gain · sd)².
                let from_counts = (self.level - background) * self.dispersion;
                let root = (from_counts.powi(2) + 4.0 * scatter * sd * sd).sqrt();
                (2.0 * scatter / (from_counts + root), background)
            }
            (None, None) => {
                let positives = (self.pools / POOLS_PER_POSITIVE / factor.powi(2)).max(1.0);
                let count = positives * self.density;
                let gain = (self.scatter / (count * self.dispersion + sd * sd)).sqrt();
                (gain, self.level - gain * count)
            }
        };
        Line { gain, background, sd: sd * gain, cv: 0.0 }
    }
}

/// The line near `guess` on whose steps the readings fall, if their noise is small enough to show any.
pub fn by_steps(linear: &Linear, guess: Line) -> Option<Line> {
    /// The gain is sought within this factor of the guess, by so many of the lowest readings, at this
    /// many frequencies for each step that those span.
    const FACTOR: f64 = 1.7;
    const MOST_READINGS: usize = 200;
    const FINENESS: f64 = 8.0;
    const MOST_FREQUENCIES: f64 = 4000.0;
    /// Steps show if the readings' phases agree this well, where 1 is without noise.
    const COHERENT: f64 = 0.55;
    /// Half a gain has steps wherever the whole one does, so a larger gain is preferred by this power.
    const PREFERENCE: f64 = 0.1;

    let mut values = sorted(linear.values.iter().copied());
    values.truncate(MOST_READINGS);
    let span = quantile(&values, 1.0 - EMPTY_SHARE) - quantile(&values, EMPTY_SHARE);
    let comb = |gain: f64| {
        let turns = || values.iter().map(|value| TAU * (value - guess.background) / gain);
        let (sine, cosine) = (mean(turns().map(f64::sin)), mean(turns().map(f64::cos)));
        (gain, sine.hypot(cosine), sine.atan2(cosine) / TAU)
    };
    let tries = (FINENESS * FACTOR * span / guess.gain).clamp(FINENESS, MOST_FREQUENCIES) as u32;
    let frequency =
        |at: u32| 1.0 / FACTOR + (FACTOR - 1.0 / FACTOR) * f64::from(at) / f64::from(tries);
    let gains = (0..=tries).map(|at| linear.gain.unwrap_or(guess.gain / frequency(at)));
    let merit = |&(gain, coherence, _): &(f64, f64, f64)| coherence * gain.powf(PREFERENCE);
    let (gain, coherence, phase) = gains.map(comb).max_by(|a, b| merit(a).total_cmp(&merit(b)))?;
    let background = linear.background.unwrap_or(guess.background + phase * gain);
    // Normal noise of so many counts leaves this coherence.
    let sd = (-2.0 * coherence.min(1.0).ln()).sqrt() / TAU;
    (coherence > COHERENT).then_some(Line {
        gain,
        background,
        sd: sd.max(super::fit::LEAST_SD) * gain,
        cv: 0.0,
    })
}
