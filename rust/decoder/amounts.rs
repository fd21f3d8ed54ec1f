//! One target under an assay: from its starts to its verdict.

use std::sync::Arc;

use super::Decoder;
use super::judge::{NOT_SURE, Odds, Verdict};
use super::line::{Attempt, Search};
use super::model_check::other_strength;
use crate::design::explicit::{Explicit, Lists};
use crate::error::{Result, require};
use crate::infer::amounts::{Positive, Posterior, Problem, State, posterior};
use crate::limits::Limits;
use crate::model::assay::{Assay, Model, Pools, starts};
use crate::model::given::{Given, Row};
use crate::model::readings::Readings;
use crate::model::{Beliefs, Chances};
use crate::verdict::{Finding, Status};
use crate::work::Work;

/// The most entries of a design whose pools are written out for the chains.
const MOST_ENTRIES: f64 = 1e8;
/// Pools are large if they hold this share of the items, or are those of a staircase or a ring.
/// Chains then seldom find an answer unaided.
const LARGE_POOLS: f64 = 0.2;
/// On large pools, chains are too slow past so many items times pools, or ten times as many if
/// there are only so many positives.
const MOST_CELLS: usize = 1 << 20;
const FEW_POSITIVES: usize = 12;
/// The second ladder starts from the second-best answer unless that is this many nats behind.
const RIVAL_START: f64 = 8.0;

impl Decoder<'_> {
    /// The design as lists. One that is not held so is written out once.
    fn lists(&self, work: &Work) -> Result<&Explicit> {
        if let Some(lists) = self.design.explicit().or(self.lists.get()) {
            return Ok(lists);
        }
        require(self.sizes.iter().sum::<f64>() <= MOST_ENTRIES, || {
            "the pools of this design are too large for such readings; use a sparse design, or \
             decode them as a signal"
                .into()
        })?;
        let all: Vec<u32> = (0..self.design.n_items() as u32).collect();
        let columns = Lists::collect(self.design.columns(&all, work)?);
        let lists = Explicit::from_columns(columns, self.sizes.len(), work)?;
        Ok(self.lists.get_or_init(|| lists))
    }
}

/// An answer, whichever engine gave it.
struct Answer {
    assay: Arc<dyn Assay>,
    positives: Vec<Positive>,
    loads: Vec<f64>,
    chances: Chances,
    is_settled: bool,
    rounds: usize,
}

pub struct Target<'a> {
    pub decoder: &'a Decoder<'a>,
    pub model: &'a dyn Model,
    pub given: &'a Given,
    pub row: Row<'a>,
    pub limits: &'a Limits,
    pub work: &'a Work,
}

