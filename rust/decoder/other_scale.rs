//! Whether readings that are said to be on the scale of counts fit far better on another.

use super::Decoder;
use super::judge::Verdict;
use super::line::Search;
use crate::error::Result;
use crate::limits::Limits;
use crate::model::Beliefs;
use crate::model::assay::{Line, Linear};
use crate::model::noise::Noise;
use crate::model::readings::Readings;
use crate::numeric::mean;
use crate::verdict::Status;
use crate::work::Work;

/// In nats. On the right scale, a free gain wins this much about once in 5,000 times.
const FAR_BETTER: f64 = 7.0;
/// Chance hardly ever gives a probable answer a rival with two more or fewer positives as well.
const BETTER: f64 = 1.5;
/// A wrong scale hides behind more or fewer positives. Up to so many items times pools, other numbers
/// of them are tried even where the answer leaves no doubt.
const SMALL: usize = 1 << 22;
/// The gains that the search starts from, beside 1.
const NEARBY: [f64; 2] = [1.25, 0.8];
/// Another gain counts if it changes the level by this many positives.
const LEAST_CHANGE: f64 = 0.1;

impl Decoder<'_> {
    /// The gain at which other labels, or the same where they do not fit, are far likelier.
    pub(super) fn other_scale(
        &self,
        readings: &Readings,
        noise: &Noise,
        verdict: &Verdict,
        limits: &Limits,
        work: &Work,
    ) -> Result<Option<f64>> {
        let answer = &verdict.beliefs.positives;
        let is_probable = verdict.finding.status() == Status::Probable;
        let is_clear = is_probable && 2 * verdict.uncertain.len() <= answer.len();
        if answer.is_empty() || is_clear && self.sizes.len() * readings.n_items >= SMALL {
            return Ok(None);
        }
        let linear = Linear { values: readings.values, gain: None, background: Some(0.0) };
        let mut search = Search::new(self, &linear, limits, work);
        let sd = mean(readings.measured().map(|(pool, _)| readings.variance(pool, 0.0))).sqrt();
        let declared = Line { gain: 1.0, background: 0.0, sd, cv: noise.cv };
        search.note(declared, Beliefs { positives: answer.clone(), ..Beliefs::default() })?;
        for gain in NEARBY {
            search.attempt(Line { gain, ..declared }, 0.0)?;
        }
        search.climb(0.0)?;
        for attempt in &search.best {
            let (gain, found) = (attempt.line.gain, &attempt.beliefs.positives);
            if self.fits_better(readings, noise, verdict, (gain, found), work)? {
                return Ok(Some(gain));
            }
        }
        Ok(None)
    }

    /// Whether the positives that were `found` at `gain` beat the verdict's under the declared noise.
    fn fits_better(
        &self,
        readings: &Readings,
        noise: &Noise,
        verdict: &Verdict,
        (gain, found): (f64, &[u32]),
        work: &Work,
    ) -> Result<bool> {
        let weigh = |gain: f64, sd_factor: f64, positives: &[u32]| -> Result<(f64, bool)> {
            let values: Vec<f64> = readings.values.iter().map(|value| value / gain).collect();
            let noise = Noise { sd: noise.sd.iter().map(|sd| sd * sd_factor).collect(), ..*noise };
            let scaled = Readings { values: &values, noise: Some(&noise), ..*readings };
            let counts = self.design.measure(positives, work)?;
            let weight = scaled.log_likelihood_of(&counts) + self.prior.ln_odds_of(positives);
            Ok((weight - readings.measured().count() as f64 * gain.ln(), scaled.fit(&counts)))
        };
        let answer = &verdict.beliefs.positives[..];
        let (as_declared, fits) = weigh(1.0, 1.0, answer)?;
        let is_changed = (gain - 1.0).abs() * found.len() as f64 > LEAST_CHANGE;
        if !is_changed || fits && found == answer {
            return Ok(false);
        }
        let is_probable = verdict.finding.status() == Status::Probable;
        let is_apart = is_probable && found.len().abs_diff(answer.len()) >= 2;
        let lead = if is_apart { BETTER } else { FAR_BETTER };
        let to_beat = as_declared.max(weigh(1.0, 1.0, found)?.0) + lead;
        let wins = |(weight, fits): (f64, bool)| fits && weight > to_beat;
        // The declared sd is on the scale of the readings, or else in counts, so that it grew with them.
        Ok(wins(weigh(gain, 1.0 / gain, found)?) || is_apart && wins(weigh(gain, 1.0, found)?))
    }
}
