//! A Markov chain over sets of positives, their amounts and the assay's parameters.
//!
//! Its main step is at one pool. It takes out one of the pool's positives or none, and puts that
//! amount into any one of the pool's candidates or none, by the exact odds of all those sets. So
//! births, deaths and swaps are one move, and no proposal is wasted.

use std::mem::replace;

use super::Problem;
use super::arena::{Anchor, Arena};
use super::crossover::Crossovers;
use super::proposal::Proposal;
use super::state::{Positive, State};
use super::tally::Tally;
use crate::error::Result;
use crate::kernel::Workspace;
use crate::rng::Stream;

/// A choice this many nats behind the best is never made.
const NEGLIGIBLE: f64 = 16.0;
/// The logarithm of an amount is nudged by steps of every size between these, and by no more than so
/// many spreads of its law.
const SMALLEST_NUDGE: f64 = 0.02;
const LARGEST_NUDGE: f64 = 1.0;
const SPREADS_PER_NUDGE: f64 = 3.0;
/// A parameter's first step is this share of the width of its prior. It grows by a factor when a
/// move is taken and shrinks by its root when not, so that a third are taken.
const FIRST_STEP: f64 = 0.3;
const LARGEST_STEP: f64 = 3.0;
const STEP_GROWTH: f64 = 1.3;
/// Candidates that are in this share of the pools can pass for background.
const DENSE: f64 = 0.25;
/// Up to so many positives, every pair is crossed over in each sweep.
const ALL_PAIRS_UP_TO: usize = 4;

/// Memory that all chains of one target use in turn.
pub struct Scratch {
    pub stream: Stream,
    gains: Vec<f32>,
    odds: Vec<f64>,
    workspace: Workspace,
    crossovers: Crossovers,
}

impl Scratch {
    pub fn new(n_pools: usize) -> Self {
        Self {
            stream: Stream::new(0),
            gains: vec![0.0; n_pools],
            odds: Vec::new(),
            workspace: Workspace::default(),
            crossovers: Crossovers::new(n_pools),
        }
    }
}

#[derive(Clone)]
pub struct Chain {
    pub state: State,
    /// The index in the arena of each positive of the state.
    pub members: Vec<u32>,
    /// For each candidate, its place among the positives.
    places: Vec<Option<u32>>,
    /// For each parameter: the size of its moves that leave the amounts, and of those that carry them.
    steps: Vec<[f64; 2]>,
}

/// One sweep's surroundings.
pub struct Sweep<'a> {
    pub problem: &'a Problem<'a>,
    pub arena: &'a Arena,
    /// The power to which the likelihood is raised: 1 for the posterior, and less when hot.
    pub power: f64,
    pub scratch: &'a mut Scratch,
    pub tally: Option<&'a mut Tally>,
}

impl Chain {
    /// The state's positives must be among the arena's items.
    pub fn new(state: State, arena: &Arena) -> Self {
        let steps = state
            .assay
            .parameters()
            .iter()
            .map(|parameter| [FIRST_STEP * parameter.width; 2])
            .collect();
        let member = |positive: &Positive| {
            arena.items.binary_search(&positive.item).expect("a start is in its arena") as u32
        };
        let members: Vec<u32> = state.positives.iter().map(member).collect();
        let mut places = vec![None; arena.items.len()];
        (0..).zip(&members).for_each(|(place, &member)| places[member as usize] = Some(place));
        Self { state, members, places, steps }
    }

    pub fn holds(&self, candidate: u32) -> bool {
        self.places[candidate as usize].is_some()
    }

    pub fn put(&mut self, sweep: &Sweep, candidate: u32, amount: f64) {
        self.places[candidate as usize] = Some(self.members.len() as u32);
        self.members.push(candidate);
        self.state
            .add(sweep.problem, Positive { item: sweep.arena.items[candidate as usize], amount });
    }

    /// Takes out a candidate that the chain holds, and returns its amount.
    pub fn take(&mut self, sweep: &Sweep, candidate: u32) -> f64 {
        let place = self.places[candidate as usize].take().expect("the chain holds it");
        self.members.swap_remove(place as usize);
        if let Some(&moved) = self.members.get(place as usize) {
            self.places[moved as usize] = Some(place);
        }
        self.state.remove(sweep.problem, place as usize).amount
    }

    /// Moves the set and the amounts.
    pub fn sweep(&mut self, sweep: &mut Sweep) -> Result<()> {
        self.places.resize(sweep.arena.items.len(), None);
        self.cross_over(sweep);
        for anchor in &sweep.arena.anchors {
            self.step(anchor, sweep)?;
        }
        if !self.state.law.is_alike() {
            for at in 0..self.members.len() {
                self.redraw_amount(at, sweep);
                self.nudge_amount(at, sweep);
            }
        }
        sweep.problem.work.check()
    }

