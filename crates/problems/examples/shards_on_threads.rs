//! A cross-validated fit of rows that never leave their threads. Another engine would put its own
//! messages in place of the channels.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use problems::faer::Mat;
use problems::shards::{Request, Shard, Sums};
use problems::{Error, Grid, LinearModel};

const FOLDS: usize = 5;

/// Makes its own rows, and answers requests until there are no more.
fn work(index: usize, requests: Receiver<Request>, answers: Sender<Result<Sums, Error>>) {
    let nrows = 2000 * (index + 1);
    let noise =
        |row: usize, column: usize| (((4 * row + index) * (column + 7)) as f64).powf(1.3).sin();
    let matrix = Mat::from_fn(nrows, 30, noise);
    let score = |row: usize| 2.0 * matrix[(row, 3)] - matrix[(row, 20)] + 2.0 * noise(row, 99);
    let labels = Vec::from_iter((0..nrows).map(|row| f64::from(score(row) > 0.0)));
    let folds = Vec::from_iter((0..nrows).map(|row| row % FOLDS));
    for request in requests {
        let sums =
            Shard::new(&matrix, &labels).and_then(|shard| shard.folds(&folds).answer(&request));
        if answers.send(sums).is_err() {
            return;
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let start = |index: usize| {
        let (requests, answers) = (channel(), channel());
        thread::spawn(move || work(index, requests.1, answers.0));
        (requests.0, answers.1)
    };
    let (workers, mut rounds) = (Vec::from_iter((0..4).map(start)), 0);
    let engine = |request: &Request| -> Result<Sums, Box<dyn std::error::Error>> {
        rounds += 1;
        workers.iter().try_for_each(|worker| worker.0.send(request.clone()))?;
        // In the workers' order, and not as they finish, so that every run has the same bits.
        let first = workers[0].1.recv()??;
        workers[1..].iter().try_fold(first, |sums, worker| Ok(sums.plus(worker.1.recv()??)?))
    };
    let grid = Grid::geometric(30, 1e-3);
    let found = LinearModel::logistic().cross_validate_sharded(&grid, FOLDS, engine)?;

    let (fit, fits) = (&found.fit, (FOLDS + 1) * found.scores.len());
    println!("{fits} fits in {rounds} rounds: {}", found.status);
    println!("l1 {:.2}, gap {:.0e}", fit.l1, fit.gap.unwrap_or(f64::NAN));
    println!("coefficients 3 and 20: {:.2}, {:.2}", fit.coefficients[3], fit.coefficients[20]);
    Ok(())
}
