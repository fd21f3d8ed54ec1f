//! The verdict on a detecting design. Counts have one answer at most there, so it goes through the
//! counts that the readings leave possible and inverts each.

mod guesses;

use guesses::{Choices, Guesses};

use super::judge::Verdict;
use crate::design::Pooling;
use crate::design::detecting::Detecting;
use crate::error::Result;
use crate::limits::Limits;
use crate::model::readings::Readings;
use crate::model::{Beliefs, Chances};
use crate::numeric::ln_add;
use crate::verdict::Finding;
use crate::work::Work;

/// Additions that all inversions may take together: about a second's.
const BUDGET: f64 = 4e8;
/// What an inversion costs beside its transforms.
const OVERHEAD: f64 = 2e4;
/// Counts that are weighed over all pools, before any is inverted.
const MOST_CHOICES: usize = 20_000_000;
/// A count this many standard deviations from a reading is left out, unless there are outliers.
const FURTHEST: f64 = 8.0;
/// Noisy guessing stops once the guesses that are left hold this much of the posterior.
const NEGLIGIBLE: f64 = 1e-6;
/// The share of guesses that have an answer is judged as if so many more had been found.
const UNLUCKY: usize = 3;
/// With more than this left, the list of answers gives no odds.
const MOST_UNSEEN: f64 = 2e-3;
/// Up to so many entries, the decoder for any matrix takes over where too many exact counts
/// are missing. Under noise it does not: its sampler cannot cross between such distant answers.
const MOST_WRITTEN_OUT: usize = 1 << 24;

struct Answer {
    positives: Vec<u32>,
    fitted: Vec<u32>,
    /// The log of its posterior probability, but for a constant.
    ln_weight: f64,
    /// Of the guess that gave it.
    cost: f64,
}

struct Listing {
    /// The likeliest first.
    answers: Vec<Answer>,
    /// The share of the posterior that the guesses which were not tried may hold.
    unseen: f64,
}

/// None where the decoder for any matrix should try instead.
pub fn detected(
    design: &Detecting,
    readings: &Readings,
    limits: &Limits,
    work: &Work,
) -> Result<Option<Verdict>> {
    let newest = newest_counts(design, readings);
    let is_exact = readings.noise.is_none();
    let trusted = if is_exact { &readings.with_values(&newest) } else { readings };
    let Listing { answers, unseen } = list(design, trusted, limits, work)?;
    let has_odds = unseen <= if is_exact { 0.0 } else { MOST_UNSEEN };
    let is_small = design.n_items() * design.n_pools() <= MOST_WRITTEN_OUT;
    if is_exact && answers.is_empty() && !has_odds && is_small {
        return Ok(None);
    }
    let Some(best) = answers.first() else { return no_answer(design, trusted, work).map(Some) };

    let beliefs = Beliefs { positives: best.positives.clone(), ..Beliefs::default() };
    let chances = chances(&answers, design.n_items());
    let mut verdict = Verdict::new(Finding::Proven, beliefs, chances, best.fitted.clone());
    verdict.disagreeing = readings.disagreeing(&best.fitted);
    if !has_odds {
        verdict.finding = if is_exact { Finding::Unproven } else { Finding::Diffuse };
        verdict.uncertain = (0..design.n_items() as u32).collect();
        verdict.withdraw_odds();
    } else if !is_exact {
        verdict.finding = Finding::WithinNoise;
        verdict.list_doubts(design.n_items(), false);
        verdict.unlisted = verdict.unlisted.map(|listed| listed + unseen);
    } else if answers.len() > 1 {
        verdict.finding = Finding::Rivals;
        verdict.uncertain = disputed(&answers, design.n_items());
        verdict.unlisted = Some(0.0);
    } else if verdict.disagreeing.is_empty() {
        verdict.unlisted = Some(0.0);
    } else {
        verdict.finding = Finding::FewDisagree;
    }
    Ok(Some(verdict))
}

/// The readings without those that a later one of the same pool replaces.
fn newest_counts(design: &Detecting, readings: &Readings) -> Vec<f64> {
    let mut newest = vec![f64::NAN; design.n_pools()];
    readings.measured().for_each(|(pool, value)| newest[design.original(pool)] = value);
    newest
}

/// One wrong count spoils the labels of all smaller numbers, so the misfit points nowhere.
fn no_answer(design: &Detecting, readings: &Readings, work: &Work) -> Result<Verdict> {
    let rounded = readings.values[..design.numbers()].iter().map(|value| value.round() as u32);
    let positives = design.invert(&rounded.collect::<Vec<u32>>(), work)?;
    let fitted = design.measure(&positives, work)?;
    let chances = Chances::certain(&positives);
    let beliefs = Beliefs { positives, ..Beliefs::default() };
    let mut verdict = Verdict::new(Finding::NoSlack, beliefs, chances, fitted);
    verdict.uncertain = (0..design.n_items() as u32).collect();
    verdict.withdraw_odds();
    Ok(verdict)
}

