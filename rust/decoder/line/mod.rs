//! Equal positives on a scale that is not known: readings are a line in the counts.
//!
//! The level of the readings ties the gain to the number of positives, which leaves one number to
//! search. Each try is decoded as counts, and its line is fitted anew to the answer.

mod fit;
mod guess;

use std::f64::consts::TAU;

use guess::Moments;

use super::Decoder;
use crate::error::Result;
use crate::limits::Limits;
use crate::model::Beliefs;
use crate::model::assay::{Line, Linear};
use crate::model::noise::Noise;
use crate::model::readings::Readings;
use crate::work::Work;

/// The factor on the readings' scatter, which few pools tell only roughly, and the noise in counts.
const FIRST_TRIES: [(f64, f64); 7] =
    [(0.97, 0.7), (1.1, 0.4), (0.85, 0.25), (1.3, 0.2), (0.7, 0.9), (0.6, 0.25), (0.55, 1.4)];
/// An answer is convincing if it makes the readings this many nats likelier than chance does.
const CONVINCING: f64 = 6.0;
/// The most tries of one climb, its first step as a share of the positives, and how that shrinks.
const MOST_TRIES: usize = 24;
const FIRST_STEP: f64 = 0.03;
const STEP_SHRINKS: f64 = 3.0;
/// An item with this probability is called for its own sake.
const SURE: f32 = 0.9;
/// Once an answer convinces, the noise that is assumed grows by this factor towards the fitted one.
const NOISE_GROWS: f64 = 1.5;
/// The share of the effort for each try that goes beyond message passing.
const EFFORT_PER_TRY: f64 = 0.1;
/// A line that is slightly off reads as this much more noise, in counts.
const ROUGHNESS: f64 = 0.1;
const OUTLIERS: f64 = 0.005;
/// An answer fits as closely as the steps of the readings say it should, up to this factor.
const AS_CLOSE: f64 = 1.5;
const KEPT: usize = 3;

/// An answer and the line that fits it.
#[derive(Clone)]
pub struct Attempt {
    pub line: Line,
    pub beliefs: Beliefs,
    /// The noise in counts that the answer was sought under.
    assumed_sd: f64,
    /// The log of how much likelier the readings and the answer are together than by chance.
    pub evidence: f64,
    pub log_likelihood: f64,
}

impl Attempt {
    pub fn is_convincing(&self) -> bool {
        self.evidence > CONVINCING
    }

    fn positives(&self) -> f64 {
        self.beliefs.positives.len() as f64
    }

    /// The numbers of positives to try next. Where the gain is too low, the level is made up with
    /// items that explain little else. Where nearly all calls are sure, a small step may confirm them.
    fn neighbours(&self, step: f64) -> impl Iterator<Item = f64> {
        let found = self.positives();
        let sure = self.beliefs.probabilities.iter().filter(|&&x| x > SURE).count() as f64;
        let hint = if found - sure > step.abs() { sure } else { found + 1.0 };
        let hint = self.is_convincing().then_some(hint);
        hint.into_iter().chain([found + step, found - step, found])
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
    moments: Moments,
    limits: &'a Limits,
    work: &'a Work,
    /// The best few different answers so far, the best first.
    pub best: Vec<Attempt>,
}

impl<'a> Search<'a> {
    pub fn new(
        decoder: &'a Decoder<'a>,
        linear: &'a Linear<'a>,
        limits: &'a Limits,
        work: &'a Work,
    ) -> Self {
        let n_items = decoder.design.n_items() as f64;
        let densities: Vec<f64> = decoder.sizes.iter().map(|size| size / n_items).collect();
        let moments =
            Moments::of(linear, &densities, decoder.design.layout(), decoder.has_large_pools());
        Self { decoder, linear, moments, limits, work, best: Vec::new() }
    }

    /// Message passing first, and then the same with a little of the search that follows a stall.
    pub fn run(mut self) -> Result<Vec<Attempt>> {
        let by_steps = guess::by_steps(self.linear, self.moments.line(1.0, 0.0));
        let by_moments = FIRST_TRIES.map(|(factor, sd)| self.moments.line(factor, sd));
        for effort in [0.0, EFFORT_PER_TRY] {
            for line in by_steps.into_iter().chain(by_moments) {
                if !self.is_convinced() {
                    self.attempt(line, effort)?;
                }
            }
            self.climb(effort)?;
            if self.is_convinced() {
                break;
            }
        }
        // Steps tell the line and its noise closely, which makes the whole effort worth its while.
        let is_as_close =
            |steps: &Line| self.is_convinced() && self.best[0].line.sd < AS_CLOSE * steps.sd;
        if let Some(line) = by_steps.filter(|steps| !is_as_close(steps)) {
            self.attempt(line, 1.0)?;
        }
        Ok(self.best)
    }

