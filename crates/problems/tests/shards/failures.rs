//! Bad rows, and engines that fail or miscount.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use problems::faer::Mat;
use problems::shards::{Request, Shard};
use problems::{Error, Grid, InputError, LinearModel, Loss, Status};
use rayon::iter::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator};

use crate::cluster::{Cluster, FOLDS, fold_of, plain, without_rows};
use crate::common::case::Case;

const LOST: Error = Error::NoSuchLabel { label: -7.0 };

#[test]
fn a_failure_in_any_round_is_the_error_and_ends_the_rounds() {
    for loss in [Loss::Squared, Loss::Huber(0.5), Loss::Multinomial] {
        let case = Case::new(0, loss, (100, 6, 1.0));
        let (cluster, grid) = (Cluster::new(&case), Grid::geometric(3, 0.1));
        without_rows(&case).cross_validate_sharded(&grid, FOLDS, cluster.engine()).unwrap();
        for last in 1..=cluster.rounds.get() {
            let mut engine = cluster.engine();
            let failing = |request: &Request| {
                engine(request).ok().filter(|_| cluster.rounds.get() != last).ok_or(LOST)
            };
            assert_eq!(
                without_rows(&case).cross_validate_sharded(&grid, FOLDS, failing),
                Err(LOST)
            );
            assert_eq!(cluster.rounds.get(), last);
        }
    }
}

#[test]
fn a_shard_that_drops_out_or_an_old_answer_gives_no_fit() {
    let cluster = Cluster::new(&plain(Case::new(0, Loss::Logistic, (100, 3, 1.0))));
    let (model, mut engine) = (LinearModel::logistic().l2(1.0), cluster.engine());
    let dwindling = |request: &Request| match cluster.rounds.get() {
        ..3 => engine(request),
        _ => cluster.parts[5].shard()?.answer(request),
    };
    assert_eq!(model.fit_sharded(dwindling), Err(Error::RowsChanged { expected: 100, found: 50 }));
    let mut first = None;
    let stale = |request: &Request| first.get_or_insert_with(|| engine(request)).clone();
    assert_eq!(model.fit_sharded(stale), Err(Error::ForeignMessage));
}

#[test]
fn the_flag_ends_a_path_between_rounds() {
    let cluster = Cluster::new(&plain(Case::new(0, Loss::Logistic, (100, 3, 1.0))));
    let (flag, mut engine) = (Arc::new(AtomicBool::new(false)), cluster.engine());
    let raising = |request: &Request| {
        flag.store(cluster.rounds.get() >= 3, Ordering::Relaxed);
        engine(request)
    };
    let model = LinearModel::logistic().interrupt_on(flag.clone());
    let path = model.fit_path_sharded(&Grid::geometric(50, 1e-3), raising).unwrap();
    assert!(path.fits().last().unwrap().status == Status::Interrupted && cluster.rounds.get() < 7);
}

#[test]
fn bad_rows_are_refused_as_in_memory() {
    type Change = fn(&mut Case);
    let changes: [(Loss, Change); 7] = [
        (Loss::Logistic, |case| case.targets.fill(1.0)),
        (Loss::Multinomial, |case| case.targets.fill(1.0)),
        (Loss::Poisson, |case| case.targets.fill(0.0)),
        (Loss::Squared, |case| case.weights.fill(0.0)),
        (Loss::Squared, |case| case.targets.iter_mut().for_each(|y| *y *= 1e160)),
        (Loss::Squared, |case| case.matrix[(70, 1)] = 1e200),
        (Loss::Squared, |case| {
            case.matrix.col_as_slice_mut(2).iter_mut().for_each(|a| *a *= 1e-170)
        }),
    ];
    for (loss, change) in changes {
        let mut case = plain(Case::new(0, loss, (100, 3, 1.0)));
        case.weights.fill(1.0);
        change(&mut case);
        let error = case.model().fit(&case.matrix, &case.targets).unwrap_err();
        assert_eq!(without_rows(&case).fit_sharded(Cluster::new(&case).engine()), Err(error));
    }
}

#[test]
fn an_error_names_its_row_within_the_shard() {
    let mut case = plain(Case::new(0, Loss::Poisson, (100, 3, 1.0)));
    let fit = |case: &Case| LinearModel::poisson().fit_sharded(Cluster::new(case).engine());
    case.targets[57] = -1.0;
    assert!(matches!(fit(&case), Err(Error::InvalidTarget { row: 7, .. })));
    case.matrix[(23, 2)] = f64::NAN;
    assert_eq!(fit(&case), Err(Error::EntryNotFinite { row: 3, column: 2 }));
}

#[test]
fn shards_must_agree_and_hold_their_own_rows_values() {
    let (narrow, wide, none) =
        (Mat::<f64>::ones(2, 1), Mat::<f64>::ones(2, 2), Mat::<f64>::ones(0, 2));
    let answer = |matrix: &Mat<f64>, request: &Request| {
        Shard::new(matrix, &[1.0, 2.0][..matrix.nrows()])?.answer(request)
    };
    let model = LinearModel::squared();
    let uneven =
        model.fit_sharded(|request| answer(&narrow, request)?.plus(answer(&wide, request)?));
    assert!(matches!(
        uneven,
        Err(Error::Input(InputError::Dimension { expected: 1, found: 2, .. }))
    ));
    assert!(matches!(
        model.fit_sharded(|request| answer(&none, request)),
        Err(Error::Input(InputError::Empty { .. }))
    ));
    let unfolded =
        model.cross_validate_sharded(&Grid::of_l1([1.0]), 2, |request| answer(&wide, request));
    assert!(unfolded.unwrap_err().to_string().contains("the folds"));
    let weighted = model.sample_weights([1.0, 1.0]).fit_sharded(|request| answer(&wide, request));
    assert_eq!(weighted, Err(Error::RowsInModel { name: "sample weights" }));
}

#[test]
fn a_class_in_one_fold_only_is_refused() {
    let mut case = plain(Case::new(0, Loss::Multinomial, (100, 3, 1.0)));
    (0..100)
        .filter(|&row| fold_of(row) != 1)
        .for_each(|row| case.targets[row] = case.targets[row].min(1.0));
    let found = without_rows(&case).cross_validate_sharded(
        &Grid::of_l1([1.0]),
        FOLDS,
        Cluster::new(&case).engine(),
    );
    assert_eq!(found, Err(Error::MissingClass { fold: 1, label: 2.0 }));
}

#[test]
fn fits_on_a_rayon_pool_do_not_nest() {
    let (matrix, depth) = (Mat::from_fn(3, 1, |row, _| row as f64), AtomicUsize::new(0));
    let shard = Shard::new(&matrix, &[1.0, 2.0, 4.0]).unwrap();
    let fit = |_| {
        assert_eq!(depth.fetch_add(1, Ordering::Relaxed), 0);
        LinearModel::squared().l2(1.0).fit_sharded(|request| shard.answer(request)).unwrap();
        depth.fetch_sub(1, Ordering::Relaxed);
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| (0..200).into_par_iter().with_max_len(1).for_each(fit));
}
