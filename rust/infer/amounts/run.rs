//! Two ladders of tempered chains on one form of an assay. They start apart, so that where they
//! end apart, the doubt shows.

use super::Problem;
use super::arena::Arena;
use super::candidates;
use super::chain::{Chain, Scratch, Sweep};
use super::state::State;
use super::tally::Tally;
use crate::error::Result;

/// The power of the likelihood falls by this factor from one rung of a ladder to the next.
const COOLING: f64 = 0.72;
const MOST_RUNGS: usize = 4;
/// The share of a stage that is not counted.
const WARM_UP: f64 = 0.25;
/// Parameters stay at their starts for so many sweeps, or the noise would grow to fit an empty set.
const SWEEPS_BEFORE_LEARNING: usize = 2;
/// The logarithm of the least odds of a candidate, over those of an item beforehand and times the
/// number of positives. It falls with each stage, since only hard problems get far.
const FIRST_BAR: f64 = -4.0;
const BAR_STEP: f64 = -1.0;
const LOWEST_BAR: f64 = -7.0;
/// The least likely items are left out as long as they could join the positives with no more than this
/// probability between them. Those above a bar still come in where they may replace one: where a
/// positive is as much against the readings, or there are more than a few, which may well be wrong.
const LEFT_OUT: f64 = 0.004;
const RIVAL_BAR: f64 = -8.0;
const FEW_POSITIVES: usize = 4;
/// What a sweep costs however small the design is, in likelihoods of one pool.
const OVERHEAD: f64 = 200.0;

pub struct Run {
    pub arena: Arena,
    /// Each has its cold chain first.
    ladders: [Vec<Chain>; 2],
    pub tallies: Vec<Tally>,
    sweeps_done: usize,
}

impl Run {
    pub fn new(problem: &Problem, starts: [State; 2]) -> Result<Self> {
        let possible = candidates::possible(problem, &starts[0], FIRST_BAR, false);
        let mut items: Vec<u32> = possible.into_iter().map(|(item, _)| item).collect();
        items
            .extend(starts.iter().flat_map(|state| &state.positives).map(|positive| positive.item));
        items.sort_unstable();
        items.dedup();
        let arena = Arena::new(problem, &starts[0], items)?;
        let ladders = starts.map(|state| vec![Chain::new(state, &arena)]);
        Ok(Self { arena, ladders, tallies: Vec::new(), sweeps_done: 0 })
    }

    pub fn cold_state(&self, ladder: usize) -> &State {
        &self.ladders[ladder][0].state
    }

    /// The most positives that a cold chain holds.
    pub fn positives(&self) -> usize {
        self.ladders.iter().map(|ladder| ladder[0].members.len()).max().unwrap_or(0)
    }

    pub fn free_parameters(&self) -> usize {
        self.cold_state(0).assay.parameters().iter().filter(|parameter| parameter.is_free()).count()
    }

    /// The items outside the arena that could matter, as a cold chain's state shows: they could join
    /// its positives, or take the place of one that has a silent pool against it as they do.
    pub fn overlooked(&self, problem: &Problem, stage: usize) -> Vec<u32> {
        let state = self.cold_state(stage % 2);
        let held = state.positives.len();
        let bar = (FIRST_BAR + BAR_STEP * stage as f64).max(LOWEST_BAR) - (held as f64).ln_1p();
        let mut known = self.arena.items.clone();
        known.sort_unstable();
        let mut possible = candidates::possible(problem, state, bar, true);
        possible.retain(|(item, _)| known.binary_search(item).is_err());
        possible.sort_unstable_by(|a, b| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0)));

        let mut pools = state.positives.iter().flat_map(|positive| problem.pools_of(positive.item));
        let has_rivals = pools.any(|pool| state.assay.load_shown(pool) <= 0.0);
        let always_from =
            if has_rivals || held > FEW_POSITIVES { RIVAL_BAR } else { f64::INFINITY };
        let (log_odds, mut joining) = (problem.log_odds(held), 0.0);
        let mut overlooked = Vec::new();
        for (item, score) in possible {
            joining += (score + log_odds).exp();
            if joining > LEFT_OUT * problem.leniency() || score > always_from {
                overlooked.push(item);
            }
        }
        overlooked
    }

    pub fn admit(&mut self, problem: &Problem, overlooked: &[u32]) -> Result<()> {
        let items = [&self.arena.items, overlooked].concat();
        // Which pools show depends on the parameters, so the anchors are chosen anew in any case.
        self.arena = Arena::new(problem, self.cold_state(self.leader()), items)?;
        Ok(())
    }

    /// Adds a hotter chain to each ladder. A single positive needs none: one step moves it anywhere.
    pub fn heat(&mut self) {
        if self.positives() > 1 && self.ladders[0].len() < MOST_RUNGS {
            self.ladders
                .iter_mut()
                .for_each(|ladder| ladder.push(ladder[ladder.len() - 1].clone()));
        }
    }

    /// The work of one sweep of all chains.
    pub fn sweep_cost(&self, problem: &Problem) -> f64 {
        let mean_degree =
            problem.design.columns.entries() as f64 / problem.design.columns.count() as f64;
        let amounts = 4.0 * self.positives() as f64 * mean_degree;
        let parameters = 1.5 * (self.free_parameters() * problem.measured.len()) as f64;
        (2 * self.ladders[0].len()) as f64
            * (self.arena.sweep_cost() + amounts + parameters + OVERHEAD)
    }

    pub fn advance(
        &mut self,
        problem: &Problem,
        sweeps: usize,
        scratch: &mut Scratch,
    ) -> Result<()> {
        self.tallies.clear();
        for ladder in &mut self.ladders {
            let mut tally = Tally::new(self.arena.items.len(), ladder[0].state.positions.len());
            for number in 0..sweeps {
                let counts = number as f64 >= WARM_UP * sweeps as f64;
                for (rung, chain) in ladder.iter_mut().enumerate() {
                    let tally = (counts && rung == 0).then_some(&mut tally);
                    let power = COOLING.powi(rung as i32);
                    let sweep = &mut Sweep { problem, arena: &self.arena, power, scratch, tally };
                    chain.sweep(sweep)?;
                    if self.sweeps_done + number >= SWEEPS_BEFORE_LEARNING {
                        chain.move_parameters(sweep);
                    }
                }
                if counts {
                    tally.end_sweep(problem, &ladder[0]);
                }
                for rung in (1..ladder.len()).rev() {
                    let lead = ladder[rung].state.log_likelihood()
                        - ladder[rung - 1].state.log_likelihood();
                    if scratch
                        .stream
                        .accepts(lead * (1.0 - COOLING) * COOLING.powi(rung as i32 - 1))
                    {
                        ladder.swap(rung, rung - 1);
                    }
                }
            }
            self.tallies.push(tally);
        }
        self.sweeps_done += sweeps;
        Ok(())
    }

    /// The ladder whose cold chain stood higher.
    pub fn leader(&self) -> usize {
        usize::from(self.tallies[1].height() > self.tallies[0].height())
    }

    pub fn height(&self) -> f64 {
        self.tallies[self.leader()].height()
    }
}
