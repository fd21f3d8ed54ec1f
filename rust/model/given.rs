//! A reading model as it crosses to and from Python: values by name.

use std::collections::BTreeMap;

pub type Numbers = BTreeMap<String, f64>;
pub type PerPool = BTreeMap<String, Vec<f64>>;

/// What is known of a reading model before a target is decoded. The rest is learned from it.
#[derive(Clone, Default)]
pub struct Given {
    /// By the user.
    pub numbers: Numbers,
    /// From the other targets of a batch.
    pub shared: Numbers,
    pub per_pool: PerPool,
    /// In a screen: how much rarer a target is with each positive after its first.
    pub rarity: Option<f64>,
}

impl Given {
    pub fn number(&self, name: &str) -> Option<f64> {
        self.numbers.get(name).or(self.shared.get(name)).copied()
    }
}

/// One target's readings. NaN is a pool without a result.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub values: &'a [f64],
    /// All the reads of each pool, where they are known.
    pub depths: Option<&'a [f64]>,
}
