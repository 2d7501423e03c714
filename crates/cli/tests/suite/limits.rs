//! Caps on memory, Ctrl-C outside a fit, and control codes.

use crate::common::{self, Folder, finish, run};

#[cfg(target_os = "linux")]
#[test]
fn small_files_with_large_costs_are_fitted_or_refused_under_a_cap() {
    let capped = |flags: &str, input: &str| {
        let script = format!("ulimit -v 2097152; exec \"$0\" fit - --threads 2 {flags}");
        finish(common::start(
            std::process::Command::new("sh").args(["-c", &script, common::PROGRAM]),
            input,
        ))
    };
    assert_eq!(capped("--path 2", "1 16000000:1\n-1 1:1\n").code, 0);
    let classes =
        String::from_iter((0..1000).map(|class| format!("{class} 1000000:1 {}:1\n", class + 1)));
    let wide = ("1,".repeat(3_999_999) + "1\n").repeat(2);
    for (flags, input) in [("--loss multinomial --l1 1", classes), ("--l2 1", wide)] {
        let outcome = capped(flags, &input);
        assert!(outcome.code == 2 && outcome.err.contains("memory"), "{}", outcome.err);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_interrupted_fit_is_saved_only_in_a_new_file() {
    // Powers of one variable are so nearly dependent that OGM would go on for hours.
    let row = |i: i32| {
        String::from_iter((1..=12).map(|k| format!("{},", (f64::from(i) / 2000.0).powi(k))))
            + &format!("{}\n", i % 7)
    };
    let (folder, table) = (Folder::new(), String::from_iter((0..2000).map(row)));
    folder.write("old.json", "mine");
    for name in ["old.json", "new.json"] {
        let child = folder.spawn(
            &format!("fit - --method ogm --tol 0 --max-iter 999999999 --overwrite --save {name}"),
            &table,
        );
        common::interrupt(&child);
        assert_eq!(finish(child).code, 3);
    }
    assert!(folder.read("old.json") == "mine" && folder.read("new.json").contains("interrupted"));
    assert_eq!(folder.names(), ["new.json", "old.json"]);
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_after_the_fits_ends_the_program() {
    use std::io::Read;

    // The output is more than a pipe holds, so the program waits in the middle of it.
    let mut child = common::spawn(&["fit", "-", "--json", "--l1", "0.1"], "1 500000:1\n-1 1:1\n");
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    common::interrupt(&child);
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

#[test]
fn control_codes_in_arguments_are_spelled_out() {
    for line in [
        "fit a\u{1b}[2J",
        "fit - --loss \u{1b}[2J",
        "predict \u{1b}[2J -",
        "qp \u{1b}[2J",
        "fit - --save \u{1b}[2J/m",
    ] {
        let outcome = run(line, "");
        assert!(
            outcome.code == 2
                && outcome.err.contains("\\u{1b}[2J")
                && !outcome.err.contains('\u{1b}'),
            "{}",
            outcome.err
        );
    }
}
