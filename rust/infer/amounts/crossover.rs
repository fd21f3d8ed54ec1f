//! Two positives trade some of their pools. In a grid, wells A1 and B2 light the same pools as A2
//! and B1, and no change of one item at a time leads from one pair to the other.

use super::arena::Arena;
use super::chain::Chain;
use super::tally::Tally;
use crate::rng::Stream;

pub struct Crossovers {
    /// For each pool, how many of the pair it holds. All 0 between moves.
    held: Vec<u8>,
    /// What each pool gains if it holds the first amount and not the second.
    gains: Vec<f64>,
    /// The pairs with the same pools between them, in both orders, and their odds.
    pairs: Vec<([u32; 2], f64)>,
}

impl Crossovers {
    pub fn new(n_pools: usize) -> Self {
        Self { held: vec![0; n_pools], gains: vec![0.0; n_pools], pairs: Vec::new() }
    }

    /// Draws, by their exact odds, the candidates that are to have the two amounts of `pair`.
    /// None if they stay as they are.
    pub fn choose(
        &mut self,
        chain: &Chain,
        arena: &Arena,
        pair: [(u32, f64); 2],
        power: f64,
        stream: &mut Stream,
        tally: Option<&mut Tally>,
    ) -> Option<[u32; 2]> {
        let members = pair.map(|(member, _)| member);
        let pools = || {
            members
                .iter()
                .flat_map(|&member| &arena.columns[member as usize])
                .map(|&pool| pool as usize)
        };
        pools().for_each(|pool| self.held[pool] += 1);
        let unshared: Vec<usize> = pools().filter(|&pool| self.held[pool] == 1).collect();
        self.list_pairs(chain, arena, members, &unshared);
        pools().for_each(|pool| self.held[pool] = 0);
        if self.pairs.len() <= 2 {
            return None;
        }

        self.weigh_pairs(chain, arena, pair, &unshared, power);
        let total: f64 = self.pairs.iter().map(|(_, odds)| odds).sum();
        let mut left = stream.unit() * total;
        let passes = |(_, odds): &&([u32; 2], f64)| {
            left -= odds;
            left < 0.0
        };
        let (chosen, _) = *self.pairs.iter().find(passes)?;
        if let Some(tally) = tally {
            for (others, odds) in &self.pairs {
                others.iter().for_each(|&member| tally.correct(member, odds / total));
            }
            chosen.iter().for_each(|&member| tally.correct(member, -1.0));
        }
        (chosen != members).then_some(chosen)
    }

    fn list_pairs(&mut self, chain: &Chain, arena: &Arena, members: [u32; 2], unshared: &[usize]) {
        self.pairs.clear();
        let Some(&pivot) = unshared.iter().min_by_key(|&&pool| arena.rows[pool].len()) else {
            return;
        };
        let column = |member: u32| &arena.columns[member as usize];
        let entries = column(members[0]).len() + column(members[1]).len();
        let held = &mut self.held;
        let fits = |held: &[u8], member: u32| {
            let is_free = !chain.holds(member) || members.contains(&member);
            is_free && column(member).iter().all(|&pool| held[pool as usize] > 0)
        };
        // One of any such pair is in the pivot, and the other has all the pools that it leaves.
        for &first in &arena.rows[pivot] {
            if !fits(held, first) {
                continue;
            }
            column(first).iter().for_each(|&pool| held[pool as usize] -= 1);
            let left = members
                .iter()
                .flat_map(|&member| column(member))
                .find(|&&pool| held[pool as usize] > 0);
            for &second in left.map_or(&[][..], |&pool| &arena.rows[pool as usize]) {
                if column(first).len() + column(second).len() == entries && fits(held, second) {
                    self.pairs.extend([([first, second], 0.0), ([second, first], 0.0)]);
                }
            }
            column(first).iter().for_each(|&pool| held[pool as usize] += 1);
        }
    }

    fn weigh_pairs(
        &mut self,
        chain: &Chain,
        arena: &Arena,
        pair: [(u32, f64); 2],
        unshared: &[usize],
        power: f64,
    ) {
        let [(first, first_amount), (_, second_amount)] = pair;
        let first_pools = &arena.columns[first as usize];
        first_pools.iter().for_each(|&pool| self.gains[pool as usize] = 0.0);
        for &pool in unshared {
            self.gains[pool] = match first_pools.contains(&(pool as u32)) {
                true => -chain.state.gain(pool, second_amount - first_amount),
                false => chain.state.gain(pool, first_amount - second_amount),
            };
        }
        for (members, ln_odds) in &mut self.pairs {
            let gain: f64 = arena.columns[members[0] as usize]
                .iter()
                .map(|&pool| self.gains[pool as usize])
                .sum();
            *ln_odds = power * gain
                + members.iter().map(|&member| arena.tilts[member as usize]).sum::<f64>();
        }
        let top = self.pairs.iter().map(|&(_, ln_odds)| ln_odds).fold(f64::MIN, f64::max);
        self.pairs.iter_mut().for_each(|(_, odds)| *odds = (*odds - top).exp());
    }
}
