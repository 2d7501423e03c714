//! The same optima from shards.

use problems::read::{Dataset, Reader};
use problems::shards::{Request, Shard};
use problems::{LinearModel, OwnedMatrix};

use super::{cases, open};

#[test]
fn a9a_takes_few_rounds() {
    let Dataset { matrix, targets, .. } = Reader::new().read(open("libsvm/a9a")).unwrap();
    let OwnedMatrix::Sparse(matrix) = matrix else { panic!("a LIBSVM file is sparse") };
    let (matrix, cut) = (matrix.to_csr(), 10_000);
    let parts = [matrix.slice_outer(..cut).to_owned(), matrix.slice_outer(cut..).to_owned()];
    let first = Shard::new(&parts[0], &targets[..cut]).unwrap();
    let second = Shard::new(&parts[1], &targets[cut..]).unwrap();
    let own = Vec::from_iter(cases().into_iter().filter(|case| case["file"] == "libsvm/a9a"));
    assert_eq!(own.len(), 2);
    for case in own {
        let (number, mut rounds) = (|key: &str| case[key].as_f64().unwrap(), 0);
        let model = LinearModel::logistic().l1(number("l1")).l2(number("l2"));
        let engine = |request: &Request| {
            rounds += 1;
            first.answer(request)?.plus(second.answer(request)?)
        };
        let fit = model.intercept(case["intercept"] == true).fit_sharded(engine).unwrap();
        assert!(fit.is_converged() && (fit.objective / number("optimum") - 1.0).abs() < 1e-9);
        assert!(rounds <= 15, "{rounds}");
    }
}
