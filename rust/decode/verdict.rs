//! The verdict that every decoder's answer goes through.

use super::numeric::ln_choose;
use super::proof::bound::{self, Evidence};
use super::proof::certificate;
use super::proof::reduced::{Reduced, survivors, untouched};
use super::proof::search::{self, Answers};
use super::readings::Readings;
use super::{Beliefs, Limits};
use crate::design::Design;
use crate::design::banded::{Banded, Compartment};
use crate::error::Result;
use crate::work::Work;

/// ln 1e-6, rounded down.
const SOLVED_BELOW: f64 = -13.82;
/// Under noise, an item is uncertain if its other label has at least this probability.
const DOUBTFUL: f32 = 0.01;
/// The most pools that may be blamed for an answer that fits all others.
const MOST_BLAMED: usize = 3;
/// Matrix entries that a generated design is written out to, for a proof and for a search afresh.
const MOST_ENTRIES: [f64; 2] = [3e7, 3e5];

/// Why the answer can or cannot be trusted. Python gives each its status and words.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Finding {
    /// A rival exists with at most the chance `e^ln_chance`.
    Bounded {
        ln_chance: f64,
    },
    Proven,
    WithinNoise,
    Rivals,
    Unproven,
    /// Some items are in no pool with a result.
    Untested,
    /// Under noise, a positive shares all its pools with a negative.
    Twins,
    /// Under noise, the pools hold less information than the labels.
    TooFewPools,
    /// All but a few pools fit, and single out the answer.
    FewDisagree,
    /// No labels at all give these counts.
    Inconsistent,
    NoFit,
}

pub struct Verdict {
    pub finding: Finding,
    pub beliefs: Beliefs,
    pub uncertain: Vec<u32>,
    /// The counts that the answer gives.
    pub fitted: Vec<u32>,
    pub disagreeing: Vec<u32>,
}

pub struct Judge<'a> {
    pub design: &'a Design,
    pub readings: &'a Readings<'a>,
    pub limits: &'a Limits,
    pub work: &'a Work,
}

