//! Runs a job without the GIL, while the calling thread minds Ctrl-C and the progress callback.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::simd::Path;
use crate::work::Work;

const POLL: Duration = Duration::from_millis(50);
/// A job of at most this many steps is over before anyone would press Ctrl-C.
const BRIEF_STEPS: usize = 1 << 22;

fn new_work() -> Result<Work> {
    let forced = std::env::var("SCIENT_SIMD").ok().filter(|name| !name.is_empty());
    forced.map_or_else(|| Ok(Work::default()), |name| Path::named(&name).map(Work::new))
}

/// Python knows the machine's limits, and what the caller asked for.
fn available_threads(py: Python<'_>) -> PyResult<usize> {
    py.import("scient._base.cores")?.call_method0("available_threads")?.extract()
}

/// Runs a `job` of about `steps` steps, on threads of its own unless it is over in a moment.
pub fn run<T: Send>(
    py: Python<'_>,
    steps: usize,
    job: impl FnOnce(&Work) -> Result<T> + Send,
) -> PyResult<T> {
    if steps > BRIEF_STEPS {
        return supervise(py, None, None, job);
    }
    let work = new_work()?;
    Ok(py.detach(|| job(&work))?)
}

/// The threads live for this call only, so a forked child inherits none and callers share none.
pub fn supervise<T: Send>(
    py: Python<'_>,
    threads: Option<usize>,
    progress: Option<&Py<PyAny>>,
    job: impl FnOnce(&Work) -> Result<T> + Send,
) -> PyResult<T> {
    let work = &new_work()?;
    let threads = threads.map_or_else(|| available_threads(py), Ok)?;
    let poll = || {
        Python::attach(|py| {
            py.check_signals()?;
            progress.map_or(Ok(()), |progress| progress.call1(py, (work.progress(),)).map(drop))
        })
    };
    let outcome = py.detach(|| {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
        builder.build_scoped(rayon::ThreadBuilder::run, |pool| {
            pool.in_place_scope(|scope| {
                let (sender, receiver) = channel();
                // The receiver is gone only if the caller has stopped listening.
                scope.spawn(move |_| drop(sender.send(job(work))));
                loop {
                    match receiver.recv_timeout(POLL) {
                        Ok(result) => return Ok(result?),
                        Err(RecvTimeoutError::Timeout) => poll().inspect_err(|_| work.stop())?,
                        Err(RecvTimeoutError::Disconnected) => {
                            return Err(PyRuntimeError::new_err("the job ended without a result"));
                        }
                    }
                }
            })
        })
    });
    outcome.map_err(|error| {
        Error::Invalid(format!(
            "cannot start threads ({error}); ask for fewer, or free some memory"
        ))
    })?
}
