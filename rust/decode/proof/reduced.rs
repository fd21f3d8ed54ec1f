//! Elimination: what is left of exact counts once the items of empty pools are ruled out.

use crate::decode::readings::Readings;
use crate::design::Pooling;
use crate::design::explicit::{Explicit, Lists};
use crate::error::Result;
use crate::work::Work;

/// The items that are in no pool with a count of 0.
pub fn survivors(design: &dyn Pooling, readings: &Readings, work: &Work) -> Result<Vec<u32>> {
    let empty: Vec<bool> = readings.values.iter().map(|&value| value == 0.0).collect();
    Ok(untouched(&design.hits(&empty, work)?))
}

pub fn untouched(hits: &[u32]) -> Vec<u32> {
    (0..).zip(hits).filter(|&(_, &hits)| hits == 0).map(|(item, _)| item).collect()
}

pub struct Reduced {
    /// The design's number for each item here.
    pub items: Vec<u32>,
    /// Those items and the pools with a count above 0.
    pub matrix: Explicit,
    pub counts: Vec<usize>,
}

impl Reduced {
    pub fn new(
        design: &dyn Pooling,
        readings: &Readings,
        items: Vec<u32>,
        work: &Work,
    ) -> Result<Self> {
        let (mut renumbered, mut counts) = (vec![None; design.n_pools()], Vec::new());
        for (pool, value) in readings.measured().filter(|&(_, value)| value > 0.0) {
            renumbered[pool] = Some(counts.len() as u32);
            counts.push(value as usize);
        }
        let columns = design.columns(&items, work)?.into_iter();
        let columns = Lists::collect(
            columns.map(|pools| pools.into_iter().filter_map(|pool| renumbered[pool as usize])),
        );
        Ok(Self { items, matrix: Explicit::from_columns(columns, counts.len(), work)?, counts })
    }
}
