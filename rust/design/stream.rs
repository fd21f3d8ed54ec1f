//! How designs read a seed. Every line here is part of the saved format (docs/design-file.md).

use crate::kernel::{Line, PANEL, Source, WORD, half};
use crate::rng::{Stream, word_at, words_from};
use crate::simd::Path;

/// Each use of a seed reads a stream of its own.
#[derive(Clone, Copy)]
pub enum Purpose {
    Scatter = 0,
    Staircase = 1,
    Ring = 2,
    RingSeed = 3,
    Sparse = 4,
    Hadamard = 5,
    FollowUp = 6,
    Checks = 7,
}

pub fn key(seed: u64, purpose: Purpose) -> u64 {
    word_at(word_at(seed, 0), purpose as u64)
}

/// A block of fair coins. Its stream goes through panels of 64 items, within a panel through
/// runs of 32 pools, and within a run through pairs of items, the even one in the low half.
pub struct Coins {
    key: u64,
    runs: usize,
}

const PAIRS: u64 = 32;
// The format fixes these sizes. The kernel takes the stream as it comes because its own match.
const _: () = assert!(PANEL == 64 && WORD == 32);

impl Coins {
    pub fn new(key: u64, pools: usize) -> Self {
        Self { key, runs: pools.div_ceil(WORD) }
    }

    fn start(&self, panel: usize, run: usize) -> u64 {
        (panel * self.runs + run) as u64 * PAIRS
    }
}

impl Source for Coins {
    fn lines(&self, panel: usize, first: usize, lines: &mut [Line], path: Path) {
        let mut next = words_from(self.key, self.start(panel, first), 1);
        path.vectorize(
            #[inline(always)]
            move || lines.as_flattened_mut().iter_mut().for_each(|pair| *pair = next()),
        );
    }

    fn column(&self, item: usize, first: usize, words: &mut [u32], path: Path) {
        let start = self.start(item / PANEL, first) + (item % PANEL / 2) as u64;
        let mut next = words_from(self.key, start, PAIRS);
        path.vectorize(
            #[inline(always)]
            move || words.iter_mut().for_each(|bits| *bits = half(next(), item)),
        );
    }
}

/// Sets exactly `take` of the first `among` bits of `row`, every such subset equally likely.
///
/// Coins of about the right bias come first, then random bits are set or cleared until the
/// number is exact. Neither step favours any position.
#[inline(always)]
pub fn draw_subset(key: u64, among: usize, take: usize, row: &mut [u64]) {
    const BIAS_DIGITS: u32 = 6;
    let words = row.len() as u64;
    let bias = (((take as u64) << BIAS_DIGITS) + among as u64 / 2) / among as u64;
    row.fill(if bias >> BIAS_DIGITS == 1 { u64::MAX } else { 0 });
    for digit in bias.trailing_zeros()..BIAS_DIGITS {
        let (mut next, raise) =
            (words_from(key, u64::from(digit) * words, 1), bias >> digit & 1 == 1);
        for bits in row.iter_mut() {
            let coins = next();
            *bits = if raise { *bits | coins } else { *bits & coins };
        }
    }
    row[(among - 1) / 64] &= u64::MAX >> (63 - (among - 1) % 64);
    let held: usize = row.iter().map(|bits| bits.count_ones() as usize).sum();
    let wanted = u64::from(held < take);
    let mut wrong = held.abs_diff(take) as u64;
    let mut stream = Stream::new(word_at(key, u64::from(BIAS_DIGITS) * words));
    while wrong > 0 {
        let place = stream.below(among);
        let flip = (row[place / 64] >> (place % 64) ^ wanted) & 1;
        row[place / 64] ^= flip << (place % 64);
        wrong -= flip;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn subsets_have_the_exact_size_and_no_padding() {
        for among in [1_usize, 5, 63, 64, 65, 300] {
            for take in [0, 1, among / 3, among - 1, among] {
                let mut row = vec![0; among.div_ceil(64)];
                draw_subset(9, among, take, &mut row);
                let inside = (0..among).filter(|i| row[i / 64] >> (i % 64) & 1 == 1).count();
                let all: u32 = row.iter().map(|bits| bits.count_ones()).sum();
                assert_eq!((inside, all as usize), (take, take));
            }
        }
    }

    #[test]
    fn subsets_are_equally_likely() {
        let mut seen = [0_i32; 64];
        for trial in 0..150_000 {
            let mut row = [0];
            draw_subset(word_at(1, trial), 6, 2, &mut row);
            seen[row[0] as usize] += 1;
        }
        let pairs = (0..64_usize).filter(|subset| subset.count_ones() == 2);
        pairs.for_each(|subset| assert!((seen[subset] - 10_000).abs() < 400));
    }
}
