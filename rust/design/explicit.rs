//! A design given as lists of items: a user's own, or a sparse one.

use super::Pooling;
use crate::error::{Result, require};
use crate::work::Work;

/// Many lists in one array.
#[derive(Clone)]
pub struct Lists {
    starts: Vec<usize>,
    values: Vec<u32>,
}

impl Lists {
    pub fn new(starts: Vec<usize>, values: Vec<u32>) -> Result<Self> {
        let whole = starts.first() == Some(&0) && starts.last() == Some(&values.len());
        require(whole && starts.is_sorted(), || {
            "the row pointers of the matrix are damaged; rebuild it".into()
        })?;
        Ok(Self { starts, values })
    }

    pub fn collect<L: IntoIterator<Item = u32>>(lists: impl IntoIterator<Item = L>) -> Self {
        let (mut starts, mut values) = (vec![0], Vec::new());
        for list in lists {
            values.extend(list);
            starts.push(values.len());
        }
        Self { starts, values }
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.values.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.count()).map(|index| &self[index])
    }

    /// For each value below `bound`, the lists that hold it.
    pub fn transpose(&self, bound: usize, work: &Work) -> Result<Self> {
        let mut starts = vec![0; bound + 1];
        self.values.iter().for_each(|&value| starts[value as usize + 1] += 1);
        (0..bound).for_each(|value| starts[value + 1] += starts[value]);
        let (mut next, mut values) = (starts.clone(), vec![0; self.values.len()]);
        for (index, list) in (0..).zip(self.iter()) {
            work.check()?;
            for &value in list {
                values[next[value as usize]] = index;
                next[value as usize] += 1;
            }
        }
        Ok(Self { starts, values })
    }
}

impl std::ops::Index<usize> for Lists {
    type Output = [u32];

    fn index(&self, index: usize) -> &[u32] {
        &self.values[self.starts[index]..self.starts[index + 1]]
    }
}

pub struct Explicit {
    /// The items of each pool.
    pub rows: Lists,
    /// The pools of each item.
    pub columns: Lists,
}

impl Explicit {
    pub fn from_rows(rows: Lists, n_items: usize, work: &Work) -> Result<Self> {
        let valid = |row: &[u32]| {
            row.is_sorted_by(|a, b| a < b)
                && row.last().is_none_or(|&last| (last as usize) < n_items)
        };
        require(n_items > 0 && rows.iter().all(valid), || {
            format!("each pool must list items below {n_items}, in order and once each")
        })?;
        Ok(Self { columns: rows.transpose(n_items, work)?, rows })
    }

    pub fn from_columns(columns: Lists, n_pools: usize, work: &Work) -> Result<Self> {
        Ok(Self { rows: columns.transpose(n_pools, work)?, columns })
    }
}

impl Pooling for Explicit {
    fn n_items(&self) -> usize {
        self.columns.count()
    }

    fn n_pools(&self) -> usize {
        self.rows.count()
    }

    fn pool(&self, pool: usize, _: &Work) -> Vec<u32> {
        self.rows[pool].to_vec()
    }

    fn columns(&self, items: &[u32], _: &Work) -> Result<Vec<Vec<u32>>> {
        Ok(items.iter().map(|&item| self.columns[item as usize].to_vec()).collect())
    }

    fn measure(&self, positives: &[u32], _: &Work) -> Result<Vec<u32>> {
        let mut counts = vec![0; self.n_pools()];
        for &item in positives {
            self.columns[item as usize].iter().for_each(|&pool| counts[pool as usize] += 1);
        }
        Ok(counts)
    }

    fn pool_sizes(&self, _: &Work) -> Result<Vec<u32>> {
        Ok(self.rows.iter().map(|row| row.len() as u32).collect())
    }

    fn expected_sizes(&self) -> Vec<f64> {
        self.rows.iter().map(|row| row.len() as f64).collect()
    }

    fn sum_over_pools(&self, weights: &[f32], work: &Work) -> Result<Vec<f32>> {
        work.check()?;
        let sum = |pools: &[u32]| pools.iter().map(|&pool| weights[pool as usize]).sum();
        Ok(self.columns.iter().map(sum).collect())
    }
}
