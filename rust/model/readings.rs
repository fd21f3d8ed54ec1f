//! What the pools reported, and how likely that is for each true count.

use std::f64::consts::{E, TAU};

use super::Prior;
use super::noise::{self, Noise};

/// Keeps likelihoods finite where the model allows no error, as for count 0 under `cv` alone.
const LEAST_VARIANCE: f64 = 4e-4;
/// Half of all outliers are taken to be this many standard deviations wide, and half unrelated.
/// Real errors have such shoulders: a sample with two copies reads 2, not anything at all.
const SHOULDER: f64 = 5.0;
/// A reading this many standard deviations from its count disagrees with it.
const DISAGREEMENT: f64 = 4.0;
/// Minus the log of the chance that the truth fails a test of its fit.
const SURPRISE: f64 = 9.0;

#[derive(Clone, Copy)]
pub struct Readings<'a> {
    /// NaN is a pool without a result.
    pub values: &'a [f64],
    pub noise: Option<&'a Noise>,
    pub sizes: &'a [f64],
    pub n_items: usize,
    pub prior: &'a Prior,
    /// Counts fit only if their log-likelihood is above this: a search then looks for better ones.
    pub bar: f64,
}

fn normal(error: f64, variance: f64) -> f64 {
    (-0.5 * error * error / variance).exp() / (TAU * variance).sqrt()
}

/// Minus the log of the chance of so many `wrong` pools where `expected` are, by Poisson's tail.
pub fn surprise(wrong: f64, expected: f64) -> f64 {
    if wrong <= expected { 0.0 } else { wrong * (wrong / expected).ln() - wrong + expected }
}

impl<'a> Readings<'a> {
    pub fn new(
        values: &'a [f64],
        noise: Option<&'a Noise>,
        sizes: &'a [f64],
        prior: &'a Prior,
    ) -> Self {
        Self { values, noise, sizes, n_items: prior.n_items(), prior, bar: f64::NEG_INFINITY }
    }

    pub fn with_values(&self, values: &'a [f64]) -> Self {
        Self { values, ..*self }
    }

    pub fn get(&self, pool: usize) -> Option<f64> {
        Some(self.values[pool]).filter(|value| !value.is_nan())
    }

    /// The count of `pool`, if it is known without error.
    pub fn exact(&self, pool: usize) -> Option<usize> {
        self.get(pool).filter(|_| self.noise.is_none()).map(|value| value as usize)
    }

    pub fn measured(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.values.iter().copied().enumerate().filter(|(_, value)| !value.is_nan())
    }

    pub fn outliers(&self) -> f64 {
        self.noise.map_or(0.0, |noise| noise.outliers)
    }

    /// The variance of a reading of `count` that is no outlier.
    pub fn variance(&self, pool: usize, count: f64) -> f64 {
        let variance = |own: &Noise| noise::variance(own.sd[pool], own.cv, count);
        self.noise.map_or(0.0, |own| variance(own).max(LEAST_VARIANCE))
    }

    /// The density of the reading as an ordinary one, on a shoulder and unrelated, where the count
    /// is `count` with variance `doubt`. Unrelated readings are log-uniform up to the pool's size.
    fn densities(&self, pool: usize, count: f64, doubt: f64) -> [f64; 3] {
        let (value, variance, outliers) =
            (self.values[pool], self.variance(pool, count), self.outliers());
        let unrelated = 1.0 / ((1.0 + value.abs()) * self.sizes[pool].max(1.0).ln_1p());
        [
            (1.0 - outliers) * normal(value - count, variance + doubt),
            0.5 * outliers * normal(value - count, SHOULDER * SHOULDER * variance + doubt),
            0.5 * outliers * unrelated,
        ]
    }

    /// The precision that the reading lends to a count of `count` with variance `doubt`.
    pub fn precision(&self, pool: usize, count: f64, doubt: f64, doubt_for_outliers: f64) -> f64 {
        if self.values[pool].is_nan() {
            return 0.0;
        }
        let variance = self.variance(pool, count);
        if self.outliers() == 0.0 {
            return 1.0 / (variance + doubt);
        }
        let [plain, shoulder, unrelated] = self.densities(pool, count, doubt_for_outliers);
        (plain / (variance + doubt) + shoulder / (SHOULDER * SHOULDER * variance + doubt))
            / (plain + shoulder + unrelated)
    }

    /// ln P(reading | count)
    pub fn log_likelihood(&self, pool: usize, count: usize) -> f64 {
        self.blurred(pool, count, 0.0)
    }

