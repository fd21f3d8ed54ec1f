//! A beam search through the compartments where the wave has stalled.
//!
//! A guess is a set of positives, grown one at a time and one compartment after the other. It is
//! scored by the normal likelihood of what it leaves unexplained: the positives not yet placed are
//! noise, and the compartments ahead are as message passing left them.

use std::collections::HashSet;
use std::ops::Range;

use super::cell::Cell;
use super::pools::{LEAST_DOUBT, Pools};
use crate::decode::numeric::tune;
use crate::design::banded::Banded;
use crate::design::stream::word_at;
use crate::error::Result;
use crate::kernel::{self, Block, GRAIN, lanes};
use crate::work::Work;

struct Guess {
    /// The indices of its positives, compartment after compartment.
    picks: Vec<u32>,
    /// The same for any order of picking.
    hash: u64,
    residuals: Vec<f32>,
}

/// A guess with one more positive.
#[derive(Clone, Copy)]
struct Extension {
    score: f32,
    parent: u32,
    index: u32,
}

/// What a search of `cells` costs, in matrix entries; the handling of a guess counts as some.
pub fn cost(cells: &[Cell], width: usize) -> f64 {
    let step = |cell: &Cell| (cell.compartment.size() + 100) * (cell.compartment.pools.len() + 100);
    cells.iter().map(|cell| step(cell) as f64 * (cell.rounded_total() * width) as f64).sum()
}

pub struct Search<'a> {
    pub design: &'a dyn Banded,
    pub cells: &'a [Cell<'a>],
    pub pools: &'a Pools,
    pub width: usize,
    pub work: &'a Work,
}

impl Search<'_> {
    /// The best guess's positives in the first cells of `span`, for as many cells as it stays
    /// plausible.
    pub fn run(&self, span: Range<usize>) -> Result<Vec<Vec<u32>>> {
        let first_pool = self.cells[span.clone()]
            .iter()
            .map(|cell| cell.compartment.pools.start)
            .min()
            .unwrap_or(0);
        let end = self.cells[span.clone()]
            .iter()
            .map(|cell| cell.compartment.pools.end)
            .max()
            .unwrap_or(0);
        let residuals =
            self.pools.residuals[first_pool..end].iter().map(|&residual| residual as f32).collect();
        let mut guesses = vec![Guess { picks: Vec::new(), hash: 0, residuals }];
        let mut doubts = self.pools.believed_doubts[first_pool..end].to_vec();
        let (mut sizes, mut best) = (Vec::new(), Vec::new());
        for index in span {
            let cell = &self.cells[index];
            let band = cell.compartment.pools.clone();
            let rows = band.start - first_pool..band.end - first_pool;
            let densities: Vec<f32> =
                band.map(|pool| self.pools.density(cell.compartment, pool) as f32).collect();
            let total = cell.rounded_total();
            let fraction = (total as f64 - cell.total.mean()) as f32;
            for guess in &mut guesses {
                let residuals = &mut guess.residuals[rows.clone()];
                residuals
                    .iter_mut()
                    .zip(cell.share.iter().zip(&cell.echo))
                    .for_each(|(rest, (share, echo))| *rest += share - echo);
                residuals
                    .iter_mut()
                    .zip(&densities)
                    .for_each(|(rest, density)| *rest -= fraction * density);
            }
            let add_doubt = |variance: f64, doubts: &mut [f64]| {
                doubts[rows.clone()]
                    .iter_mut()
                    .zip(&densities)
                    .for_each(|(doubt, &p)| *doubt += f64::from(p * (1.0 - p)) * variance);
            };
            add_doubt(total as f64 - cell.variance, &mut doubts);
            sizes.push(total);
            if total == 0 {
                continue;
            }
            let block = self.design.block(index, self.work)?.stored_if_small();
            let mut precisions = Vec::new();
            for placed in 0..total {
                add_doubt(-1.0, &mut doubts);
                let precision = |(pool, &doubt): (usize, &f64)| {
                    self.pools.precision_at(pool, doubt.max(LEAST_DOUBT)) as f32
                };
                precisions = (first_pool..).zip(&doubts).map(precision).collect();
                let step = Step {
                    block: &block,
                    rows: rows.clone(),
                    densities: &densities,
                    precisions: &precisions,
                    placed,
                    key: index as u64,
                };
                guesses = self.extend(&guesses, &step)?;
            }
            let Some(leader) =
                guesses.first().filter(|leader| !is_lost(&leader.residuals, &precisions, &doubts))
            else {
                sizes.pop();
                break;
            };
            best.clone_from(&leader.picks);
        }
        let mut picks = best.into_iter();
        let cell_picks = |size| {
            let mut own: Vec<u32> = picks.by_ref().take(size).collect();
            own.sort_unstable();
            own
        };
        Ok(sizes.into_iter().map(cell_picks).collect())
    }

    /// The best extensions of `guesses`, best first.
    fn extend(&self, guesses: &[Guess], step: &Step) -> Result<Vec<Guess>> {
        let margin = (self.width as f32).ln() + tune("MARGIN", 8.0) as f32;
        // Fixed pieces, so that the result does not depend on the threads.
        let piece = (GRAIN / (step.block.items * step.block.pools).max(1)).clamp(1, 64);
        let mut found: Vec<Extension> = Vec::new();
        let (mut floor, mut done) = (f32::NEG_INFINITY, 0);
        let mut seen = HashSet::new();
        while done < guesses.len() {
            let batch = done..guesses.len().min(2 * done + 1);
            let pieces =
                batch.clone().step_by(piece).map(|start| start..batch.end.min(start + piece));
            let scored = self.work.map(pieces, batch.len() > piece, |parents| {
                let mut found = Vec::new();
                for parent in parents {
                    step.score(&guesses[parent], parent as u32, floor, self.work, &mut found)?;
                }
                Ok(found)
            })?;
            found.extend(scored.into_iter().flatten());
            found.sort_by(|a, b| b.score.total_cmp(&a.score));
            seen.clear();
            floor = found.first().map_or(floor, |best| best.score - margin);
            found.retain(|next| {
                seen.len() < self.width
                    && next.score >= floor
                    && seen.insert(step.hash(&guesses[next.parent as usize], next.index))
            });
            if found.len() == self.width {
                floor = found[self.width - 1].score;
            }
            done = batch.end;
        }
        Ok(found
            .into_iter()
            .map(|next| step.apply(&guesses[next.parent as usize], next.index, self.work))
            .collect())
    }
}