    fn step(&mut self, anchor: &Anchor, sweep: &mut Sweep) -> Result<()> {
        let members = &sweep.arena.rows[anchor.pool];
        let mut held = members.iter().filter(|&&member| self.holds(member)).count();
        let slot = sweep.scratch.stream.below(held + 1);
        let leaving = members.iter().copied().filter(|&member| self.holds(member)).nth(slot);
        let taken = leaving.map(|member| self.take(sweep, member));
        held -= usize::from(taken.is_some());

        // An item in many pools reads much like a higher background. So in half the steps the background
        // falls by as much as the amount adds to a pool on average, or no positive could come or go.
        let density = sweep.arena.density();
        let trades = density > DENSE && sweep.scratch.stream.below(2) == 0;
        let traded = |state: &State, amount: f64| {
            trades.then(|| state.with_background(sweep.problem, density * amount)).flatten()
        };
        if let Some(raised) = taken.and_then(|amount| traded(&self.state, amount)) {
            self.state = raised;
        }
        let proposal = Proposal::new(&self.state, anchor.pool, 0.0);
        let amount = taken.unwrap_or_else(|| proposal.draw(&mut sweep.scratch.stream));
        let without = traded(&self.state, -amount).map(|lowered| replace(&mut self.state, lowered));
        let ln_trade = without.as_ref().map_or(0.0, |without| {
            sweep.power * (self.state.log_likelihood() - without.log_likelihood())
                + (self.state.ln_parameters() - without.ln_parameters())
        });
        // A set is picked apart in one more way than it has positives here, which its odds must offset.
        let ways = (held as f64 + 1.0) / (held as f64 + 2.0);
        let ln_odds = sweep.problem.log_odds(self.members.len())
            + ways.ln()
            + ln_trade
            + self.state.law.ln_density(amount)
            - proposal.ln_density(amount);
        let none = self.weigh_choices(anchor, amount, ln_odds, sweep)?;

        let odds = &sweep.scratch.odds;
        let total = none + odds.iter().sum::<f64>();
        if let Some(tally) = &mut sweep.tally {
            for (&member, odds) in members.iter().zip(odds) {
                tally.visit(member, if self.holds(member) { 1.0 } else { odds / total });
            }
        }
        let mut left = sweep.scratch.stream.unit() * total;
        let chosen = odds.iter().position(|odds| {
            left -= odds;
            left < 0.0
        });
        if let Some(at) = chosen {
            self.put(sweep, members[at], amount);
        } else if let Some(without) = without {
            self.state = without;
        }
        Ok(())
    }

    /// Sets the odds of putting `amount` into each candidate of the anchor, and returns those of none.
    fn weigh_choices(
        &self,
        anchor: &Anchor,
        amount: f64,
        ln_odds: f64,
        sweep: &mut Sweep,
    ) -> Result<f64> {
        let (arena, members) = (sweep.arena, &sweep.arena.rows[anchor.pool]);
        let Scratch { gains, odds, workspace, .. } = sweep.scratch;
        odds.clear();
        if ln_odds == f64::NEG_INFINITY {
            odds.resize(members.len(), 0.0);
            return Ok(1.0);
        }
        for &pool in &anchor.around {
            gains[pool as usize] = self.state.gain(pool as usize, amount) as f32;
        }
        let ln_odds_of = |member: u32, gain: f32| match self.holds(member) {
            true => f64::NEG_INFINITY,
            false => ln_odds + arena.tilts[member as usize] + sweep.power * f64::from(gain),
        };
        if let Some(block) = &arena.block {
            let sums = workspace.sum_over_pools(block, gains, sweep.problem.work)?;
            odds.extend(members.iter().map(|&member| ln_odds_of(member, sums[member as usize])));
        } else {
            let sum = |member: u32| {
                arena.columns[member as usize].iter().map(|&pool| gains[pool as usize]).sum()
            };
            odds.extend(members.iter().map(|&member| ln_odds_of(member, sum(member))));
        }
        let top = odds.iter().fold(0.0, |top: f64, &log| if log > top { log } else { top });
        for log in odds.iter_mut() {
            *log = if *log > top - NEGLIGIBLE { (*log - top).exp() } else { 0.0 };
        }
        Ok((-top).exp())
    }

