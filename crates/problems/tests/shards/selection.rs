//! Paths, folds and splits.

use problems::shards::Request;
use problems::{Error, Folds, Grid, Loss, Status};

use crate::cluster::{Cluster, FOLDS, fold_of, plain, without_rows};
use crate::common::case::{ALL_LOSSES, Case};

fn is_close(a: f64, b: f64, share: f64) -> bool {
    (a - b).abs() <= share * b.abs()
}

#[test]
fn a_cross_validation_has_the_scores_of_that_in_memory() {
    for (seed, loss) in (0..).zip(ALL_LOSSES) {
        let full = Case::new(seed, loss, (300, 8, 1.0));
        for (case, ratio) in [(plain(full.clone()), 1.0), (full, 0.5)] {
            let (grid, cluster) = (Grid::geometric(20, 1e-2).l1_ratio(ratio), Cluster::new(&case));
            let folds = Folds::given(Vec::from_iter((0..300).map(fold_of)));
            let whole =
                case.model().cross_validate(&case.matrix, &case.targets, &grid, &folds).unwrap();
            let found =
                without_rows(&case).cross_validate_sharded(&grid, FOLDS, cluster.engine()).unwrap();
            assert_eq!((found.status, found.best), (Status::Converged, whole.best), "{loss:?}");
            for (own, other) in found.scores.iter().zip(&whole.scores) {
                let qualities =
                    [own, other].map(|score| score.accuracy.or(score.r_squared).unwrap());
                assert!(is_close(own.l1, other.l1, 1e-7) && is_close(own.score, other.score, 1e-4));
                assert!((qualities[0] - qualities[1]).abs() < 1e-4, "{loss:?}");
                assert_eq!(own.accuracy.is_some(), other.accuracy.is_some());
            }
            assert!(is_close(found.fit.objective, whole.fit.objective, 1e-7));
            // A hundred fits.
            assert!(cluster.rounds.get() <= 60, "{loss:?} {}", cluster.rounds.get());
        }
    }
}

#[test]
fn the_tiles_of_a_tall_shard_keep_their_folds() {
    let case = Case::new(0, Loss::Squared, (50_000, 4, 1.0));
    let (grid, cluster) = (Grid::of_l1([100.0, 1.0]), Cluster::new(&case));
    let folds = Folds::given(Vec::from_iter((0..50_000).map(fold_of)));
    let whole = case.model().cross_validate(&case.matrix, &case.targets, &grid, &folds).unwrap();
    let found = without_rows(&case).cross_validate_sharded(&grid, FOLDS, cluster.engine()).unwrap();
    let pairs = found.fold_scores.concat().into_iter().zip(whole.fold_scores.concat());
    assert_eq!(pairs.filter(|&(own, other)| is_close(own, other, 1e-7)).count(), 2 * FOLDS);
}

#[test]
fn a_path_is_walked_in_stretches_at_once() {
    let case = plain(Case::new(0, Loss::Squared, (300, 20, 1.0)));
    let (grid, cluster) = (Grid::geometric(100, 1e-3), Cluster::new(&case));
    let path = without_rows(&case).fit_path_sharded(&grid, cluster.engine()).unwrap();
    assert!(path.len() == 100 && cluster.rounds.get() <= 10, "{}", cluster.rounds.get());
    assert!(path.fit(0).unwrap().coefficients.iter().all(|w| w.abs() < 1e-14));
    for (fit, &penalty) in path.fits().zip(path.penalties()) {
        assert!(fit.is_converged() && case.judge(&fit, penalty).1 < 1e-8);
    }
    assert_eq!(without_rows(&case).fit_path_sharded(&grid, cluster.engine()).unwrap(), path);
}

#[test]
fn each_split_is_the_fit_of_its_own_weights() {
    let case = Case::new(0, Loss::Poisson, (40_000, 6, 1.0));
    let (cluster, grid) = (Cluster::new(&case), Grid::of_l1([5.0, 1.0]));
    let factor = |split: usize, fold: usize| ((fold + split) % 3) as f64;
    let engine = |request: &Request| -> Result<_, Error> {
        let mut answers = cluster.parts.iter().map(|part| {
            let factors = [0, 1]
                .map(|split| Vec::from_iter(part.folds.iter().map(|&own| factor(split, own))));
            part.shard()?.splits(&[&factors[0], &factors[1]]).answer(request)
        });
        let first = answers.next().unwrap()?;
        answers.try_fold(first, |sums, next| sums.plus(next?))
    };
    let paths = without_rows(&case).fit_splits_sharded(&[grid.clone(), grid], engine).unwrap();
    for (split, path) in paths.iter().enumerate() {
        let weights =
            (0..40_000).map(|row| case.weights[row] * factor(split, fold_of(row))).collect();
        let own = Case { weights, ..case.clone() };
        assert!(own.judge(&path.fit(1).unwrap(), (1.0, 0.0)).1 < 1e-6);
    }
    assert_eq!(paths.len(), 2);
}
