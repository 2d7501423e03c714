//! A tall, dense shard answers as many small ones would. A round passes over its rows several times for
//! each fold, and so reads them from memory only once.

use std::ops::Range;

use super::request::Question;
use super::shard::Shard;
use super::sums::Answer;
use crate::Error;
use crate::family::Observed;

/// The numbers of a tile, 2 MB of them.
const CACHED: usize = 1 << 18;
/// Those that a probe keeps for each row.
const OF_ROW: usize = 10;
/// A tile has at least this many times the numbers of its answers, which must be made and added.
const OUTWEIGHS: usize = 32;

pub(super) fn answer(shard: &Shard<'_>, questions: &[Question]) -> Result<Vec<Answer>, Error> {
    // An error of a survey names its row.
    if questions.iter().any(|question| question.probe().is_none()) {
        return shard.answer_whole(questions);
    }
    let numbers = CACHED.max(OUTWEIGHS.saturating_mul(questions.iter().map(Question::size).sum()));
    in_halves(shard, questions, numbers.div_ceil(shard.matrix.ncols() + OF_ROW))
}

fn in_halves(
    shard: &Shard<'_>,
    questions: &[Question],
    most_rows: usize,
) -> Result<Vec<Answer>, Error> {
    let nrows = shard.matrix.nrows();
    if nrows > most_rows {
        let of = |rows| with_rows(shard, rows, |half| in_halves(half, questions, most_rows));
        if let (Some(first), Some(second)) =
            rayon::join(|| of(0..nrows / 2), || of(nrows / 2..nrows))
        {
            let mut answers = first?;
            answers.iter_mut().zip(second?).try_for_each(|(own, other)| own.add(other))?;
            return Ok(answers);
        }
    }
    shard.answer_whole(questions)
}

/// `None` if the matrix is sparse, or some list does not fit it.
fn with_rows<T>(
    shard: &Shard<'_>,
    rows: Range<usize>,
    work: impl FnOnce(&Shard<'_>) -> T,
) -> Option<T> {
    let (Shard { matrix, observed, folds, splits }, nrows) = (shard, shard.matrix.nrows());
    let cut = |values| part(values, nrows, &rows);
    let cut_any = |values: Option<_>| values.map_or(Some(None), |values| cut(values).map(Some));
    Some(work(&Shard {
        matrix: matrix.dense_rows(rows.clone())?,
        observed: Observed {
            targets: cut(observed.targets)?,
            weights: cut_any(observed.weights)?,
            offsets: cut_any(observed.offsets)?,
        },
        folds: part(folds, nrows, &rows)?,
        splits: &splits.iter().copied().map(cut).collect::<Option<Vec<_>>>()?,
    }))
}

/// Of a list that has equally many values for each row.
fn part<'a, T>(values: &'a [T], nrows: usize, rows: &Range<usize>) -> Option<&'a [T]> {
    let each = values.len() / nrows;
    (each * nrows == values.len()).then(|| &values[each * rows.start..each * rows.end])
}
