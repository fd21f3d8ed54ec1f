//! A proof of uniqueness by weights on the pools: the dual of the linear relaxation.
//!
//! Suppose that the weights of an item's pools sum to more than 0 for every positive, and to less
//! for every other item. Dropping a positive or adding a negative then lowers the weighted sum of
//! the counts, so no other labels give these counts, however many positives they have.

use super::reduced::Reduced;
use crate::error::Result;
use crate::work::Work;

/// The search aims to put every item this far on its side of 0.
const AIM: f64 = 1.0;
/// From this margin on, rounding the weights is unlikely to move an item across.
const WORTH_CHECKING: f64 = 1e-3;
/// Single precision adds whole numbers exactly while their absolute values sum to no more.
const EXACT_SUMS: f64 = (1 << 23) as f64;
/// The search ends when so many steps leave more than `STALLED` of the loss.
const PATIENCE: usize = 25;
const STALLED: f64 = 0.99;
const NEWTON_STEPS: usize = 4;
/// What a step costs for each item beside the two products, in entries of a list.
const COST_PER_ITEM: usize = 8;

struct Separation<'a> {
    problem: &'a Reduced,
    work: &'a Work,
    /// 1 for a positive and -1 for a negative. An item in no pool has 0: no count speaks of it.
    signs: Vec<f64>,
}

impl Separation<'_> {
    /// How far each item is on its side of 0.
    fn margins(&self, weights: &[f64]) -> Result<Vec<f64>> {
        let weights: Vec<f32> = weights.iter().map(|&weight| weight as f32).collect();
        let sums = self.problem.matrix().sum_over_pools(&weights, self.work)?;
        Ok(sums.into_iter().zip(&self.signs).map(|(sum, sign)| sign * f64::from(sum)).collect())
    }

    fn all_above(&self, margins: &[f64], least: f64) -> bool {
        margins.iter().zip(&self.signs).all(|(&margin, &sign)| margin > least || sign == 0.0)
    }

    /// The proof itself, with the weights rounded to whole numbers whose sums are exact.
    fn holds(&self, weights: &[f64]) -> Result<bool> {
        let scale = EXACT_SUMS / weights.iter().map(|weight| weight.abs()).sum::<f64>().max(1.0);
        let whole: Vec<f64> = weights.iter().map(|weight| (weight * scale).trunc()).collect();
        Ok(self.all_above(&self.margins(&whole)?, 0.0))
    }

    /// The squared shortfall of the margins from the aim.
    fn loss(&self, margins: &[f64]) -> f64 {
        let shortfalls = margins.iter().map(|margin| (AIM - margin).max(0.0));
        shortfalls.zip(&self.signs).map(|(short, sign)| (sign * short).powi(2)).sum()
    }

    /// Minus the gradient of half the loss.
    fn descent(&self, margins: &[f64]) -> Result<Vec<f64>> {
        let items = (0..).zip(margins.iter().zip(&self.signs));
        let pulls: Vec<(u32, f32)> = items
            .filter(|(_, (margin, _))| **margin < AIM)
            .map(|(item, (margin, sign))| (item, (sign * (AIM - margin)) as f32))
            .collect();
        Ok(self.problem.sum_over_items(&pulls, self.work)?.into_iter().map(f64::from).collect())
    }
}

/// The inverse of the loss's curvature if the entries were independent coins: a diagonal, and one
/// stiff direction in which all items move together (Sherman and Morrison's formula).
struct Preconditioner {
    diagonal: Vec<f64>,
    together: Vec<f64>,
    stiffness: f64,
}

impl Preconditioner {
    fn new(sizes: &[f64], n_items: f64) -> Self {
        let densities: Vec<f64> = sizes.iter().map(|size| size / n_items).collect();
        let diagonal: Vec<f64> =
            densities.iter().map(|p| 1.0 / (1.0 + n_items * p * (1.0 - p))).collect();
        let together: Vec<f64> = densities.iter().zip(&diagonal).map(|(p, d)| p * d).collect();
        let stiffness = 1.0 / n_items + dot(&densities, &together);
        Self { diagonal, together, stiffness }
    }

    fn apply(&self, descent: &[f64]) -> Vec<f64> {
        let mut scaled: Vec<f64> = descent.iter().zip(&self.diagonal).map(|(x, d)| x * d).collect();
        add_scaled(&mut scaled, -dot(&self.together, descent) / self.stiffness, &self.together);
        scaled
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add_scaled(sums: &mut [f64], factor: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

/// The step along `slopes` with the least loss, by Newton's method.
fn best_step(margins: &[f64], slopes: &[f64]) -> f64 {
    let mut step = 0.0;
    for _ in 0..NEWTON_STEPS {
        let (mut pull, mut stiffness) = (0.0, f64::MIN_POSITIVE);
        for (margin, slope) in margins.iter().zip(slopes) {
            let short = AIM - margin - step * slope;
            if short > 0.0 {
                pull += short * slope;
                stiffness += slope * slope;
            }
        }
        step += pull / stiffness;
    }
    step
}

/// Looks for such weights by conjugate gradients, for at most `budget` matrix entries.
pub fn proves(problem: &Reduced, labels: &[bool], budget: f64, work: &Work) -> Result<bool> {
    let sign = |(&positive, &degree): (&bool, &usize)| match (degree, positive) {
        (0, _) => 0.0,
        (_, true) => 1.0,
        (_, false) => -1.0,
    };
    let signs = labels.iter().zip(&problem.degrees).map(sign).collect();
    let separation = Separation { problem, work, signs };
    let sizes = problem.matrix().expected_sizes();
    let preconditioner = Preconditioner::new(&sizes, labels.len().max(1) as f64);
    let step_cost = problem.product_cost() + COST_PER_ITEM * (labels.len() + 1);

    let mut weights = vec![0.0; sizes.len()];
    let mut margins = vec![0.0; labels.len()];
    let (mut direction, mut previous) = (weights.clone(), weights.clone());
    let (mut previous_norm, mut earlier_loss) = (1.0, f64::INFINITY);
    for step in 0..(budget / step_cost as f64) as usize {
        work.check()?;
        if separation.all_above(&margins, WORTH_CHECKING) && separation.holds(&weights)? {
            return Ok(true);
        }
        if step % PATIENCE == 0 {
            let loss = separation.loss(&margins);
            // A loss of 0 without a proof is rounding, and has stalled too.
            if loss >= STALLED * earlier_loss || loss.is_nan() {
                break;
            }
            earlier_loss = loss;
        }
        let descent = separation.descent(&margins)?;
        let mut next = preconditioner.apply(&descent);
        let norm = dot(&next, &descent);
        // Polak and Ribière's share of the last direction.
        let carry = ((norm - dot(&next, &previous)) / previous_norm).max(0.0);
        add_scaled(&mut next, carry, &direction);
        direction = next;
        (previous, previous_norm) = (descent, norm.max(f64::MIN_POSITIVE));

        let slopes = separation.margins(&direction)?;
        let length = best_step(&margins, &slopes);
        add_scaled(&mut weights, length, &direction);
        add_scaled(&mut margins, length, &slopes);
    }
    Ok(false)
}
