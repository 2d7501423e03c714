//! Watching a fit: the progress display, Ctrl-C, and the history for a plot.

use std::io::{IsTerminal, stderr};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use problems::solvers::{History, Observer, Progress};

use crate::output::number;

/// A fit that ends sooner shows no progress.
const PATIENCE: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(100);

/// Whether the fits are over, or have been told to stop. Ctrl-C then ends the program.
static IS_OVER: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static WRITING: Mutex<()> = Mutex::new(());

/// The flag that a first Ctrl-C sets.
pub(crate) fn interrupt() -> Arc<AtomicBool> {
    Arc::clone(&IS_OVER)
}

/// Holds back the end by Ctrl-C, which would leave a temporary file behind.
pub(crate) fn undisturbed<T>(write: impl FnOnce() -> T) -> T {
    let _held = WRITING.lock();
    write()
}

pub(crate) struct Watch {
    history: Option<History>,
    /// When to draw next, if there is a terminal.
    next_draw: Option<Instant>,
    display: Option<ProgressBar>,
    fits: usize,
    started_fits: usize,
}

impl Watch {
    /// Of this many fits.
    pub(crate) fn new(fits: usize, keeps_history: bool) -> Self {
        // Without the handler, Ctrl-C still ends the program.
        let _ = ctrlc::set_handler(|| {
            if IS_OVER.swap(true, Ordering::Relaxed) {
                undisturbed(|| std::process::exit(130));
            }
        });
        let next_draw = stderr().is_terminal().then(|| Instant::now() + PATIENCE);
        Self {
            history: keeps_history.then(History::new),
            next_draw,
            display: None,
            fits,
            started_fits: 0,
        }
    }

    pub(crate) fn finish(self) -> History {
        IS_OVER.store(true, Ordering::Relaxed);
        self.display.inspect(ProgressBar::finish_and_clear);
        self.history.unwrap_or_default()
    }

    fn draw(&mut self, progress: &Progress<'_>) {
        if self.fits > 1 {
            let style = || {
                ProgressStyle::with_template(
                    "{bar:30} fit {pos} of {len}, {elapsed} (Ctrl-C stops here)",
                )
            };
            let bar = || {
                style()
                    .into_iter()
                    .fold(ProgressBar::new(self.fits as u64), ProgressBar::with_style)
            };
            let bar = self.display.get_or_insert_with(bar);
            bar.set_position(self.started_fits.min(self.fits) as u64);
            return bar.tick();
        }
        let gap = progress.gap.map_or(String::new(), |gap| format!(", gap {gap:.1e}"));
        let (iteration, objective) = (progress.iteration, number(progress.objective, 10));
        let spinner = self.display.get_or_insert_with(ProgressBar::new_spinner);
        spinner.set_message(format!(
            "iteration {iteration}, objective {objective}{gap} (Ctrl-C stops here)"
        ));
        spinner.tick();
    }
}

impl Observer for Watch {
    fn observe(&mut self, progress: &Progress<'_>) -> ControlFlow<()> {
        if let Some(history) = &mut self.history {
            history.observe(progress)?;
        }
        self.started_fits += usize::from(progress.iteration == 0);
        if self.next_draw.is_some_and(|due| Instant::now() >= due) {
            self.next_draw = Some(Instant::now() + REDRAW);
            self.draw(progress);
        }
        ControlFlow::Continue(())
    }
}
