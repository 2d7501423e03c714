//! The threads of a fit, and waiting for them with an eye on Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::exceptions::{PyOSError, PyRuntimeError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(50);
/// joblib sets the second in its workers, so that they share the cores.
const THREAD_COUNTS: [&str; 2] = ["RAYON_NUM_THREADS", "OMP_NUM_THREADS"];

/// The pools that nobody is using, full and single, and the process that has their threads. It is locked only under the
/// GIL, so never during a fork.
static IDLE: Mutex<(u32, [Vec<ThreadPool>; 2])> = Mutex::new((0, [Vec::new(), Vec::new()]));

/// A pool for one caller, who so never waits behind another thread's fit.
pub(crate) struct Lease<'py> {
    pool: Option<ThreadPool>,
    is_single: bool,
    process: u32,
    pub(crate) py: Python<'py>,
}

impl<'py> Lease<'py> {
    pub(crate) fn new(py: Python<'py>) -> PyResult<Self> {
        Self::of(py, false)
    }

    /// For work whose caller spreads such work over the cores itself.
    pub(crate) fn single(py: Python<'py>) -> PyResult<Self> {
        Self::of(py, true)
    }

    fn of(py: Python<'py>, is_single: bool) -> PyResult<Self> {
        let (process, (owner, idle)) =
            (std::process::id(), &mut *IDLE.lock().unwrap_or_else(PoisonError::into_inner));
        if std::mem::replace(owner, process) != process {
            // A forked child has none of its parent's threads, and would wait for them for ever.
            std::mem::forget(std::mem::take(idle));
        }
        let build = || {
            let count =
                THREAD_COUNTS.iter().find_map(|name| std::env::var(name).ok()?.parse().ok());
            let built = ThreadPoolBuilder::new()
                .num_threads(if is_single { 1 } else { count.unwrap_or(0) })
                .build();
            built.map_err(|error| PyOSError::new_err(error.to_string()))
        };
        Ok(Self {
            pool: Some(idle[usize::from(is_single)].pop().map_or_else(build, Ok)?),
            is_single,
            process,
            py,
        })
    }

    pub(crate) fn pool(&self) -> &ThreadPool {
        self.pool.as_ref().expect("only the drop takes it")
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        let (owner, idle) = &mut *IDLE.lock().unwrap_or_else(PoisonError::into_inner);
        match self.pool.take() {
            pool if *owner == self.process => idle[usize::from(self.is_single)].extend(pool),
            pool => std::mem::forget(pool),
        }
    }
}

/// Runs `work` on a pool, without the GIL. Only the main thread sees signals, so the caller's stays
/// out of the work, and sets the flag once a handler has raised.
pub(crate) fn run<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(Arc<AtomicBool>) -> T + Send,
) -> PyResult<T> {
    let (has_raised, (sender, mut receiver)) = (&Arc::<AtomicBool>::default(), mpsc::channel());
    Lease::new(py)?.pool().in_place_scope(|scope| {
        scope.spawn(move |_| drop(sender.send(work(Arc::clone(has_raised)))));
        let mut signals = Ok(());
        loop {
            let receiver = &mut receiver;
            match py.detach(move || receiver.recv_timeout(BETWEEN_SIGNAL_CHECKS)) {
                Ok(result) => return signals.map(|()| result),
                Err(RecvTimeoutError::Timeout) => {
                    signals = signals.and_then(|()| py.check_signals())
                }
                // The scope passes the panic on in place of this.
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("the fit ended without a result"));
                }
            }
            has_raised.store(signals.is_err(), Ordering::Relaxed);
        }
    })
}
