//! A design prepared once, then any number of targets: a method proposes, and the judge weighs.

mod amounts;
mod batch;
mod detecting;
mod exact;
pub mod judge;
mod line;
mod model_check;
mod noisy;
mod other_scale;
mod propose;
mod sharing;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use batch::Batch;
use detecting::detected;
use judge::{Judge, Verdict};

use crate::design::Design;
use crate::design::explicit::{Explicit, Lists};
use crate::error::{Error, Result, require};
use crate::infer::packed::Packed;
use crate::infer::threshold::Rule;
use crate::limits::Limits;
use crate::model::assay::{MODELS, Pools};
use crate::model::given::{Given, PerPool, Row};
use crate::model::noise::Noise;
use crate::model::readings::Readings;
use crate::model::{Beliefs, Prior};
use crate::verdict::Finding;
use crate::work::Work;

/// The most entries of a design whose pools are written out for the chains.
const MOST_ENTRIES: f64 = 1e8;
/// Pools are large if they hold this share of the items, or are those of a staircase or a ring.
const LARGE_POOLS: f64 = 0.2;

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
    /// No item is in fewer pools, or in more.
    least_degree: usize,
    most_degree: usize,
    packed: OnceLock<Packed>,
    lists: OnceLock<Explicit>,
}

impl<'a> Decoder<'a> {
    pub fn new(design: &'a Design, prior: Prior, rule: Option<Rule>, coins: Option<Coins>) -> Self {
        let degrees = || {
            design.explicit().into_iter().flat_map(|lists| lists.columns.iter()).map(<[u32]>::len)
        };
        let least_degree = degrees().min().unwrap_or(0);
        let most_degree = degrees().max().unwrap_or(design.n_pools());
        Self {
            design,
            prior,
            rule,
            coins,
            sizes: design.expected_sizes(),
            least_degree,
            most_degree,
            packed: OnceLock::new(),
            lists: OnceLock::new(),
        }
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
            Some((kind, given)) => match MODELS.iter().find(|(name, _)| *name == kind) {
                Some(&(_, model)) => {
                    Batch { decoder: self, model, limits, work }.decode(rows, given)
                }
                None => Err(Error::Invalid(format!("there is no reading model {kind:?}"))),
            },
        }
    }

    fn pools(&self) -> Pools<'_> {
        Pools { sizes: &self.sizes, n_items: self.design.n_items() }
    }

    /// Chains seldom find an answer in such pools unaided.
    fn has_large_pools(&self) -> bool {
        let cells = self.sizes.len() * self.design.n_items();
        self.design.layout().is_some()
            || self.sizes.iter().sum::<f64>() > LARGE_POOLS * cells as f64
    }

    /// The design as lists. One that is not held so is written out once.
    fn lists(&self, work: &Work) -> Result<&Explicit> {
        if let Some(lists) = self.design.explicit().or(self.lists.get()) {
            return Ok(lists);
        }
        require(self.sizes.iter().sum::<f64>() <= MOST_ENTRIES, || {
            "the pools of this design are too large for such readings; use a sparse design, or \
             decode them as a signal"
                .into()
        })?;
        let all: Vec<u32> = (0..self.design.n_items() as u32).collect();
        let columns = Lists::collect(self.design.columns(&all, work)?);
        let lists = Explicit::from_columns(columns, self.sizes.len(), work)?;
        Ok(self.lists.get_or_init(|| lists))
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
        let judge = Judge { design: self.design, coins: self.coins, readings, limits, work };
        let (verdict, odds) = judge.judge(beliefs)?;
        let measured: Vec<bool> = readings.values.iter().map(|value| !value.is_nan()).collect();
        self.conclude(verdict, &measured, odds, work)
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
