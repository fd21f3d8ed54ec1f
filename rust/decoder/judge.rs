//! Weighs a decoder's answer, whichever decoder gave it.

use super::Coins;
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
        self.chances.scale(&self.uncertain, if failed { 0.5 } else { 0.9 });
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
    pub fn judge(&self, mut beliefs: Beliefs) -> Result<Verdict> {
        let mut fitted = self.design.measure(&beliefs.positives, self.work)?;
        let untested = self.untested()?;
        let proposed = beliefs.positives.clone();
        let (mut finding, mut uncertain) = match self.readings.noise {
            Some(_) => self.under_noise(&beliefs, &fitted)?,
            None => self.exactly(&mut beliefs, &fitted)?,
        };
        if finding == Finding::NoFit && !beliefs.scores.is_empty() {
            finding = Finding::Threshold;
        }
        let solved = finding.status() == Status::Solved;
        if !untested.is_empty() {
            if solved {
                beliefs.make_certain();
            }
            beliefs.positives.retain(|item| untested.binary_search(item).is_err());
            let prior = self.readings.prior;
            let typical = prior.log_odds(beliefs.positives.len() as f64);
            for &item in &untested {
                if let Some(x) = beliefs.probabilities.get_mut(item as usize) {
                    *x = sigmoid(typical + prior.tilt(item)) as f32;
                }
            }
            uncertain.extend(untested);
            finding = finding.and(Finding::Untested);
        }
        if beliefs.positives != proposed {
            fitted = self.design.measure(&beliefs.positives, self.work)?;
        }
        uncertain.sort_unstable();
        uncertain.dedup();

        let probabilities = std::mem::take(&mut beliefs.probabilities);
        let chances = match finding.status() {
            Status::Solved => Chances::certain(&beliefs.positives),
            _ => Chances::of(probabilities),
        };
        let has_odds = solved || beliefs.are_odds && finding.status() != Status::Failed;
        let mut verdict = Verdict {
            uncertain,
            disagreeing: self.readings.disagreeing(&fitted),
            ..Verdict::new(finding, beliefs, chances, fitted)
        };
        match (has_odds, self.readings.noise) {
            (false, _) => verdict.withdraw_odds(),
            (true, None) => verdict.unlisted = Some(0.0),
            (true, Some(_)) => verdict.list_doubts(self.readings.n_items, false),
        }
        Ok(verdict)
    }

    pub(super) fn measured(&self) -> Vec<bool> {
        self.readings.values.iter().map(|value| !value.is_nan()).collect()
    }

    /// The items that are in no pool with a result.
    fn untested(&self) -> Result<Vec<u32>> {
        let measured = self.measured();
        let has_total = |part: &Compartment| part.total.is_some_and(|pool| measured[pool]);
        if self.design.layout().is_some_and(|layout| layout.compartments.iter().all(has_total)) {
            return Ok(Vec::new());
        }
        self.design.items_touching(&measured, false, self.work)
    }
}
