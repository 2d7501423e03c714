//! Each kind of bad input gets its own error.

mod common;

use bundle_qp::{
    Accelerated, Error, Workspace, project, project_bounded, project_scaled, solve, solve_bounded,
};
use common::*;

#[test]
fn shapes_and_values() {
    assert_eq!(solve(&[], &[]), Err(Error::Empty));
    assert_eq!(
        solve(&[1.0; 3], &[0.0; 2]),
        Err(Error::Length { name: "q", expected: 4, found: 3 })
    );
    assert_eq!(solve(&[1.0; 4], &[0.0, f64::NAN]), Err(Error::NotFinite { name: "c", index: 1 }));
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        for at in 0..4 {
            let mut q = [1.0; 4];
            q[at] = bad;
            assert_eq!(
                solve(&q, &[0.0; 2]),
                Err(Error::MatrixNotFinite { row: at / 2, column: at % 2 })
            );
        }
    }
    assert_eq!(solve(&[f64::MAX], &[f64::MAX]), Err(Error::Overflow));
    assert!(matches!(Workspace::new(usize::MAX / 2), Err(Error::OutOfMemory { .. })));
    let scaled =
        |x: [f64; 2], scales: &[f64]| project_scaled(&mut { x }, 1.0, || scales.iter().copied());
    assert!(matches!(scaled([0.0; 2], &[1.0]), Err(Error::Length { name: "scales", .. })));
    assert!(matches!(scaled([0.0; 2], &[1.0, 0.0]), Err(Error::OutOfRange { name: "scale", .. })));
    assert!(matches!(scaled([0.0, f64::NAN], &[1.0; 2]), Err(Error::NotFinite { .. })));
    assert_eq!(project(&[], 1.0, &mut []), Err(Error::Empty));
    assert!(matches!(
        project(&[1.0], 0.0, &mut [0.0]),
        Err(Error::OutOfRange { name: "total", .. })
    ));
}

#[test]
fn asymmetry_is_refused_unless_it_is_round_off() {
    for unit in [1.0, 1e-30, 1e30] {
        let q = [2.0, 2.0, 0.0, 2.0].map(|v| v * unit);
        assert_eq!(solve(&q, &[0.0; 2]), Err(Error::Asymmetric { row: 0, column: 1 }));
    }
    let solution = solve(&[2.0, 1.0 + 1e-10, 1.0 - 1e-10, 2.0], &[0.0; 2]).unwrap();
    assert_near(&solution.x, &[0.5, 0.5], 1e-14);
}

#[test]
fn negative_curvature() {
    let is_negative = |error: Option<Error>| matches!(error, Some(Error::NegativeCurvature { .. }));
    assert!(is_negative(solve(&[0.0, 1.0, 1.0, 0.0], &[0.0; 2]).err()));
    assert!(is_negative(solve(&[-1.0], &[0.0]).err()));

    // Every 2 × 2 minor is positive here, but the direction (2, −1, −1) curves down.
    let q = [1.0, 0.9, 0.9, 0.9, 1.0, -0.9, 0.9, -0.9, 1.0];
    let mut workspace = Workspace::new(3).unwrap();
    workspace.set_problem(&q, &[0.0; 3]).unwrap();
    assert!(is_negative(workspace.check_convexity().err()));
    workspace.set_start(&[1.0; 3]).unwrap();
    assert!(is_negative(workspace.solve().err()));

    let singular = Qp::random(&mut rng(0), 3, 1);
    workspace.set_problem(&singular.q, &singular.c).unwrap();
    assert_eq!(workspace.check_convexity(), Ok(()));

    let swap = |x: &[f64], out: &mut [f64]| multiply(&[0.0, 1.0, 1.0, 0.0], x, out);
    for c in [[0.0, 0.0], [0.0, 0.1]] {
        assert!(is_negative(Accelerated::new(2).unwrap().solve(swap, &c).err()));
    }
}

