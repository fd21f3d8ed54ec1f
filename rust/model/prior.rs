//! What is believed before any reading.
//!
//! Without the user's word, every number of positives is equally likely, and so is every set of
//! that size. With it, the items are independent and each has its own chance.

use crate::numeric::{ln_choose, logit};

/// No chance is taken as final: readings must be able to overrule it.
const LEAST_CHANCE: f64 = 1e-12;

pub struct Prior {
    n_items: usize,
    /// The log-odds of the mean chance, and how far each item's lie above them.
    given: Option<(f64, Vec<f32>)>,
}

impl Prior {
    pub fn even(n_items: usize) -> Self {
        Self { n_items, given: None }
    }

    pub fn given(chances: &[f64]) -> Self {
        let log_odds = |chance: f64| logit(chance.clamp(LEAST_CHANCE, 1.0 - LEAST_CHANCE));
        let level = log_odds(chances.iter().sum::<f64>() / chances.len() as f64);
        let tilts = chances.iter().map(|&chance| (log_odds(chance) - level) as f32).collect();
        Self { n_items: chances.len(), given: Some((level, tilts)) }
    }

    pub fn n_items(&self) -> usize {
        self.n_items
    }

    /// What each item adds to the log-odds of a typical one, if they differ.
    pub fn tilts(&self) -> Option<&[f32]> {
        self.given.as_ref().map(|(_, tilts)| &tilts[..])
    }

    pub fn tilt(&self, item: u32) -> f64 {
        self.tilts().map_or(0.0, |tilts| tilts[item as usize].into())
    }

    /// Whether the user gave the item a chance of 0.
    pub fn excludes(&self, item: u32) -> bool {
        /// Tilts are held in single precision.
        const ROUNDING: f64 = 1e-3;
        self.given
            .as_ref()
            .is_some_and(|(level, _)| level + self.tilt(item) < logit(LEAST_CHANCE) + ROUNDING)
    }

    /// The share of positives, having seen this many: Laplace's rule, which stays inside (0, 1).
    pub fn prevalence(&self, positives: f64) -> f64 {
        (positives.clamp(0.0, self.n_items as f64) + 1.0) / (self.n_items as f64 + 2.0)
    }

    /// The log-odds that a typical item is positive, if `held` of the others are.
    pub fn log_odds(&self, held: f64) -> f64 {
        let held = held.clamp(0.0, self.n_items as f64 - 1.0);
        match self.given {
            Some((level, _)) => level,
            None => ((held + 1.0) / (self.n_items as f64 - held)).ln(),
        }
    }

    /// The log of the chance of just these positives, over that of none.
    pub fn ln_odds_of(&self, positives: &[u32]) -> f64 {
        let each = positives.iter().enumerate();
        each.map(|(held, &item)| self.log_odds(held as f64) + self.tilt(item)).sum()
    }

    /// The log of the chance of just these positives, among the sets of about as many.
    pub fn ln_chance_of(&self, positives: &[u32]) -> f64 {
        let tilts: f64 = positives.iter().map(|&item| self.tilt(item)).sum();
        tilts - ln_choose(self.n_items, positives.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sets_have_the_stated_chances() {
        assert!((Prior::even(30).ln_odds_of(&[1, 5, 9]) + ln_choose(30, 3)).abs() < 1e-9);
        let given = Prior::given(&[0.5, 0.2, 0.75]).ln_odds_of(&[1, 2]);
        assert!((given - 0.75_f64.ln()).abs() < 1e-6);
    }
}
