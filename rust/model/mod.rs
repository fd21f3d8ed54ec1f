//! Readings, their likelihood, the prior and beliefs: each stated once.

pub mod assay;
mod beliefs;
mod chances;
pub mod given;
pub mod law;
pub mod noise;
mod prior;
pub mod readings;

pub use beliefs::Beliefs;
pub use chances::Chances;
pub use prior::Prior;