    /// The same if the variance of a noisy reading were larger by `heat`.
    pub fn blurred(&self, pool: usize, count: usize, heat: f64) -> f64 {
        let (value, count) = (self.values[pool], count as f64);
        if value.is_nan() {
            0.0
        } else if self.noise.is_none() {
            if value == count { 0.0 } else { f64::NEG_INFINITY }
        } else if self.outliers() == 0.0 {
            let variance = self.variance(pool, count) + heat;
            -0.5 * ((value - count).powi(2) / variance + (TAU * variance).ln())
        } else {
            self.densities(pool, count, heat).iter().sum::<f64>().ln()
        }
    }

    pub fn log_likelihood_of(&self, counts: &[u32]) -> f64 {
        self.measured().map(|(pool, _)| self.log_likelihood(pool, counts[pool] as usize)).sum()
    }

    /// The squared error of a reading in standard deviations; infinite for a wrong exact count.
    fn misfit(&self, pool: usize, count: u32) -> f64 {
        let error = self.values[pool] - f64::from(count);
        if error == 0.0 { 0.0 } else { error * error / self.variance(pool, f64::from(count)) }
    }

    pub fn disagreeing(&self, counts: &[u32]) -> Vec<u32> {
        let wrong = self
            .measured()
            .filter(|&(pool, _)| self.misfit(pool, counts[pool]) > DISAGREEMENT.powi(2));
        wrong.map(|(pool, _)| pool as u32).collect()
    }

    /// Whether `counts` could have given these readings. Under noise, neither the number of
    /// disagreeing pools nor the squared error of the others may be far past what chance gives.
    pub fn fit(&self, counts: &[u32]) -> bool {
        /// The chance that a normal error is past `DISAGREEMENT`.
        const TAIL: f64 = 6.4e-5;
        let wrong = self.disagreeing(counts).len() as f64;
        if self.noise.is_none() {
            return wrong == 0.0;
        }
        if self.bar.is_finite() && self.log_likelihood_of(counts) <= self.bar {
            return false;
        }
        let pools = self.measured().count() as f64;
        let expected = pools * (self.outliers() + TAIL);
        let plausible = surprise(wrong, expected) < SURPRISE;
        let misfits = self.measured().map(|(pool, _)| self.misfit(pool, counts[pool]));
        // Only an outlier is forgiven its error.
        let counted = |&misfit: &f64| self.outliers() == 0.0 || misfit <= DISAGREEMENT.powi(2);
        let squares: f64 = misfits.filter(counted).sum();
        // Laurent and Massart's tail of the chi-square, plus the outliers that fall inside.
        let inside = expected * DISAGREEMENT.powi(2) / 3.0;
        plausible && squares <= pools + 2.0 * (pools * SURPRISE).sqrt() + 2.0 * SURPRISE + inside
    }

    /// Roughly the most that the readings can say, in nats, if each count varies by `spread`.
    pub fn information(&self, spread: impl Fn(usize) -> f64) -> f64 {
        // Below this, less noise tells no more: counts are whole numbers.
        let resolution = 1.0 / (TAU * E);
        let in_pool = |(pool, _): (usize, f64)| {
            0.5 * (spread(pool) / self.variance(pool, spread(pool)).max(resolution)).ln_1p()
        };
        self.measured().map(in_pool).sum()
    }

    /// A first estimate of the share of positives, which a few wild readings do not move.
    pub fn prevalence(&self) -> f64 {
        let pools = || self.measured().filter(|&(pool, _)| self.sizes[pool] > 0.0);
        let mut cap = 1.0;
        if self.outliers() > 0.0 {
            let mut shares: Vec<f64> =
                pools().map(|(pool, value)| value / self.sizes[pool]).collect();
            shares.sort_by(f64::total_cmp);
            let trusted = (0.98 - 2.0 * self.outliers()).max(0.5);
            cap = shares.get((trusted * shares.len() as f64) as usize).copied().unwrap_or(cap);
        }
        let held: f64 = pools().map(|(pool, value)| value.min(cap * self.sizes[pool])).sum();
        let tested: f64 = pools().map(|(pool, _)| self.sizes[pool]).sum();
        self.prevalence_of(held / tested.max(1.0) * self.n_items as f64)
    }

    pub fn prevalence_of(&self, positives: f64) -> f64 {
        self.prior.prevalence(positives)
    }
}
