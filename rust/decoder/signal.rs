//! Readings of unknown scale: decode on likely scales, refit each to its answer, and take the
//! scale and answer that explain the readings best.

use std::f64::consts::TAU;

use super::Decoder;
use super::judge::Verdict;
use crate::error::Result;
use crate::infer::scales::Scales;
use crate::limits::Limits;
use crate::model::readings::Readings;
use crate::model::signal::{Scale, Signal};
use crate::model::{Beliefs, Chances};
use crate::numeric::{ln_add, slope_beside};
use crate::verdict::{Finding, Status};
use crate::work::Work;

/// An answer this many nats likelier than all that chance would give ends the search.
const CONVINCING: f64 = 6.0;
/// The scale is told if every other is this many nats less likely.
const TOLD: f64 = 4.5;
/// Scales this many nats behind the likeliest are not tried, nor more than so many.
const HOPELESS: f64 = 14.0;
const SEARCHED: usize = 8;
const EFFORT_PER_SCALE: f64 = 0.1;
/// Answers on other scales whose odds are mixed in.
const MOST_RIVALS: usize = 3;
/// Targets from which a batch learns the scale that they share.
const PILOTS: usize = 12;

/// An answer and the scale that fits it.
struct Attempt {
    scale: Scale,
    beliefs: Beliefs,
    counts: Vec<u32>,
    /// The log of how likely the readings and the answer are together.
    evidence: f64,
}

/// The best attempt with each number of positives, the best of all first.
struct Tried(Vec<Attempt>);

impl Tried {
    fn best(&self) -> &Attempt {
        &self.0[0]
    }

    /// Whether `attempt` is the best yet.
    fn add(&mut self, attempt: Attempt) -> bool {
        let is_best = attempt.evidence > self.best().evidence;
        let size = attempt.beliefs.positives.len();
        match self.0.iter_mut().find(|own| own.beliefs.positives.len() == size) {
            Some(own) if attempt.evidence > own.evidence => *own = attempt,
            Some(_) => {}
            None => self.0.push(attempt),
        }
        self.0.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
        self.0.truncate(MOST_RIVALS + 1);
        is_best
    }

    /// Whether the best is above `bar` and far ahead of the others.
    fn is_clear(&self, bar: f64) -> bool {
        let next = self.0.get(1).map_or(f64::MIN, |next| next.evidence);
        self.best().evidence > bar.max(next + CONVINCING)
    }
}

struct Target<'a> {
    decoder: &'a Decoder<'a>,
    given: &'a Signal,
    values: &'a [f64],
    scales: Scales<'a>,
    limits: &'a Limits,
    work: &'a Work,
}

impl Decoder<'_> {
    /// A verdict for each row. Rows that cannot tell their scale take the one that others share.
    pub(super) fn signals(
        &self,
        rows: &[&[f64]],
        given: &Signal,
        limits: &Limits,
        work: &Work,
    ) -> Result<Vec<Verdict>> {
        let decode = |rows: &[&[f64]], shared: Option<Scale>, limits: &Limits| {
            self.each(rows.iter(), limits, work, |values, limits| {
                let layout = self.design.layout();
                let scales = Scales::new(given, values, &self.sizes, self.design.n_items(), layout);
                Target { decoder: self, given, values, scales, limits, work }.decode(shared)
            })
        };
        let mut shared = None;
        if rows.len() > 1 && (given.gain.is_none() || given.background.is_none()) {
            // The rows that vary most are the likeliest to hold a positive.
            let range = |row: &&[f64]| {
                let values = || row.iter().copied();
                values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
            };
            let mut pilots = rows.to_vec();
            pilots.sort_by(|a, b| range(b).total_cmp(&range(a)));
            let pilots =
                [&pilots[..rows.len().min(PILOTS / 2)], &rows[..rows.len().min(PILOTS / 2)]];
            let pilots = if rows.len() > PILOTS { pilots.concat() } else { rows.to_vec() };
            let first = decode(&pilots, None, &Limits { progress: 0.0..0.0, ..*limits })?;
            shared =
                common(first.iter().filter(|each| each.0.finding.status() == Status::Probable));
        }
        Ok(decode(rows, shared, limits)?.into_iter().map(|(verdict, _)| verdict).collect())
    }
}

/// The middle scale, if most agree with it.
fn common<'a>(told: impl Iterator<Item = &'a (Verdict, Scale)>) -> Option<Scale> {
    let mut scales: Vec<Scale> = told.map(|(_, scale)| *scale).collect();
    scales.sort_by(|a, b| a.gain.total_cmp(&b.gain));
    let middle = *scales.get(scales.len() / 2)?;
    let agreeing = scales.iter().filter(|scale| scale.is_like(&middle, 1.5)).count();
    (agreeing >= 2 && 4 * agreeing >= 3 * scales.len()).then_some(middle)
}

