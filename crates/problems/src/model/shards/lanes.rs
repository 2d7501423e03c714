//! Several fits in step. Each runs on a thread of its own, and all that they ask goes out in one round.

use std::hash::{BuildHasher, RandomState};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Barrier, Mutex, PoisonError};
use std::thread;

use rayon::{BroadcastContext, ThreadPoolBuilder};

use super::request::{PROTOCOL, Question, Request};
use super::sums::{Answer, Sums};
use crate::{Error, Status};

/// The fits that run at once.
pub(super) const MOST_LANES: usize = 64;
/// The numbers in a shard's sums, 64 MB of them, beyond which further fits wait for the next round.
const MOST_NUMBERS: usize = 1 << 23;
/// What ends a fit when another has failed, or the engine. It is never returned.
const ABANDONED: Error = Error::Unfinished { status: Status::Interrupted };
/// That of a thread which is no main one is too little for the solvers of an unoptimised build.
const STACK_BYTES: usize = 8 << 20;

/// A fit's way to the shards.
pub(super) type Lane<'a> = dyn Fn(Question) -> Result<Answer, Error> + 'a;

enum Message<T> {
    Question(Box<Question>),
    Done(Result<T, Error>),
}

/// The user's engine, and the rows that it has shown.
pub(super) struct Hub<'a> {
    /// It gives `None` if it has failed.
    engine: &'a mut dyn FnMut(&Request) -> Option<Sums>,
    nrows: Option<usize>,
}

impl<'a> Hub<'a> {
    /// The engine's own error takes the place of whatever the work made of it.
    pub(super) fn serve<T, E: From<Error>>(
        mut engine: impl FnMut(&Request) -> Result<Sums, E>,
        work: impl FnOnce(&mut Hub<'_>) -> Result<T, Error>,
    ) -> Result<T, E> {
        let mut failure = None;
        let engine = &mut |request: &Request| engine(request).map_err(|e| failure = Some(e)).ok();
        let result = work(&mut Hub { engine, nrows: None });
        failure.map_or_else(|| Ok(result?), Err)
    }

    /// The results of the tasks in order, or an error of one. The engine runs on this thread.
    pub(super) fn run<T: Send>(
        &mut self,
        count: usize,
        task: impl Fn(usize, &Lane<'_>) -> Result<T, Error> + Sync,
    ) -> Result<Vec<T>, Error> {
        let mut results = Vec::new();
        while results.len() < count {
            let (first, lanes) = (results.len(), MOST_LANES.min(count - results.len()));
            results.extend(self.run_together(lanes, &|index, lane| task(first + index, lane))?);
        }
        Ok(results)
    }

    fn run_together<T: Send>(
        &mut self,
        count: usize,
        task: &(dyn Fn(usize, &Lane<'_>) -> Result<T, Error> + Sync),
    ) -> Result<Vec<T>, Error> {
        let pool = ThreadPoolBuilder::new().num_threads(count).stack_size(STACK_BYTES).build();
        let no_threads = Error::OutOfMemory { bytes: count * STACK_BYTES };
        let pool = pool.map_err(|_| no_threads.clone())?;
        let (mut near, mut far) = (Vec::new(), Vec::new());
        for _ in 0..count {
            let (up, down) = (mpsc::channel(), mpsc::channel());
            near.push((down.0, up.1));
            far.push(Mutex::new(Some((up.0, down.1))));
        }
        // A thread that helped another before it began its own task could wait for a round with both.
        let begun = Barrier::new(count);
        let lane = |thread: BroadcastContext<'_>| {
            begun.wait();
            let ends = far[thread.index()].lock().unwrap_or_else(PoisonError::into_inner).take();
            let Some((up, down)) = ends else { return };
            let result = task(thread.index(), &|question| {
                up.send(Message::Question(question.into())).map_err(|_| ABANDONED)?;
                down.recv().map_err(|_| ABANDONED)
            });
            drop(up.send(Message::Done(result)));
        };
        // A caller on another pool would take up that pool's work while it waited for this one, and each
        // such fit would do so again, until the stack ran out.
        thread::scope(|scope| {
            let started = thread::Builder::new().spawn_scoped(scope, || pool.broadcast(lane));
            started.map_err(|_| no_threads)?;
            self.relay(near)
        })
    }

    /// A round waits for every fit, so its request does not depend on their speeds.
    fn relay<T>(
        &mut self,
        lanes: Vec<(Sender<Answer>, Receiver<Message<T>>)>,
    ) -> Result<Vec<T>, Error> {
        let mut latest = Vec::from_iter(lanes.iter().map(|_| None));
        loop {
            let (mut questions, mut places, mut size) = (Vec::new(), Vec::new(), 0);
            for (index, (slot, lane)) in latest.iter_mut().zip(&lanes).enumerate() {
                // A task that has panicked sends nothing, and the scope passes its panic on.
                let message =
                    slot.take().map_or_else(|| lane.1.recv(), Ok).map_err(|_| ABANDONED)?;
                match message {
                    Message::Done(Err(error)) => return Err(error),
                    Message::Question(question) => {
                        match questions.iter().position(|q| *q == *question) {
                            Some(place) => places.push((index, place)),
                            None if size > 0 && size + question.size() > MOST_NUMBERS => {
                                *slot = Some(Message::Question(question));
                            }
                            None => {
                                size += question.size();
                                places.push((index, questions.len()));
                                questions.push(*question);
                            }
                        }
                    }
                    done => *slot = Some(done),
                }
            }
            if questions.is_empty() {
                let result = |slot| {
                    if let Some(Message::Done(result)) = slot { result } else { Err(ABANDONED) }
                };
                return latest.into_iter().map(result).collect();
            }
            let answers = self.round(questions)?;
            for (index, place) in places {
                lanes[index].0.send(answers[place].clone()).map_err(|_| ABANDONED)?;
            }
        }
    }

    fn round(&mut self, questions: Vec<Question>) -> Result<Vec<Answer>, Error> {
        let request =
            Request { protocol: PROTOCOL, mark: RandomState::new().hash_one(()), questions };
        let sums = (self.engine)(&request).ok_or(ABANDONED)?;
        if (sums.mark, sums.answers.len()) != (request.mark, request.questions.len()) {
            return Err(Error::ForeignMessage);
        }
        match *self.nrows.get_or_insert(sums.nrows) {
            expected if expected == sums.nrows => Ok(sums.answers),
            expected => Err(Error::RowsChanged { expected, found: sums.nrows }),
        }
    }
}
