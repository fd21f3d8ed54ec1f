//! Three ways to show that no rival gives the same exact counts.

pub mod bound;
pub mod certificate;
pub mod reduced;
pub mod search;
#[cfg(test)]
pub mod tests;

/// Where nothing fixes the number of positives, rivals with up to this many more are sought too.
pub const MORE: usize = 3;
