//! The part of the problem that the chains move in: the candidates, and the pools that see them.

use super::Problem;
use super::state::State;
use crate::design::explicit::Lists;
use crate::error::Result;
use crate::kernel::Block;

/// A pool may hold a positive if it shows this share of the faintest amount.
const SHOWING: f64 = 0.5;
/// Each candidate is reached from up to so many pools that show. More would add little.
const ANCHORS_PER_CANDIDATE: u32 = 6;
/// Columns are held as bits if one entry in so many is 1, and the candidates fill a few words.
const DENSE: usize = 5;
const LEAST_FOR_BITS: usize = 128;

/// A pool at which a chain takes steps.
pub struct Anchor {
    pub pool: usize,
    /// All the pools of its candidates.
    pub around: Vec<u32>,
}

/// Candidates are known by their index in `items`, which stays when more are added.
pub struct Arena {
    pub items: Vec<u32>,
    /// The pools with a result of each candidate, and the candidates of each pool.
    pub columns: Lists,
    pub rows: Lists,
    pub anchors: Vec<Anchor>,
    /// The number of anchors of each candidate.
    pub visits: Vec<u32>,
    pub tilts: Vec<f64>,
    /// The columns as bits, where they are dense enough for that to be quicker.
    pub block: Option<Block>,
}

impl Arena {
    pub fn new(problem: &Problem, state: &State, items: Vec<u32>) -> Result<Self> {
        let n_pools = problem.measured.len();
        let pools_of = |&item: &u32| problem.pools_of(item).map(|pool| pool as u32);
        let columns = Lists::collect(items.iter().map(pools_of));
        let rows = columns.transpose(n_pools, problem.work)?;
        let is_dense =
            items.len() >= LEAST_FOR_BITS && DENSE * columns.entries() > items.len() * n_pools;
        let block = is_dense.then(|| {
            Block::from_rows(items.len(), n_pools, problem.work.path, |pool, bits| {
                bits.fill(0);
                rows[pool].iter().for_each(|&at| bits[at as usize / 64] |= 1 << (at % 64));
            })
        });
        let tilts = items.iter().map(|&item| problem.prior.tilt(item)).collect();
        let visits = vec![0; items.len()];
        let mut arena = Self { items, columns, rows, anchors: Vec::new(), visits, tilts, block };
        arena.choose_anchors(&problem.loads_shown(&*state.assay), SHOWING * state.law.faintest);
        Ok(arena)
    }

    /// First the pools that show, the faintest first, since a weak positive is hidden in the others.
    /// Then any that it takes to reach every candidate.
    fn choose_anchors(&mut self, shown: &[f64], showing: f64) {
        let mut pools: Vec<usize> =
            (0..shown.len()).filter(|&pool| !self.rows[pool].is_empty()).collect();
        pools.sort_by(|&a, &b| shown[a].total_cmp(&shown[b]));
        let (silent, lit) = pools.split_at(pools.partition_point(|&pool| shown[pool] < showing));
        let mut last_seen_from = vec![usize::MAX; shown.len()];
        for &pool in lit.iter().chain(silent.iter().rev()) {
            let members = &self.rows[pool];
            let wanted = if shown[pool] < showing { 1 } else { ANCHORS_PER_CANDIDATE };
            if members.iter().all(|&member| self.visits[member as usize] >= wanted) {
                continue;
            }
            let mut around = Vec::new();
            for &member in members {
                self.visits[member as usize] += 1;
                for &other in &self.columns[member as usize] {
                    if std::mem::replace(&mut last_seen_from[other as usize], pool) != pool {
                        around.push(other);
                    }
                }
            }
            self.anchors.push(Anchor { pool, around });
        }
    }

    /// The share of the pools that a candidate is in, on average.
    pub fn density(&self) -> f64 {
        self.columns.entries() as f64 / (self.items.len() * self.rows.count()).max(1) as f64
    }

    /// The work of a step at every anchor, in likelihoods of one pool.
    pub fn sweep_cost(&self) -> f64 {
        /// The entries of a list, and of a block, that are summed in the time of one likelihood.
        const LISTED: f64 = 25.0;
        const BITS: f64 = 400.0;
        /// The candidates that are weighed in that time.
        const WEIGHED: f64 = 6.0;
        let mean_degree = self.columns.entries() as f64 / self.items.len().max(1) as f64;
        let step_cost = |anchor: &Anchor| {
            let members = self.rows[anchor.pool].len() as f64;
            let sums = self
                .block
                .as_ref()
                .map_or(members * mean_degree / LISTED, |block| block.cost() as f64 / BITS);
            anchor.around.len() as f64 + 2.0 * mean_degree + members / WEIGHED + sums
        };
        self.anchors.iter().map(step_cost).sum()
    }
}
