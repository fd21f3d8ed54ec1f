//! Balanced designs in which any two items share few pools.
//!
//! Pools are dealt to items from shuffled decks, so their sizes differ by at most one. Pairs of
//! items then trade pools, which keeps all sizes, to part twins and to lower overlaps. Saved designs
//! rest on every step and constant here.

use std::collections::HashMap;

use super::explicit::{Explicit, Lists};
use super::stream::{Purpose, key};
use crate::error::{Result, require};
use crate::rng::Stream;
use crate::work::Work;

const TRADES_PER_TWIN: usize = 400;
const TRADES_PER_CLASH: usize = 200;
const SWEEPS_TO_PART: usize = 200;
const TRADES_PER_ENTRY: u64 = 100;
/// Caps the look-ups spent on overlaps. Large designs have low overlaps by chance.
const OVERLAP_LOOKUPS: u64 = 150_000_000;

/// No two items of one of the `groups` share a pool.
pub fn generate(
    n_items: usize,
    n_pools: usize,
    degree: usize,
    groups: &[Vec<u32>],
    seed: u64,
    work: &Work,
) -> Result<Explicit> {
    require(n_items > 0 && (1..=n_pools).contains(&degree), || {
        format!("an item cannot be in {degree} of {n_pools} pools; use 1 to {n_pools}")
    })?;
    let mut stream = Stream::new(key(seed, Purpose::Sparse));
    let mut columns = deal(n_items, n_pools, degree, &mut stream, work)?;
    let apart = &Apart::new(groups, n_items, work)?;
    apart.part(&mut columns, &mut stream, work)?;
    part_twins(&mut columns, apart, &mut stream, work)?;
    lower_overlaps(&mut columns, n_pools, apart, &mut stream, work)?;
    Explicit::from_columns(Lists::collect(columns), n_pools, work)
}

fn deal(
    n_items: usize,
    n_pools: usize,
    degree: usize,
    stream: &mut Stream,
    work: &Work,
) -> Result<Vec<Vec<u32>>> {
    let mut deck: Vec<u32> = Vec::new();
    let mut columns = vec![Vec::new(); n_items];
    // Neighbouring items must not share a deck: real positives come in runs.
    let mut order: Vec<u32> = (0..n_items as u32).collect();
    stream.shuffle(&mut order, 0);
    for item in order {
        work.check()?;
        let column = &mut columns[item as usize];
        while column.len() < degree {
            match deck.iter().rposition(|pool| !column.contains(pool)) {
                Some(card) => column.push(deck.swap_remove(card)),
                None => {
                    deck.extend(0..n_pools as u32);
                    stream.shuffle(&mut deck, 0);
                }
            }
        }
        column.sort_unstable();
    }
    Ok(columns)
}

/// Two items, the pool that each gives to the other, and their pools afterwards.
struct Trade {
    items: [usize; 2],
    given: [u32; 2],
    columns: [Vec<u32>; 2],
}

impl Trade {
    fn propose(columns: &[Vec<u32>], item: usize, stream: &mut Stream) -> Option<Self> {
        let items = [item, stream.below(columns.len())];
        let given = items.map(|item| columns[item][stream.below(columns[item].len())]);
        let after = |side: usize| {
            let (before, taken) = (&columns[items[side]], given[1 - side]);
            let kept = before.iter().copied().filter(|&pool| pool != given[side]);
            let mut after: Vec<u32> = kept.chain([taken]).collect();
            after.sort_unstable();
            (!before.contains(&taken)).then_some(after)
        };
        Some(Self { items, given, columns: [after(0)?, after(1)?] })
    }

    fn make(self, columns: &mut [Vec<u32>]) {
        self.items.into_iter().zip(self.columns).for_each(|(item, column)| columns[item] = column);
    }
}

/// The groups of items that must not share a pool.
struct Apart {
    members: Lists,
    /// The groups of each item; no lists at all if there is no group.
    of_item: Lists,
}

