//! The system's allocator, with a count of the bytes in use on all threads.

#![expect(unsafe_code, reason = "an allocator has no safe interface")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize};

#[global_allocator]
static ALLOCATOR: Counting = Counting;
/// Off while other suites read their clocks, since threads would contend for the counts.
static IS_COUNTING: AtomicBool = AtomicBool::new(false);
static IN_USE: AtomicIsize = AtomicIsize::new(0);
static PEAK: AtomicIsize = AtomicIsize::new(0);
/// A fit asks whether it has room by taking a larger block than this, and freeing it untouched.
const LEAST_PROBE: isize = 48 << 20;

thread_local! {
    /// The size of such a block, which counts unless freeing it is the thread's next request.
    static UNDECIDED: Cell<isize> = const { Cell::new(0) };
}

/// The result, and the most bytes that were in use beyond those at the start.
pub(crate) fn with_peak<T>(work: impl FnOnce() -> T) -> (T, usize) {
    IN_USE.store(0, Relaxed);
    PEAK.store(0, Relaxed);
    IS_COUNTING.store(true, Relaxed);
    let result = work();
    count(0);
    IS_COUNTING.store(false, Relaxed);
    (result, PEAK.load(Relaxed) as usize)
}

fn count(change: isize) {
    if !IS_COUNTING.load(Relaxed) {
        return;
    }
    let undecided = UNDECIDED.replace(if change > LEAST_PROBE { change } else { 0 });
    if undecided != -change {
        for change in [undecided, change - UNDECIDED.get()] {
            PEAK.fetch_max(IN_USE.fetch_add(change, Relaxed) + change, Relaxed);
        }
    }
}

struct Counting;

// SAFETY: every call is passed on unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's promises are those that `System` asks for.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: as in `alloc`.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size as isize - layout.size() as isize);
        // SAFETY: as in `alloc`; and the block came from `System`.
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: as in `realloc`.
        unsafe { System.dealloc(block, layout) }
    }
}
