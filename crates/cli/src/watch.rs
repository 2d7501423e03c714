//! Watching a fit: the progress display, Ctrl-C, and the history for a plot.

use std::io::{IsTerminal, stderr};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use problems::solvers::{History, Observer, Progress};

use crate::output::number;

/// A fit that ends sooner shows no progress.
const PATIENCE: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(100);

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub(crate) struct Watch {
    history: Option<History>,
    /// When to draw next, if there is a terminal.
    next_draw: Option<Instant>,
    spinner: Option<ProgressBar>,
}

impl Watch {
    pub(crate) fn new(keeps_history: bool) -> Self {
        // Without the handler, Ctrl-C still ends the program. With it, a second one does.
        let _ = ctrlc::set_handler(|| {
            if IS_INTERRUPTED.swap(true, Ordering::Relaxed) {
                std::process::exit(130);
            }
        });
        let next_draw = stderr().is_terminal().then(|| Instant::now() + PATIENCE);
        Self { history: keeps_history.then(History::new), next_draw, spinner: None }
    }

    pub(crate) fn finish(self) -> History {
        self.spinner.inspect(ProgressBar::finish_and_clear);
        self.history.unwrap_or_default()
    }
}

impl Observer for Watch {
    fn observe(&mut self, progress: &Progress<'_>) -> ControlFlow<()> {
        if let Some(history) = &mut self.history {
            history.observe(progress)?;
        }
        if self.next_draw.is_some_and(|due| Instant::now() >= due) {
            self.next_draw = Some(Instant::now() + REDRAW);
            let gap = progress.gap.map_or(String::new(), |gap| format!(", gap {gap:.1e}"));
            let (iteration, objective) = (progress.iteration, number(progress.objective, 10));
            let spinner = self.spinner.get_or_insert_with(ProgressBar::new_spinner);
            spinner.set_message(format!(
                "iteration {iteration}, objective {objective}{gap} (Ctrl-C stops here)"
            ));
            spinner.tick();
        }
        if IS_INTERRUPTED.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}