fn list(design: &Detecting, readings: &Readings, limits: &Limits, work: &Work) -> Result<Listing> {
    let mut listing = Listing { answers: Vec::new(), unseen: 1.0 };
    let Some(mut guesses) = guesses(design, readings, work)? else { return Ok(listing) };
    let numbers = design.numbers();
    let inversion = OVERHEAD + numbers as f64 * (numbers as f64).log2().powi(2);
    // Wrong labels agree with a check at most half the time.
    let checks = design.checks().filter(|&pool| readings.get(pool).is_some()).count();
    let passing = 0.5_f64.powi(checks as i32);
    let mut untried = guesses.weight();
    for tried in 1..=1 + (BUDGET * limits.effort / inversion) as usize {
        let Some((counts, cost)) = guesses.next() else { break };
        untried -= (-cost).exp();
        let positives = design.invert(&counts, work)?;
        let fitted = design.measure(&positives, work)?;
        if fitted[..numbers] == counts && readings.fit(&fitted) {
            let ln_weight =
                readings.log_likelihood_of(&fitted) + readings.prior.ln_odds_of(&positives);
            let place = listing.answers.partition_point(|other| other.ln_weight >= ln_weight);
            listing.answers.insert(place, Answer { positives, fitted, ln_weight, cost });
        }
        if let (Some(best), Some(_)) = (listing.answers.first(), readings.noise) {
            let with_answer = ((listing.answers.len() + UNLUCKY) as f64 / tried as f64).min(1.0);
            let rivals = untried * with_answer.min(passing);
            listing.unseen = (rivals * best.cost.exp()).clamp(0.0, 1.0);
            if listing.unseen < NEGLIGIBLE {
                break;
            }
        }
    }
    if guesses.are_exhausted() {
        listing.unseen = 0.0;
    }
    Ok(listing)
}

/// None if there are too many counts to weigh.
fn guesses(design: &Detecting, readings: &Readings, work: &Work) -> Result<Option<Guesses>> {
    let mut repeats = vec![Vec::new(); design.checks().end];
    for (pool, _) in readings.measured().filter(|&(pool, _)| pool >= design.checks().end) {
        repeats[design.original(pool)].push(pool);
    }
    let prevalence = readings.prevalence();
    let (mut likeliest, mut open, mut weighed) = (Vec::new(), Vec::new(), 0);
    for (pool, repeats) in repeats.iter().enumerate().take(design.numbers()) {
        work.check()?;
        if let Some(count) = readings.exact(pool) {
            likeliest.push(count as u32);
            continue;
        }
        let typical = prevalence * readings.sizes[pool];
        let mut counts = possible_counts(readings, pool, repeats);
        weighed += counts.len();
        if weighed > MOST_CHOICES {
            return Ok(None);
        }
        let oddness = |count: u32| (f64::from(count) - typical).abs();
        counts.sort_by(|a, b| a.1.total_cmp(&b.1).then(oddness(a.0).total_cmp(&oddness(b.0))));
        let (first, least_cost) = counts[0];
        counts.iter_mut().for_each(|(_, cost)| *cost -= least_cost);
        likeliest.push(first);
        if counts.len() > 1 {
            open.push(Choices { pool, counts });
        }
    }
    Ok(Some(Guesses::new(likeliest, open)))
}

/// The counts that `pool` may have, each with minus the log-likelihood of all its readings.
fn possible_counts(readings: &Readings, pool: usize, repeats: &[usize]) -> Vec<(u32, f64)> {
    let copies = || [pool].into_iter().chain(repeats.iter().copied());
    let size = readings.sizes[pool];
    let (mut least, mut most) = (0.0, size);
    let read = copies().find_map(|copy| Some((copy, readings.get(copy)?)));
    if let Some((copy, value)) = read.filter(|_| readings.outliers() == 0.0) {
        let spread = FURTHEST * readings.variance(copy, size).sqrt();
        least = (value - spread).floor().clamp(0.0, size);
        most = (value + spread).ceil().clamp(0.0, size);
    }
    let cost = |count: u32| -> f64 {
        copies().map(|copy| -readings.log_likelihood(copy, count as usize)).sum()
    };
    (least as u32..=most as u32).map(|count| (count, cost(count))).collect()
}

fn chances(answers: &[Answer], n_items: usize) -> Chances {
    if let [only] = answers {
        return Chances::certain(&only.positives);
    }
    let ln_total = answers.iter().map(|answer| answer.ln_weight).fold(f64::NEG_INFINITY, ln_add);
    let mut chances = vec![0.0; n_items];
    for answer in answers {
        let share = (answer.ln_weight - ln_total).exp();
        answer.positives.iter().for_each(|&item| chances[item as usize] += share);
    }
    Chances::of(chances.into_iter().map(|chance| chance as f32).collect())
}

/// The items that some of the answers hold, but not all.
fn disputed(answers: &[Answer], n_items: usize) -> Vec<u32> {
    let mut holding = vec![0; n_items];
    answers.iter().flat_map(|answer| &answer.positives).for_each(|&x| holding[x as usize] += 1);
    let disputed = (0..).zip(holding).filter(|&(_, held)| held > 0 && held < answers.len());
    disputed.map(|(item, _)| item).collect()
}
