//! The kernel without a table look-up, as masks and adds that compilers vectorise for SSE2 and NEON.

use super::block::half;
use super::{Line, PANEL, Tables, subset_sum};

pub(super) fn add_lines(tables: &[Tables], lines: &[Line], sums: &mut [f32; PANEL]) {
    for (tables, pairs) in tables.iter().zip(lines) {
        let mut lanes: [u32; PANEL] = std::array::from_fn(|lane| half(pairs[lane / 2], lane));
        for table in &tables.0 {
            let weights = [table[1], table[2], table[4], table[8]];
            for (sum, bits) in sums.iter_mut().zip(&mut lanes) {
                *sum += subset_sum(*bits, weights);
                *bits >>= 4;
            }
        }
    }
}