impl Judge<'_> {
    /// Beliefs that come with probabilities are `auto`'s, which the exhaustive search may improve.
    pub fn judge(&self, mut beliefs: Beliefs) -> Result<Verdict> {
        let mut fitted = self.design.measure(&beliefs.positives, self.work)?;
        let untested = self.untested()?;
        let proposed = beliefs.positives.clone();
        let (mut finding, mut uncertain) = match self.readings.noise {
            Some(_) => self.under_noise(&beliefs, &fitted)?,
            None => self.exactly(&mut beliefs, &fitted)?,
        };
        if !untested.is_empty() {
            beliefs.positives.retain(|item| untested.binary_search(item).is_err());
            let prevalence = self.readings.prevalence_of(beliefs.positives.len() as f64) as f32;
            if !beliefs.probabilities.is_empty() {
                untested.iter().for_each(|&item| beliefs.probabilities[item as usize] = prevalence);
            }
            uncertain.extend(untested);
            if matches!(finding, Finding::Bounded { .. } | Finding::Proven | Finding::WithinNoise) {
                finding = Finding::Untested;
            }
        }
        if beliefs.positives != proposed {
            fitted = self.design.measure(&beliefs.positives, self.work)?;
        }
        uncertain.sort_unstable();
        uncertain.dedup();
        Ok(Verdict {
            finding,
            beliefs,
            uncertain,
            disagreeing: self.readings.disagreeing(&fitted),
            fitted,
        })
    }

    fn measured(&self) -> Vec<bool> {
        self.readings.values.iter().map(|value| !value.is_nan()).collect()
    }

    /// The items that are in no pool with a result.
    fn untested(&self) -> Result<Vec<u32>> {
        let measured = self.measured();
        let has_total = |part: &Compartment| part.total.is_some_and(|pool| measured[pool]);
        if self.design.layout().is_some_and(|layout| layout.compartments.iter().all(has_total)) {
            return Ok(Vec::new());
        }
        Ok(untouched(&self.design.hits(&measured, self.work)?))
    }

    /// The log of the stated bound for `positives`, from the pools that `fitted` reproduces.
    fn bound(&self, positives: &[u32], fitted: &[u32]) -> Result<f64> {
        let agrees = |pool: usize| self.readings.values[pool] == f64::from(fitted[pool]);
        match self.design {
            Design::Staircase(design) => {
                let (layout, all) = (design.layout(), design.layout().compartments.len());
                bound::staircase(
                    layout,
                    &Evidence::new(layout, agrees, positives),
                    all,
                    all,
                    self.work,
                )
            }
            Design::Ring(design) => {
                bound::ring(design, &Evidence::new(design.layout(), agrees, positives))
            }
            Design::Explicit(_) => Ok(f64::INFINITY),
        }
    }

    fn exactly(&self, beliefs: &mut Beliefs, fitted: &[u32]) -> Result<(Finding, Vec<u32>)> {
        let wrong = self.readings.disagreeing(fitted);
        if wrong.len() <= MOST_BLAMED {
            let ln_chance =
                self.bound(&beliefs.positives, fitted)? + ln_choose(fitted.len(), wrong.len());
            if ln_chance < SOLVED_BELOW {
                if !wrong.is_empty() {
                    return Ok((Finding::FewDisagree, Vec::new()));
                }
                beliefs.make_certain();
                return Ok((Finding::Bounded { ln_chance }, Vec::new()));
            }
        }
        let fits = wrong.is_empty();
        let mut open = survivors(&**self.design, self.readings, self.work)?;
        let answers = match self.reduce(&open, &beliefs.probabilities, fits)? {
            None => Answers::default(),
            Some(problem) => {
                let is_positive = |item| beliefs.positives.binary_search(&item).is_ok();
                if fits
                    && certificate::proves(
                        &problem,
                        is_positive,
                        2e9 * self.limits.effort.max(1.0),
                        self.work,
                    )?
                {
                    beliefs.make_certain();
                    return Ok((Finding::Proven, Vec::new()));
                }
                let answers = self.search(&problem, fits.then_some(beliefs.positives.len()))?;
                open = problem.items;
                answers
            }
        };
        if answers.count > 0 && (fits || !beliefs.probabilities.is_empty()) {
            return Ok(weigh(&answers, open, beliefs, fits));
        }
        if fits {
            return Ok((Finding::Unproven, beliefs.positives.clone()));
        }
        if answers.complete && answers.count == 0 {
            // Some count is wrong, and it may be one of the zeros that elimination trusted.
            let mut suspect = vec![false; fitted.len()];
            wrong.iter().for_each(|&pool| suspect[pool as usize] = true);
            open.extend(
                (0..)
                    .zip(self.design.hits(&suspect, self.work)?)
                    .filter(|&(_, hits)| hits > 0)
                    .map(|(item, _)| item),
            );
            return Ok((Finding::Inconsistent, open));
        }
        if let Design::Staircase(design) = self.design {
            let settled = self.settled_places(design, &beliefs.positives, fitted)?;
            open.retain(|&item| design.layout().place[item as usize] as usize >= settled);
        }
        Ok((Finding::NoFit, open))
    }

    /// The surviving items as a problem of their own, likeliest first, unless it is too large.
    fn reduce(
        &self,
        survivors: &[u32],
        probabilities: &[f32],
        fits: bool,
    ) -> Result<Option<Reduced>> {
        let entries = self.readings.sizes.iter().sum::<f64>() * survivors.len() as f64
            / self.readings.n_items as f64;
        let most =
            MOST_ENTRIES[usize::from(!fits)].min((self.limits.cache / 12 + (1 << 18)) as f64);
        if self.design.layout().is_some() && entries > most {
            return Ok(None);
        }
        let mut items = survivors.to_vec();
        if !probabilities.is_empty() {
            items.sort_by(|&a, &b| probabilities[b as usize].total_cmp(&probabilities[a as usize]));
        }
        Reduced::new(&**self.design, self.readings, items, self.work).map(Some)
    }

    fn search(&self, problem: &Reduced, to_beat: Option<usize>) -> Result<Answers> {
        let layout = self.design.layout();
        let by_totals = layout.and_then(|layout| {
            layout.compartments.iter().map(|part| self.readings.exact(part.total?)).sum()
        });
        // A generated design that the beam could not decode is rarely within this search's reach.
        let budget = if to_beat.is_none() && layout.is_some() {
            1e7 * self.limits.effort
        } else {
            1e9 * self.limits.effort.max(0.01)
        };
        search::fewest(problem, to_beat.or(by_totals).unwrap_or(usize::MAX), budget, self.work)
    }

    /// How many leading places of a failed answer the pools before the first wrong one single out.
    fn settled_places(
        &self,
        design: &dyn Banded,
        positives: &[u32],
        fitted: &[u32],
    ) -> Result<usize> {
        let layout = design.layout();
        let agrees = |pool: usize| self.readings.values[pool] == f64::from(fitted[pool]);
        let first_wrong =
            self.readings.measured().map(|(pool, _)| pool).find(|&pool| !agrees(pool)).unwrap_or(0);
        let whole = |pair: &[Compartment]| {
            pair[1].pools.start <= first_wrong && pair[0].total.is_some_and(agrees)
        };
        let seen = layout.compartments.windows(2).take_while(|pair| whole(pair)).count();
        let evidence = Evidence::new(layout, agrees, positives);
        let (mut claimed, mut retreat) = (seen, 1);
        // The extra term pays for choosing where to stop after seeing the counts.
        let limit = SOLVED_BELOW - 2.0 * (layout.compartments.len() as f64).ln();
        while claimed > 0 && bound::staircase(layout, &evidence, claimed, seen, self.work)? >= limit
        {
            (claimed, retreat) = (seen.saturating_sub(retreat), retreat + retreat.div_ceil(2));
        }
        Ok(layout.compartments[claimed].places.start)
    }

    fn under_noise(&self, beliefs: &Beliefs, fitted: &[u32]) -> Result<(Finding, Vec<u32>)> {
        let between = |low: f32, high: f32| -> Vec<u32> {
            (0..)
                .zip(&beliefs.probabilities)
                .filter(|&(_, &x)| low <= x && x <= high)
                .map(|(item, _)| item)
                .collect()
        };
        let not_ruled_out = || {
            [between(0.01 / self.readings.n_items as f32, 1.0), beliefs.positives.clone()].concat()
        };
        if !self.readings.fit(fitted) {
            return Ok((Finding::NoFit, not_ruled_out()));
        }
        let (n_items, found) = (self.readings.n_items, beliefs.positives.len());
        let spread = |pool: usize| found as f64 * self.readings.sizes[pool] / n_items as f64;
        if self.readings.information(spread) < ln_choose(n_items, found) {
            return Ok((Finding::TooFewPools, not_ruled_out()));
        }
        let (doubtful, twins) =
            (between(DOUBTFUL, 1.0 - DOUBTFUL), self.split_twins(&beliefs.positives));
        Ok((
            if twins.is_empty() { Finding::WithinNoise } else { Finding::Twins },
            [doubtful, twins].concat(),
        ))
    }

    /// The items that have the same measured pools as an item with the other label.
    fn split_twins(&self, positives: &[u32]) -> Vec<u32> {
        let Design::Explicit(design) = self.design else { return Vec::new() };
        let measured = self.measured();
        let pools = |item: u32| {
            design.columns[item as usize].iter().filter(|&&pool| measured[pool as usize])
        };
        let mut twins = Vec::new();
        for &item in positives {
            let neighbours =
                pools(item).next().map_or(&[][..], |&pool| &design.rows[pool as usize]);
            let negative =
                neighbours.iter().filter(|other| positives.binary_search(other).is_err());
            twins.extend(
                negative
                    .filter(|&&other| pools(other).eq(pools(item)))
                    .flat_map(|&other| [item, other]),
            );
        }
        twins
    }
}

