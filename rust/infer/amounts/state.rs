//! A set of positives with their amounts, and how well it explains each pool.

use std::sync::Arc;

use super::Problem;
use crate::model::assay::{Assay, Parameter, Role};
use crate::model::law::Law;

#[derive(Clone, Copy)]
pub struct Positive {
    pub item: u32,
    pub amount: f64,
}

#[derive(Clone)]
pub struct State {
    pub assay: Arc<dyn Assay>,
    /// Of the assay's parameters.
    pub positions: Vec<f64>,
    pub law: Law,
    /// In no order.
    pub positives: Vec<Positive>,
    /// The number of positives in each pool, which keeps an empty pool's load exactly 0.
    counts: Vec<u32>,
    pub loads: Vec<f64>,
    /// The log-likelihood of each pool; 0 without a result.
    pub fits: Vec<f64>,
}

impl State {
    pub fn new(
        problem: &Problem,
        assay: Arc<dyn Assay>,
        positions: Vec<f64>,
        positives: Vec<Positive>,
    ) -> Self {
        let n_pools = problem.measured.len();
        let (mut counts, mut loads) = (vec![0; n_pools], vec![0.0; n_pools]);
        for positive in &positives {
            for pool in problem.pools_of(positive.item) {
                counts[pool] += 1;
                loads[pool] += positive.amount;
            }
        }
        let fit = |pool: usize| {
            if problem.measured[pool] { assay.log_likelihood(pool, loads[pool]) } else { 0.0 }
        };
        let fits = (0..n_pools).map(fit).collect();
        Self { law: assay.law(), assay, positions, positives, counts, loads, fits }
    }

    /// The same positives over a background that is higher by `change`, if that is not known.
    pub fn with_background(&self, problem: &Problem, change: f64) -> Option<Self> {
        let is_open = |each: &Parameter| each.role == Role::Background && each.is_free();
        let at = self.assay.parameters().iter().position(is_open)?;
        let mut positions = self.positions.clone();
        positions[at] += change;
        Some(Self::new(problem, self.assay.at(&positions), positions, self.positives.clone()))
    }

    /// The logarithm of the prior density of the parameters.
    pub fn ln_parameters(&self) -> f64 {
        let each = self.assay.parameters().iter().zip(&self.positions);
        each.map(|(parameter, &position)| parameter.ln_prior(position)).sum()
    }

    pub fn log_likelihood(&self) -> f64 {
        self.fits.iter().sum()
    }

    /// The logarithm of the prior density of the amounts under `law`.
    pub fn ln_amounts(&self, law: &Law) -> f64 {
        self.positives.iter().map(|positive| law.ln_density(positive.amount)).sum()
    }

    /// What the log-likelihood of `pool` gains if its load changes by `change`.
    pub fn gain(&self, pool: usize, change: f64) -> f64 {
        let load = (self.loads[pool] + change).max(f64::MIN_POSITIVE);
        self.assay.log_likelihood(pool, load) - self.fits[pool]
    }

    /// The same for all the pools of `item`.
    pub fn gain_of(&self, problem: &Problem, item: u32, change: f64) -> f64 {
        problem.pools_of(item).map(|pool| self.gain(pool, change)).sum()
    }

    pub fn add(&mut self, problem: &Problem, positive: Positive) {
        problem.pools_of(positive.item).for_each(|pool| self.counts[pool] += 1);
        self.shift(problem, positive.item, positive.amount);
        self.positives.push(positive);
    }

    pub fn remove(&mut self, problem: &Problem, at: usize) -> Positive {
        let positive = self.positives.swap_remove(at);
        problem.pools_of(positive.item).for_each(|pool| self.counts[pool] -= 1);
        self.shift(problem, positive.item, -positive.amount);
        positive
    }

    pub fn set_amount(&mut self, problem: &Problem, at: usize, amount: f64) {
        let positive = self.positives[at];
        self.shift(problem, positive.item, amount - positive.amount);
        self.positives[at].amount = amount;
    }

    fn shift(&mut self, problem: &Problem, item: u32, change: f64) {
        for pool in problem.pools_of(item) {
            let shifted = (self.loads[pool] + change).max(f64::MIN_POSITIVE);
            self.loads[pool] = if self.counts[pool] > 0 { shifted } else { 0.0 };
            self.fits[pool] = self.assay.log_likelihood(pool, self.loads[pool]);
        }
    }
}
