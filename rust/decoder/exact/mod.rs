//! The verdict on exact counts, in the steps that docs/methods.md lists.

mod bounds;
mod rivals;
#[cfg(test)]
mod tests;
mod wrong_counts;

use bounds::Settled;
use rivals::Found;

use super::judge::Judge;
use crate::error::Result;
use crate::model::Beliefs;
use crate::model::readings::Readings;
use crate::proof::search::Answers;
use crate::verdict::Finding;

/// The most pools that may be blamed for an answer that fits all others.
const MOST_BLAMED: usize = 3;

/// What is left to decide once the bound and elimination have done their part.
struct Remainder {
    settled: Settled,
    /// The answer's positives in the settled compartments, and its others.
    fixed: Vec<u32>,
    proposed: Vec<u32>,
    /// Each count without the fixed positives.
    lacking: Vec<f64>,
    /// The items that are neither settled nor ruled out, the likeliest first.
    open: Vec<u32>,
}

impl Remainder {
    /// All the positives of the first of the `answers`, if there is one.
    fn positives_of(&self, answers: &Answers) -> Option<Vec<u32>> {
        let among_open = answers.first.iter().map(|&at| self.open[at as usize]);
        let mut positives: Vec<u32> = among_open.chain(self.fixed.iter().copied()).collect();
        positives.sort_unstable();
        (answers.count > 0).then_some(positives)
    }
}

