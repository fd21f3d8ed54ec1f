//! Lists the answers to what the bound and elimination have left, or proves that there is one.

use super::Remainder;
use crate::decoder::judge::Judge;
use crate::error::Result;
use crate::proof::reduced::Reduced;
use crate::proof::search::{self, Answers};
use crate::proof::{MORE, certificate};

/// Matrix entries that the search for a certificate may visit.
const CERTIFICATE_BUDGET: f64 = 2e9;
/// The most entries that are written out as bits, for an answer that fits and for one that does
/// not. They are fixed, so that no status depends on the memory or the threads.
const MOST_ENTRIES_TO_PROVE: usize = 160_000_000;
const MOST_ENTRIES_TO_FIND: usize = 1 << 19;

/// Word operations of the exhaustive search. With large pools or many positives it ends soon or
/// never, so those get less.
const ON_SMALL_POOLS: f64 = 1e9;
const TO_FIND_MANY: f64 = 3e7;
const MANY_POSITIVES: usize = 30;
const TO_PROVE_ON_LARGE_POOLS: f64 = 2e8;
const TO_FIND_ON_LARGE_POOLS: f64 = 5e6;
/// What is spent even at an effort of 0, so that an easy case gets its verdict.
const LEAST_BUDGET: f64 = 1e7;
/// Answers with far more positives change only the reason, so they get this share of the budget.
const SHARE_FOR_FAR: f64 = 0.002;

#[derive(Default)]
pub(super) struct Found {
    /// If complete: every answer with up to `MORE` positives more than the fewest.
    pub answers: Answers,
    /// Whether there may be answers with more positives still.
    pub only_near: bool,
}

impl Judge<'_> {
    pub(super) fn can_write_out(&self, open_items: usize, fits: bool) -> bool {
        let most = if fits { MOST_ENTRIES_TO_PROVE } else { MOST_ENTRIES_TO_FIND };
        self.design.explicit().is_some() || open_items * self.design.n_pools() <= most
    }

    pub(super) fn prove_or_search(&self, remainder: &Remainder, fits: bool) -> Result<Found> {
        let Remainder { settled, proposed, lacking, open, .. } = remainder;
        let for_all_sizes = |answers| Found { answers, only_near: false };
        if lacking.iter().any(|&count| count < 0.0) {
            return Ok(for_all_sizes(Answers { complete: true, ..Answers::default() }));
        }
        if !self.can_write_out(open.len(), fits) {
            return Ok(Found::default());
        }
        let problem = Reduced::new(self.design, lacking, open, self.work)?;
        if fits {
            let labels: Vec<bool> =
                open.iter().map(|item| proposed.binary_search(item).is_ok()).collect();
            let budget = CERTIFICATE_BUDGET * self.limits.effort.max(1.0);
            if certificate::proves(&problem, &labels, budget, self.work)? {
                return Ok(for_all_sizes(Answers::only(&labels)));
            }
        }
        let by_totals = self.positives_after(settled);
        let fewest = self.fewest(&problem, fits.then_some(proposed.len()), by_totals)?;
        if fewest.count == 0 || !fewest.complete || by_totals.is_some() {
            return Ok(for_all_sizes(fewest));
        }
        self.with_more(&problem, fewest)
    }

    /// The answers with the fewest positives. One with `proposed` positives is known to fit.
    fn fewest(
        &self,
        problem: &Reduced,
        proposed: Option<usize>,
        by_totals: Option<usize>,
    ) -> Result<Answers> {
        let most = proposed.or(by_totals);
        let estimate = (self.readings.prevalence() * self.readings.n_items as f64) as usize;
        let budget = self.search_budget(proposed.is_some(), most.unwrap_or(estimate));
        search::answers(problem, most.unwrap_or(usize::MAX), None, budget, self.work)
    }

    /// Adds the answers with up to `MORE` more positives to a complete list of the `fewest`.
    fn with_more(&self, problem: &Reduced, fewest: Answers) -> Result<Found> {
        let (size, most) = (fewest.first.len(), search::most_positives(problem));
        let has_total = problem.matrix().expected_sizes().contains(&(problem.degrees.len() as f64));
        if most == size || has_total {
            return Ok(Found { answers: fewest, only_near: false });
        }
        let odds = Some(self.readings.prior.log_odds(size as f64).exp());
        let budget = self.search_budget(true, size);
        let near = search::answers(problem, size + MORE, odds, budget, self.work)?;
        let mut only_near = size + MORE < most;
        if only_near && near.complete && near.count == 1 {
            let all = search::answers(problem, most, odds, SHARE_FOR_FAR * budget, self.work)?;
            only_near = !all.complete || all.count > 1;
        }
        let answers = if near.count > fewest.count {
            Answers { first: fewest.first, ..near }
        } else {
            Answers { complete: near.complete, ..fewest }
        };
        Ok(Found { answers, only_near })
    }

    fn search_budget(&self, fits: bool, positives: usize) -> f64 {
        let effort = self.limits.effort;
        match (self.design.explicit(), fits) {
            (Some(_), false) if positives > MANY_POSITIVES => TO_FIND_MANY * effort,
            (Some(_), _) => LEAST_BUDGET.max(ON_SMALL_POOLS * effort),
            (None, true) => LEAST_BUDGET.max(TO_PROVE_ON_LARGE_POOLS * effort),
            (None, false) => TO_FIND_ON_LARGE_POOLS * effort,
        }
    }
}
