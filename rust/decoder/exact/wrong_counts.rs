//! A second look at exact counts that no labels were found for: may a few of them be wrong?
//!
//! Further pools never make a wrong count fit. So this names the pools to measure again, or else
//! the items whose doubt keeps it from naming them.

use super::MOST_BLAMED;
use crate::decoder::Decoder;
use crate::decoder::judge::Verdict;
use crate::design::Design;
use crate::error::Result;
use crate::limits::Limits;
use crate::model::noise::Noise;
use crate::model::readings::Readings;
use crate::verdict::{Finding, Status};
use crate::work::Work;

/// So narrow that a count which is off by one disagrees, and so wide that it is no great outlier.
const SD: f64 = 0.15;
const SHARE_WRONG: f64 = 0.02;
/// A few wrong counts are soon found. More effort would only slow down every other failure.
const MOST_EFFORT: f64 = 0.1;
/// Up to so many entries, a second decode costs little beside the search that has just failed.
const CHEAP: usize = 1 << 22;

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
        // A wrong total misleads a whole wave, however many pools follow-ups add.
        let was_followed_up = matches!(self.design, Design::Staircase(d) if d.is_adaptive());
        let is_cheap = readings.n_items * n_pools <= CHEAP;
        let is_worth_it = first.disagreeing.len() <= MOST_BLAMED || is_cheap || was_followed_up;
        let failed = some_are_wrong || first.finding == Finding::NoFit;
        if !failed || !is_worth_it || self.rule.is_some() || limits.effort == 0.0 {
            return Ok(None);
        }

        let noise = Noise { sd: vec![SD; n_pools], cv: 0.0, outliers: SHARE_WRONG };
        let lenient = &Readings { noise: Some(&noise), ..*readings };
        let brief =
            &Limits { effort: limits.effort.min(MOST_EFFORT), progress: 0.0..0.0, ..*limits };
        let beliefs = self.propose(lenient, brief, work)?;
        let mut blamed = self.judge(lenient, beliefs.clone(), limits, work)?;
        // In doubt, the labels stand only where it is proven that none fit all counts.
        let is_believed = blamed.uncertain.is_empty() || some_are_wrong;
        if blamed.finding.status() != Status::Probable || !is_believed {
            return Ok(None);
        }

        let mut others = readings.values.to_vec();
        blamed.disagreeing.iter().for_each(|&pool| others[pool as usize] = f64::NAN);
        let others = &readings.with_values(&others);
        // A design's checks vouch only for an answer that was found without them.
        let afresh = self.propose(others, limits, work)?;
        let is_same = afresh.positives == beliefs.positives;
        let without = self.judge(others, if is_same { afresh } else { beliefs }, limits, work)?;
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