    /// Offers a positive the amount that a newcomer to one of its pools would get.
    fn redraw_amount(&mut self, at: usize, sweep: &mut Sweep) {
        let (amount, stream) = (self.state.positives[at].amount, &mut sweep.scratch.stream);
        let pools = &sweep.arena.columns[self.members[at] as usize];
        let proposal =
            Proposal::new(&self.state, pools[stream.below(pools.len())] as usize, amount);
        let drawn = proposal.draw(stream);
        self.offer_amount(
            at,
            drawn,
            proposal.ln_density(amount) - proposal.ln_density(drawn),
            sweep,
        );
    }

    fn nudge_amount(&mut self, at: usize, sweep: &mut Sweep) {
        let stream = &mut sweep.scratch.stream;
        let most = LARGEST_NUDGE.min(SPREADS_PER_NUDGE * self.state.law.spread);
        let size = SMALLEST_NUDGE * (most / SMALLEST_NUDGE).powf(stream.unit());
        let nudged = self.state.positives[at].amount * (size * stream.about_zero()).exp();
        self.offer_amount(at, nudged, 0.0, sweep);
    }

    /// `ln_return` is how much likelier the way back is to be offered than this way.
    fn offer_amount(&mut self, at: usize, offered: f64, ln_return: f64, sweep: &mut Sweep) {
        let (Positive { item, amount }, law) = (self.state.positives[at], self.state.law);
        if offered < law.faintest {
            return;
        }
        let ln_prior = law.ln_density(offered) - law.ln_density(amount);
        let gain = self.state.gain_of(sweep.problem, item, offered - amount);
        if sweep.scratch.stream.accepts(ln_return + ln_prior + sweep.power * gain) {
            self.state.set_amount(sweep.problem, at, offered);
        }
    }

    fn cross_over(&mut self, sweep: &mut Sweep) {
        let count = self.members.len();
        if count < 2 || sweep.arena.block.is_some() {
            return;
        }
        // Pairs are drawn afresh for each move, since one move changes the order of the positives.
        let moves = if count <= ALL_PAIRS_UP_TO { count * (count - 1) / 2 } else { count };
        for _ in 0..moves {
            let first = sweep.scratch.stream.below(count);
            let second = (first + 1 + sweep.scratch.stream.below(count - 1)) % count;
            let Scratch { crossovers, stream, .. } = sweep.scratch;
            let pair =
                [first, second].map(|at| (self.members[at], self.state.positives[at].amount));
            let Some(chosen) = crossovers.choose(
                self,
                sweep.arena,
                pair,
                sweep.power,
                stream,
                sweep.tally.as_deref_mut(),
            ) else {
                continue;
            };
            let amounts = pair.map(|(member, _)| self.take(sweep, member));
            self.put(sweep, chosen[0], amounts[0]);
            self.put(sweep, chosen[1], amounts[1]);
        }
    }

    /// Moves each parameter that is not known.
    pub fn move_parameters(&mut self, sweep: &mut Sweep) {
        let assay = self.state.assay.clone();
        for (at, parameter) in assay.parameters().iter().enumerate().filter(|(_, p)| p.is_free()) {
            if !(parameter.is_of_law() && self.state.law.is_alike()) {
                self.move_parameter(at, false, sweep);
            }
            // A narrow law holds the amounts, and they hold it. So the two also move together.
            if parameter.is_of_law() {
                self.move_parameter(at, true, sweep);
            }
        }
    }

    fn move_parameter(&mut self, at: usize, carries_amounts: bool, sweep: &mut Sweep) {
        let step = &mut self.steps[at][usize::from(carries_amounts)];
        let stream = &mut sweep.scratch.stream;
        let state = &self.state;
        let parameter = state.assay.parameters()[at];
        let mut positions = state.positions.clone();
        positions[at] += *step * stream.about_zero();
        let mut ln_ratio =
            parameter.ln_prior(positions[at]) - parameter.ln_prior(state.positions[at]);

        let mut next = None;
        if ln_ratio.is_finite() {
            let assay = state.assay.at(&positions);
            let law = assay.law();
            let mut positives = state.positives.clone();
            if carries_amounts {
                for positive in &mut positives {
                    positive.amount = state.law.carried_to(&law, positive.amount);
                }
                if !law.is_alike() {
                    ln_ratio += positives.len() as f64 * (law.spread / state.law.spread).ln();
                }
            }
            let moved = State::new(sweep.problem, assay, positions, positives);
            ln_ratio += moved.ln_amounts(&law) - state.ln_amounts(&state.law);
            ln_ratio += sweep.power * (moved.log_likelihood() - state.log_likelihood());
            next = stream.accepts(ln_ratio).then_some(moved);
        }
        *step *= if next.is_some() { STEP_GROWTH } else { STEP_GROWTH.sqrt().recip() };
        *step = step.min(LARGEST_STEP * parameter.width);
        if let Some(next) = next {
            self.state = next;
        }
    }
}
