//! The posterior of positives with amounts, under any assay.
//!
//! Markov chains move over the set of positives, their amounts and whatever is not known of the
//! assay, so the probabilities allow for all three. They run in stages, each twice as long as the
//! last, until two ladders of them agree or the budget is spent.

mod answer;
mod arena;
mod candidates;
mod chain;
mod crossover;
mod progress;
mod proposal;
mod run;
mod state;
mod tally;

use chain::Scratch;
use progress::Progress;
use run::Run;
pub use state::{Positive, State};

use crate::design::explicit::Explicit;
use crate::error::Result;
use crate::limits::Limits;
use crate::model::Prior;
use crate::model::assay::Assay;
use crate::work::Work;

const FIRST_SWEEPS: usize = 3;
/// The work at an effort of 1, in likelihoods of one pool: about half a second.
const BUDGET: f64 = 1.6e7;
/// However large the design, the budget allows this many sweeps.
const LEAST_SWEEPS: f64 = 96.0;
/// However small it is, more would tell nothing new.
const MOST_SWEEPS: f64 = 1600.0;
/// A ladder gets a hotter chain only while the budget holds this many sweeps. On a larger design, chains
/// at different powers would seldom change places.
const SWEEPS_FOR_HEAT: f64 = 200.0;
/// A form or a ladder whose log posterior is so many nats behind is given up.
const OUT_OF_REACH: f64 = 20.0;
/// After so many stages, overlooked items call for another only if they would add one in so many.
const STAGES_TO_FILL: usize = 3;
const FEW_OVERLOOKED: usize = 2;
/// That holds of forms once their stages have this many sweeps. Before, they must be far further behind.
const SWEEPS_TO_COMPARE: usize = 12;

/// One target on one design.
pub struct Problem<'a> {
    pub design: &'a Explicit,
    /// No item is in fewer pools.
    pub least_degree: usize,
    pub measured: &'a [bool],
    pub prior: &'a Prior,
    /// The logarithm of how much rarer a target is with each positive after its first.
    pub ln_rarity: f64,
    pub limits: &'a Limits,
    pub work: &'a Work,
}

impl Problem<'_> {
    /// The pools of `item` that have a result.
    pub fn pools_of(&self, item: u32) -> impl Iterator<Item = usize> {
        self.design.columns[item as usize]
            .iter()
            .map(|&pool| pool as usize)
            .filter(|&pool| self.measured[pool])
    }

    pub fn is_tested(&self, item: u32) -> bool {
        self.pools_of(item).next().is_some()
    }

    /// The factor on every tolerance. With less effort, less is asked.
    pub fn leniency(&self) -> f64 {
        const POWER: f64 = -0.4;
        const LEAST_EFFORT: f64 = 1e-3;
        self.limits.effort.max(LEAST_EFFORT).powf(POWER)
    }

    /// No set with more positives than this is considered. The pools could not tell it.
    pub fn most_positives(&self) -> usize {
        const SPARE: usize = 16;
        self.measured.len() + SPARE
    }

    /// The log of the prior odds of one more positive, in a set that has `held`.
    pub fn log_odds(&self, held: usize) -> f64 {
        match held {
            0 => self.prior.log_odds(0.0),
            _ if held >= self.most_positives() => f64::NEG_INFINITY,
            _ => self.prior.log_odds(held as f64) + self.ln_rarity,
        }
    }

    /// 0 for a pool without a result.
    pub fn loads_shown(&self, assay: &dyn Assay) -> Vec<f64> {
        let shown = |pool| if self.measured[pool] { assay.load_shown(pool) } else { 0.0 };
        (0..self.measured.len()).map(shown).collect()
    }
}

pub struct Posterior {
    /// The best guess, with typical amounts and parameters.
    pub answer: State,
    /// One draw from the posterior.
    pub sample: State,
    /// Of each candidate, by ascending item. The other items are ruled out.
    pub probabilities: Vec<(u32, f32)>,
    /// Whether the chains ended in one mode, so that the probabilities can be taken at their word.
    pub is_settled: bool,
    pub sweeps: usize,
}

impl Posterior {
    /// The expected number of misplaced positives.
    pub fn doubt(&self) -> f32 {
        self.probabilities.iter().map(|(_, x)| x.min(1.0 - x)).sum()
    }
}

/// `starts` has two states for each form of the assay.
pub fn posterior(problem: &Problem, starts: Vec<[State; 2]>) -> Result<Posterior> {
    let (scratch, effort) = (&mut Scratch::new(problem.measured.len()), problem.limits.effort);
    let mut runs: Vec<Run> =
        starts.into_iter().map(|pair| Run::new(problem, pair)).collect::<Result<_>>()?;
    let (mut sweeps, mut sweeps_done, mut spent) = (FIRST_SWEEPS, 0, 0.0);
    let cost_of =
        |runs: &[Run]| runs.iter().map(|run| run.sweep_cost(problem)).sum::<f64>().max(1.0);
    for stage in 0.. {
        for run in &mut runs {
            run.advance(problem, sweeps, scratch)?;
        }
        sweeps_done += sweeps;
        spent += sweeps as f64 * cost_of(&runs);
        runs.sort_by(|a, b| b.height().total_cmp(&a.height()));
        let top = runs[0].height();
        let reach = OUT_OF_REACH * (SWEEPS_TO_COMPARE as f64 / sweeps as f64).max(1.0).powi(2);
        runs.retain(|run| run.height() >= top - reach);

        let by_budget = ((effort * BUDGET - spent) / cost_of(&runs))
            .min(effort.max(1.0) * MOST_SWEEPS - sweeps_done as f64);
        let affordable = by_budget.max(LEAST_SWEEPS * effort.sqrt() - sweeps_done as f64).max(0.0);
        problem.limits.report(sweeps_done as f64 / (sweeps_done as f64 + affordable), problem.work);
        if stage > 0 && affordable < sweeps as f64 {
            break;
        }
        let overlooked: Vec<_> = runs.iter().map(|run| run.overlooked(problem, stage)).collect();
        let is_chosen = runs.len() == 1 || sweeps >= SWEEPS_TO_COMPARE;
        let is_enough = is_chosen && Progress::of(&runs[0]).is_enough(sweeps, problem.leniency());
        let is_complete = overlooked[0].len() * FEW_OVERLOOKED <= runs[0].arena.items.len();
        if is_enough && (overlooked[0].is_empty() || stage >= STAGES_TO_FILL && is_complete) {
            break;
        }
        for (run, overlooked) in runs.iter_mut().zip(&overlooked) {
            run.admit(problem, overlooked)?;
            if SWEEPS_FOR_HEAT * run.sweep_cost(problem) < effort.max(1.0) * BUDGET {
                run.heat();
            }
        }
        sweeps = (2 * sweeps).min(affordable as usize).max(sweeps);
    }
    Ok(answer::summarise(problem, &runs, sweeps_done))
}
