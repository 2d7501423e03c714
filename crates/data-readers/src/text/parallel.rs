//! Parsing chunks on all threads, while the caller's thread reads the next.

use design_matrix::threads::for_each_block;

use super::{Chunk, Cut, PIECE, Text};
use crate::{ReadError, limits};

/// The text that is parsed at a time.
const BATCH_BYTES: usize = 16 * PIECE;
/// The most that a parser takes for a byte: a cell of one byte and its list's spare room.
const GROWTH: usize = 16;

type Batch = Vec<Result<Chunk, ReadError>>;

impl Text<'_> {
    /// Hands the results to `take` in the file's order, so the first fault in the file is the one
    /// that is reported. A small file leaves the thread pool alone.
    pub(crate) fn parse_all<Block: Send>(
        &mut self,
        cut: Cut<'_>,
        parse: impl Fn(&Chunk) -> Result<Block, ReadError> + Sync,
        mut take: impl FnMut(Vec<Block>) -> Result<(), ReadError> + Send,
    ) -> Result<(), ReadError> {
        let mut work = |batch: Batch| {
            limits::check_room(
                GROWTH * batch.iter().flatten().map(|c| c.text.len()).sum::<usize>(),
            )?;
            let mut blocks = Vec::from_iter(batch.iter().map(|_| None));
            for_each_block(batch.into_iter().zip(&mut blocks), |(chunk, block)| {
                *block = Some(chunk.and_then(|chunk| parse(&chunk)));
                0.0
            });
            take(blocks.into_iter().flatten().collect::<Result<_, _>>()?)
        };
        let mut batch = self.batch(cut);
        while !(self.decoder.is_finished && self.pending.is_empty())
            && batch.iter().all(Result::is_ok)
        {
            let mut taken = Ok(());
            batch = rayon::in_place_scope(|scope| {
                scope.spawn(|_| taken = work(batch));
                self.batch(cut)
            });
            taken?;
        }
        work(batch)
    }

    fn batch(&mut self, cut: Cut<'_>) -> Batch {
        let (mut batch, mut bytes) = (Batch::new(), 0);
        while bytes < BATCH_BYTES - PIECE / 2
            && let Some(chunk) = self.chunk(cut).transpose()
        {
            bytes += chunk.as_ref().map_or(BATCH_BYTES, |chunk| chunk.text.len());
            batch.push(chunk);
        }
        batch
    }
}
