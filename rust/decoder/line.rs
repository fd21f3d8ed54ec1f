//! Equal positives on a scale that is not known: readings are a line in the counts.
//!
//! The level of the readings ties the gain to the number of positives, which leaves one number to
//! search. Each try is decoded as counts, and its line is fitted anew to the answer.

use std::f64::consts::TAU;

use super::Decoder;
use crate::error::Result;
use crate::limits::Limits;
use crate::model::Beliefs;
use crate::model::assay::{Line, Linear};
use crate::model::noise::Noise;
use crate::model::readings::Readings;
use crate::numeric::{quantile, sorted};
use crate::work::Work;

/// The factor on the readings' scatter, which few pools tell only roughly, and the noise in counts.
const FIRST_TRIES: [(f64, f64); 7] =
    [(0.97, 0.7), (1.1, 0.4), (0.85, 0.25), (1.3, 0.2), (0.7, 0.9), (0.6, 0.25), (0.55, 1.4)];
/// An answer is convincing if it makes the readings this many nats likelier than chance does.
const CONVINCING: f64 = 6.0;
/// The most tries of one climb, and its first step as a share of the positives.
const MOST_TRIES: usize = 24;
const FIRST_STEP: f64 = 0.03;
const STEP_SHRINKS: f64 = 3.0;
/// An item with this probability is called for its own sake.
const SURE: f32 = 0.9;
/// Once an answer convinces, the noise that is assumed grows by this factor towards the fitted one.
const NOISE_GROWS: f64 = 1.5;
/// The share of the effort for each try that goes beyond message passing.
const EFFORT_PER_TRY: f64 = 0.1;
/// In counts: a line that is slightly off reads as this much more noise, and none is less noisy.
const ROUGHNESS: f64 = 0.1;
const LEAST_SD: f64 = 0.02;
const OUTLIERS: f64 = 0.005;
/// In the fit of a line, a reading this many sd off counts for half.
const HALF_WEIGHT: f64 = 5.0;
const FITTING_STEPS: usize = 8;
/// The level tells the background if the pools' sizes differ by this share.
const UNEQUAL_SIZES: f64 = 0.15;

/// An answer and the line that fits it.
#[derive(Clone)]
pub struct Attempt {
    pub line: Line,
    pub beliefs: Beliefs,
    /// The noise in counts that the answer was sought under.
    assumed_sd: f64,
    /// The log of how much likelier the readings and the answer are together than by chance.
    pub evidence: f64,
}

impl Attempt {
    pub fn is_convincing(&self) -> bool {
        self.evidence > CONVINCING
    }

    /// The number of positives to try next. Where the gain is too low, the level is made up with items
    /// that explain little else. Where nearly all calls are sure, a small step may confirm them.
    fn hint(&self, step: f64) -> Option<f64> {
        let found = self.beliefs.positives.len() as f64;
        let sure = self.beliefs.probabilities.iter().filter(|&&x| x > SURE).count() as f64;
        self.is_convincing().then_some(if found - sure > step.abs() { sure } else { found + 1.0 })
    }
}

impl Line {
    /// The readings and their noise on the scale of counts.
    pub fn in_counts(&self, values: &[f64]) -> (Vec<f64>, Noise) {
        let counts = values.iter().map(|value| (value - self.background) / self.gain).collect();
        let sd = vec![self.sd / self.gain; values.len()];
        (counts, Noise { sd, cv: self.cv, outliers: OUTLIERS })
    }
}

pub struct Search<'a> {
    decoder: &'a Decoder<'a>,
    linear: &'a Linear<'a>,
    limits: &'a Limits,
    work: &'a Work,
    /// The pools with a result, and the share of the items that each pool holds.
    measured: Vec<usize>,
    densities: Vec<f64>,
    /// If it is known, or the sizes of the pools tell it.
    background: Option<f64>,
    /// What each pool reads on average, whichever items are positive.
    levels: Vec<f64>,
}

