//! Seeded choices. Saved designs rest on every line here: changing one changes users' pools.
//!
//! The bits are SplitMix64's, whose i-th output can be computed without the earlier ones.
//! It is spelled out because the constructor in `rand_xoshiro` does not inline, which keeps the
//! kernel from vectorising it and costs a factor of five. A test holds it to that crate's output.

const INCREMENT: u64 = 0x9e37_79b9_7f4a_7c15;

/// Outputs `first`, `first + stride` and so on of the stream `key`.
#[inline(always)]
pub fn words_from(key: u64, first: u64, stride: u64) -> impl FnMut() -> u64 {
    let mut next = key.wrapping_add(first.wrapping_add(1).wrapping_mul(INCREMENT));
    move || {
        let state = next;
        next = next.wrapping_add(stride.wrapping_mul(INCREMENT));
        let mixed = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }
}

/// Output number `index` of the stream `key`.
#[inline(always)]
pub fn word_at(key: u64, index: u64) -> u64 {
    words_from(key, index, 1)()
}

/// Each use of a seed reads a stream of its own.
#[derive(Clone, Copy)]
pub enum Purpose {
    Scatter = 0,
    Staircase = 1,
    Ring = 2,
    RingSeed = 3,
    Sparse = 4,
}

pub fn key(seed: u64, purpose: Purpose) -> u64 {
    word_at(word_at(seed, 0), purpose as u64)
}

pub struct Stream {
    key: u64,
    used: u64,
}

impl Stream {
    #[inline(always)]
    pub fn new(key: u64) -> Self {
        Self { key, used: 0 }
    }

    #[inline(always)]
    fn word(&mut self) -> u64 {
        self.used += 1;
        word_at(self.key, self.used - 1)
    }

    /// A number in `0..bound`, uniform to within `bound` / 2^64.
    #[inline(always)]
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.word()) * bound as u128) >> 64) as usize
    }

    /// A number in [0, 1), for decoders: designs use integers only.
    pub fn unit(&mut self) -> f64 {
        (self.word() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// Fisher and Yates's shuffle, taking `values[from..]` into the shuffled start.
    pub fn shuffle(&mut self, values: &mut [u32], from: usize) {
        for last in from..values.len() {
            values.swap(last, self.below(last + 1));
        }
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
    use rand_xoshiro::SplitMix64;
    use rand_xoshiro::rand_core::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn words_are_the_reference_outputs_of_splitmix64() {
        let expected = [0xe220_a839_7b1d_cdaf, 0x6e78_9e6a_a1b9_65f4, 0x06c4_5d18_8009_454f];
        assert_eq!([0, 1, 2].map(|index| word_at(0, index)), expected);
        for key in [1, 12345, u64::MAX] {
            let (mut theirs, mut ours) = (SplitMix64::seed_from_u64(key), Stream::new(key));
            (0..1000).for_each(|_| assert_eq!(ours.word(), theirs.next_u64()));
        }
    }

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
