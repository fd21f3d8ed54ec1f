//! What an answer to noisy readings is worth, and which items it leaves in doubt.

use super::judge::{Judge, Verdict};
use crate::design::Design;
use crate::model::Beliefs;
use crate::verdict::Finding;

/// An item is uncertain if its other label has at least this probability. So are the next most
/// doubtful ones, until those that are left hold no more than this between them.
const DOUBTFUL: f64 = 0.01;
/// A probable answer leaves at most this much outside a short list.
const MOST_UNLISTED: f64 = 0.015;
const BRIEF: usize = 6;
const MOST_BESIDE_BRIEF: f64 = 0.1;

impl Verdict {
    /// Adds the doubtful items to `uncertain`, and says what is left out. A `brief` list, for one
    /// of many targets, takes few items that are not doubtful themselves, and may leave more out.
    pub fn list_doubts(&mut self, n_items: usize, brief: bool) {
        let positives = &self.beliefs.positives;
        let doubt = |(item, x): (u32, f32)| {
            (if positives.binary_search(&item).is_ok() { 1.0 - x } else { x }.into(), item)
        };
        let unlisted = |(item, _): &(u32, f32)| self.uncertain.binary_search(item).is_err();
        let mut doubts: Vec<(f64, u32)> =
            self.chances.listed().filter(unlisted).map(doubt).collect();
        doubts.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        let rest = f64::from(self.chances.rest) * (n_items - self.chances.values.len()) as f64;
        let mut outside = rest + doubts.iter().map(|(doubt, _)| doubt).sum::<f64>();
        let plain = doubts.partition_point(|&(doubt, _)| doubt >= DOUBTFUL);
        let short = (4 * positives.len() + 24).max(n_items / 50);
        let (most, allowed) =
            if brief { (plain.max(BRIEF), MOST_BESIDE_BRIEF) } else { (usize::MAX, MOST_UNLISTED) };
        for (at, &(doubt, item)) in doubts.iter().enumerate().take(most) {
            let enough = if at < short { DOUBTFUL } else { MOST_UNLISTED };
            if at >= plain && outside <= enough {
                break;
            }
            if at == short {
                self.finding = self.finding.and(Finding::Diffuse);
            }
            self.uncertain.push(item);
            outside -= doubt;
        }
        if outside > allowed {
            self.finding = self.finding.and(Finding::Diffuse);
        }
        self.uncertain.sort_unstable();
        self.unlisted = Some(-(-outside.max(0.0)).exp_m1());
    }
}

impl Judge<'_> {
    /// The finding, and the items that are uncertain whatever their probabilities.
    pub(super) fn under_noise(&self, beliefs: &Beliefs, fitted: &[u32]) -> (Finding, Vec<u32>) {
        let (n_items, found) = (self.readings.n_items, beliefs.positives.len());
        if !self.readings.fit(fitted) {
            let least = (DOUBTFUL / n_items as f64) as f32;
            let not_ruled_out = (0..).zip(&beliefs.probabilities).filter(|&(_, &x)| x >= least);
            let items = not_ruled_out.map(|(item, _)| item);
            return (Finding::NoFit, items.chain(beliefs.positives.iter().copied()).collect());
        }
        let spread = |pool: usize| found as f64 * self.readings.sizes[pool] / n_items as f64;
        if self.readings.information(spread) < -self.readings.prior.ln_chance_of(&beliefs.positives)
        {
            return (Finding::TooFewPools, Vec::new());
        }
        (Finding::WithinNoise, Vec::new())
    }
}

/// The items that have the same measured pools as an item with the other label.
pub fn split_twins(design: &Design, measured: &[bool], positives: &[u32]) -> Vec<u32> {
    let Some(design) = design.explicit() else { return Vec::new() };
    let pools =
        |item: u32| design.columns[item as usize].iter().filter(|&&pool| measured[pool as usize]);
    let mut twins = Vec::new();
    for &item in positives {
        let rows = pools(item).map(|&pool| &design.rows[pool as usize]);
        let neighbours = rows.min_by_key(|row| row.len()).unwrap_or(&[]);
        let same = neighbours.iter().filter(|&&other| pools(other).eq(pools(item)));
        twins.extend(
            same.filter(|other| positives.binary_search(other).is_err())
                .flat_map(|&other| [item, other]),
        );
    }
    twins
}
