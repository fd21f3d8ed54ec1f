//! Lindström's detecting design (1965), in which no two sets of positives give the same counts.
//! It is part of the saved format (docs/design-file.md).
//!
//! The pools are the numbers 1 to m, read as sets of bits. Each number owns an item for each of its
//! bits. That item is in the pools which share an odd number of the owner's bits up to that one,
//! and none above. After these pools come the checks, which are fair coins, and then any pools that
//! follow-ups measure again.

use std::ops::Range;

use super::Pooling;
use super::stream::{Purpose, key};
use crate::error::{Result, require};
use crate::rng::word_at;
use crate::work::Work;

/// An item's coins for all checks are the bits of one word.
const MOST_CHECKS: usize = 64;

pub struct Detecting {
    /// The first item of each number from 0, and then the number of items.
    firsts: Vec<u32>,
    checks: usize,
    /// For each pool after the checks, the earlier one that it repeats.
    repeats: Vec<u32>,
    sizes: Vec<u32>,
}

/// The bits of `number`, the lowest first.
fn bits(number: usize) -> impl Iterator<Item = u32> {
    let rests = std::iter::successors(Some(number), |&rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest > 0).map(usize::trailing_zeros)
}

/// Bit c says whether `item` is in check c.
fn coins(item: u32) -> u64 {
    word_at(key(0, Purpose::Checks), item.into())
}

fn holds(pool: usize, owner: usize, bit: u32) -> bool {
    (pool & owner) >> bit <= 1 && (pool & owner).count_ones() % 2 == 1
}

/// Replaces each pair of values whose indices differ in just `bit`.
#[inline(always)]
fn pairwise(values: &mut [i32], bit: u32, join: impl Fn(i32, i32) -> (i32, i32)) {
    for piece in values.chunks_mut(2 << bit) {
        let (without, with) = piece.split_at_mut(piece.len().min(1 << bit));
        without.iter_mut().zip(with).for_each(|(a, b)| (*a, *b) = join(*a, *b));
    }
}

impl Detecting {
    pub fn new(n_items: usize, checks: usize, repeats: Vec<u32>, work: &Work) -> Result<Self> {
        require((1..1 << 30).contains(&n_items), || "a design needs 1 to 10^9 items".into())?;
        let mut firsts = vec![0];
        while firsts[firsts.len() - 1] < n_items as u32 {
            let owner = firsts.len() - 1;
            firsts.push((firsts[owner] + owner.count_ones()).min(n_items as u32));
        }
        let mut design = Self { firsts, checks, repeats, sizes: Vec::new() };
        require(checks <= MOST_CHECKS, || format!("give at most {MOST_CHECKS} checks"))?;
        let first_round = design.checks().end;
        require(design.repeats.iter().all(|&pool| (pool as usize) < first_round), || {
            format!("the pools to repeat must be below {first_round}")
        })?;
        let all: Vec<u32> = (0..=design.numbers()).map(|a| design.owned(a, u32::MAX)).collect();
        design.sizes = design.with_further_pools(design.count(&all, work)?, 0..n_items as u32);
        Ok(design)
    }

    /// Lindström's pools, which come first.
    pub fn numbers(&self) -> usize {
        self.firsts.len() - 2
    }

    pub fn checks(&self) -> Range<usize> {
        self.numbers()..self.numbers() + self.checks
    }

    /// The pool that `pool` repeats, or else itself.
    pub fn original(&self, pool: usize) -> usize {
        pool.checked_sub(self.checks().end).map_or(pool, |later| self.repeats[later] as usize)
    }

    /// The counts of all pools, from those that `positives` give in Lindström's.
    fn with_further_pools(
        &self,
        mut counts: Vec<u32>,
        positives: impl Iterator<Item = u32>,
    ) -> Vec<u32> {
        counts.resize(self.checks().end, 0);
        if self.checks > 0 {
            for coins in positives.map(coins) {
                let checks = counts[self.checks()].iter_mut().zip(0..);
                checks.for_each(|(count, check)| *count += (coins >> check & 1) as u32);
            }
        }
        self.repeats.iter().for_each(|&pool| counts.push(counts[pool as usize]));
        counts
    }

    /// Those bits of `owner` whose items exist and are among the `digits`, the first one lowest.
    fn owned(&self, owner: usize, digits: u32) -> u32 {
        let own = bits(owner).zip(0..self.firsts[owner + 1] - self.firsts[owner]);
        own.fold(0, |chosen, (bit, place)| chosen | (digits >> place & 1) << bit)
    }

    fn locate(&self, item: u32) -> (usize, u32) {
        let owner = self.firsts.partition_point(|&first| first <= item) - 1;
        (owner, bits(owner).nth((item - self.firsts[owner]) as usize).unwrap_or(0))
    }

