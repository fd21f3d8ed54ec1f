//! One target under an assay: which engine answers, and the verdict on its answer.

use std::ops::Range;
use std::sync::Arc;

use super::Decoder;
use super::judge::{NOT_SURE, Odds, Verdict};
use super::line::{Attempt, Search};
use super::model_check::{Check, other_strength};
use crate::error::Result;
use crate::infer::amounts::{Positive, Posterior, Problem, State, posterior};
use crate::limits::Limits;
use crate::model::assay::{Assay, Line, Linear, Model, Role, starts};
use crate::model::given::{Given, Row};
use crate::model::readings::Readings;
use crate::model::{Beliefs, Chances};
use crate::verdict::{Finding, Status};
use crate::work::Work;

/// On large pools, chains are too slow past so many items times pools: with any number of positives,
/// and with only a few.
const MOST_CELLS: usize = 1 << 20;
const MOST_CELLS_FOR_FEW: usize = 10 << 20;
const FEW_POSITIVES: usize = 12;
/// The second ladder starts from the second-best answer unless that is this many nats behind.
const RIVAL_START: f64 = 8.0;
/// An answer is vague if so many of its positives are expected to be misplaced.
const VAGUE: f32 = 1.0;
/// Spills have such shares of the strongest call's amount. Calls among them are in doubt if the
/// expected misplaced positives, with a share of one for each outlier, are more than a share of all calls.
const FAINT_SHARES: Range<f64> = 0.005..0.12;
const SIGN_PER_OUTLIER: f32 = 0.25;
const SIGNS_PER_CALL: f32 = 0.03;
/// An item stands out if it has this probability.
const STANDS_OUT: f32 = 0.9;

/// An answer, whichever engine gave it.
struct Answer {
    assay: Arc<dyn Assay>,
    positives: Vec<Positive>,
    loads: Vec<f64>,
    chances: Chances,
    is_settled: bool,
    rounds: usize,
}

impl Answer {
    /// What spills from strong pools into others reads like several faint positives, of which some fit
    /// by chance. So where faint readings leave doubt, no faint call is settled.
    fn faint_calls_in_doubt(&self, check: &Check) -> Vec<u32> {
        let doubt: f32 = self.chances.values.iter().map(|x| x.min(1.0 - x)).sum();
        let strongest = self.positives.iter().map(|positive| positive.amount).fold(0.0, f64::max);
        let faint: Vec<u32> = self
            .positives
            .iter()
            .filter(|positive| FAINT_SHARES.contains(&(positive.amount / strongest)))
            .map(|positive| positive.item)
            .collect();
        let signs = doubt + SIGN_PER_OUTLIER * check.disagreeing.len() as f32;
        if signs > SIGNS_PER_CALL * self.positives.len() as f32 { faint } else { Vec::new() }
    }
}

impl From<Posterior> for Answer {
    fn from(posterior: Posterior) -> Self {
        let State { assay, positives, loads, .. } = posterior.answer;
        let (items, values) = posterior.probabilities.into_iter().unzip();
        let chances = Chances { items, values, rest: 0.0 };
        Self {
            assay,
            positives,
            loads,
            chances,
            is_settled: posterior.is_settled,
            rounds: posterior.sweeps,
        }
    }
}

/// A form of the assay, with the best answers that the methods for counts found under it.
struct Form {
    assay: Arc<dyn Assay>,
    attempts: Vec<Attempt>,
}

impl Form {
    fn evidence(&self) -> f64 {
        self.attempts.first().map_or(f64::MIN, |best| best.evidence)
    }

    /// Where the two ladders of chains start: at those answers, or else with no positive.
    fn starts(&self, problem: &Problem) -> [State; 2] {
        let assay = &self.assay;
        let empty = || State::new(problem, assay.clone(), starts(assay.parameters()), Vec::new());
        let from = |attempt: &Attempt| {
            let positions = assay.positions_on(&attempt.line);
            let assay = assay.at(&positions);
            let amount = assay.law().typical();
            let items = attempt.beliefs.positives.iter().filter(|&&item| problem.is_tested(item));
            let positives =
                items.take(problem.most_positives()).map(|&item| Positive { item, amount });
            State::new(problem, assay, positions, positives.collect())
        };
        match &self.attempts[..] {
            [] => [empty(), empty()],
            [best, ..] if !best.is_convincing() => [from(best), empty()],
            [best, rival, ..] if rival.evidence > best.evidence - RIVAL_START => {
                [from(best), from(rival)]
            }
            [best, ..] => [from(best), from(best)],
        }
    }
}

pub struct Target<'a> {
    pub decoder: &'a Decoder<'a>,
    pub model: &'a dyn Model,
    pub given: &'a Given,
    pub row: Row<'a>,
    pub measured: Vec<bool>,
    pub limits: &'a Limits,
    pub work: &'a Work,
}

