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
mod proposal;
mod run;
mod state;
mod tally;

use chain::Scratch;
use run::Run;
pub use state::{Positive, State};

use crate::design::explicit::Explicit;
use crate::error::Result;
use crate::model::Prior;
use crate::model::assay::Assay;
use crate::work::Work;

const FIRST_SWEEPS: usize = 3;
/// The work at an effort of 1, in likelihoods of one pool: about half a second.
const BUDGET: f64 = 1.6e7;
/// However large the design, the budget allows a stage of this many sweeps.
const LEAST_SWEEPS: f64 = 48.0;
/// A stage is long enough with so many sweeps for each positive after the first, and for each
/// parameter that is learned.
const SWEEPS_PER_POSITIVE: f64 = 2.0;
const SWEEPS_PER_PARAMETER: f64 = 1.8;
/// The ladders agree if their squared differences sum to this, for each misplaced positive and one more.
const AGREEMENT: f64 = 0.01;
/// With less effort they need agree less closely, by this power of it.
const LENIENCY: f64 = 0.35;
/// Chains that fit loose noise agree on a vague answer, though a sharp one may lie elsewhere. So
/// with this many misplaced positives expected, they search on.
const VAGUE: f64 = 1.0;
/// Ladders are in different modes if their squared differences sum to this, for so many positives.
const APART: f64 = 0.6;
const POSITIVES_PER_MODE: f64 = 20.0;
/// Chains are lost if they expect more misplaced positives than this and this share of them all.
const LOST: (f64, f64) = (2.0, 0.4);
/// A form or a ladder whose log posterior is so many nats behind is given up.
const OUT_OF_REACH: f64 = 20.0;
/// Forms are compared once their stages have this many sweeps.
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
    pub effort: f64,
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

/// How far the two ladders of a run have come.
struct Progress {
    /// The sum of the squared differences of their probabilities.
    difference: f64,
    /// The expected number of misplaced positives.
    doubt: f64,
    positives: f64,
}

impl Progress {
    fn of(run: &Run) -> Self {
        let [first, second] = [0, 1].map(|ladder| run.tallies[ladder].probabilities(&run.arena));
        let means = || first.iter().zip(&second).map(|(a, b)| 0.5 * (a + b));
        Self {
            difference: first.iter().zip(&second).map(|(a, b)| (a - b).powi(2)).sum(),
            doubt: means().map(|mean| mean.min(1.0 - mean)).sum(),
            positives: means().sum(),
        }
    }

    fn is_enough(&self, sweeps: usize, free_parameters: usize, effort: f64) -> bool {
        let further = (self.positives - 1.0).clamp(0.0, POSITIVES_PER_MODE);
        let needed = SWEEPS_PER_POSITIVE * further + SWEEPS_PER_PARAMETER * free_parameters as f64;
        let may_hide_more = free_parameters > 1 && self.doubt > VAGUE;
        sweeps as f64 >= needed
            && self.difference < AGREEMENT * (1.0 + self.doubt) / effort.powf(LENIENCY)
            && !may_hide_more
    }

    /// Whether so much is in doubt that an answer which no chain found could well outweigh all that they did.
    fn is_lost(&self) -> bool {
        self.doubt > LOST.0 + LOST.1 * self.positives
    }

    fn is_apart(&self) -> bool {
        self.difference > APART * (self.positives / POSITIVES_PER_MODE).max(1.0)
    }
}

/// `starts` has two states for each form of the assay.
pub fn posterior(problem: &Problem, starts: Vec<[State; 2]>) -> Result<Posterior> {
    let scratch = &mut Scratch::new(problem.measured.len());
    let mut runs: Vec<Run> =
        starts.into_iter().map(|pair| Run::new(problem, pair)).collect::<Result<_>>()?;
    let (mut sweeps, mut in_all) = (FIRST_SWEEPS, 0);
    for stage in 0.. {
        for run in &mut runs {
            run.advance(problem, sweeps, scratch)?;
        }
        in_all += sweeps;
        runs.sort_by(|a, b| b.height().total_cmp(&a.height()));
        let top = runs[0].height();
        runs.retain(|run| sweeps < SWEEPS_TO_COMPARE || run.height() >= top - OUT_OF_REACH);

        let progress = Progress::of(&runs[0]);
        let is_chosen = runs.len() == 1 || sweeps >= SWEEPS_TO_COMPARE;
        let is_enough =
            is_chosen && progress.is_enough(sweeps, runs[0].free_parameters(), problem.effort);
        let cost: f64 = runs.iter().map(|run| run.sweep_cost(problem)).sum();
        let spent: f64 = runs.iter().map(|run| run.spent).sum();
        let affordable = (problem.effort * BUDGET - spent) / cost.max(1.0);
        let affordable = affordable.max(2.0 * LEAST_SWEEPS * problem.effort.sqrt() - in_all as f64);
        if stage > 0 && affordable < sweeps as f64 {
            break;
        }
        let overlooked: Vec<_> = runs.iter().map(|run| run.overlooked(problem, stage)).collect();
        if is_enough && !runs[0].is_unsettled_by(problem, &overlooked[0]) {
            break;
        }
        for (run, overlooked) in runs.iter_mut().zip(&overlooked) {
            run.admit(problem, overlooked)?;
            run.heat();
        }
        sweeps = (2 * sweeps).min(affordable as usize).max(sweeps);
    }
    Ok(answer::summarise(problem, &runs, in_all))
}