/// Whether the pools that should be all but explained are not.
fn is_lost(residuals: &[f32], precisions: &[f32], doubts: &[f64]) -> bool {
    let explained = residuals.iter().zip(precisions).zip(doubts).filter(|&(_, &doubt)| doubt < 0.1);
    explained.filter(|&((rest, precision), _)| rest * rest * precision > 16.0).count() > 1
}

/// Placing one more positive in one compartment.
struct Step<'a> {
    block: &'a Block,
    rows: Range<usize>,
    densities: &'a [f32],
    precisions: &'a [f32],
    /// How many positives each guess has in this compartment already.
    placed: usize,
    key: u64,
}

impl Step<'_> {
    fn hash(&self, guess: &Guess, index: u32) -> u64 {
        guess.hash ^ word_at(self.key << 32, u64::from(index))
    }

    fn score(
        &self,
        guess: &Guess,
        parent: u32,
        floor: f32,
        work: &Work,
        found: &mut Vec<Extension>,
    ) -> Result<()> {
        // The score if the item were in no pool, and what each pool that holds it adds.
        let (base, weights) = work.path.vectorize(
            #[inline(always)]
            || {
                let mut residuals = guess.residuals.clone();
                residuals[self.rows.clone()]
                    .iter_mut()
                    .zip(self.densities)
                    .for_each(|(rest, density)| *rest += density);
                let band =
                    residuals[self.rows.clone()].iter().zip(&self.precisions[self.rows.clone()]);
                let weights: Vec<f32> =
                    band.map(|(rest, precision)| precision * (rest - 0.5)).collect();
                residuals
                    .iter_mut()
                    .zip(self.precisions)
                    .for_each(|(rest, precision)| *rest *= *rest * precision);
                (
                    -0.5 * lanes::sum_by(
                        &residuals,
                        #[inline(always)]
                        |square| square,
                    ) as f32,
                    weights,
                )
            },
        );
        let gains = kernel::sum_over_pools(self.block, &weights, work)?;
        let taken = &guess.picks[guess.picks.len() - self.placed..];
        let good = lanes::above(work.path, &gains, floor - base)
            .into_iter()
            .filter(|(index, _)| !taken.contains(index));
        found.extend(good.map(|(index, gain)| Extension { score: base + gain, parent, index }));
        Ok(())
    }

    fn apply(&self, guess: &Guess, index: u32, work: &Work) -> Guess {
        let mut residuals = guess.residuals.clone();
        kernel::add_centred(
            self.block,
            index as usize,
            -1.0,
            self.densities,
            &mut residuals[self.rows.clone()],
            work,
        );
        Guess {
            picks: [&guess.picks[..], &[index]].concat(),
            hash: self.hash(guess, index),
            residuals,
        }
    }
}
