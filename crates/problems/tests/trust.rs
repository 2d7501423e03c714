//! A slice of the seeded tester, `cargo xtask bench trust`.
#![allow(dead_code)]

#[path = "../../../benches/src/trust/existence.rs"]
mod existence;
#[path = "../../../benches/src/trust/extended.rs"]
mod extended;
#[path = "../../../benches/src/trust/families.rs"]
mod families;
#[path = "../../../benches/src/trust/fits.rs"]
mod fits;
#[path = "../../../benches/src/trust/judge.rs"]
mod judge;
#[path = "../../../benches/src/trust/losses.rs"]
mod losses;
#[path = "../../../benches/src/trust/options.rs"]
mod options;
#[path = "../../../benches/src/trust/shards.rs"]
mod shards;
#[path = "../../../benches/src/trust/tables.rs"]
mod tables;
#[path = "../../../benches/src/trust/tally.rs"]
mod tally;
#[path = "../../../benches/src/trust/variable.rs"]
mod variable;
#[path = "../../../benches/src/trust/verdict.rs"]
mod verdict;

use std::ops::Range;

use tables::Table;
use tally::Tally;

/// Each false report, each avoidable short end of the default method, and each beaten judge.
fn faults(tallies: &[Tally]) -> Vec<String> {
    let ways = fits::WAYS.iter().zip(tallies);
    ways.flat_map(|(way, tally)| tally.notes.iter().map(move |note| format!("{note} [{way}]")))
        .collect()
}

/// The first 200 seeds, or others to look into: `SEEDS=3000..4000 cargo test -p problems --test trust`.
fn slice() -> Range<u64> {
    let Ok(seeds) = std::env::var("SEEDS") else { return 0..200 };
    let (first, end) = seeds.split_once("..").expect("SEEDS is a range");
    first.parse().unwrap()..end.parse().unwrap()
}

fn assert_faultless(draw: fn(u64) -> Table, seeds: impl Iterator<Item = u64>) {
    let faults: Vec<_> = seeds.flat_map(|seed| faults(&fits::try_one(&draw(seed), seed))).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn no_fit_is_false_and_the_default_method_reaches_what_it_can() {
    assert_faultless(Table::new, slice());
}

#[test]
fn the_same_holds_for_every_loss_and_option() {
    assert_faultless(Table::of_any_family, slice());
}

#[test]
fn fits_that_run_off_end_soon_and_say_so() {
    let seeds = [229, 297, 326, 339, 399, 624, 933, 983, 1143, 1159, 1485, 2959, 3079, 4880];
    assert_faultless(Table::of_any_family, seeds.into_iter());
}

#[test]
fn a_silent_class_counts_as_0_wherever_the_solver_leaves_it() {
    assert_faultless(Table::of_any_family, [3991, 4683].into_iter());
}

#[test]
fn nearly_parallel_columns_make_up_for_each_others_rounding() {
    for seed in [180_634, 1_036_841, 1_234_611, 1_584_651, 2_051_071] {
        let [default, ..] = fits::try_one(&Table::new(seed), seed);
        assert!(default.is_honest() && default.short.is_empty(), "{default:?}");
    }
}

/// All rows but two, which contradict each other, can be separated.
#[test]
fn steps_that_run_off_do_not_spoil_the_returned_point() {
    let [fits, ..] = fits::solve(&Table::new(94_142), 94_142).unwrap();
    assert!((fits[0].fit.objective / 4f64.ln() - 1.0).abs() < 1e-6, "{fits:?}");
}

#[test]
fn a_start_that_fits_the_round_off_of_dependent_columns_is_not_kept() {
    for seed in [564, 924] {
        let [default, ..] = fits::try_one(&Table::new(seed), seed);
        assert!(default.unjudged.is_empty() && default.short.is_empty(), "{default:?}");
    }
}

/// The first has a finite optimum, and the others have none.
#[test]
fn shards_tell_nearly_dependent_columns_from_vanishing_means() {
    assert_faultless(Table::of_any_family, [2942, 4152, 5249, 6649, 9675].into_iter());
}

/// Each has a finite optimum, and one count that dwarfs the curvature of all others.
#[test]
fn shards_do_not_take_a_huge_count_for_vanishing_means() {
    for seed in [5777, 12_647, 26_247, 28_347] {
        let [.., in_shards] = fits::try_one(&Table::of_any_family(seed), seed);
        assert!(in_shards.is_honest(), "{in_shards:?}");
    }
}
