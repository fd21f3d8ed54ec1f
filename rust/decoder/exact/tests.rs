//! The whole verdict on exact counts against enumeration.

use crate::decoder::Decoder;
use crate::decoder::judge::Verdict;
use crate::design::Design;
use crate::design::detecting::Detecting;
use crate::limits::Limits;
use crate::model::Prior;
use crate::proof::MORE;
use crate::proof::tests::{Case, items_of};
use crate::rng::Stream;
use crate::verdict::{Finding, Status};
use crate::work::Work;

const CASES: u64 = 1200;

fn decode(design: &Design, counts: &[f64]) -> Verdict {
    let limits = Limits { effort: 0.1, cache: 0, progress: 0.0..1.0 };
    let decoder = Decoder::new(design, Prior::even(design.n_items()), None, None);
    decoder.counts(counts, None, &limits, &Work::default()).unwrap()
}

/// The items on which some of the `sets` differ.
fn disputed(sets: &[u32]) -> u32 {
    sets.iter().fold(0, |differing, set| differing | set ^ sets[0])
}

#[test]
fn solved_means_no_rival_with_a_few_more_positives() {
    let mut solved = 0;
    for seed in 0..CASES {
        let case = Case::drawn(seed);
        let mut counts = case.counts(case.truth);
        if seed % 5 == 0 {
            counts[0] = f64::NAN;
        }
        let all = case.answers(&counts);
        let fewest = all.iter().map(|set| set.count_ones()).min().unwrap();
        let is_near = |set: &u32| set.count_ones() <= fewest + MORE as u32;
        let near: Vec<u32> = all.iter().copied().filter(is_near).collect();
        let untested = !case.tested(&counts) & ((1 << case.n_items) - 1);

        let verdict = decode(&case.design(seed % 4 < 2), &counts);
        let positives = &verdict.beliefs.positives;
        assert!(near.iter().any(|&set| items_of(set) == *positives), "seed {seed}");
        assert_eq!(positives.len(), fewest as usize, "seed {seed}");
        assert_eq!(verdict.uncertain, items_of(disputed(&near) | untested), "seed {seed}");
        let status = if verdict.uncertain.is_empty() { Status::Solved } else { Status::Ambiguous };
        assert_eq!(verdict.finding.status(), status, "seed {seed}");
        assert!(verdict.finding != Finding::Proven || all.len() == 1, "seed {seed}");
        solved += u64::from(status == Status::Solved);
    }
    assert!((CASES / 10..9 * CASES / 10).contains(&solved));
}

#[test]
fn counts_that_no_labels_give_have_failed() {
    let mut impossible = 0;
    for seed in 0..CASES / 4 {
        let case = Case::drawn(seed);
        let mut counts = case.counts(case.truth);
        counts[0] = Stream::new(seed).below(case.pools[0].count_ones() as usize + 1) as f64;
        let has_answer = !case.answers(&counts).is_empty();
        let verdict = decode(&case.design(seed % 4 < 2), &counts);
        assert_eq!(verdict.finding.status() != Status::Failed, has_answer, "seed {seed}");
        impossible += u64::from(!has_answer);
    }
    assert!(impossible > CASES / 40);
}

#[test]
fn a_detecting_design_with_missing_counts_gets_the_verdict_of_enumeration() {
    let (n_items, work) = (12, &Work::default());
    let mut solved = 0;
    for seed in 0..CASES / 4 {
        let mut stream = Stream::new(seed);
        let design = Detecting::new(n_items, stream.below(3), Vec::new(), work).unwrap();
        let design = Design::Detecting(design);
        let mask = |pool| design.pool(pool, work).iter().map(|item| 1 << item).sum();
        let pools = (0..design.n_pools()).map(mask).collect();
        let case = Case { n_items, pools, truth: stream.below(1 << n_items) as u32 };
        let mut counts = case.counts(case.truth);
        (0..2).for_each(|_| counts[stream.below(design.n_pools())] = f64::NAN);
        let untested = !case.tested(&counts) & ((1 << n_items) - 1);
        let in_doubt = items_of(disputed(&case.answers(&counts)) | untested);

        let verdict = decode(&design, &counts);
        assert_eq!(verdict.uncertain, in_doubt, "seed {seed}");
        assert_eq!(verdict.finding.status() == Status::Solved, in_doubt.is_empty());
        assert!(!in_doubt.is_empty() || verdict.beliefs.positives == items_of(case.truth));
        solved += u64::from(in_doubt.is_empty());
    }
    assert!((1..CASES / 4).contains(&solved));
}
