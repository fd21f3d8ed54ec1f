//! `scient._core`: converts arguments, releases the GIL and maps errors.

mod decode;
mod design;
mod pack;
mod supervise;
mod verdict;

use pyo3::prelude::*;

use crate::error::Error;
use crate::simd::Path;

pyo3::import_exception!(scient._errors, InputError);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(message) => InputError::new_err(message),
            Error::Stopped => pyo3::exceptions::PyKeyboardInterrupt::new_err(()),
        }
    }
}

/// The vector paths of this processor, slowest first.
#[pyfunction]
fn vector_paths() -> Vec<&'static str> {
    Path::available().into_iter().map(Path::name).collect()
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<design::Graph>()?;
    module.add_class::<decode::Decoder>()?;
    module.add_class::<verdict::Finding>()?;
    module.add_class::<verdict::Verdict>()?;
    module.add_function(wrap_pyfunction!(decode::variance, module)?)?;
    module.add_function(wrap_pyfunction!(vector_paths, module)?)
}