    fn is_convinced(&self) -> bool {
        self.best.first().is_some_and(Attempt::is_convincing)
    }

    /// Decodes on `line`, if it is one of readings that rise. Returns the positives found.
    pub fn attempt(&mut self, line: Line, effort: f64) -> Result<Option<Vec<u32>>> {
        if !(line.gain > 0.0 && line.gain.is_finite() && line.background.is_finite()) {
            return Ok(None);
        }
        let decoder = self.decoder;
        let limits =
            &Limits { effort: effort * self.limits.effort, progress: 0.0..0.0, ..*self.limits };
        let rough = Line { sd: line.sd.hypot(ROUGHNESS * line.gain), ..line };
        let (values, noise) = rough.in_counts(self.linear.values);
        let readings = Readings::new(&values, Some(&noise), &decoder.sizes, &decoder.prior);
        let beliefs = match effort >= 1.0 {
            true => decoder.propose(&readings, limits, self.work)?,
            false => decoder.search(&readings, limits, self.work)?,
        };
        let positives = beliefs.positives.clone();
        self.note(line, beliefs)?;
        Ok(Some(positives))
    }

    /// Weighs an answer that was sought on `sought`, and keeps it if it is among the best.
    pub fn note(&mut self, sought: Line, beliefs: Beliefs) -> Result<()> {
        let decoder = self.decoder;
        let counts = decoder.design.measure(&beliefs.positives, self.work)?;
        let line = fit::fitted(self.linear, &counts, sought);
        let (values, noise) = line.in_counts(self.linear.values);
        let readings = Readings::new(&values, Some(&noise), &decoder.sizes, &decoder.prior);
        let pools = readings.measured().count() as f64;
        let log_likelihood = readings.log_likelihood_of(&counts) - pools * line.gain.ln();
        let by_chance = -0.5 * pools * (1.0 + (TAU * self.moments.scatter).ln());
        let evidence = log_likelihood + decoder.prior.ln_chance_of(&beliefs.positives) - by_chance;
        if evidence.is_finite() {
            self.best.push(Attempt {
                line,
                beliefs,
                assumed_sd: sought.sd / sought.gain,
                evidence,
                log_likelihood,
            });
        }
        self.best.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
        self.best.dedup_by(|a, b| a.beliefs.positives == b.beliefs.positives);
        self.best.truncate(KEPT);
        Ok(())
    }

    /// The line on which the readings keep their level with so many `positives`.
    fn line_for(&self, attempt: &Attempt, positives: f64) -> Line {
        let line = attempt.line;
        let (growth, cv) =
            if attempt.is_convincing() { (NOISE_GROWS, line.cv) } else { (1.0, 0.0) };
        let sd = (growth * attempt.assumed_sd).min(line.sd / line.gain);
        if self.linear.gain.is_none() && self.moments.background.is_some() {
            let gain = line.gain * attempt.positives() / positives;
            return Line { gain, sd: sd * gain, cv, ..line };
        }
        let shift = line.gain * (positives - attempt.positives()) * self.moments.density;
        let background = self.linear.background.unwrap_or(line.background - shift);
        Line { background, sd: sd * line.gain, cv, ..line }
    }

    /// Moves the number of positives by ever smaller steps, until a try on another line gives the
    /// same answer.
    pub fn climb(&mut self, effort: f64) -> Result<()> {
        let Some(first) = self.best.first() else { return Ok(()) };
        let mut step = (FIRST_STEP * first.positives()).round().max(1.0);
        let mut seen = Vec::new();
        for _ in 0..MOST_TRIES {
            let from = self.best[0].clone();
            let is_new = |number: &f64| *number >= 1.0 && !seen.contains(number);
            let Some(number) = from.neighbours(step).find(is_new) else {
                if step.abs() == 1.0 {
                    break;
                }
                step = (step.abs() / STEP_SHRINKS).round().max(1.0);
                continue;
            };
            seen.push(number);
            let found = self.attempt(self.line_for(&from, number), effort)?;
            if from.is_convincing() && found.as_ref() == Some(&from.beliefs.positives) {
                break;
            }
            if self.best[0].evidence > from.evidence {
                seen.push(from.positives());
                step = step.copysign(number - from.positives());
            }
        }
        Ok(())
    }
}
