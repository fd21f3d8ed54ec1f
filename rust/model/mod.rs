//! Readings, their likelihood, the prior and beliefs: each stated once.

mod beliefs;
mod chances;
pub mod given;
pub mod noise;
mod prior;
pub mod readings;
pub mod reads;
pub mod signal;

pub use beliefs::Beliefs;
pub use chances::Chances;
pub use prior::Prior;
