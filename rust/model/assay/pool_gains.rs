//! The factor that each pool has on its reads, which many targets show together.

use super::{Lesson, Pools};
use crate::model::given::{Given, Row};

/// Gains are learned once a pool has held this many positives, on average.
const POSITIVES_FOR_GAINS: f64 = 4.0;
/// A gain of 1 counts for as much as this many positives.
const PULL: f64 = 1.0;
/// With this many reads expected, the chance of counting hides half of what a pool says of its gain.
const TELLING_READS: f64 = 5.0;
/// One contaminated pool must not set a gain.
const MOST_RATIO: f64 = 4.0;
/// A target shows in a pool with this share of its highest reads, and at least so many.
const SHOWING_SHARE: f64 = 0.1;
const SHOWING_READS: f64 = 3.0;
/// A pool is dead if it shows less than a share of the targets that it should, and those are many.
const DEAD_SHARE: f64 = 0.05;
const LEAST_DUE: f64 = 8.0;
const DEAD_GAIN: f64 = 1e-3;

/// 1 for each pool, but next to 0 where hardly any target shows though many should.
fn first_guess(rows: &[Row], sizes: &[f64]) -> Vec<f64> {
    let mut shown = vec![0.0; sizes.len()];
    for row in rows.iter().filter(|row| row.depths.is_none()) {
        let highest = row.values.iter().copied().fold(0.0, f64::max);
        let bar = (SHOWING_SHARE * highest).max(SHOWING_READS);
        for (count, &reads) in shown.iter_mut().zip(row.values) {
            *count += f64::from(reads > bar);
        }
    }
    let rate = shown.iter().sum::<f64>() / sizes.iter().sum::<f64>();
    let guess = |(&shown, size): (&f64, &f64)| {
        let due = rate * size;
        if due > LEAST_DUE && shown < DEAD_SHARE * due { DEAD_GAIN } else { 1.0 }
    };
    shown.iter().zip(sizes).map(guess).collect()
}

/// One step of expectation maximisation.
pub fn learn(rows: &[Row], lessons: &[Lesson], pools: Pools, given: &mut Given) {
    let guesses = first_guess(rows, pools.sizes);
    let n_pools = guesses.len();
    let (mut ratios, mut weights) = (vec![0.0; n_pools], vec![0.0; n_pools]);
    for Lesson { assay, loads } in lessons {
        for (pool, &load) in loads.iter().enumerate().filter(|(_, load)| **load > 0.0) {
            let reads = assay.expected(pool, load) - assay.expected(pool, 0.0);
            let weight = reads / (reads + TELLING_READS);
            ratios[pool] += weight * (assay.load_shown(pool) / load).min(MOST_RATIO);
            weights[pool] += weight;
        }
    }
    let is_told = weights.iter().sum::<f64>() > POSITIVES_FOR_GAINS * n_pools as f64;
    if !is_told && !guesses.contains(&DEAD_GAIN) {
        return;
    }
    let gains = given.per_pool.entry("gains".into()).or_insert_with(|| guesses.clone());
    for (pool, gain) in gains.iter_mut().enumerate().filter(|_| is_told) {
        *gain = (*gain * ratios[pool] + PULL * guesses[pool]) / (weights[pool] + PULL);
    }
}