impl Target<'_> {
    pub fn decode(&self) -> Result<Verdict> {
        let has_large_pools = self.decoder.has_large_pools();
        self.verdict(if has_large_pools { self.in_large_pools()? } else { self.in_small_pools()? })
    }

    /// The chains answer. But a crowd of equal positives passes for noise among them, and is found
    /// as counts.
    fn in_small_pools(&self) -> Result<Answer> {
        let found = self.posterior()?;
        let stands_out =
            found.probabilities.iter().any(|&(_, probability)| probability > STANDS_OUT);
        if stands_out && found.is_settled && found.doubt() < VAGUE {
            return Ok(found.into());
        }
        let form = self.forms(true)?.swap_remove(0);
        let explains_more = |best: &&Attempt| {
            // A background that grows with a pool's size would pass for every item being positive.
            let are_few = best.beliefs.positives.len() < self.measured.len();
            are_few && best.is_convincing() && best.log_likelihood > found.answer.log_likelihood()
        };
        match (form.attempts.first().filter(explains_more), form.assay.as_linear()) {
            (Some(best), Some(linear)) => self.as_counts(&*form.assay, &linear, best),
            _ => Ok(found.into()),
        }
    }

    /// Methods for counts go first, and the chains follow unless the design is too large for them.
    fn in_large_pools(&self) -> Result<Answer> {
        let forms = self.forms(true)?;
        if let (Some(best), Some(linear)) = (forms[0].attempts.first(), forms[0].assay.as_linear())
        {
            let is_few = best.beliefs.positives.len() <= FEW_POSITIVES;
            let cells = self.decoder.design.n_items() * self.measured.len();
            if cells > if is_few { MOST_CELLS_FOR_FEW } else { MOST_CELLS } {
                return self.as_counts(&*forms[0].assay, &linear, best);
            }
        }
        let found = self.chains(&forms)?;
        match self.refitted(&forms[0], &found)? {
            Some(form) => Ok(self.chains(&[form])?.into()),
            None => Ok(found.into()),
        }
    }

    /// In large pools the chains move a line only slowly. So where they found a better answer than
    /// they started from, its own line is a better start.
    fn refitted(&self, form: &Form, found: &Posterior) -> Result<Option<Form>> {
        let (Some(first), Some(linear)) = (form.attempts.first(), form.assay.as_linear()) else {
            return Ok(None);
        };
        let positives: Vec<u32> =
            found.answer.positives.iter().map(|positive| positive.item).collect();
        if positives == first.beliefs.positives {
            return Ok(None);
        }
        let mut search = Search::new(self.decoder, &linear, self.limits, self.work);
        search.note(first.line, Beliefs { positives, ..Beliefs::default() })?;
        let refitted = Form { assay: form.assay.clone(), attempts: search.best };
        let is_convincing = refitted.attempts.first().is_some_and(Attempt::is_convincing);
        Ok((is_convincing && refitted.evidence() > form.evidence()).then_some(refitted))
    }

    pub fn posterior(&self) -> Result<Posterior> {
        self.chains(&self.forms(false)?)
    }

    /// The likeliest first. If one has a convincing answer as counts, it is the only one.
    fn forms(&self, tries_counts: bool) -> Result<Vec<Form>> {
        let mut forms = Vec::new();
        for assay in self.model.forms(self.row, self.given, self.decoder.pools()) {
            let attempts = match assay.as_linear().filter(|_| tries_counts) {
                Some(linear) => Search::new(self.decoder, &linear, self.limits, self.work).run()?,
                None => Vec::new(),
            };
            if attempts.first().is_some_and(Attempt::is_convincing) {
                return Ok(vec![Form { assay, attempts }]);
            }
            forms.push(Form { assay, attempts });
        }
        forms.sort_by(|a, b| b.evidence().total_cmp(&a.evidence()));
        Ok(forms)
    }

    fn chains(&self, forms: &[Form]) -> Result<Posterior> {
        let problem = &Problem {
            design: self.decoder.lists(self.work)?,
            least_degree: self.decoder.least_degree,
            measured: &self.measured,
            prior: &self.decoder.prior,
            ln_rarity: self.given.rarity.map_or(0.0, f64::ln),
            limits: self.limits,
            work: self.work,
        };
        posterior(problem, forms.iter().map(|form| form.starts(problem)).collect())
    }

    /// The odds from the methods for counts, on the line of `best`.
    fn as_counts(&self, assay: &dyn Assay, linear: &Linear, best: &Attempt) -> Result<Answer> {
        let (decoder, line) = (self.decoder, best.line);
        // The noise was fitted to this very answer, and so is somewhat too small.
        let caution = 1.0 + (self.measured.len() as f64).sqrt().recip();
        let cautious = Line { sd: caution * line.sd, cv: caution * line.cv, ..line };
        let (values, noise) = cautious.in_counts(linear.values);
        let readings = Readings::new(&values, Some(&noise), &decoder.sizes, &decoder.prior);
        let mut beliefs = best.beliefs.clone();
        decoder.weigh(&readings, &mut beliefs, None, self.limits, self.work)?;
        let counts = decoder.design.measure(&beliefs.positives, self.work)?;
        Ok(Answer {
            assay: assay.at(&assay.positions_on(&line)),
            positives: beliefs
                .positives
                .iter()
                .map(|&item| Positive { item, amount: line.gain })
                .collect(),
            loads: counts.iter().map(|&count| line.gain * f64::from(count)).collect(),
            chances: Chances::of(beliefs.probabilities),
            is_settled: best.is_convincing(),
            rounds: beliefs.rounds,
        })
    }

    fn verdict(&self, answer: Answer) -> Result<Verdict> {
        let (decoder, assay) = (self.decoder, &*answer.assay);
        let positives: Vec<u32> = answer.positives.iter().map(|positive| positive.item).collect();
        let check =
            decoder.check_model(assay, &positives, &answer.loads, &self.measured, self.work)?;
        let finding = self.finding(&answer, &check);
        let fitted = decoder.design.measure(&positives, self.work)?;
        let beliefs = Beliefs { positives, rounds: answer.rounds, ..Beliefs::default() };
        let expected =
            answer.loads.iter().enumerate().map(|(pool, &load)| assay.expected(pool, load));
        let mut verdict = Verdict {
            uncertain: [answer.faint_calls_in_doubt(&check), check.suspects].concat(),
            disagreeing: check.disagreeing,
            amounts: answer
                .positives
                .iter()
                .map(|positive| assay.reported(positive.amount))
                .collect(),
            expected: expected.collect(),
            learned: assay.learned(),
            ..Verdict::new(finding, beliefs, answer.chances, fitted)
        };
        // What the user gave comes back as it was given, and not as the model bounds it.
        for (name, value) in &mut verdict.learned {
            *value = self.given.numbers.get(name).copied().unwrap_or(*value);
        }
        let odds = if finding.status() == Status::Probable {
            verdict.chances.scale(&verdict.uncertain, NOT_SURE);
            if self.given.rarity.is_some() { Odds::ListedBriefly } else { Odds::Listed }
        } else {
            verdict.uncertain.extend(self.not_ruled_out(&verdict));
            Odds::None
        };
        decoder.conclude(verdict, &self.measured, odds, self.work)
    }

    /// Adds to the check of the model what the search says, and whether the scale is told and right.
    fn finding(&self, answer: &Answer, check: &Check) -> Finding {
        if check.suspects.iter().any(|&item| self.decoder.prior.excludes(item)) {
            return Finding::AgainstPrior;
        }
        let checked = check.finding;
        let stands_out = answer.chances.listed().any(|(_, probability)| probability > STANDS_OUT);
        let lacks_scale = self.model.scale().is_some_and(|name| self.given.number(name).is_none());
        // If no item links two pools, readings that are all alike may as well be all positive.
        let lacks_zero = answer.assay.as_linear().is_some_and(|linear| linear.background.is_none())
            && self.decoder.most_degree <= 1;
        if !stands_out && (lacks_scale || lacks_zero) {
            return Finding::NoScale;
        }
        if !answer.is_settled {
            return checked.and(Finding::Crowded);
        }
        let is_given = |role: Role| {
            let mut parameters = answer.assay.parameters().iter();
            parameters.any(|each| each.role == role && self.given.numbers.contains_key(each.name))
        };
        if !is_given(Role::Strength) {
            return checked;
        }
        let law = answer.assay.law();
        let amounts = answer.positives.iter().map(|positive| positive.amount);
        match other_strength(
            amounts,
            law.typical(),
            if is_given(Role::Spread) { law.spread } else { 0.0 },
        ) {
            Some(amount) => {
                checked.and(Finding::OtherStrength { amount: answer.assay.reported(amount) })
            }
            None => checked,
        }
    }

    /// The items to test again where the odds cannot be trusted.
    fn not_ruled_out(&self, verdict: &Verdict) -> Vec<u32> {
        if verdict.finding == Finding::NoScale {
            return (0..self.decoder.design.n_items() as u32).collect();
        }
        let candidates = verdict.chances.listed().map(|(item, _)| item);
        candidates.chain(verdict.beliefs.positives.iter().copied()).collect()
    }
}
