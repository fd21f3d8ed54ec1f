//! The counts that readings leave possible, the likeliest first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The counts that one pool may have.
pub struct Choices {
    pub pool: usize,
    /// Each count and what it costs: its log-likelihood below the first one's. Cheapest first.
    pub counts: Vec<(u32, f64)>,
}

/// For each pool that departs from its first choice: its place in `Guesses::open`, and the place
/// of the choice that it takes. The pools ascend.
type Departures = Vec<(usize, usize)>;

/// Gives a count for each pool, and the sum of their costs.
pub struct Guesses {
    likeliest: Vec<u32>,
    /// The pools that have a second choice, by its cost.
    open: Vec<Choices>,
    /// By the bits of the cost, which order like the cost itself.
    waiting: BinaryHeap<Reverse<(u64, Departures)>>,
}

impl Guesses {
    pub fn new(likeliest: Vec<u32>, mut open: Vec<Choices>) -> Self {
        open.sort_by(|a, b| a.counts[1].1.total_cmp(&b.counts[1].1));
        Self { likeliest, open, waiting: BinaryHeap::from([Reverse((0, Vec::new()))]) }
    }

    /// The sum of e^-cost over all guesses.
    pub fn weight(&self) -> f64 {
        let of_pool = |choices: &Choices| choices.counts.iter().map(|c| (-c.1).exp()).sum::<f64>();
        self.open.iter().map(of_pool).product()
    }

    pub fn are_exhausted(&self) -> bool {
        self.waiting.is_empty()
    }

    fn offer(&mut self, earlier: &[(usize, usize)], (at, choice): (usize, usize)) {
        if self.open.get(at).is_some_and(|choices| choice < choices.counts.len()) {
            let departures = [earlier, &[(at, choice)]].concat();
            let costs = departures.iter().map(|&(at, choice)| self.open[at].counts[choice].1);
            self.waiting.push(Reverse((costs.sum::<f64>().abs().to_bits(), departures)));
        }
    }
}

impl Iterator for Guesses {
    type Item = (Vec<u32>, f64);

    /// Each guess is offered by exactly one that costs no more.
    fn next(&mut self) -> Option<Self::Item> {
        let Reverse((cost, departures)) = self.waiting.pop()?;
        match departures.split_last() {
            None => self.offer(&[], (0, 1)),
            Some((&(at, choice), earlier)) => {
                self.offer(earlier, (at, choice + 1));
                self.offer(&departures, (at + 1, 1));
                if choice == 1 {
                    self.offer(earlier, (at + 1, 1));
                }
            }
        }
        let mut counts = self.likeliest.clone();
        for (at, choice) in departures {
            counts[self.open[at].pool] = self.open[at].counts[choice].0;
        }
        Some((counts, f64::from_bits(cost)))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn every_guess_comes_once_and_the_cheapest_first() {
        let choices =
            |pool, costs: &[f64]| Choices { pool, counts: (0..).zip(costs.to_vec()).collect() };
        let open = vec![
            choices(0, &[0.0, 2.0, 2.5]),
            choices(2, &[0.0, 0.0, 0.0, 7.0]),
            choices(3, &[0.0, 1.0]),
        ];
        let guesses = Guesses::new(vec![0, 9, 0, 0], open);
        let weight = guesses.weight();
        let (counts, costs): (HashSet<Vec<u32>>, Vec<f64>) = guesses.unzip();
        assert_eq!((counts.len(), costs.len()), (24, 24));
        assert!(costs.is_sorted());
        assert!((costs.iter().map(|cost| (-cost).exp()).sum::<f64>() - weight).abs() < 1e-12);
    }
}