impl Apart {
    fn new(groups: &[Vec<u32>], n_items: usize, work: &Work) -> Result<Self> {
        require(groups.iter().flatten().all(|&item| (item as usize) < n_items), || {
            format!("the items to keep apart must be below {n_items}")
        })?;
        let members = Lists::collect(groups.iter().cloned());
        let of_item = members.transpose(if groups.is_empty() { 0 } else { n_items }, work)?;
        Ok(Self { members, of_item })
    }

    /// The items that `item` must not meet but would in `pool`, apart from the one that `leaves`.
    fn clashes(&self, columns: &[Vec<u32>], item: usize, pool: u32, leaves: usize) -> usize {
        let groups = if self.members.count() > 0 { &self.of_item[item] } else { &[] };
        let others = groups.iter().flat_map(|&group| &self.members[group as usize]);
        let stays = |other: &usize| *other != item && *other != leaves;
        others.map(|&x| x as usize).filter(stays).filter(|&x| columns[x].contains(&pool)).count()
    }

    /// Whether `trade` makes no more clashes than it ends.
    fn allows(&self, columns: &[Vec<u32>], trade: &Trade) -> bool {
        let [one, other] = trade.items;
        let clashes = |[own, theirs]: [u32; 2]| {
            self.clashes(columns, one, own, other) + self.clashes(columns, other, theirs, one)
        };
        clashes([trade.given[1], trade.given[0]]) <= clashes(trade.given)
    }

    fn part(&self, columns: &mut [Vec<u32>], stream: &mut Stream, work: &Work) -> Result<()> {
        let clash = |columns: &[Vec<u32>], item: usize| {
            columns[item].iter().copied().find(|&pool| self.clashes(columns, item, pool, item) > 0)
        };
        let mut clashing = None;
        for _ in 0..SWEEPS_TO_PART {
            clashing = None;
            for item in 0..self.of_item.count() {
                work.check()?;
                for _ in 0..TRADES_PER_CLASH {
                    let Some(pool) = clash(columns, item) else { break };
                    clashing = Some(item);
                    let trade = Trade::propose(columns, item, stream);
                    if let Some(trade) =
                        trade.filter(|own| own.given[0] == pool && self.allows(columns, own))
                    {
                        trade.make(columns);
                    }
                }
            }
            if clashing.is_none() {
                break;
            }
        }
        require(clashing.is_none(), || {
            "no way was found to keep all groups apart: through the items that they share, they \
             need more pools than any one of them; use more pools, or fewer pools per item"
                .into()
        })
    }
}

fn part_twins(
    columns: &mut [Vec<u32>],
    apart: &Apart,
    stream: &mut Stream,
    work: &Work,
) -> Result<()> {
    // Only looked up, never walked, so hash order cannot reach the design.
    let mut holders: HashMap<Vec<u32>, u32> = HashMap::new();
    for column in columns.iter() {
        work.check()?;
        *holders.entry(column.clone()).or_default() += 1;
    }
    for item in 0..columns.len() {
        work.check()?;
        for _ in 0..TRADES_PER_TWIN {
            if holders[&columns[item]] == 1 {
                break;
            }
            let free = |column| holders.get(column).is_none_or(|&count| count == 0);
            let Some(trade) = Trade::propose(columns, item, stream) else { continue };
            if trade.columns.iter().all(free)
                && trade.columns[0] != trade.columns[1]
                && apart.allows(columns, &trade)
            {
                for (&item, column) in trade.items.iter().zip(&trade.columns) {
                    holders.entry(columns[item].clone()).and_modify(|count| *count -= 1);
                    holders.insert(column.clone(), 1);
                }
                trade.make(columns);
            }
        }
    }
    Ok(())
}

/// What two items with `shared` of their `degree` pools in common cost. Twins outweigh all else.
fn overlap_cost(shared: usize, degree: usize) -> i128 {
    if shared == degree { 1 << 96 } else { 1 << (3 * shared).min(63) }
}

/// The pools of each item, in the form in which what two items share is counted soonest.
enum Overlaps {
    /// A mask of pools for each item.
    Masks(Vec<u128>),
    /// For more pools than a mask has bits: whether each pool holds the item that is looked at.
    Marks(Vec<bool>),
}