impl Judge<'_> {
    /// The finding and the uncertain items. May replace `auto`'s answer by a better one.
    pub(super) fn exactly(
        &self,
        beliefs: &mut Beliefs,
        fitted: &[u32],
    ) -> Result<(Finding, Vec<u32>)> {
        let mut fitted = fitted.to_vec();
        // A further turn is for an answer that fits where none did, or has fewer positives.
        loop {
            let fits = self.readings.fit(&fitted);
            if fits && self.are_forced(&beliefs.positives)? {
                return Ok((Finding::Proven, Vec::new()));
            }
            if let Some(finding) = self.bounded(beliefs, &fitted)? {
                return Ok((finding, Vec::new()));
            }
            let remainder = self.eliminate(beliefs, &fitted)?;
            let found = self.prove_or_search(&remainder, fits)?;
            let adopted = adopt(beliefs, remainder.positives_of(&found.answers), fits);
            if !fits && !adopted {
                return self.failure(remainder, &found.answers, &fitted);
            }
            let is_unproven = !found.answers.complete || remainder.settled.estimate;
            if !(adopted && found.answers.count == 1 && is_unproven) {
                return Ok(self.conclude(remainder, &found, beliefs));
            }
            // The bound or a certificate may finish what the search could not.
            fitted = self.design.measure(&beliefs.positives, self.work)?;
        }
    }

    /// Whether each positive is in a pool that holds nothing else, as a follow-up's may be.
    fn are_forced(&self, positives: &[u32]) -> Result<bool> {
        let Readings { values, sizes, .. } = self.readings;
        let full: Vec<bool> =
            values.iter().zip(*sizes).map(|(value, size)| value == size).collect();
        if self.design.layout().is_some() || !full.contains(&true) {
            return Ok(false);
        }
        Ok(self.design.items_touching(&full, true, self.work)? == positives)
    }

    /// Sets aside what the bound settles, and the items of pools with nothing left to explain.
    fn eliminate(&self, beliefs: &Beliefs, fitted: &[u32]) -> Result<Remainder> {
        let settled = self.settle(&beliefs.positives, fitted)?;
        let is_open = |item: &u32| self.is_unsettled(*item, &settled);
        let (proposed, fixed): (Vec<u32>, Vec<u32>) =
            beliefs.positives.iter().copied().partition(is_open);
        let explained = self.design.measure(&fixed, self.work)?;
        let counts = self.readings.values.iter().zip(explained);
        let lacking: Vec<f64> = counts.map(|(count, held)| count - f64::from(held)).collect();
        let exhausted: Vec<bool> = lacking.iter().map(|&count| count <= 0.0).collect();
        let mut open = self.design.items_touching(&exhausted, false, self.work)?;
        open.retain(is_open);
        if beliefs.is_from_auto() && self.can_write_out(open.len(), self.readings.fit(fitted)) {
            let chance = |item: &u32| beliefs.probabilities[*item as usize];
            open.sort_by(|a, b| chance(b).total_cmp(&chance(a)));
        }
        Ok(Remainder { settled, fixed, proposed, lacking, open })
    }

    fn is_unsettled(&self, item: u32, settled: &Settled) -> bool {
        self.design.layout().is_none_or(|layout| layout.place_of(item) >= settled.places)
    }

    /// The finding on labels that fit. They are solved only if the list of answers is complete,
    /// and holds nothing but them.
    fn conclude(
        &self,
        remainder: Remainder,
        found: &Found,
        beliefs: &mut Beliefs,
    ) -> (Finding, Vec<u32>) {
        let answers = &found.answers;
        let first = remainder.positives_of(answers);
        let has_rival = answers.count > 1 || first.is_some_and(|first| first != beliefs.positives);
        match (has_rival, answers.complete && answers.count > 0) {
            (false, true) => match remainder.settled.ln_chance {
                Some(ln_chance) => (Finding::Bounded { ln_chance }, Vec::new()),
                None if found.only_near => (Finding::ProvenNear, Vec::new()),
                None => (Finding::Proven, Vec::new()),
            },
            (false, false) => {
                let unsettled = |item: &u32| self.is_unsettled(*item, &remainder.settled);
                (Finding::Unproven, beliefs.positives.iter().copied().filter(unsettled).collect())
            }
            (true, true) => (Finding::Rivals, disputed(answers, &remainder.open, beliefs)),
            (true, false) => (Finding::Rivals, remainder.open),
        }
    }

    /// The finding on labels that do not fit.
    fn failure(
        &self,
        remainder: Remainder,
        answers: &Answers,
        fitted: &[u32],
    ) -> Result<(Finding, Vec<u32>)> {
        let Remainder { settled, mut open, .. } = remainder;
        if !answers.complete || answers.count > 0 || settled.estimate {
            return Ok((Finding::NoFit, open));
        }
        // Some count is wrong, and it may be one of the zeros that elimination trusted.
        let mut suspect = vec![false; fitted.len()];
        self.readings.disagreeing(fitted).iter().for_each(|&pool| suspect[pool as usize] = true);
        let in_suspect_pools = self.design.items_touching(&suspect, true, self.work)?;
        open.extend(in_suspect_pools.into_iter().filter(|&item| self.is_unsettled(item, &settled)));
        Ok((Finding::Inconsistent, open))
    }
}

/// Takes the search's answer where `auto`'s does not fit or has more positives, and says if it did.
/// The paper's methods keep their labels.
fn adopt(beliefs: &mut Beliefs, answer: Option<Vec<u32>>, fits: bool) -> bool {
    let Some(answer) = answer.filter(|_| beliefs.is_from_auto()) else { return false };
    let is_better = !fits || answer.len() < beliefs.positives.len();
    if is_better {
        beliefs.positives = answer;
    }
    is_better
}

/// The `open` items on which some answer differs from the labels.
fn disputed(answers: &Answers, open: &[u32], beliefs: &mut Beliefs) -> Vec<u32> {
    beliefs.make_certain();
    let mut disputed = Vec::new();
    for ((&item, &holding), weight) in open.iter().zip(&answers.holding).zip(&answers.weights) {
        if let Some(x) = beliefs.probabilities.get_mut(item as usize) {
            *x = (weight / answers.weight) as f32;
        }
        let unanimous =
            if beliefs.positives.binary_search(&item).is_ok() { answers.count } else { 0 };
        disputed.extend((holding != unanimous).then_some(item));
    }
    disputed
}
