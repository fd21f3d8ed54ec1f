//! Each item's probability, in memory that follows the items which stand out.

use std::collections::BTreeMap;

/// Items that are left out of the list hold less than this between them.
const NEGLIGIBLE: f32 = 1e-3;

#[derive(Default)]
pub struct Chances {
    /// Ascending. Empty if `values` has every item.
    pub items: Vec<u32>,
    pub values: Vec<f32>,
    /// The probability of each item that is not listed.
    pub rest: f32,
}

impl Chances {
    pub fn of(all: Vec<f32>) -> Self {
        let cut = NEGLIGIBLE / all.len() as f32;
        let listed = all.iter().filter(|&&x| x > cut).count();
        if 2 * listed > all.len() {
            return Self { values: all, ..Self::default() };
        }
        let mut chances = Self::default();
        let mut rest = 0.0;
        for (item, &x) in (0..).zip(&all) {
            if x > cut {
                chances.items.push(item);
                chances.values.push(x);
            } else if x > 0.0 {
                rest += f64::from(x);
            }
        }
        chances.rest = (rest / (all.len() - listed).max(1) as f64) as f32;
        chances
    }

    pub fn certain(positives: &[u32]) -> Self {
        Self { items: positives.to_vec(), values: vec![1.0; positives.len()], rest: 0.0 }
    }

    pub fn listed(&self) -> impl Iterator<Item = (u32, f32)> + '_ {
        (0..).zip(&self.values).map(|(at, &x)| (*self.items.get(at as usize).unwrap_or(&at), x))
    }

    /// Gives each of the ascending `items` its `chance`.
    pub fn set(&mut self, items: &[u32], chance: impl Fn(u32) -> f32) {
        if self.values.len() > self.items.len() {
            items.iter().for_each(|&item| self.values[item as usize] = chance(item));
            return;
        }
        let mut listed: BTreeMap<u32, f32> = self.listed().collect();
        listed.extend(items.iter().map(|&item| (item, chance(item))));
        (self.items, self.values) = listed.into_iter().unzip();
    }

    /// Multiplies the values of the ascending `items`, where they are listed.
    pub fn scale(&mut self, items: &[u32], factor: f32) {
        for item in items {
            let at = if self.items.is_empty() {
                Some(*item as usize)
            } else {
                self.items.binary_search(item).ok()
            };
            if let Some(x) = at.and_then(|at| self.values.get_mut(at)) {
                *x *= factor;
            }
        }
    }
}
