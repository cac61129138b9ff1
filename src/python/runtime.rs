//! Threads, instruction sets, Ctrl-C and progress.

use super::arguments::require;
use crate::parallel::{Interrupted, Runner};
use crate::simd::{Arch, levels};
use pyo3::prelude::*;
use std::cell::{Cell, RefCell};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static LEVELS: LazyLock<Vec<(&str, Arch)>> = LazyLock::new(levels);
static LEVELS_SKIPPED: AtomicUsize = AtomicUsize::new(0);
static THREADS: AtomicUsize = AtomicUsize::new(1);
thread_local!(static THREADS_OVERRIDE: Cell<Option<usize>> = const { Cell::new(None) });

pub type Progress = Option<Py<PyAny>>;

/// Runs `job` without the GIL. An exception from a signal handler or from `progress` ends it.
pub fn run<T: Send>(
    py: Python,
    progress: Progress,
    job: impl FnOnce(&Runner) -> Result<T, Interrupted> + Send,
) -> PyResult<T> {
    let progress = &progress;
    py.detach(|| {
        let raised = RefCell::new(None);
        let report = |py: Python, done: f64| {
            py.check_signals()?;
            progress.as_ref().map(|progress| progress.call1(py, (done,))).transpose().map(drop)
        };
        let poll = |done: f64| match Python::try_attach(|py| report(py, done)) {
            Some(Err(error)) => {
                raised.replace(Some(error));
                false
            }
            _ => true,
        };
        let arch = LEVELS[LEVELS.len() - 1 - LEVELS_SKIPPED.load(Relaxed)].1;
        job(&Runner { arch, threads: get_threads(), poll: &poll })
            .map_err(|Interrupted| raised.take().expect("only an exception interrupts"))
    })
}

#[pyfunction]
fn get_threads() -> usize {
    THREADS_OVERRIDE.get().unwrap_or(THREADS.load(Relaxed))
}

#[pyfunction]
fn set_threads(count: usize) {
    THREADS.store(count.max(1), Relaxed);
}

/// Overrides the count for calls from this thread, and returns the override it replaces.
#[pyfunction]
fn swap_own_threads(count: Option<usize>) -> Option<usize> {
    THREADS_OVERRIDE.replace(count.map(|count| count.max(1)))
}

#[pyfunction]
fn simd_levels() -> Vec<&'static str> {
    LEVELS.iter().map(|level| level.0).collect()
}

#[pyfunction]
fn set_simd_level(name: &str) -> PyResult<()> {
    let skipped = LEVELS.iter().rev().position(|level| level.0 == name);
    require(skipped.is_some(), "this processor lacks that instruction set")?;
    LEVELS_SKIPPED.store(skipped.unwrap_or(0), Relaxed);
    Ok(())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(get_threads, module)?)?;
    module.add_function(wrap_pyfunction!(set_threads, module)?)?;
    module.add_function(wrap_pyfunction!(swap_own_threads, module)?)?;
    module.add_function(wrap_pyfunction!(simd_levels, module)?)?;
    module.add_function(wrap_pyfunction!(set_simd_level, module)?)
}