impl Overlaps {
    fn new(columns: &[Vec<u32>], n_pools: usize) -> Self {
        if n_pools > u128::BITS as usize {
            return Self::Marks(vec![false; n_pools]);
        }
        let mask = |column: &Vec<u32>| column.iter().map(|&pool| 1 << pool).sum();
        Self::Masks(columns.iter().map(mask).collect())
    }

    /// How many of the `others` share each number of pools with `item`, without those in `unless`.
    #[inline(always)]
    fn tally(
        &mut self,
        columns: &[Vec<u32>],
        item: usize,
        others: impl Iterator<Item = usize>,
        unless: u32,
        tally: &mut [u32],
    ) {
        tally.fill(0);
        match self {
            Self::Masks(masks) => {
                let (pools, unless) = (masks[item], 1 << unless);
                for theirs in others.map(|other| masks[other]) {
                    tally[(theirs & pools).count_ones() as usize] +=
                        u32::from(theirs & unless == 0);
                }
            }
            Self::Marks(marks) => {
                columns[item].iter().for_each(|&pool| marks[pool as usize] = true);
                for theirs in others.map(|other| &columns[other]) {
                    let shared = theirs.iter().filter(|&&pool| marks[pool as usize]).count();
                    tally[shared] += u32::from(!theirs.contains(&unless));
                }
                columns[item].iter().for_each(|&pool| marks[pool as usize] = false);
            }
        }
    }

    fn make(&mut self, trade: &Trade) {
        if let Self::Masks(masks) = self {
            let traded = 1 << trade.given[0] | 1 << trade.given[1];
            trade.items.iter().for_each(|&item| masks[item] ^= traded);
        }
    }
}

fn lower_overlaps(
    columns: &mut [Vec<u32>],
    n_pools: usize,
    apart: &Apart,
    stream: &mut Stream,
    work: &Work,
) -> Result<()> {
    let degree = columns[0].len();
    let mut rows = vec![Vec::new(); n_pools];
    for (item, column) in columns.iter().enumerate() {
        column.iter().for_each(|&pool| rows[pool as usize].push(item));
    }
    let entries = (columns.len() * degree) as u64;
    let lookups_per_trade = 4 * degree as u64 * entries.div_ceil(n_pools as u64);
    let (mut overlaps, mut tally) = (Overlaps::new(columns, n_pools), vec![0; degree + 1]);
    for _ in 0..(TRADES_PER_ENTRY * entries).min(OVERLAP_LOOKUPS / lookups_per_trade) {
        work.check()?;
        let Some(trade) = Trade::propose(columns, stream.below(columns.len()), stream) else {
            continue;
        };
        let mut change = 0;
        for side in 0..2 {
            let (given, taken) = (trade.given[side], trade.given[1 - side]);
            for (pool, unless, step) in [(given, taken, -1), (taken, given, 1)] {
                let others = rows[pool as usize].iter().copied();
                let others = others.filter(|other| !trade.items.contains(other));
                work.path.vectorize(
                    #[inline(always)]
                    || overlaps.tally(columns, trade.items[side], others, unless, &mut tally),
                );
                for (shared, &items) in tally.iter().enumerate().filter(|(_, items)| **items > 0) {
                    let after = overlap_cost(shared.wrapping_add_signed(step), degree);
                    change += i128::from(items) * (after - overlap_cost(shared, degree));
                }
            }
        }
        if change <= 0 && apart.allows(columns, &trade) {
            for side in 0..2 {
                let row = &mut rows[trade.given[side] as usize];
                row.retain(|&item| item != trade.items[side]);
                row.push(trade.items[1 - side]);
            }
            overlaps.make(&trade);
            trade.make(columns);
        }
    }
    Ok(())
}

/// The same pools with the items in another order, which is as good for random positives.
pub fn shuffled(design: &Explicit, seed: u64, work: &Work) -> Result<Explicit> {
    let mut order: Vec<u32> = (0..design.columns.count() as u32).collect();
    Stream::new(key(seed, Purpose::Scatter)).shuffle(&mut order, 0);
    let columns = order.iter().map(|&item| design.columns[item as usize].iter().copied());
    Explicit::from_columns(Lists::collect(columns), design.rows.count(), work)
}
