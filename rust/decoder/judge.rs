//! Weighs a decoder's answer, whichever decoder gave it.

use super::noisy::split_twins;
use super::{Coins, Decoder};
use crate::design::Design;
use crate::design::banded::Compartment;
use crate::error::Result;
use crate::limits::Limits;
use crate::model::given::Numbers;
use crate::model::readings::Readings;
use crate::model::{Beliefs, Chances};
use crate::numeric::sigmoid;
use crate::verdict::{Finding, Status};
use crate::work::Work;

/// Factors that keep a probability from being taken for certainty, and for a failed answer from being
/// taken for a call at all.
pub const NOT_SURE: f32 = 0.9;
const UNLIKELY: f32 = 0.5;

/// What an answer's probabilities are worth.
#[derive(Clone, Copy)]
pub enum Odds {
    /// They only rank the items.
    None,
    /// Every rival is known, and its items are uncertain already.
    Exact,
    /// The doubtful items are to be listed by them: all, or for one target of a screen the worst.
    Listed,
    ListedBriefly,
}

pub struct Verdict {
    pub finding: Finding,
    /// Without their probabilities, which `chances` holds in less memory.
    pub beliefs: Beliefs,
    pub chances: Chances,
    pub uncertain: Vec<u32>,
    /// The counts that the answer gives.
    pub fitted: Vec<u32>,
    pub disagreeing: Vec<u32>,
    /// The probability that an item outside `uncertain` is wrong, where there are odds.
    pub unlisted: Option<f64>,
    /// Each positive's amount, where they differ.
    pub amounts: Vec<f64>,
    /// The readings that the answer gives, where they are not its counts.
    pub expected: Vec<f64>,
    /// What was learned of this target's own reading model.
    pub learned: Numbers,
}

impl Verdict {
    pub fn new(finding: Finding, beliefs: Beliefs, chances: Chances, fitted: Vec<u32>) -> Self {
        Self {
            finding,
            beliefs,
            chances,
            uncertain: Vec::new(),
            fitted,
            disagreeing: Vec::new(),
            unlisted: None,
            amounts: Vec::new(),
            expected: Vec::new(),
            learned: Numbers::new(),
        }
    }

    /// Leaves the beliefs as a ranking of the uncertain items, too low to be taken for certainty.
    pub fn withdraw_odds(&mut self) {
        self.uncertain.extend(self.unlisted.take().map_or(&[][..], |_| &self.beliefs.positives));
        self.uncertain.sort_unstable();
        self.uncertain.dedup();
        let failed = self.finding.status() == Status::Failed;
        self.chances.scale(&self.uncertain, if failed { UNLIKELY } else { NOT_SURE });
    }
}

pub struct Judge<'a> {
    pub design: &'a Design,
    pub coins: Option<Coins>,
    pub readings: &'a Readings<'a>,
    pub limits: &'a Limits,
    pub work: &'a Work,
}

impl Judge<'_> {
    /// The verdict on readings that are counts, before `Decoder::conclude`.
    pub(super) fn judge(&self, mut beliefs: Beliefs) -> Result<(Verdict, Odds)> {
        let mut fitted = self.design.measure(&beliefs.positives, self.work)?;
        let proposed = beliefs.positives.clone();
        let (mut finding, uncertain) = match self.readings.noise {
            Some(_) => self.under_noise(&beliefs, &fitted),
            None => self.exactly(&mut beliefs, &fitted)?,
        };
        if finding == Finding::NoFit && !beliefs.scores.is_empty() {
            finding = Finding::Threshold;
        }
        if beliefs.positives != proposed {
            fitted = self.design.measure(&beliefs.positives, self.work)?;
        }
        let probabilities = std::mem::take(&mut beliefs.probabilities);
        let (chances, odds) = match (finding.status(), beliefs.are_odds, self.readings.noise) {
            (Status::Solved, ..) => (Chances::certain(&beliefs.positives), Odds::Exact),
            (Status::Failed, ..) | (_, false, _) => (Chances::of(probabilities), Odds::None),
            (.., None) => (Chances::of(probabilities), Odds::Exact),
            (.., Some(_)) => (Chances::of(probabilities), Odds::Listed),
        };
        let disagreeing = self.readings.disagreeing(&fitted);
        let verdict = Verdict::new(finding, beliefs, chances, fitted);
        Ok((Verdict { uncertain, disagreeing, ..verdict }, odds))
    }
}

impl Decoder<'_> {
    /// The last word on every answer, whichever engine gave it.
    pub(super) fn conclude(
        &self,
        mut verdict: Verdict,
        measured: &[bool],
        odds: Odds,
        work: &Work,
    ) -> Result<Verdict> {
        let mut doubt = |items: Vec<u32>, finding: Finding| {
            if !items.is_empty() {
                verdict.finding = verdict.finding.and(finding);
                verdict.uncertain.extend(items);
            }
        };
        let untested = self.untested(measured, work)?;
        let positives = &verdict.beliefs.positives;
        doubt(untested.clone(), Finding::Untested);
        // Exact counts settle twins and priors by proof.
        if matches!(odds, Odds::Listed | Odds::ListedBriefly) {
            doubt(split_twins(self.design, measured, positives), Finding::Twins);
            let excluded = positives.iter().copied().filter(|&item| self.prior.excludes(item));
            doubt(excluded.collect(), Finding::AgainstPrior);
        }
        self.leave_to_prior(&mut verdict, &untested, work)?;
        verdict.uncertain.sort_unstable();
        verdict.uncertain.dedup();
        match odds {
            Odds::None => verdict.withdraw_odds(),
            Odds::Exact => verdict.unlisted = Some(0.0),
            Odds::Listed => verdict.list_doubts(self.design.n_items(), false),
            Odds::ListedBriefly => verdict.list_doubts(self.design.n_items(), true),
        }
        Ok(verdict)
    }

    /// Items that were not tested are no calls, and keep the chance that they had beforehand.
    fn leave_to_prior(&self, verdict: &mut Verdict, untested: &[u32], work: &Work) -> Result<()> {
        if untested.is_empty() {
            return Ok(());
        }
        let is_tested = |item: &u32| untested.binary_search(item).is_err();
        let with_amounts = verdict.beliefs.positives.iter().zip(&verdict.amounts);
        verdict.amounts =
            with_amounts.filter(|(item, _)| is_tested(item)).map(|(_, &amount)| amount).collect();
        verdict.beliefs.positives.retain(is_tested);
        verdict.fitted = self.design.measure(&verdict.beliefs.positives, work)?;
        let typical = self.prior.log_odds(verdict.beliefs.positives.len() as f64);
        verdict.chances.set(untested, |item| sigmoid(typical + self.prior.tilt(item)) as f32);
        Ok(())
    }

    /// The items that are in no pool with a result.
    fn untested(&self, measured: &[bool], work: &Work) -> Result<Vec<u32>> {
        let has_total = |part: &Compartment| part.total.is_some_and(|pool| measured[pool]);
        if self.design.layout().is_some_and(|layout| layout.compartments.iter().all(has_total)) {
            return Ok(Vec::new());
        }
        let missing = measured.iter().filter(|&&has_result| !has_result).count();
        if missing < self.least_degree {
            return Ok(Vec::new());
        }
        self.design.items_touching(measured, false, work)
    }
}