impl<'a> Search<'a> {
    pub fn new(
        decoder: &'a Decoder<'a>,
        linear: &'a Linear<'a>,
        limits: &'a Limits,
        work: &'a Work,
    ) -> Self {
        let measured =
            (0..linear.values.len()).filter(|&pool| !linear.values[pool].is_nan()).collect();
        let densities =
            decoder.sizes.iter().map(|size| size / decoder.design.n_items() as f64).collect();
        let mut search = Self {
            decoder,
            linear,
            limits,
            work,
            measured,
            densities,
            background: None,
            levels: Vec::new(),
        };
        search.set_levels();
        search
    }

    fn mean(&self, term: impl Fn(usize) -> f64) -> f64 {
        self.measured.iter().map(|&pool| term(pool)).sum::<f64>() / self.measured.len() as f64
    }

    /// Each pool reads about `sums + (1 - shares) · background`. With the totals of compartments,
    /// `sums` are its shares of their readings, and otherwise its share of the mean reading.
    fn set_levels(&mut self) {
        let values = self.linear.values;
        let mean_density = self.mean(|pool| self.densities[pool]).max(f64::MIN_POSITIVE);
        let mut shares: Vec<f64> =
            self.densities.iter().map(|density| density / mean_density).collect();
        let mean_value = self.mean(|pool| values[pool]);
        let mut sums: Vec<f64> = shares.iter().map(|share| share * mean_value).collect();
        if let Some(layout) = self.decoder.design.layout() {
            let total =
                |at: usize| layout.compartments[at].total.map_or(f64::NAN, |pool| values[pool]);
            let totals = sorted((0..layout.compartments.len()).map(total));
            if totals.len() > 1 {
                let read =
                    |at: usize| if total(at).is_nan() { quantile(&totals, 0.5) } else { total(at) };
                sums = layout.sum_over_bands(|at, part| part.density * read(at));
                shares = layout.sum_over_bands(|_, part| part.density);
                for pool in layout.compartments.iter().filter_map(|part| part.total) {
                    (sums[pool], shares[pool]) = (values[pool], 1.0);
                }
            }
        }
        // Larger pools scatter more, and so count for less.
        let weight = |pool: usize| (1.0 - shares[pool]) / shares[pool].max(mean_density);
        let leverage = self.mean(|pool| weight(pool) * (1.0 - shares[pool]));
        let excess = self.mean(|pool| weight(pool) * (values[pool] - sums[pool]));
        let by_sizes = (leverage > UNEQUAL_SIZES.powi(2)).then(|| excess / leverage);
        self.background = self.linear.background.or(by_sizes);
        let background = self.background.unwrap_or(mean_value);
        self.levels =
            sums.iter().zip(&shares).map(|(sum, share)| sum + (1.0 - share) * background).collect();
    }

    /// The variance of the readings about their levels, which a few wild ones do not move.
    fn scatter(&self) -> f64 {
        /// Nine in ten squared normal errors are below this.
        const NINTH_DECILE: f64 = 2.706;
        let square = |pool: usize| (self.linear.values[pool] - self.levels[pool]).powi(2);
        let typical =
            quantile(&sorted(self.measured.iter().map(|&pool| square(pool))), 0.9) / NINTH_DECILE;
        self.mean(|pool| square(pool).min(HALF_WEIGHT.powi(2) * typical))
    }

    /// The share of a count's mean that is its variance: what the pool leaves out of what it draws from.
    fn dispersion(&self) -> f64 {
        match self.decoder.design.layout() {
            Some(layout) => 1.0 - layout.compartments[0].density,
            None => 1.0 - self.mean(|pool| self.densities[pool]),
        }
    }

    /// The line of a first try.
    fn first_line(&self, factor: f64, sd: f64) -> Line {
        let (level, scatter) = (self.mean(|pool| self.linear.values[pool]), self.scatter());
        let (gain, background) = match (self.linear.gain, self.background) {
            (Some(gain), Some(background)) => (gain, background),
            (None, Some(background)) => {
                // The scatter is gain · from_counts + (gain · sd)².
                let (scatter, from_counts) =
                    (factor * scatter, (level - background) * self.dispersion());
                (
                    2.0 * scatter
                        / (from_counts + (from_counts.powi(2) + 4.0 * scatter * sd * sd).sqrt()),
                    background,
                )
            }
            (Some(gain), None) => (gain, level - factor * scatter / (gain * self.dispersion())),
            (None, None) => {
                // Nothing tells the number of positives, so the factor spans those that can be decoded.
                const POOLS_PER_POSITIVE: f64 = 16.0;
                let positives =
                    (self.measured.len() as f64 / POOLS_PER_POSITIVE / factor.powi(2)).max(1.0);
                let count = positives * self.mean(|pool| self.densities[pool]);
                let gain = (scatter / (count * self.dispersion() + sd * sd)).sqrt();
                (gain, level - gain * count)
            }
        };
        Line { gain, background, sd: sd * gain, cv: 0.0 }
    }

