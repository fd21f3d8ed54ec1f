//! A second look at exact counts that no labels were found for: may a few of them be wrong?
//!
//! Further pools never make a wrong count fit. So this names the pools to measure again, or else
//! the items whose doubt keeps it from naming them.

use super::MOST_BLAMED;
use crate::decoder::Decoder;
use crate::decoder::judge::Verdict;
use crate::error::Result;
use crate::limits::Limits;
use crate::model::noise::Noise;
use crate::model::readings::Readings;
use crate::verdict::{Finding, Status};
use crate::work::Work;

/// So narrow that a count which is off by one disagrees, and so wide that it is no great outlier.
const SD: f64 = 0.15;
const SHARE_WRONG: f64 = 0.02;
/// Up to so many entries, a second decode costs little beside the search that has just failed.
const CHEAP: usize = 1 << 19;

impl Decoder<'_> {
    /// A better verdict than `first`, if some labels fit all counts but a few.
    pub(in crate::decoder) fn with_wrong_counts(
        &self,
        readings: &Readings,
        first: &Verdict,
        limits: &Limits,
        work: &Work,
    ) -> Result<Option<Verdict>> {
        let n_pools = readings.values.len();
        let some_are_wrong = first.finding == Finding::Inconsistent;
        let is_worth_it =
            first.disagreeing.len() <= MOST_BLAMED || readings.n_items * n_pools <= CHEAP;
        let failed = some_are_wrong || first.finding == Finding::NoFit;
        if !failed || !is_worth_it || self.rule.is_some() || limits.effort == 0.0 {
            return Ok(None);
        }

        let noise = Noise { sd: vec![SD; n_pools], cv: 0.0, outliers: SHARE_WRONG };
        let lenient = &Readings { noise: Some(&noise), ..*readings };
        let beliefs = self.propose(lenient, limits, work)?;
        let mut blamed = self.judge(lenient, beliefs.clone(), limits, work)?;
        // In doubt, the labels stand only where it is proven that none fit all counts.
        let is_believed = blamed.uncertain.is_empty() || some_are_wrong;
        if blamed.finding.status() != Status::Probable || !is_believed {
            return Ok(None);
        }

        let mut others = readings.values.to_vec();
        blamed.disagreeing.iter().for_each(|&pool| others[pool as usize] = f64::NAN);
        let without = self.judge(&readings.with_values(&others), beliefs, limits, work)?;
        if blamed.disagreeing.is_empty() {
            return Ok(Some(without));
        }
        if without.beliefs.positives != blamed.beliefs.positives {
            return Ok(None);
        }
        blamed.uncertain.extend(without.uncertain);
        let is_settled = blamed.uncertain.is_empty();
        blamed.finding = if is_settled { Finding::FewDisagree } else { first.finding };
        if is_settled {
            blamed.unlisted = None;
        }
        blamed.withdraw_odds();
        Ok(Some(blamed))
    }
}
