//! Each kind of proof against enumeration, on small seeded matrices of uneven degree.

use super::bound::{self, Evidence};
use super::reduced::Reduced;
use super::{MORE, certificate, search};
use crate::design::banded::{Compartment, Layout};
use crate::design::dense::Dense;
use crate::design::explicit::{Explicit, Lists};
use crate::design::{Design, sparse};
use crate::rng::Stream;
use crate::work::Work;

/// A matrix and some labels. Sets of items are masks of bits.
pub struct Case {
    pub n_items: usize,
    pub pools: Vec<u32>,
    pub truth: u32,
}

pub fn items_of(set: u32) -> Vec<u32> {
    (0..u32::BITS).filter(|item| set >> item & 1 == 1).collect()
}

impl Case {
    /// Each item has a density of its own. In a third of the cases, item 0 is in the pools of two
    /// to four others that share none.
    pub fn drawn(seed: u64) -> Self {
        let mut stream = Stream::new(seed);
        let n_items = 6 + stream.below(7);
        let mut pools = vec![0; 3 + stream.below(10)];
        for item in 0..n_items {
            let density = 0.05 + 0.55 * stream.unit();
            pools.iter_mut().for_each(|pool| *pool |= u32::from(stream.unit() < density) << item);
        }
        let mut truth = (0..stream.below(6)).fold(0, |set, _| set | 1 << stream.below(n_items));
        if seed.is_multiple_of(3) {
            let parts = 2 + stream.below(3);
            let planted = (2 << parts) - 1;
            for pool in &mut pools {
                let part = stream.below(parts + 2);
                *pool &= !planted;
                *pool |= if part < parts { 2 << part | 1 } else { 0 };
            }
            truth = truth & !planted | if seed.is_multiple_of(2) { planted - 1 } else { 1 };
        }
        Self { n_items, pools, truth }
    }

    pub fn design(&self, as_bits: bool) -> Design {
        let work = &Work::default();
        let rows = Lists::collect(self.pools.iter().map(|&pool| items_of(pool)));
        let lists = Explicit::from_rows(rows, self.n_items, work).unwrap();
        if as_bits {
            Design::Dense(Dense::of(&lists, work).unwrap())
        } else {
            Design::Explicit(lists)
        }
    }

    pub fn counts(&self, set: u32) -> Vec<f64> {
        self.pools.iter().map(|pool| (pool & set).count_ones().into()).collect()
    }

    /// The items that are in some pool with a result.
    pub fn tested(&self, counts: &[f64]) -> u32 {
        let measured = self.pools.iter().zip(counts).filter(|(_, count)| !count.is_nan());
        measured.fold(0, |set, (pool, _)| set | pool)
    }

    /// Every set of tested items that gives the counts.
    pub fn answers(&self, counts: &[f64]) -> Vec<u32> {
        let untested = !self.tested(counts);
        let fits = |set: &u32| {
            let agrees = |(pool, count): (&u32, &f64)| {
                count.is_nan() || f64::from((pool & set).count_ones()) == *count
            };
            set & untested == 0 && self.pools.iter().zip(counts).all(agrees)
        };
        (0..1 << self.n_items).filter(fits).collect()
    }

    /// The problem for the true counts, and its items.
    fn reduced(&self, as_bits: bool) -> (Reduced, Vec<u32>) {
        let empty = self.pools.iter().filter(|&pool| pool & self.truth == 0);
        let open = items_of(empty.fold((1 << self.n_items) - 1, |set, pool| set & !pool));
        let counts = self.counts(self.truth);
        (Reduced::new(&self.design(as_bits), &counts, &open, &Work::default()).unwrap(), open)
    }
}

const CASES: u64 = 1500;
const AMPLE: f64 = 1e7;

#[test]
fn a_certificate_leaves_no_rival_of_any_size() {
    let (mut unique, mut proven) = (0, 0);
    for seed in 0..CASES {
        let case = Case::drawn(seed);
        let (problem, open) = case.reduced(seed % 4 < 2);
        let labels: Vec<bool> = open.iter().map(|item| case.truth >> item & 1 == 1).collect();
        let is_unique = case.answers(&case.counts(case.truth)).len() == 1;
        let is_proven = certificate::proves(&problem, &labels, AMPLE, &Work::default()).unwrap();
        assert!(is_unique || !is_proven, "seed {seed}");
        unique += u64::from(is_unique);
        proven += u64::from(is_proven);
    }
    assert!((CASES / 4..3 * CASES / 4).contains(&unique));
    assert!(10 * proven > 9 * unique, "{proven} of {unique}");
}

/// Here the linear relaxation is often degenerate, and steps grow until rounding swamps them.
#[test]
fn the_search_for_a_certificate_ends_without_a_budget() {
    let work = &Work::default();
    let design = sparse::generate(12, 9, 4, &[], 0, work).unwrap();
    let mask = |row: &[u32]| row.iter().map(|item| 1 << item).sum();
    let mut case = Case { n_items: 12, pools: design.rows.iter().map(mask).collect(), truth: 0 };
    for truth in (0..1_u32 << 12).filter(|set| set.count_ones() == 6) {
        case.truth = truth;
        let (problem, open) = case.reduced(false);
        let labels: Vec<bool> = open.iter().map(|item| truth >> item & 1 == 1).collect();
        let is_proven = certificate::proves(&problem, &labels, f64::INFINITY, work).unwrap();
        assert!(!is_proven || case.answers(&case.counts(truth)) == [truth]);
    }
}