#[test]
fn bad_operators() {
    let mut solver = Accelerated::new(2).unwrap();
    let not_finite = solver.solve(|_, out| out.fill(f64::NAN), &[0.0; 2]).err();
    assert_eq!(not_finite, Some(Error::NotFinite { name: "Qx", index: 0 }));
    let asymmetric =
        solver.solve(|x, out| multiply(&[2.0, 2.0, 0.0, 2.0], x, out), &[0.0; 2]).err();
    assert_eq!(asymmetric, Some(Error::AsymmetricOperator));
}

#[test]
fn a_refused_edit_changes_nothing() {
    let mut workspace = Workspace::new(2).unwrap();
    assert_eq!(workspace.solve().err(), Some(Error::Empty));
    workspace.set_problem(&[2.0, 0.0, 0.0, 6.0], &[0.0; 2]).unwrap();
    assert_eq!(workspace.push(&[0.0; 3], 0.0), Err(Error::Capacity { needed: 3, capacity: 2 }));
    assert_eq!(workspace.remove(2), Err(Error::NoSuchVariable { index: 2, len: 2 }));
    assert!(workspace.set_problem(&[1.0, 1.0, 0.0, 1.0], &[5.0, 0.0]).is_err());
    assert!(workspace.replace(0, &[1.0, 100.0], 7.0).is_err());
    assert!(workspace.replace(0, &[1.0, 0.0], f64::NAN).is_err());
    assert!(workspace.set_linear(&[1.0]).is_err());
    assert!(workspace.set_start(&[-1.0, 2.0]).is_err());
    assert!(workspace.set_bounds(&[0.0; 2], &[0.5; 2], 2.0).is_err());
    assert!(workspace.set_total(-1.0).is_err());
    assert!(workspace.scale_quadratic(1e308).is_err());
    assert_near(&workspace.solve().unwrap().x, &[0.75, 0.25], 1e-14);
}

#[test]
fn bounds_that_cannot_be_met() {
    let refusal = |lower: &[f64], upper: &[f64], total: f64| {
        let error = solve_bounded(&[0.0; 4], &[0.0; 2], lower, upper, total).unwrap_err();
        let projected = project_bounded(&[0.0; 2], lower, upper, total, &mut [0.0; 2]);
        let mut solver = Accelerated::new(2).unwrap();
        let iterated = solver
            .set_bounds(lower, upper, total)
            .and_then(|()| solver.solve(|_, out| out.fill(0.0), &[0.0; 2]).map(drop));
        for other in [projected, iterated] {
            assert_eq!(other.unwrap_err().to_string(), error.to_string());
        }
        error
    };
    let (zeros, ones, infinity) = ([0.0; 2], [1.0; 2], f64::INFINITY);
    assert!(matches!(refusal(&[0.0, 2.0], &ones, 1.0), Error::BoundsCross { index: 1, .. }));
    assert!(matches!(refusal(&zeros, &[1.0, -infinity], 1.0), Error::BoundsCross { index: 1, .. }));
    assert_eq!(
        refusal(&zeros, &[0.25; 2], 1.0).to_string(),
        "the bounds allow sums from 0 to 0.5, but the total is 1"
    );
    for (lower, upper, total) in
        [(0.6, 1.0, 1.0), (0.0, 0.5 - 1e-14, 1.0), (0.0, infinity, -1.0), (1e308, infinity, 1.0)]
    {
        assert!(matches!(refusal(&[lower; 2], &[upper; 2], total), Error::TotalOutOfReach { .. }));
    }
    assert_eq!(
        refusal(&[0.0, -infinity], &ones, 1.0),
        Error::NotFinite { name: "lower", index: 1 }
    );
    assert_eq!(
        refusal(&zeros, &[f64::NAN, 1.0], 1.0),
        Error::NotFinite { name: "upper", index: 0 }
    );
    assert!(matches!(refusal(&zeros, &ones, f64::NAN), Error::OutOfRange { name: "total", .. }));
    assert_eq!(
        refusal(&zeros, &[1.0], 1.0),
        Error::Length { name: "upper", expected: 2, found: 1 }
    );
    assert_eq!(
        refusal(&[0.0], &[1.0], 1.0),
        Error::Length { name: "lower", expected: 2, found: 1 }
    );
}