impl Target<'_> {
    fn on<T>(&self, scale: &Scale, run: impl FnOnce(&Readings) -> T) -> T {
        let (values, noise) = (scale.counts_of(self.values), scale.noise(self.values.len()));
        run(&Readings::new(&values, Some(&noise), &self.decoder.sizes, &self.decoder.prior))
    }

    fn weigh(&self, from: Scale, beliefs: Beliefs) -> Result<Attempt> {
        let counts = self.decoder.design.measure(&beliefs.positives, self.work)?;
        let scale = self.given.fit(from, self.values, &counts);
        let evidence = self.on(&scale, |readings| readings.log_likelihood_of(&counts))
            - self.scales.n_measured() as f64 * scale.gain.ln()
            + self.decoder.prior.ln_chance_of(&beliefs.positives)
            - self.given.fineness(&scale);
        Ok(Attempt { scale, beliefs, counts, evidence })
    }

    /// Decodes on `scale`, by message passing alone unless `fully`.
    fn attempt(&self, scale: Scale, fully: bool) -> Result<Attempt> {
        let (decoder, work) = (self.decoder, self.work);
        let effort = if fully { EFFORT_PER_SCALE * self.limits.effort } else { 0.0 };
        let limits = &Limits { effort, progress: 0.0..0.0, ..*self.limits };
        // The scale is a little off, which reads as more noise.
        let rough = Scale { sd: scale.sd.hypot(0.12), ..scale };
        let beliefs = self.on(&rough, |readings| match fully {
            true => decoder.propose(readings, limits, work),
            false => decoder.search(readings, limits, work),
        })?;
        self.weigh(rough, beliefs)
    }

    /// Scales near that of `attempt`. The level of the readings ties the number of positives to
    /// the scale, so a decode never leaves a wrong pair by itself.
    fn neighbours(&self, attempt: &Attempt) -> Vec<Scale> {
        let (scale, found) = (attempt.scale, attempt.beliefs.positives.len() as f64);
        let mut near = vec![scale];
        let slope = slope_beside(self.values, &attempt.counts, &self.decoder.sizes);
        let by_slope = slope.map_or(0.0, |slope| (found * (scale.gain / slope - 1.0)).round());
        let mut changes = vec![-1.0, 1.0];
        changes.extend((by_slope.abs() > 1.0 && by_slope.abs() < 0.5 * found).then_some(by_slope));
        for change in changes.into_iter().filter(|change| found + change > 0.0) {
            // The level stays as it is, by the gain, by the background or by both.
            let density = self.scales.mean_density();
            for power in [0.0, 1.0, 1.8] {
                let gain = scale.gain * (found / (found + change)).powf(power);
                let step = density * (gain * (found + change) - scale.gain * found);
                let free = (power == 0.0 || self.given.gain.is_none())
                    && (power == 1.0 || self.given.background.is_none());
                if free && gain > 0.0 {
                    let background = scale.background - step;
                    near.push(Scale { gain, background, sd: 0.9 * scale.sd, ..scale });
                }
            }
        }
        near
    }

    /// Tries the neighbours of the best attempt until none is better.
    fn climb(&self, tried: &mut Tried, fully: bool) -> Result<()> {
        for _ in 0..12 {
            let before = tried.best().evidence;
            for scale in self.neighbours(tried.best()) {
                tried.add(self.attempt(scale, fully)?);
            }
            if tried.best().evidence < before + 0.5 {
                break;
            }
        }
        Ok(())
    }

    /// The log of how likely the readings are as noise about one level.
    fn flatness(&self) -> f64 {
        let (pools, sd) = (self.scales.n_measured() as f64, self.scales.moments().1);
        -0.5 * pools * (1.0 + (TAU * sd * sd).ln())
    }

    /// The answers found, and whether the best one's scale stands clear of the others.
    fn learn(&self) -> Result<Option<(Tried, bool)>> {
        let mut candidates = self.scales.candidates();
        let Some(&(by_chance, first)) = candidates.first() else { return Ok(None) };
        candidates.retain(|&(log_likelihood, _)| log_likelihood > by_chance - HOPELESS);
        let flat = if self.given.gain.is_none() { self.flatness() } else { f64::MIN };
        let bar = by_chance.max(flat) + CONVINCING;
        let mut tried = Tried(vec![self.attempt(first, false)?]);
        self.climb(&mut tried, false)?;
        for fully in [false, true] {
            let searched = if fully && flat > by_chance - 1.0 { 2 } else { SEARCHED };
            for &(_, scale) in candidates.iter().take(searched).skip(usize::from(!fully)) {
                if tried.is_clear(bar) {
                    break;
                }
                if tried.add(self.attempt(scale, fully)?) {
                    self.climb(&mut tried, false)?;
                }
            }
        }
        if !tried.is_clear(bar) && tried.best().evidence > flat - CONVINCING {
            self.climb(&mut tried, true)?;
        }
        let best = tried.best();
        let top = f64::from(best.counts.iter().copied().max().unwrap_or(0).max(1));
        let (mut own, mut other) = (best.evidence, flat);
        for (weight, scale) in candidates {
            let side = if scale.is_like(&best.scale, top.min(3.0)) { &mut own } else { &mut other };
            *side = side.max(weight);
        }
        let is_flat = flat > ln_add(own, best.evidence) - TOLD;
        Ok((!is_flat).then_some((tried, own > other + TOLD)))
    }

    fn decode(&self, shared: Option<Scale>) -> Result<(Verdict, Scale)> {
        let (mean, sd) = self.scales.moments();
        let known = Signal {
            gain: self.given.gain.or(shared.map(|scale| scale.gain)),
            background: self.given.background.or(shared.map(|scale| scale.background)),
            ..*self.given
        };
        if let Some(shared) = shared {
            let attempt = self.attempt(shared, false)?;
            let is_sure = attempt.evidence > self.scales.log_likelihood(&shared) + CONVINCING;
            if is_sure && attempt.scale.is_like(&shared, 1.5) {
                return self.conclude(Tried(vec![attempt]), true);
            }
        }
        let varies = sd > 1e-9 * mean.abs() || self.given.gain.and(self.given.background).is_some();
        let own = if varies { self.learn()? } else { None };
        if shared.is_some() && own.as_ref().is_none_or(|(_, is_told)| !is_told) {
            let (decoder, values) = (self.decoder, self.values);
            let (n_items, layout) = (decoder.design.n_items(), decoder.design.layout());
            let scales = Scales::new(&known, values, &decoder.sizes, n_items, layout);
            let (verdict, scale) = Target { given: &known, scales, ..*self }.decode(None)?;
            // On a scale that is not its own, a target would pass its signal off as noise.
            if shared.is_some_and(|shared| scale.sd < (2.0 * shared.sd).max(0.15)) {
                return Ok((verdict, scale));
            }
        }
        match own {
            Some((tried, is_told)) => self.conclude(tried, is_told),
            None => {
                let gain = if sd > 0.0 { sd } else { 1.0 };
                let level = Scale { gain, background: mean, sd: sd / gain, cv: 0.0, outliers: 0.0 };
                let unknown = Chances { rest: 0.0, ..Chances::default() };
                let fitted = vec![0; self.values.len()];
                let mut verdict =
                    Verdict::new(Finding::NoScale, Beliefs::default(), unknown, fitted);
                verdict.uncertain = (0..self.decoder.design.n_items() as u32).collect();
                Ok(described(verdict, self.given.hold(level)))
            }
        }
    }

    /// The odds on the scale of `attempt`.
    fn odds(&self, attempt: &Attempt, effort: f64) -> Result<(Scale, Beliefs)> {
        let (decoder, work) = (self.decoder, self.work);
        let limits = &Limits { effort: effort * self.limits.effort, ..self.limits.clone() };
        let scale = self.given.cautious(attempt.scale, self.scales.n_measured());
        self.on(&scale, |readings| {
            let quickly = &Limits { effort: 0.0, ..limits.clone() };
            let mut beliefs = decoder.search(readings, quickly, work)?;
            if !readings.fit(&decoder.design.measure(&beliefs.positives, work)?) {
                beliefs = attempt.beliefs.clone();
            }
            decoder.weigh(
                readings,
                &mut beliefs,
                Some(&attempt.beliefs.positives),
                limits,
                work,
            )?;
            Ok((scale, beliefs))
        })
    }

    /// Judges the best answer on its own scale, with the odds of its rivals on theirs mixed in.
    fn conclude(&self, mut tried: Tried, is_told: bool) -> Result<(Verdict, Scale)> {
        let (mut scale, mut beliefs) = self.odds(tried.best(), 1.0)?;
        if beliefs.positives != tried.best().beliefs.positives
            && tried.add(self.weigh(scale, beliefs.clone())?)
        {
            (scale, beliefs) = self.odds(tried.best(), 1.0)?;
        }
        let mut in_all = 1.0;
        for rival in tried.0[1..].iter().take(MOST_RIVALS) {
            // One answer stands for all on its scale, so it counts for more than its evidence.
            let weight = (0.7 * (rival.evidence - tried.best().evidence)).exp() as f32;
            if weight > 1e-3 {
                in_all += weight;
                let theirs = self.odds(rival, EFFORT_PER_SCALE)?.1.probabilities;
                let pairs = beliefs.probabilities.iter_mut().zip(theirs);
                pairs.for_each(|(own, theirs)| *own += weight / in_all * (theirs - *own));
            }
        }
        let (decoder, limits, work) = (self.decoder, self.limits, self.work);
        let mut verdict =
            self.on(&scale, |readings| decoder.judge(readings, beliefs, limits, work))?;
        if !is_told && verdict.finding < Finding::NoScale {
            verdict.finding = Finding::NoScale;
            verdict.withdraw_odds();
        }
        Ok(described(verdict, scale))
    }
}

fn described(mut verdict: Verdict, scale: Scale) -> (Verdict, Scale) {
    let Scale { gain, background, sd, cv, outliers } = scale;
    verdict.amounts = vec![gain; verdict.beliefs.positives.len()];
    verdict.expected = verdict.fitted.iter().map(|&c| background + gain * f64::from(c)).collect();
    verdict.learned = crate::model::given::numbers([
        ("gain", gain),
        ("background", background),
        ("sd", sd * gain),
        ("cv", cv),
        ("outliers", outliers),
    ]);
    (verdict, scale)
}
