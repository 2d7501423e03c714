//! Asking for memory before it is needed, since an allocation that fails aborts the program.

/// Less is taken for granted, so that small jobs make no call to the system.
const SMALL: usize = 1 << 20;
/// Left for the small allocations that follow.
const SLACK: usize = 48 << 20;

/// Whether the system would now grant this many more bytes. They are not touched, and not kept.
pub fn has_room(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let is_granted = bytes < SMALL || probe.try_reserve_exact(bytes.saturating_add(SLACK)).is_ok();
    // An allocation that is never used may otherwise be left out, and taken to succeed.
    std::hint::black_box(&probe);
    is_granted
}
