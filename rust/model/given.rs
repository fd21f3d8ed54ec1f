//! A reading model as it crosses to and from Python: values by name.

use std::collections::BTreeMap;

pub type Numbers = BTreeMap<String, f64>;
pub type PerPool = BTreeMap<String, Vec<f64>>;

/// What the user knows of a reading model. The rest is learned.
#[derive(Clone, Default)]
pub struct Given {
    pub numbers: Numbers,
    pub per_pool: PerPool,
}

impl Given {
    pub fn number(&self, name: &str) -> Option<f64> {
        self.numbers.get(name).copied()
    }
}

/// One target's readings. NaN is a pool without a result.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub values: &'a [f64],
    /// All the reads of each pool, where they are known.
    pub depths: Option<&'a [f64]>,
}

pub fn numbers<const N: usize>(named: [(&str, f64); N]) -> Numbers {
    named.into_iter().map(|(name, value)| (name.into(), value)).collect()
}