#[test]
fn the_search_lists_the_answers_of_enumeration() {
    for seed in 0..CASES {
        let case = Case::drawn(seed);
        let (problem, open) = case.reduced(seed % 4 < 2);
        let all = case.answers(&case.counts(case.truth));
        let sizes = || all.iter().map(|set| set.count_ones() as usize);
        let fewest = sizes().min().unwrap();
        assert!(sizes().all(|size| size <= search::most_positives(&problem)), "seed {seed}");
        for (most, odds) in
            [(usize::MAX, None), (fewest + 1, Some(0.1)), (fewest + MORE, Some(0.1))]
        {
            let largest = if odds.is_some() { most } else { fewest };
            let wanted = || all.iter().filter(|set| set.count_ones() as usize <= largest);
            let holding = |item: &u32| wanted().filter(|&set| set >> item & 1 == 1).count() as u32;
            let found = search::answers(&problem, most, odds, AMPLE, &Work::default()).unwrap();
            assert!(found.complete);
            assert_eq!((found.count as usize, found.first.len()), (wanted().count(), fewest));
            assert_eq!(found.holding, open.iter().map(holding).collect::<Vec<_>>(), "seed {seed}");
        }
    }
}

#[test]
fn a_search_that_is_cut_short_does_not_pass_for_complete() {
    let mut cut_short = 0;
    for seed in 0..CASES {
        let case = Case::drawn(seed);
        let (problem, _) = case.reduced(false);
        let budget = (seed % 400) as f64;
        let found = search::answers(&problem, 12, Some(0.1), budget, &Work::default()).unwrap();
        let all = case.answers(&case.counts(case.truth));
        assert!(!found.complete || found.count as usize == all.len(), "seed {seed}");
        cut_short += u64::from(!found.complete);
    }
    assert!(cut_short > CASES / 10);
}

/// A staircase of two compartments of `SIZE` items with these groups, then its two totals.
fn two_steps(groups: [usize; 2]) -> Layout {
    let pools = groups[0] + groups[1];
    let compartment = |index: usize| Compartment {
        places: index * SIZE..(index + 1) * SIZE,
        pools: index * groups[0]..pools,
        density: 0.5,
        total: Some(pools + index),
    };
    Layout::new(pools + 2, vec![compartment(0), compartment(1)], (0..2 * SIZE as u32).collect())
}

const SIZE: usize = 5;
const FIRST: u32 = (1 << SIZE) - 1;
const TRUTH: u32 = 0b00100_00101;

fn ln_bound(groups: [usize; 2], adaptive: bool, has_totals: bool) -> f64 {
    let layout = &two_steps(groups);
    let agrees = |pool| has_totals || pool < groups[0] + groups[1];
    let mut evidence = Evidence::new(layout, agrees, &items_of(TRUTH));
    evidence.adaptive = adaptive;
    bound::staircase(layout, &evidence, 2, 2, &Work::default()).unwrap()
}

fn rivals(has_totals: bool) -> Vec<u32> {
    let totals = |set: u32| ((set & FIRST).count_ones(), (set & !FIRST).count_ones());
    let is_near = |set: u32| set.count_ones() <= TRUTH.count_ones() + MORE as u32;
    let is_rival =
        |&set: &u32| if has_totals { totals(set) == totals(TRUTH) } else { is_near(set) };
    (0..1 << (2 * SIZE)).filter(|&set| set != TRUTH).filter(is_rival).collect()
}

/// The exact chance that `rival` agrees with a pool of fair coins on the items that it `sees`.
fn agreement(rival: u32, sees: u32) -> f64 {
    let (dropped, added) = (TRUTH & !rival & sees, rival & !TRUTH & sees);
    let agrees = |pool: &u32| (pool & dropped).count_ones() == (pool & added).count_ones();
    let pools = 1 << (2 * SIZE);
    (0..pools).filter(agrees).count() as f64 / f64::from(pools)
}

#[test]
fn the_staircases_bound_covers_the_expected_number_of_rivals() {
    for (groups, has_totals) in [([6, 9], true), ([0, 14], true), ([6, 9], false), ([20, 3], false)]
    {
        let survival = |rival: u32| {
            agreement(rival, FIRST).powi(groups[0] as i32)
                * agreement(rival, u32::MAX).powi(groups[1] as i32)
        };
        let expected: f64 = rivals(has_totals).into_iter().map(survival).sum();
        let bound = ln_bound(groups, false, has_totals).exp();
        assert!(bound >= expected * (1.0 - 1e-9));
        assert!(!has_totals || bound <= expected * (1.0 + 1e-9));
    }
}

/// Ville's inequality needs weights on the rivals that sum to 1 at most and are fixed beforehand.
/// A rival that survives has then the weight survival / bound or more, whatever the groups are.
#[test]
fn the_follow_ups_bound_holds_for_all_groups_at_once() {
    let rivals = rivals(true);
    let chances: Vec<[f64; 2]> =
        rivals.iter().map(|&rival| [agreement(rival, FIRST), agreement(rival, u32::MAX)]).collect();
    let weights_needed = |adaptive: bool| -> f64 {
        let mut weights = vec![0.0_f64; rivals.len()];
        for groups in (0..25).flat_map(|first| (1..25).map(move |last| [first, last])) {
            let bound = ln_bound(groups, adaptive, true).exp();
            for (weight, [first, last]) in weights.iter_mut().zip(&chances) {
                let survival = first.powi(groups[0] as i32) * last.powi(groups[1] as i32);
                *weight = weight.max(survival / bound);
            }
        }
        weights.iter().sum()
    };
    assert!(weights_needed(true) <= 1.0);
    assert!(weights_needed(false) > 1.0, "the plain bound would do, so this shows nothing");
}
