//! From the tallies of the chains to each item's probability and the best guess.

use super::progress::Progress;
use super::run::Run;
use super::state::{Positive, State};
use super::tally::Tally;
use super::{OUT_OF_REACH, Posterior, Problem};

/// An item with this probability is in the answer whatever the others are.
const SURE: f64 = 0.9;
/// Of the others, so many are weighed. More would cost their square, and are no answer anyway.
const MOST_WEIGHED: usize = 1000;
/// In nats: what a call may explain less than another that is less likely.
const ABOUT_AS_MUCH: f64 = 6.0;
const OUT_OF_QUESTION: f32 = 1e-3;
/// The steps in the logarithm of an amount by which the best guess is polished.
const POLISH: [f64; 4] = [0.3, 0.1, 0.03, 0.01];
/// The heights of two forms are known only roughly, so their difference counts for this share.
const TRUST_IN_HEIGHTS: f64 = 0.4;

/// The ladders of a run that count.
fn ladders(run: &Run) -> Vec<&Tally> {
    run.tallies.iter().filter(|tally| tally.height() >= run.height() - OUT_OF_REACH).collect()
}

fn mean_probabilities(run: &Run, tallies: &[&Tally]) -> Vec<f64> {
    let each: Vec<Vec<f64>> = tallies.iter().map(|tally| tally.probabilities(&run.arena)).collect();
    let mean = |at: usize| each.iter().map(|all| all[at]).sum::<f64>() / each.len() as f64;
    (0..run.arena.items.len()).map(mean).collect()
}

/// `runs` has the best first.
pub fn summarise(problem: &Problem, runs: &[Run], sweeps: usize) -> Posterior {
    let best = &runs[0];
    let weight = |run: &Run| (TRUST_IN_HEIGHTS * (run.height() - best.height())).exp();
    let total: f64 = runs.iter().map(weight).sum();
    let mut shares = Vec::new();
    for run in runs {
        let (probabilities, share) = (mean_probabilities(run, &ladders(run)), weight(run) / total);
        shares.extend(
            run.arena.items.iter().zip(probabilities).map(|(&item, x)| (item, (share * x) as f32)),
        );
    }
    shares.sort_by_key(|&(item, _)| item);
    let of_item = |shares: &[(u32, f32)]| (shares[0].0, shares.iter().map(|&(_, x)| x).sum());
    let progress = Progress::of(best);
    let is_apart = progress.is_apart();
    let guides = if is_apart { vec![&best.tallies[best.leader()]] } else { ladders(best) };
    let is_full = best.positives() + 1 >= problem.most_positives();
    // In a crowd, an answer that only one ladder reached may be one of many as good.
    let is_split = is_apart && (progress.is_crowded || ladders(best).len() > 1);
    let is_settled = !(is_full || is_split || progress.is_lost());
    let mut probabilities: Vec<(u32, f32)> =
        shares.chunk_by(|a, b| a.0 == b.0).map(of_item).collect();
    // Without a crowd, even chains that differ agree on what is out of the question.
    probabilities.retain(|&(_, probability)| {
        is_settled || progress.is_crowded || probability > OUT_OF_QUESTION
    });
    Posterior {
        answer: best_guess(problem, best, &guides),
        sample: best.cold_state(best.leader()).clone(),
        probabilities,
        is_settled,
        sweeps,
    }
}

/// Item by item the majority errs least, but it may drop all the rivals for one place. So the sure
/// items are taken, and then in turn whichever other is likely and explains most.
fn best_guess(problem: &Problem, run: &Run, tallies: &[&Tally]) -> State {
    let probabilities = mean_probabilities(run, tallies);
    let seen = |at: usize| {
        Some((
            Positive { item: run.arena.items[at], amount: Tally::amount(tallies, at)? },
            probabilities[at],
        ))
    };
    let (sure, mut others): (Vec<_>, Vec<_>) = (0..probabilities.len())
        .filter_map(seen)
        .partition(|&(_, probability)| probability >= SURE);
    let positions = Tally::positions(tallies);
    let assay = run.cold_state(0).assay.at(&positions);
    let mut answer = State::new(
        problem,
        assay,
        positions,
        sure.into_iter().map(|(positive, _)| positive).collect(),
    );

    others.sort_by(|a, b| b.1.total_cmp(&a.1));
    others.truncate(MOST_WEIGHED);
    let expected = probabilities.iter().sum::<f64>().round() as usize;
    for wanted in [0, expected] {
        while let Some(at) = next_call(problem, &answer, &others, wanted) {
            answer.add(problem, others.remove(at).0);
        }
        fit_background(problem, &mut answer);
    }
    polish(problem, &mut answer);
    answer.positives.sort_by_key(|positive| positive.item);
    answer
}

/// Of the `others`, which have their probabilities and come by them, the first that explains about as
/// much as any. Past the `expected` number of positives, it must also be likelier than not.
fn next_call(
    problem: &Problem,
    answer: &State,
    others: &[(Positive, f64)],
    expected: usize,
) -> Option<usize> {
    let held = answer.positives.len();
    let ln_odds = |&(Positive { item, amount }, _): &(Positive, f64)| {
        answer.gain_of(problem, item, amount) + problem.log_odds(held) + problem.prior.tilt(item)
    };
    let likely = others.partition_point(|&(_, probability)| probability > 0.5);
    if let Some(at) = others[..likely].iter().position(|other| ln_odds(other) > 0.0) {
        return Some(at);
    }
    let ln_odds: Vec<f64> = others.iter().filter(|_| held < expected).map(ln_odds).collect();
    let bar = (ln_odds.iter().copied().fold(0.0, f64::max) - ABOUT_AS_MUCH).max(0.0);
    ln_odds.iter().position(|&ln_odds| ln_odds > bar)
}

/// The mean background leaves room for the doubtful items, and any of them would seem to fill it.
fn fit_background(problem: &Problem, answer: &mut State) {
    for change in POLISH.into_iter().flat_map(|step| [step, -step]) {
        while let Some(moved) = answer
            .with_background(problem, change * answer.law.typical())
            .filter(|moved| moved.log_likelihood() > answer.log_likelihood())
        {
            *answer = moved;
        }
    }
}

/// Means of amounts need not fit each other, nor a set that lacks some of the doubtful items. So each
/// moves uphill.
fn polish(problem: &Problem, answer: &mut State) {
    let law = answer.law;
    for step in POLISH.into_iter().filter(|_| !law.is_alike()) {
        for at in 0..answer.positives.len() {
            for factor in [step.exp(), (-step).exp()] {
                loop {
                    let Positive { item, amount } = answer.positives[at];
                    let ln_prior = law.ln_density(factor * amount) - law.ln_density(amount);
                    let gain = ln_prior + answer.gain_of(problem, item, (factor - 1.0) * amount);
                    if !(gain > 0.0 && gain.is_finite()) {
                        break;
                    }
                    answer.set_amount(problem, at, factor * amount);
                }
            }
        }
    }
}