    /// Decodes on `line`. None if it is no line of readings that rise.
    pub fn attempt(&self, line: Line, effort: f64) -> Result<Option<Attempt>> {
        if !(line.gain > 0.0 && line.gain.is_finite() && line.background.is_finite()) {
            return Ok(None);
        }
        let decoder = self.decoder;
        let limits =
            &Limits { effort: effort * self.limits.effort, progress: 0.0..0.0, ..*self.limits };
        let rough = Line { sd: line.sd.hypot(ROUGHNESS * line.gain), ..line };
        let (values, noise) = rough.in_counts(self.linear.values);
        let readings = Readings::new(&values, Some(&noise), &decoder.sizes, &decoder.prior);
        let beliefs = decoder.search(&readings, limits, self.work)?;
        let attempt = self.weigh(rough, beliefs)?;
        Ok(Some(Attempt { assumed_sd: line.sd / line.gain, ..attempt }))
    }

    /// Fits a line to the answer of `beliefs`, starting from `line`.
    pub fn weigh(&self, line: Line, beliefs: Beliefs) -> Result<Attempt> {
        let decoder = self.decoder;
        let counts = decoder.design.measure(&beliefs.positives, self.work)?;
        let line = (0..FITTING_STEPS).fold(line, |line, _| self.improve(line, &counts));
        let (values, noise) = line.in_counts(self.linear.values);
        let readings = Readings::new(&values, Some(&noise), &decoder.sizes, &decoder.prior);
        let pools = self.measured.len() as f64;
        let log_likelihood = readings.log_likelihood_of(&counts) - pools * line.gain.ln();
        let by_chance = -0.5 * pools * (1.0 + (TAU * self.scatter()).ln());
        let evidence = log_likelihood + decoder.prior.ln_chance_of(&beliefs.positives) - by_chance;
        Ok(Attempt { line, beliefs, assumed_sd: line.sd / line.gain, evidence })
    }

    /// One step of weighted least squares for the line, and one for the noise about it.
    fn improve(&self, from: Line, counts: &[u32]) -> Line {
        /// A gain falls by at most this factor in a step, and so stays above 0.
        const MOST_FALL: f64 = 0.5;
        /// The proportional noise starts from this share of the added noise, at the mean count.
        const FIRST_CV: f64 = 0.1;
        let (values, count) = (self.linear.values, |pool: usize| f64::from(counts[pool]));
        let cv = if from.cv > 0.0 {
            from.cv
        } else {
            FIRST_CV * from.sd / (from.gain * self.mean(count).max(1.0))
        };
        let variance = |pool: usize| from.sd.powi(2) + (cv * from.gain * count(pool)).powi(2);
        let misfit = |line: &Line, pool: usize| {
            (values[pool] - line.background - line.gain * count(pool)).powi(2) / variance(pool)
        };
        let trust = |pool: usize| 1.0 / (1.0 + (misfit(&from, pool) / HALF_WEIGHT.powi(2)).powi(2));
        let weighted = |weight: &dyn Fn(usize) -> f64, term: &dyn Fn(usize) -> f64| {
            self.mean(|pool| trust(pool) * weight(pool) * term(pool))
                / self.mean(|pool| trust(pool) * weight(pool)).max(f64::MIN_POSITIVE)
        };
        let mean = |term: &dyn Fn(usize) -> f64| weighted(&|pool| 1.0 / variance(pool), term);

        let (mean_count, mean_value) = (mean(&count), mean(&|pool| values[pool]));
        let (pivot, level) =
            self.linear.background.map_or((mean_count, mean_value), |known| (0.0, known));
        let spread = mean(&|pool| (count(pool) - pivot).powi(2));
        let slope = mean(&|pool| (count(pool) - pivot) * (values[pool] - level)) / spread;
        let gain = self.linear.gain.unwrap_or(if slope.is_finite() {
            slope.max(MOST_FALL * from.gain)
        } else {
            from.gain
        });
        let line = Line { gain, background: level - gain * pivot, ..from };

        // Each part of the variance is scaled by the squared errors that fall to it.
        let added = |pool: usize| from.sd.powi(2) / variance(pool);
        let factor =
            |share: &dyn Fn(usize) -> f64| weighted(share, &|pool| misfit(&line, pool)).sqrt();
        let sd = (from.sd * factor(&added)).max(LEAST_SD * gain);
        Line { sd, cv: (cv * factor(&|pool| 1.0 - added(pool))).min(1.0), ..line }
    }

