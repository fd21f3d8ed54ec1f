//! Ways to find an answer. None says what the answer is worth.

pub mod amounts;
pub mod belief;
pub mod packed;
pub mod sampler;
pub mod threshold;
pub mod wave;
