//! One compartment's part of a design matrix: stored bits, or fair coins drawn when needed.

use super::{Path, Tables};
use crate::design::stream::{word_at, words_from};

/// Items that the kernel handles together.
pub const PANEL: usize = 64;
/// Pools in one word.
pub const WORD: usize = 32;

/// One word of pools for each item of a panel; entry j holds item 2j low and item 2j + 1 high.
pub type Line = [u64; PANEL / 2];

const PAIRS: u64 = PANEL as u64 / 2;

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

/// Draws the lines from number `first` on.
#[inline(always)]
fn draw(key: u64, first: usize, lines: &mut [Line]) {
    let mut next = words_from(key, first as u64 * PAIRS, 1);
    for pair in lines.as_flattened_mut() {
        *pair = next();
    }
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
    pub fn stored_if_small(self, path: Path) -> Self {
        match self.bits {
            Bits::Drawn { key } if Self::stored_bytes(self.items, self.pools) <= 1 << 19 => {
                let mut lines = vec![Line::default(); self.panels() * self.words()];
                path.vectorize(
                    #[inline(always)]
                    || draw(key, 0, &mut lines),
                );
                Self { bits: Bits::Stored(lines), ..self }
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

    /// For each item of the panels from `first` on, the sum of the tabulated weights of its pools.
    pub(super) fn sum_panels(
        &self,
        first: usize,
        tables: &[Tables],
        sums: &mut [[f32; PANEL]],
        path: Path,
    ) {
        let starts = (first..).map(|panel| panel * self.words());
        sums.fill([0.0; PANEL]);
        match &self.bits {
            Bits::Stored(lines) => starts
                .zip(sums)
                .for_each(|(start, sums)| path.add_lines(tables, &lines[start..], sums)),
            Bits::Drawn { key } => {
                // Drawing a few lines in a loop of their own hides the generator's latency.
                let mut lines = [Line::default(); 8];
                for (start, sums) in starts.zip(sums) {
                    for (start, tables) in
                        (start..).step_by(lines.len()).zip(tables.chunks(lines.len()))
                    {
                        path.vectorize(
                            #[inline(always)]
                            || draw(*key, start, &mut lines[..tables.len()]),
                        );
                        path.add_lines(tables, &lines, sums);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn pair(&self, panel: usize, word: usize, pair: usize) -> u64 {
        let line = panel * self.words() + word;
        match &self.bits {
            Bits::Drawn { key } => word_at(*key, line as u64 * PAIRS + pair as u64),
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
        let (first, pair) = (item / PANEL * self.words(), item % PANEL / 2);
        match &self.bits {
            Bits::Stored(lines) => words
                .iter_mut()
                .zip(&lines[first..])
                .for_each(|(bits, line)| *bits = half(line[pair], item)),
            Bits::Drawn { key } => {
                let mut next = words_from(*key, first as u64 * PAIRS + pair as u64, PAIRS);
                for bits in words {
                    *bits = half(next(), item);
                }
            }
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