    /// The counts, where `chosen` has the bits of each number's positives. For the items of one
    /// bit, the parities are a Walsh transform and the bits above a sum over disjoint sets.
    fn count(&self, chosen: &[u32], work: &Work) -> Result<Vec<u32>> {
        let length = chosen.len().next_power_of_two();
        let (mut counts, mut signs) = (vec![0; length], vec![0; length]);
        for bit in 0..length.ilog2() {
            work.check()?;
            pairwise(&mut counts, bit, |a, b| (a + b, a));
            for (counts, chosen) in counts.chunks_mut(2 << bit).zip(chosen.chunks(2 << bit)) {
                if chosen.iter().fold(0, |any, own| any | own) >> bit & 1 == 1 {
                    let signs = &mut signs[..2 << bit];
                    signs.fill(0);
                    signs.iter_mut().zip(chosen).for_each(|(x, own)| *x = (own >> bit & 1) as i32);
                    (0..=bit).for_each(|level| pairwise(signs, level, |a, b| (a + b, a - b)));
                    counts.iter_mut().zip(&*signs).for_each(|(sum, x)| *sum += (signs[0] - x) / 2);
                }
            }
        }
        Ok(counts[1..chosen.len()].iter().map(|&count| count as u32).collect())
    }

    /// The positives, if `counts` are those of any in Lindström's pools.
    /// The signed sum of the counts over the subsets
    /// of a number spells its items in binary, once the numbers with more bits are taken out.
    pub fn invert(&self, counts: &[u32], work: &Work) -> Result<Vec<u32>> {
        let (mut rest, mut positives) = (counts.to_vec(), Vec::new());
        let levels = (counts.len() + 1).next_power_of_two().ilog2();
        for weight in (1..=levels).rev() {
            let mut sums: Vec<i32> = [0].iter().chain(&rest).map(|&count| count as i32).collect();
            (0..levels).for_each(|bit| pairwise(&mut sums, bit, |a, b| (a, a.wrapping_sub(b))));
            let mut chosen = vec![0; sums.len()];
            for owner in (1..sums.len()).filter(|owner| owner.count_ones() == weight) {
                let digits = sums[owner].wrapping_neg() as u32;
                chosen[owner] = self.owned(owner, digits);
                let items = (self.firsts[owner]..self.firsts[owner + 1]).zip(0..);
                positives.extend(items.filter(|(_, at)| digits >> at & 1 == 1).map(|own| own.0));
            }
            let explained = self.count(&chosen, work)?;
            rest.iter_mut().zip(explained).for_each(|(rest, own)| *rest = rest.wrapping_sub(own));
        }
        positives.sort_unstable();
        Ok(positives)
    }
}

impl Pooling for Detecting {
    fn n_items(&self) -> usize {
        self.firsts[self.firsts.len() - 1] as usize
    }

    fn n_pools(&self) -> usize {
        self.checks().end + self.repeats.len()
    }

    fn pool(&self, pool: usize, _: &Work) -> Vec<u32> {
        let pool = self.original(pool);
        if let Some(check) = pool.checked_sub(self.numbers()) {
            return (0..self.n_items() as u32).filter(|&x| coins(x) >> check & 1 == 1).collect();
        }
        let inside = |owner: usize| {
            let items = (self.firsts[owner]..self.firsts[owner + 1]).zip(bits(owner));
            items.filter(move |&(_, bit)| holds(pool + 1, owner, bit)).map(|(item, _)| item)
        };
        (1..=self.numbers()).flat_map(inside).collect()
    }

    fn columns(&self, items: &[u32], work: &Work) -> Result<Vec<Vec<u32>>> {
        work.map(items, false, |&item| {
            let ((owner, bit), coins) = (self.locate(item), coins(item));
            let is_in = |pool: usize| match pool.checked_sub(self.numbers()) {
                Some(check) => coins >> check & 1 == 1,
                None => holds(pool + 1, owner, bit),
            };
            let pools = 0..self.n_pools() as u32;
            Ok(pools.filter(|&pool| is_in(self.original(pool as usize))).collect())
        })
    }

    fn measure(&self, positives: &[u32], work: &Work) -> Result<Vec<u32>> {
        let mut chosen = vec![0; self.numbers() + 1];
        for (owner, bit) in positives.iter().map(|&item| self.locate(item)) {
            chosen[owner] |= 1 << bit;
        }
        Ok(self.with_further_pools(self.count(&chosen, work)?, positives.iter().copied()))
    }

    fn pool_sizes(&self, _: &Work) -> Result<Vec<u32>> {
        Ok(self.sizes.clone())
    }

    fn expected_sizes(&self) -> Vec<f64> {
        self.sizes.iter().copied().map(f64::from).collect()
    }

    fn sum_over_pools(&self, weights: &[f32], work: &Work) -> Result<Vec<f32>> {
        work.map(0..self.n_items() as u32, true, |item| {
            Ok(self.columns(&[item], work)?[0].iter().map(|&pool| weights[pool as usize]).sum())
        })
    }
}
