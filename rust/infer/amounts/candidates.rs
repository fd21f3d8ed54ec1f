//! Which items the readings leave possible. Most are in a pool that is plainly empty.
//!
//! Each item gets an upper bound on its odds, for a few ranges of its amount. A pool counts against
//! it if the amount is more than the pool shows. Given a state, a pool also counts for it if the
//! state leaves some of the pool's load unexplained.

use super::Problem;
use super::state::State;
use crate::kernel::lanes;
use crate::model::assay::Density;

/// A pool may gain from an amount if it lacks this share of it.
const WANTED: f64 = 0.3;
const RANGES: usize = 8;
type Scores = [f32; RANGES];

/// The edges of the ranges, from the faintest amount to the most that a pool shows, and beyond.
fn edges(state: &State, shown: &[f64]) -> [f64; RANGES + 1] {
    let faintest = state.law.faintest;
    if state.law.is_alike() {
        return [faintest; RANGES + 1];
    }
    let highest = shown.iter().copied().fold(2.0 * faintest, f64::max);
    let factor = (highest / faintest).powf(1.0 / (RANGES as f64 - 0.5));
    let mut edges = [faintest; RANGES + 1];
    (1..RANGES).for_each(|at| edges[at] = factor * edges[at - 1]);
    edges[RANGES] = f64::INFINITY;
    edges
}

fn pool_scores(state: &State, pool: usize, shown: f64, edges: &[f64], credit: bool) -> Scores {
    let assay = &state.assay;
    let best = match shown <= 0.0 && state.loads[pool] == 0.0 {
        true => state.fits[pool],
        false => assay.log_likelihood(pool, shown.max(0.0)),
    };
    let missing = shown - state.loads[pool];
    let (mut cost, mut is_outlier) = (0.0, false);
    std::array::from_fn(|range| {
        let (least, most) = (edges[range], edges[range + 1]);
        // Once the pool must be an outlier, a larger amount costs hardly more.
        if least > shown && !is_outlier && (range == 0 || least > edges[range - 1]) {
            let Density { ordinary, outlier } = assay.density(pool, least);
            (cost, is_outlier) = (((ordinary + outlier).ln() - best).min(0.0), outlier > ordinary);
        }
        let is_wanted = credit && missing > WANTED * least;
        let gain = if is_wanted { state.gain(pool, missing.max(least).min(most)) } else { cost };
        gain.max(cost) as f32
    })
}

/// The items whose score is above `bar`, with that score: the log of the most that their odds can be,
/// over those of a typical item beforehand. Pools count for an item only with `credit`.
pub fn possible(problem: &Problem, state: &State, bar: f64, credit: bool) -> Vec<(u32, f64)> {
    let shown = problem.loads_shown(&*state.assay);
    let edges = edges(state, &shown);
    let scores = |pool: usize| match problem.measured[pool] {
        true => pool_scores(state, pool, shown[pool], &edges, credit),
        false => [0.0; RANGES],
    };
    let by_pool: Vec<Scores> = (0..shown.len()).map(scores).collect();
    let shares = edges.map(|edge| state.law.share_above(edge));
    let beforehand: Scores = std::array::from_fn(|range| {
        let share = if state.law.is_alike() { 1.0 } else { shares[range] - shares[range + 1] };
        (share.max(f64::MIN_POSITIVE).ln() - bar) as f32
    });
    let scored = |item: u32| {
        let mut sums = beforehand;
        for &pool in &problem.design.columns[item as usize] {
            let scores = by_pool[pool as usize];
            sums = std::array::from_fn(|range| sums[range] + scores[range]);
        }
        (item, f64::from(highest(&sums)) + problem.prior.tilt(item) + bar)
    };
    let items = shortlist(problem, &by_pool, &shown, highest(&beforehand));
    items
        .into_iter()
        .map(scored)
        .filter(|(item, score)| *score > bar && problem.is_tested(*item))
        .collect()
}

fn highest(scores: &Scores) -> f32 {
    scores.iter().fold(f32::MIN, |top, &score| if score > top { score } else { top })
}

/// The items that pass if each pool scores its best and all silent pools are as mild as the mildest.
/// That only takes a walk through the pools that show.
fn shortlist(problem: &Problem, by_pool: &[Scores], shown: &[f64], beforehand: f32) -> Vec<u32> {
    let best: Vec<f32> = by_pool.iter().map(highest).collect();
    let silent = (0..best.len()).filter(|&pool| problem.measured[pool] && shown[pool] <= 0.0);
    let mildest = silent.map(|pool| best[pool]).reduce(f32::max).unwrap_or(0.0);
    let needed = -beforehand - problem.least_degree as f32 * mildest;
    let milder = || (0..best.len()).filter(|&pool| best[pool] > mildest);
    let tilts = problem.prior.tilts();
    if tilts.is_none() && milder().map(|pool| best[pool] - mildest).sum::<f32>() < needed {
        return Vec::new();
    }
    let mut sums = tilts.map_or_else(|| vec![0.0; problem.prior.n_items()], <[f32]>::to_vec);
    for pool in milder() {
        for &item in &problem.design.rows[pool] {
            sums[item as usize] += best[pool] - mildest;
        }
    }
    let mut items = Vec::new();
    lanes::each_above(problem.work.path, &sums, needed, |item, _| items.push(item));
    items
}