    /// The line on which the readings keep their level with so many `positives`.
    fn line_for(&self, attempt: &Attempt, positives: f64) -> Line {
        let (line, found) = (attempt.line, attempt.beliefs.positives.len() as f64);
        let sd = (attempt.assumed_sd * if attempt.is_convincing() { NOISE_GROWS } else { 1.0 })
            .min(line.sd / line.gain);
        let cv = if attempt.is_convincing() { line.cv } else { 0.0 };
        if self.linear.gain.is_none() && self.background.is_some() {
            let gain = line.gain * found / positives;
            return Line { gain, sd: sd * gain, cv, ..line };
        }
        let shift = line.gain * (positives - found) * self.mean(|pool| self.densities[pool]);
        let background = self.linear.background.unwrap_or(line.background - shift);
        Line { background, sd: sd * line.gain, cv, ..line }
    }

    /// Moves the number of positives by ever smaller steps, until a try on another line gives the
    /// same answer. `tried` has the best attempt first.
    pub fn climb(&self, tried: &mut Vec<Attempt>, effort: f64) -> Result<()> {
        let Some(first) = tried.first() else { return Ok(()) };
        let mut step = (FIRST_STEP * first.beliefs.positives.len() as f64).round().max(1.0);
        let mut seen = Vec::new();
        for _ in 0..MOST_TRIES {
            let best = tried[0].clone();
            let found = best.beliefs.positives.len() as f64;
            let is_new = |number: &f64| *number >= 1.0 && !seen.contains(number);
            let Some(number) =
                best.hint(step).into_iter().chain([found + step, found - step, found]).find(is_new)
            else {
                if step.abs() == 1.0 {
                    break;
                }
                step = (step.abs() / STEP_SHRINKS).round().max(1.0);
                continue;
            };
            seen.push(number);
            let attempt = self.attempt(self.line_for(&best, number), effort)?;
            let is_confirmed = attempt
                .as_ref()
                .is_some_and(|other| other.beliefs.positives == best.beliefs.positives);
            note(tried, attempt);
            if is_confirmed && best.is_convincing() {
                break;
            }
            if tried[0].evidence > best.evidence {
                seen.push(found);
                step = step.copysign(number - found);
            }
        }
        Ok(())
    }

    /// The best two answers that were found, the better first.
    pub fn best(&self) -> Result<Vec<Attempt>> {
        let mut tried = Vec::new();
        let is_found = |tried: &[Attempt]| tried.first().is_some_and(Attempt::is_convincing);
        for effort in [0.0, EFFORT_PER_TRY] {
            for (factor, sd) in FIRST_TRIES {
                if !is_found(&tried) {
                    note(&mut tried, self.attempt(self.first_line(factor, sd), effort)?);
                }
            }
            self.climb(&mut tried, effort)?;
            if is_found(&tried) {
                break;
            }
        }
        Ok(tried)
    }
}

/// Keeps the best two different answers.
fn note(tried: &mut Vec<Attempt>, attempt: Option<Attempt>) {
    tried.extend(attempt.filter(|attempt| attempt.evidence.is_finite()));
    tried.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
    tried.dedup_by(|a, b| a.beliefs.positives == b.beliefs.positives);
    tried.truncate(2);
}