/// The verdict from the answers that the search found among `items`.
fn weigh(
    answers: &Answers,
    items: Vec<u32>,
    beliefs: &mut Beliefs,
    fits: bool,
) -> (Finding, Vec<u32>) {
    let mut first: Vec<u32> = answers.first.iter().map(|&at| items[at as usize]).collect();
    first.sort_unstable();
    let beaten = !fits || first.len() < beliefs.positives.len();
    if beaten && !beliefs.probabilities.is_empty() {
        beliefs.positives.clone_from(&first);
    }
    let alone = answers.count == 1 && first == beliefs.positives;
    if !answers.complete {
        return if alone { (Finding::Unproven, first) } else { (Finding::Rivals, items) };
    }
    beliefs.probabilities.fill(0.0);
    let mut uncertain = Vec::new();
    for (&item, &holding) in items.iter().zip(&answers.holding) {
        if let Some(x) = beliefs.probabilities.get_mut(item as usize) {
            *x = holding as f32 / answers.count as f32;
        }
        let agreeing = if beliefs.positives.binary_search(&item).is_ok() {
            holding
        } else {
            answers.count - holding
        };
        uncertain.extend((agreeing < answers.count).then_some(item));
    }
    (if alone { Finding::Proven } else { Finding::Rivals }, uncertain)
}
