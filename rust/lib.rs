//! Pooling designs, their measurement and their decoders. Only `bindings` knows Python.

#[cfg(feature = "bindings")]
mod bindings;
pub mod decode;
pub mod design;
pub mod error;
pub mod kernel;
pub mod work;
