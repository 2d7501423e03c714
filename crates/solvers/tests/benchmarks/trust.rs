//! A slice of the seeded tester, `cargo xtask bench trust`.

#[path = "../../../../benches/src/trust/functions.rs"]
mod functions;
#[path = "../../../../benches/src/trust/planted.rs"]
mod planted;
#[path = "../../../../benches/src/trust/tally.rs"]
mod tally;

use functions::{SOLVERS, Solver, try_one};
use planted::{Hazard, Planted};

#[test]
fn no_report_is_false_and_plain_problems_converge() {
    for solver in SOLVERS {
        for seed in 0..if solver == Solver::Default { 300 } else { 36 } {
            let f = Planted::new(seed);
            let tally = try_one(solver, &f, seed);
            assert!(tally.is_honest(), "{solver:?} {tally:?}");
            assert!(tally.short.is_empty() || f.hazard != Hazard::Plain, "{solver:?} {tally:?}");
        }
    }
}
