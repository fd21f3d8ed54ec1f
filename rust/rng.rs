//! Seeded random numbers. Saved designs rest on their values: changing one changes users' pools.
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

    /// A number between -1 and 1, as likely as its negative.
    pub fn about_zero(&mut self) -> f64 {
        2.0 * self.unit() - 1.0
    }

    /// Metropolis's rule: true with the chance e^`ln_ratio`, and never for NaN.
    pub fn accepts(&mut self, ln_ratio: f64) -> bool {
        ln_ratio >= 0.0 || self.unit() < ln_ratio.exp()
    }

    /// Fisher and Yates's shuffle, taking `values[from..]` into the shuffled start.
    pub fn shuffle(&mut self, values: &mut [u32], from: usize) {
        for last in from..values.len() {
            values.swap(last, self.below(last + 1));
        }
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
}
