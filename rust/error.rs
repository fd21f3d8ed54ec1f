//! The one error type of the core.

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Error {
    /// The message names the cause and the remedy.
    Invalid(String),
    /// The caller asked the work to stop.
    Stopped,
}

pub type Result<T> = std::result::Result<T, Error>;

/// Refuses with `message` unless `holds`.
pub fn require(holds: bool, message: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Invalid(message())) }
}
