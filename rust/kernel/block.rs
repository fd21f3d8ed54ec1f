//! One compartment's part of a design matrix: stored bits, or fair coins drawn when needed.

use super::{Path, Tables};
use crate::design::stream::word_at;

/// Items that the kernel handles together.
pub const PANEL: usize = 64;
/// Pools in one word.
pub const WORD: usize = 32;

/// One word of pools for each item of a panel; entry j holds item 2j low and item 2j + 1 high.
pub type Line = [u64; PANEL / 2];

enum Bits {
    Drawn { key: u64 },
    Stored(Vec<Line>),
}

pub struct Block {
    pub items: usize,
    pub pools: usize,
    bits: Bits,
}

/// The word of the item in `lane`, out of the entry that it shares with its neighbour.
#[inline(always)]
pub fn half(pair: u64, lane: usize) -> u32 {
    (pair >> (lane % 2 * 32)) as u32
}

#[inline(always)]
fn drawn_pair(key: u64, line: usize, pair: usize) -> u64 {
    word_at(key, line as u64 * (PANEL as u64 / 2) + pair as u64)
}

/// Transposes the two 32 x 32 bit matrices that lie side by side in `rows`.
#[inline(always)]
fn transpose_halves(rows: &mut [u64; WORD]) {
    #[inline(always)]
    fn exchange<const WIDTH: usize>(rows: &mut [u64; WORD], mask: u64) {
        for chunk in rows.chunks_exact_mut(2 * WIDTH) {
            let (upper, lower) = chunk.split_at_mut(WIDTH);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let moved = ((*upper >> WIDTH) ^ *lower) & mask;
                *upper ^= moved << WIDTH;
                *lower ^= moved;
            }
        }
    }
    exchange::<16>(rows, 0x0000_ffff_0000_ffff);
    exchange::<8>(rows, 0x00ff_00ff_00ff_00ff);
    exchange::<4>(rows, 0x0f0f_0f0f_0f0f_0f0f);
    exchange::<2>(rows, 0x3333_3333_3333_3333);
    exchange::<1>(rows, 0x5555_5555_5555_5555);
}

impl Block {
    /// Each entry is a fair coin, read from the stream `key` in the order of the lines.
    pub fn drawn(key: u64, items: usize, pools: usize) -> Self {
        Self { items, pools, bits: Bits::Drawn { key } }
    }

    /// Stores the block whose pools `fill` writes, one bit per item, into zeroed words.
    pub fn from_rows(
        items: usize,
        pools: usize,
        path: Path,
        fill: impl Fn(usize, &mut [u64]),
    ) -> Self {
        let (panels, words) = (items.div_ceil(PANEL), pools.div_ceil(WORD));
        let mut lines = vec![[0; PANEL / 2]; panels * words];
        let mut rows = vec![0; WORD * panels];
        for word in 0..words {
            rows.fill(0);
            for (pool, row) in (word * WORD..pools).zip(rows.chunks_mut(panels)) {
                fill(pool, row);
            }
            path.vectorize(
                #[inline(always)]
                || {
                    for panel in 0..panels {
                        let mut square = std::array::from_fn(|bit| rows[bit * panels + panel]);
                        transpose_halves(&mut square);
                        let line = &mut lines[panel * words + word];
                        for (pair, two) in square.as_chunks::<2>().0.iter().enumerate() {
                            line[pair] = two[0] & 0xffff_ffff | two[1] << 32;
                            line[pair + PANEL / 4] = two[0] >> 32 | two[1] & !0xffff_ffff;
                        }
                    }
                },
            );
        }
        Self { items, pools, bits: Bits::Stored(lines) }
    }

    /// Stores a drawn block that fits the processor's cache, where reading beats drawing.
    pub fn stored_if_small(self) -> Self {
        match self.bits {
            Bits::Drawn { key } if Self::stored_bytes(self.items, self.pools) <= 1 << 19 => {
                let line = |line| std::array::from_fn(|pair| drawn_pair(key, line, pair));
                Self {
                    bits: Bits::Stored((0..self.panels() * self.words()).map(line).collect()),
                    ..self
                }
            }
            _ => self,
        }
    }

    pub fn panels(&self) -> usize {
        self.items.div_ceil(PANEL)
    }

    #[inline(always)]
    pub fn words(&self) -> usize {
        self.pools.div_ceil(WORD)
    }

    /// The memory that a stored block of this size takes.
    pub fn stored_bytes(items: usize, pools: usize) -> usize {
        items.div_ceil(PANEL) * pools.div_ceil(WORD) * size_of::<Line>()
    }

    /// For each item of `panel`, the sum of the tabulated weights of its pools.
    pub(super) fn sum_panel(&self, panel: usize, tables: &[Tables], path: Path) -> [f32; PANEL] {
        let first = panel * self.words();
        match self.bits {
            Bits::Stored(ref lines) => path.sum_panel(
                tables,
                #[inline(always)]
                |word| lines[first + word],
            ),
            Bits::Drawn { key } => path.sum_panel(
                tables,
                #[inline(always)]
                move |word| {
                    let mut line = [0; PANEL / 2];
                    for (pair, bits) in line.iter_mut().enumerate() {
                        *bits = drawn_pair(key, first + word, pair);
                    }
                    line
                },
            ),
        }
    }

    #[inline(always)]
    fn pair(&self, panel: usize, word: usize, pair: usize) -> u64 {
        let line = panel * self.words() + word;
        match &self.bits {
            Bits::Drawn { key } => drawn_pair(*key, line, pair),
            Bits::Stored(lines) => lines[line][pair],
        }
    }

    #[inline(always)]
    pub(super) fn word(&self, item: usize, word: usize) -> u32 {
        half(self.pair(item / PANEL, word, item % PANEL / 2), item)
    }

    /// Writes the words of `item`. Bits past the last pool mean nothing.
    #[inline(always)]
    pub fn column(&self, item: usize, words: &mut [u32]) {
        for (word, bits) in words.iter_mut().enumerate() {
            *bits = self.word(item, word);
        }
    }

    pub fn pools_of(&self, item: usize) -> Vec<usize> {
        let mut words = vec![0; self.words()];
        self.column(item, &mut words);
        (0..self.pools).filter(|pool| words[pool / WORD] >> (pool % WORD) & 1 == 1).collect()
    }

    /// Writes the items of `pool`, one bit each. Bits past the last item mean nothing.
    pub fn row(&self, pool: usize, row: &mut [u64]) {
        let panel_bits = |panel| {
            (0..PANEL / 2).fold(0, |bits, pair| {
                let both = self.pair(panel, pool / WORD, pair) >> (pool % WORD);
                bits | (both & 1 | both >> 31 & 2) << (2 * pair)
            })
        };
        row.iter_mut().enumerate().for_each(|(panel, bits)| *bits = panel_bits(panel));
    }
}