impl Target<'_> {
    pub fn measured(&self) -> Vec<bool> {
        self.row.values.iter().map(|value| !value.is_nan()).collect()
    }

    pub fn forms(&self) -> Vec<Arc<dyn Assay>> {
        let pools = Pools { sizes: &self.decoder.sizes, n_items: self.decoder.design.n_items() };
        self.model.forms(self.row, self.given, pools)
    }

    pub fn problem<'a>(&'a self, measured: &'a [bool]) -> Result<Problem<'a>> {
        Ok(Problem {
            design: self.decoder.lists(self.work)?,
            least_degree: self.decoder.least_degree,
            measured,
            prior: &self.decoder.prior,
            ln_rarity: self.given.shared.get("rarity").map_or(0.0, |rarity| rarity.ln()),
            effort: self.limits.effort,
            work: self.work,
        })
    }

    pub fn decode(&self) -> Result<Verdict> {
        let measured = self.measured();
        let answer = self.answer(&measured)?;
        self.verdict(answer, &measured)
    }

    /// The chains, where they are quick enough. On large pools, methods for counts go first.
    fn answer(&self, measured: &[bool]) -> Result<Answer> {
        let mut forms = Vec::new();
        for assay in self.forms() {
            let attempts = self.attempts_as_counts(&*assay)?;
            if attempts.first().is_some_and(Attempt::is_convincing) {
                forms = vec![(assay, attempts)];
                break;
            }
            forms.push((assay, attempts));
        }
        let evidence =
            |attempts: &[Attempt]| attempts.first().map_or(f64::MIN, |best| best.evidence);
        forms.sort_by(|a, b| evidence(&b.1).total_cmp(&evidence(&a.1)));
        if let (assay, [best, ..]) = (&forms[0].0, &forms[0].1[..]) {
            let cells = self.decoder.design.n_items() * measured.len();
            let is_few = best.beliefs.positives.len() <= FEW_POSITIVES;
            if cells > MOST_CELLS * if is_few { 10 } else { 1 } {
                return self.as_counts(&**assay, best);
            }
        }
        let problem = &self.problem(measured)?;
        let starts =
            forms.iter().map(|(assay, attempts)| start(problem, assay, attempts)).collect();
        let Posterior { answer, probabilities, is_settled, sweeps, .. } =
            posterior(problem, starts)?;
        let (items, values) = probabilities.into_iter().unzip();
        let State { assay, positives, loads, .. } = answer;
        Ok(Answer {
            assay,
            positives,
            loads,
            chances: Chances { items, values, rest: 0.0 },
            is_settled,
            rounds: sweeps,
        })
    }

    /// The best answers with equal positives, if the pools are large and the readings allow that.
    fn attempts_as_counts(&self, assay: &dyn Assay) -> Result<Vec<Attempt>> {
        let Decoder { design, sizes, .. } = self.decoder;
        let density = sizes.iter().sum::<f64>() / (sizes.len() * design.n_items()) as f64;
        let has_large_pools = design.layout().is_some() || density > LARGE_POOLS;
        match assay.as_linear().filter(|_| has_large_pools) {
            Some(linear) => Search::new(self.decoder, &linear, self.limits, self.work).best(),
            None => Ok(Vec::new()),
        }
    }

    /// The odds from the methods for counts. So many pools leave no doubt of the line.
    fn as_counts(&self, assay: &dyn Assay, best: &Attempt) -> Result<Answer> {
        let (decoder, line) = (self.decoder, best.line);
        let values = assay.as_linear().map_or(self.row.values, |linear| linear.values);
        let (values, noise) = line.in_counts(values);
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

    fn verdict(&self, answer: Answer, measured: &[bool]) -> Result<Verdict> {
        let (decoder, assay) = (self.decoder, &*answer.assay);
        let check = decoder.check_model(assay, &answer.loads, measured, self.work)?;
        let amounts: Vec<f64> = answer.positives.iter().map(|positive| positive.amount).collect();
        let mut finding = check.finding.and(self.check_scale(assay, &amounts));
        if !answer.is_settled {
            finding = finding.and(Finding::Crowded);
        }
        let positives: Vec<u32> = answer.positives.iter().map(|positive| positive.item).collect();
        let fitted = decoder.design.measure(&positives, self.work)?;
        let contradicted = decoder.contradicted(&positives, &check.disagreeing, self.work)?;
        let beliefs = Beliefs { positives, rounds: answer.rounds, ..Beliefs::default() };
        let mut verdict = Verdict {
            uncertain: check.accused,
            disagreeing: check.disagreeing,
            amounts: amounts.iter().map(|&amount| assay.reported(amount)).collect(),
            expected: answer
                .loads
                .iter()
                .enumerate()
                .map(|(pool, &load)| assay.expected(pool, load))
                .collect(),
            learned: assay.learned(),
            ..Verdict::new(finding, beliefs, answer.chances, fitted)
        };
        verdict.chances.scale(&contradicted, NOT_SURE);
        verdict.uncertain.extend(contradicted);
        for (name, value) in &mut verdict.learned {
            *value = self.given.numbers.get(name).copied().unwrap_or(*value);
        }
        let odds = if finding.status() != Status::Probable {
            verdict.uncertain.extend(self.not_ruled_out(&verdict));
            Odds::None
        } else if self.given.shared.is_empty() {
            Odds::Listed
        } else {
            Odds::ListedBriefly
        };
        decoder.conclude(verdict, measured, odds, self.work)
    }

    /// Whether the readings tell the scale, and agree with the one that was given.
    fn check_scale(&self, assay: &dyn Assay, amounts: &[f64]) -> Finding {
        let is_told = |name: &&str| self.given.number(name).is_some();
        if amounts.is_empty() && !self.model.scale().iter().all(is_told) {
            return Finding::NoScale;
        }
        let of_law = assay.parameters().iter().filter(|parameter| parameter.of_law);
        let is_given: Vec<bool> =
            of_law.map(|parameter| self.given.numbers.contains_key(parameter.name)).collect();
        let [true, has_spread] = is_given[..] else { return Finding::WithinNoise };
        let law = assay.law();
        match other_strength(amounts, law.centre.exp(), if has_spread { law.spread } else { 0.0 }) {
            Some(amount) => Finding::OtherStrength { amount: assay.reported(amount) },
            None => Finding::WithinNoise,
        }
    }

    /// The items to test again where the odds cannot be trusted.
    fn not_ruled_out(&self, verdict: &Verdict) -> Vec<u32> {
        match verdict.finding {
            Finding::NoScale => (0..self.decoder.design.n_items() as u32).collect(),
            _ => verdict
                .chances
                .listed()
                .map(|(item, _)| item)
                .chain(verdict.beliefs.positives.iter().copied())
                .collect(),
        }
    }
}

/// Where the two ladders of chains start: at the answers found as counts, or else with no positive.
pub fn start(problem: &Problem, assay: &Arc<dyn Assay>, attempts: &[Attempt]) -> [State; 2] {
    let empty = || State::new(problem, assay.clone(), starts(assay.parameters()), Vec::new());
    let from = |attempt: &Attempt| {
        let positions = assay.positions_on(&attempt.line);
        let assay = assay.at(&positions);
        let amount = assay.law().typical();
        let items = attempt
            .beliefs
            .positives
            .iter()
            .filter(|&&item| problem.pools_of(item).next().is_some());
        let positives =
            items.take(problem.most_positives()).map(|&item| Positive { item, amount }).collect();
        State::new(problem, assay, positions, positives)
    };
    match attempts {
        [] => [(); 2].map(|()| empty()),
        [best, ..] if !best.is_convincing() => [from(best), empty()],
        [best, rival, ..] if rival.evidence > best.evidence - RIVAL_START => {
            [from(best), from(rival)]
        }
        [best, ..] => [from(best), from(best)],
    }
}
