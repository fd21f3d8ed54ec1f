//! A design prepared once, then any number of targets: a method proposes, and the judge weighs.

mod detecting;
mod exact;
pub mod judge;
mod noisy;
mod other_scale;
mod propose;
mod reads;
mod signal;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use detecting::detected;
use judge::{Judge, Verdict};

use crate::design::Design;
use crate::error::{Error, Result};
use crate::infer::packed::Packed;
use crate::infer::threshold::Rule;
use crate::limits::Limits;
use crate::model::given::{Given, PerPool, Row, numbers};
use crate::model::noise::Noise;
use crate::model::readings::Readings;
use crate::model::{Beliefs, Prior};
use crate::verdict::Finding;
use crate::work::Work;

/// The user's word that the first pools of a matrix were drawn by independent coins.
#[derive(Clone, Copy)]
pub struct Coins {
    pub pools: usize,
    pub density: f64,
}

pub struct Decoder<'a> {
    design: &'a Design,
    prior: Prior,
    /// The paper's scores, in place of the strongest method.
    rule: Option<Rule>,
    coins: Option<Coins>,
    sizes: Vec<f64>,
    packed: OnceLock<Packed>,
}

impl<'a> Decoder<'a> {
    pub fn new(design: &'a Design, prior: Prior, rule: Option<Rule>, coins: Option<Coins>) -> Self {
        Self { design, prior, rule, coins, sizes: design.expected_sizes(), packed: OnceLock::new() }
    }

    /// A verdict for each row, and what was learned of each pool. Without a model, counts are exact.
    pub fn decode(
        &self,
        rows: &[Row],
        model: Option<(&str, &Given)>,
        limits: &Limits,
        work: &Work,
    ) -> Result<(Vec<Verdict>, PerPool)> {
        let as_counts = |noise: Option<Noise>| {
            let decode =
                |row: &Row, limits: &Limits| self.counts(row.values, noise.as_ref(), limits, work);
            Ok((self.each(rows.iter(), limits, work, decode)?, PerPool::new()))
        };
        match model {
            None => as_counts(None),
            Some(("counts", given)) => as_counts(Some(Noise::of(given)?)),
            Some(("signal", given)) => {
                let [gain, background, sd, cv, outliers] =
                    ["gain", "background", "sd", "cv", "outliers"].map(|name| given.number(name));
                let given = crate::model::signal::Signal { gain, background, sd, cv, outliers };
                let rows: Vec<&[f64]> = rows.iter().map(|row| row.values).collect();
                Ok((self.signals(&rows, &given, limits, work)?, PerPool::new()))
            }
            Some(("reads", given)) => {
                let known = crate::infer::reads::learn::Given {
                    strength: given.number("strength"),
                    strength_spread: given.number("strength_spread"),
                    gain_spread: given.number("gain_spread"),
                    cv: given.number("cv"),
                    outliers: given.number("outliers"),
                    stray: given.number("stray"),
                    error: given.number("error"),
                    gains: given.per_pool.get("gains").cloned(),
                };
                let rows: Vec<_> = rows
                    .iter()
                    .map(|row| crate::model::reads::Row { reads: row.values, depths: row.depths })
                    .collect();
                let (mut verdicts, model, has_gains) = self.reads(&rows, &known, limits, work)?;
                let mut learned = numbers([
                    ("strength", model.strength),
                    ("strength_spread", model.strength_spread),
                    ("cv", model.cv),
                    ("outliers", model.outliers),
                    ("stray", model.stray),
                    ("error", model.error),
                ]);
                if !has_gains {
                    let cv = known.cv.unwrap_or(model.cv);
                    let gain_spread = (model.cv.powi(2) - cv * cv).max(0.0).sqrt();
                    learned.extend(numbers([("cv", cv), ("gain_spread", gain_spread)]));
                }
                verdicts.iter_mut().for_each(|verdict| verdict.learned = learned.clone());
                Ok((
                    verdicts,
                    has_gains.then(|| ("gains".into(), model.gains)).into_iter().collect(),
                ))
            }
            Some((kind, _)) => Err(Error::Invalid(format!("there is no reading model {kind:?}"))),
        }
    }

    /// Readings on the scale of counts, one per pool.
    fn counts(
        &self,
        values: &[f64],
        noise: Option<&Noise>,
        limits: &Limits,
        work: &Work,
    ) -> Result<Verdict> {
        let readings = &Readings::new(values, noise, &self.sizes, &self.prior);
        if let Design::Detecting(design) = self.design
            && let Some(verdict) = detected(design, readings, limits, work)?
        {
            return Ok(verdict);
        }
        let beliefs = self.propose(readings, limits, work)?;
        let mut verdict = self.judge(readings, beliefs, limits, work)?;
        if noise.is_none() {
            return Ok(self
                .with_wrong_counts(readings, &verdict, limits, work)?
                .unwrap_or(verdict));
        }
        if let Some(noise) = noise.filter(|_| self.rule.is_none())
            && let Some(gain) = self.other_scale(readings, noise, &verdict, limits, work)?
        {
            verdict.finding = Finding::OtherScale { gain };
            if verdict.unlisted.is_some() {
                verdict.withdraw_odds();
            }
        }
        Ok(verdict)
    }

    fn judge(
        &self,
        readings: &Readings,
        beliefs: Beliefs,
        limits: &Limits,
        work: &Work,
    ) -> Result<Verdict> {
        Judge { design: self.design, coins: self.coins, readings, limits, work }.judge(beliefs)
    }

    /// Runs `decode` on each target: side by side if each is small, else one after the other.
    pub fn each<T: Send, U: Send>(
        &self,
        targets: impl ExactSizeIterator<Item = T>,
        limits: &Limits,
        work: &Work,
        decode: impl Fn(T, &Limits) -> Result<U> + Sync,
    ) -> Result<Vec<U>> {
        let side_by_side = targets.len() > 1 && self.design.n_items() * self.sizes.len() < 1 << 27;
        let threads = rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads());
        let cache = limits.cache / if side_by_side { threads } else { 1 };
        let (done, whole) = (AtomicUsize::new(0), &limits.progress);
        let share = (whole.end - whole.start) / targets.len() as f64;
        work.map(targets, side_by_side, |target| {
            let start = whole.start + done.load(Relaxed) as f64 * share;
            let found =
                decode(target, &Limits { cache, progress: start..start + share, ..*limits });
            work.report(whole.start + (done.fetch_add(1, Relaxed) + 1) as f64 * share);
            found
        })
    }
}
