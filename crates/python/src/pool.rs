//! The threads of a fit, and waiting for them with an eye on Ctrl-C.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use problems::solvers::{Observer, Progress};
use pyo3::exceptions::{PyOSError, PyRuntimeError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(50);
/// joblib sets the second in its workers, so that they share the cores.
const THREAD_COUNTS: [&str; 2] = ["RAYON_NUM_THREADS", "OMP_NUM_THREADS"];

/// The pool of this process. A forked child has none of its parent's threads, and would wait for them
/// for ever, so it makes its own. The GIL keeps a fork from happening under the lock.
pub(crate) fn pool(_: Python<'_>) -> PyResult<&'static ThreadPool> {
    static POOL: Mutex<Option<(u32, &ThreadPool)>> = Mutex::new(None);
    let mut kept = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((owner, pool)) = *kept
        && owner == std::process::id()
    {
        return Ok(pool);
    }
    let count = THREAD_COUNTS.iter().find_map(|name| std::env::var(name).ok()?.parse().ok());
    let built = ThreadPoolBuilder::new().num_threads(count.unwrap_or(0)).build();
    let pool = Box::leak(Box::new(built.map_err(|error| PyOSError::new_err(error.to_string()))?));
    Ok(kept.insert((std::process::id(), pool)).1)
}

/// Stops a fit once a signal's handler has raised.
#[derive(Clone, Copy)]
pub(crate) struct Signals<'a>(&'a AtomicBool);

impl Signals<'_> {
    pub(crate) fn has_raised(self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl Observer for Signals<'_> {
    fn observe(&mut self, _: &Progress<'_>) -> ControlFlow<()> {
        if self.has_raised() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// Runs `work` on the pool, without the GIL. Only the main thread sees signals, so the caller's stays
/// out of the work.
pub(crate) fn run<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(Signals<'_>) -> T + Send,
) -> PyResult<T> {
    let (has_raised, (sender, mut receiver)) = (&AtomicBool::new(false), mpsc::channel());
    pool(py)?.in_place_scope(|scope| {
        scope.spawn(move |_| drop(sender.send(work(Signals(has_raised)))));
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
