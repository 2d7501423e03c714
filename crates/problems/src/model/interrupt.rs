//! Reasons to stop that a long step can see, although the observer runs only between steps.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// The user's flag, if there is one.
#[derive(Clone, Debug, Default)]
pub(super) struct Interrupt(pub(super) Option<Arc<AtomicBool>>);

impl Interrupt {
    pub(super) fn is_raised(&self) -> bool {
        self.0.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}

/// It is no part of the model.
impl PartialEq for Interrupt {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Halt<'a> {
    pub(super) interrupt: &'a Interrupt,
    pub(super) deadline: Option<Instant>,
}

impl Halt<'_> {
    pub(super) fn is_due(self) -> bool {
        self.interrupt.is_raised() || self.deadline.is_some_and(|time| Instant::now() >= time)
    }
}
