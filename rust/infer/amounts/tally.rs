//! What a cold chain saw in one stage.
//!
//! It counts the odds of every choice that the chain had, and not only the one that it made. So a
//! rival with one chance in a thousand shows after a few steps.

use super::Problem;
use super::arena::Arena;
use super::chain::Chain;

/// About how closely readings fix the logarithm of an amount. It sets what one more positive costs
/// when chains in different modes are compared.
const AMOUNT_RESOLUTION: f64 = 0.25;

pub struct Tally {
    sweeps: f64,
    /// For each candidate: the sum of its probabilities at its anchors, and of the crossovers' news.
    seen: Vec<f64>,
    corrections: Vec<f64>,
    /// For each candidate: the sweeps that ended with it positive, and the sum of its log amounts.
    amounts: Vec<(f64, f64)>,
    positions: Vec<f64>,
    height: f64,
}

impl Tally {
    pub fn new(candidates: usize, parameters: usize) -> Self {
        Self {
            sweeps: 0.0,
            seen: vec![0.0; candidates],
            corrections: vec![0.0; candidates],
            amounts: vec![(0.0, 0.0); candidates],
            positions: vec![0.0; parameters],
            height: 0.0,
        }
    }

    pub fn visit(&mut self, candidate: u32, probability: f64) {
        self.seen[candidate as usize] += probability;
    }

    /// Adds the difference between what a move was expected to do and what it did, whose mean is 0.
    pub fn correct(&mut self, candidate: u32, change: f64) {
        self.corrections[candidate as usize] += change;
    }

    pub fn end_sweep(&mut self, problem: &Problem, chain: &Chain) {
        let state = &chain.state;
        self.sweeps += 1.0;
        self.height += state.log_likelihood();
        for (held, (&member, positive)) in chain.members.iter().zip(&state.positives).enumerate() {
            let (count, sum) = &mut self.amounts[member as usize];
            *count += 1.0;
            *sum += positive.amount.ln();
            let ln_amount =
                (state.law.ln_density(positive.amount) + AMOUNT_RESOLUTION.ln()).min(0.0);
            self.height += problem.log_odds(held) + problem.prior.tilt(positive.item) + ln_amount;
        }
        self.positions
            .iter_mut()
            .zip(&state.positions)
            .for_each(|(sum, position)| *sum += position);
    }

    pub fn probabilities(&self, arena: &Arena) -> Vec<f64> {
        let probability = |at: usize| {
            let seen = self.seen[at] / f64::from(arena.visits[at].max(1));
            ((seen + self.corrections[at]) / self.sweeps).clamp(0.0, 1.0)
        };
        (0..self.seen.len()).map(probability).collect()
    }

    /// The typical amount of a candidate in the sweeps of these tallies that held it.
    pub fn amount(tallies: &[&Self], candidate: usize) -> Option<f64> {
        let count: f64 = tallies.iter().map(|tally| tally.amounts[candidate].0).sum();
        let sum: f64 = tallies.iter().map(|tally| tally.amounts[candidate].1).sum();
        (count > 0.0).then(|| (sum / count).exp())
    }

    /// The mean position of each parameter.
    pub fn positions(tallies: &[&Self]) -> Vec<f64> {
        let sweeps: f64 = tallies.iter().map(|tally| tally.sweeps).sum();
        let mean =
            |at: usize| tallies.iter().map(|tally| tally.positions[at]).sum::<f64>() / sweeps;
        (0..tallies[0].positions.len()).map(mean).collect()
    }

    /// The mean logarithm of the posterior, up to a constant.
    pub fn height(&self) -> f64 {
        self.height / self.sweeps
    }
}
