//! Exhaustive search for answers, depth first, on bit sets.

use super::reduced::Reduced;
use crate::design::banded::has_bit;
use crate::error::Result;
use crate::work::Work;

/// Enough to know that the counts are ambiguous, and roughly where.
const MOST_ANSWERS: u32 = 5000;
/// Words for the pools' bit sets, and again for the stack.
const MOST_WORDS: usize = 1 << 22;

/// The answers that were found, by the items' places in `Reduced`.
#[derive(Default)]
pub struct Answers {
    pub count: u32,
    pub first: Vec<u32>,
    /// How many of them hold each item; then the same, and all of them, by their prior weights.
    pub holding: Vec<u32>,
    pub weights: Vec<f64>,
    pub weight: f64,
    /// Whether these are all that there are.
    pub complete: bool,
}

impl Answers {
    /// These `labels` and no others.
    pub fn only(labels: &[bool]) -> Self {
        let first =
            (0..).zip(labels).filter(|(_, positive)| **positive).map(|(at, _)| at).collect();
        let holding: Vec<u32> = labels.iter().copied().map(u32::from).collect();
        let weights = holding.iter().copied().map(f64::from).collect();
        Self { count: 1, first, holding, weights, weight: 1.0, complete: true }
    }

    /// An answer with fewer positives comes first, and with `fewest` puts out all others.
    fn add(&mut self, answer: Vec<u32>, weight: f64, fewest: bool) {
        if self.count == 0 || answer.len() < self.first.len() {
            self.first.clone_from(&answer);
            if fewest {
                self.holding.fill(0);
                self.weights.fill(0.0);
                (self.count, self.weight) = (0, 0.0);
            }
        }
        (self.count, self.weight) = (self.count + 1, self.weight + weight);
        for item in answer {
            self.holding[item as usize] += 1;
            self.weights[item as usize] += weight;
        }
    }
}

enum Node {
    DeadEnd,
    Answer,
    Branch(usize),
}

struct Tree {
    words: usize,
    rows: Vec<u64>,
    /// The positives that each pool still lacks.
    lacking: Vec<usize>,
    candidates: Vec<u64>,
    highest_degree: usize,
}

impl Tree {
    /// Narrows the candidates and picks the first one in the pool with the fewest ways left.
    #[inline(always)]
    fn examine(&mut self, left: usize) -> Node {
        let mut lacking_in_all = 0;
        for (&lacking, row) in self.lacking.iter().zip(self.rows.chunks_exact(self.words)) {
            if lacking > left {
                return Node::DeadEnd;
            }
            if lacking == left {
                self.candidates.iter_mut().zip(row).for_each(|(bits, row)| *bits &= row);
            }
            lacking_in_all += lacking;
        }
        if lacking_in_all > left * self.highest_degree {
            return Node::DeadEnd;
        }
        let (mut tightest, mut least) = (None, f32::INFINITY);
        for (&lacking, row) in self.lacking.iter().zip(self.rows.chunks_exact(self.words)) {
            if lacking > 0 {
                let mut on_offer = 0;
                for (bits, row) in self.candidates.iter().zip(row) {
                    on_offer += (bits & row).count_ones() as usize;
                }
                let Some(spare) = on_offer.checked_sub(lacking) else { return Node::DeadEnd };
                let freedom = spare as f32 / lacking as f32;
                if freedom < least {
                    (tightest, least) = (Some(row), freedom);
                }
            }
        }
        let Some(row) = tightest else { return Node::Answer };
        let offered = self
            .candidates
            .iter()
            .zip(row)
            .map(|(bits, row)| bits & row)
            .enumerate()
            .find(|&(_, bits)| bits != 0);
        offered.map_or(Node::DeadEnd, |(word, bits)| {
            Node::Branch(64 * word + bits.trailing_zeros() as usize)
        })
    }

    #[inline(always)]
    fn take(&mut self, item: usize) {
        for (lacking, row) in self.lacking.iter_mut().zip(self.rows.chunks_exact(self.words)) {
            if has_bit(row, item) {
                *lacking -= 1;
                if *lacking == 0 {
                    self.candidates.iter_mut().zip(row).for_each(|(bits, row)| *bits &= !row);
                }
            }
        }
    }

    #[inline(always)]
    fn put_back(&mut self, item: usize) {
        for (lacking, row) in self.lacking.iter_mut().zip(self.rows.chunks_exact(self.words)) {
            *lacking += usize::from(has_bit(row, item));
        }
    }
}

/// The most positives that an answer can have.
pub fn most_positives(problem: &Reduced) -> usize {
    let least = problem.degrees.iter().copied().filter(|&degree| degree > 0).min();
    problem.counts.iter().sum::<usize>() / least.unwrap_or(1)
}

/// Lists the answers with at most `most` positives, for at most `budget` word operations: all
/// of them if each further positive has these prior `odds`, else the fewest. Earlier items go first.
pub fn answers(
    problem: &Reduced,
    most: usize,
    odds: Option<f64>,
    budget: f64,
    work: &Work,
) -> Result<Answers> {
    let (n_items, n_pools) = (problem.degrees.len(), problem.counts.len());
    let words = n_items.div_ceil(64).max(1);
    let (holding, weights, fewest) = (vec![0; n_items], vec![0.0; n_items], odds.is_none());
    let mut answers = Answers { holding, weights, ..Answers::default() };
    if words * n_pools > MOST_WORDS {
        return Ok(answers);
    }
    let mut rows = vec![0; words * n_pools];
    for (pool, row) in rows.chunks_mut(words).enumerate() {
        let items = problem.matrix().pool(pool, work);
        items.iter().for_each(|&item| row[item as usize / 64] |= 1 << (item % 64));
    }
    let mut most = most.min(most_positives(problem));
    let highest_degree = problem.degrees.iter().copied().max().unwrap_or(0);
    let mut tree = Tree {
        words,
        rows,
        lacking: problem.counts.clone(),
        candidates: vec![u64::MAX; words],
        highest_degree,
    };
    // The items taken, and for each the candidates of the branch without it.
    let (mut taken, mut others): (Vec<u32>, Vec<u64>) = (Vec::new(), Vec::new());
    work.path.vectorize(
        #[inline(always)]
        || {
            for _ in 0..(budget / ((words + 2) * (n_pools + 4)) as f64) as u64 {
                work.check()?;
                match most.checked_sub(taken.len()).map_or(
                    Node::DeadEnd,
                    #[inline(always)]
                    |left| tree.examine(left),
                ) {
                    Node::Branch(_) if others.len() > MOST_WORDS => break,
                    Node::Branch(item) => {
                        tree.candidates[item / 64] &= !(1 << (item % 64));
                        others.extend(&tree.candidates);
                        taken.push(item as u32);
                        tree.take(item);
                        continue;
                    }
                    Node::Answer
                        if answers.count == MOST_ANSWERS && (taken.len() == most || !fewest) =>
                    {
                        break;
                    }
                    Node::Answer => {
                        most = if fewest { taken.len() } else { most };
                        let weight =
                            odds.unwrap_or(1.0).powi(-((most - taken.len()).min(8) as i32));
                        answers.add(taken.clone(), weight, fewest);
                    }
                    Node::DeadEnd => {}
                }
                let Some(item) = taken.pop() else {
                    answers.complete = true;
                    break;
                };
                tree.put_back(item as usize);
                tree.candidates.copy_from_slice(&others[taken.len() * words..]);
                others.truncate(taken.len() * words);
            }
            Ok(answers)
        },
    )
}
