//! A model of a sparse fit with l2 from the rows whose curvature counts beside that.
//!
//! Wide data is all but separable, so near the optimum most rows are far out and flat. Leaving them
//! out of the model changes the steps a little, and the optimum not at all.

use design_matrix::Design;
use estimate_core::vector;

use super::packed::Packed;
use crate::model::cost;
use crate::model::penalty::CoefficientPenalty;

/// A row is flat if its curvature is below this share of that of the l2 term, in every direction.
const FLAT: f64 = 0.1;
/// The share of the rows' curvature that the flat ones may have in all.
const MOST_LEFT_OUT: f64 = 0.05;
/// The times that `FLAT` is halved to that end, before all rows are kept.
const MOST_HALVINGS: i32 = 10;
/// The share of the entries above which a copy saves too little.
const MOST_COPIED: f64 = 0.5;
/// The share of the curvature along a step that the flat rows may turn out to have.
const MOST_MISSED: f64 = 0.3;

/// What tells the flat rows.
pub(super) struct RowSizes {
    /// Each row's entries, and their squares over the columns' l2.
    lengths: Vec<u32>,
    sizes: Vec<f64>,
    /// It falls from `FLAT` when the flat rows have added up.
    flat: f64,
}

/// A copy of the rows that count.
pub(super) struct CurvedRows {
    /// The columns that they have entries in, which are those of the copy.
    pub(super) columns: Vec<usize>,
    pub(super) packed: Packed,
    /// Under their curvatures: the sum of each column and of its squares, and that of 1.
    pub(super) sums: Vec<[f64; 2]>,
    pub(super) total: f64,
}

impl RowSizes {
    pub(super) fn new(design: &Design<'_>, penalty: &CoefficientPenalty) -> Self {
        let inverses = Vec::from_iter((0..design.ncols()).map(|j| penalty.term(j).l2.recip()));
        let (mut lengths, mut sizes) = (vec![0; design.nrows()], vec![0.0; design.nrows()]);
        design.for_each_entry(|row, column, value| {
            lengths[row] += 1;
            sizes[row] += value * value * inverses[column];
        });
        Self { lengths, sizes, flat: FLAT }
    }

    /// Those that count beside this multiple of l2, unless they are too many.
    pub(super) fn curved(
        &self,
        design: &Design<'_>,
        curvatures: &[f64],
        stiffness: f64,
    ) -> Option<CurvedRows> {
        let kept = self.choose(curvatures, stiffness)?;
        let total = vector::sum([&kept], |[curvature]| curvature);
        let length = |(&d, &len): (&f64, &u32)| if d > 0.0 { len } else { 0 };
        let of_rows: Vec<u32> = kept.iter().zip(&self.lengths).map(length).collect();
        let entries = of_rows.iter().map(|&len| f64::from(len)).sum::<f64>();
        let most = MOST_COPIED * design.entries() as f64;
        if entries > most.min(cost::largest_copy(design.entries()) as f64) || !total.is_normal() {
            return None;
        }

        let (mut counts, mut sums) = (vec![0; design.ncols()], vec![[0.0; 2]; design.ncols()]);
        for_each_entry(design, &of_rows, |row, column, value| {
            let (weighted, [sum, squares]) = (kept[row] * value, sums[column]);
            sums[column] = [sum + weighted, squares + weighted * value];
            counts[column] += 1;
        });
        let columns = Vec::from_iter((0..counts.len()).filter(|&j| counts[j] > 0));
        let mut packed = Packed::new(&of_rows, &Vec::from_iter(columns.iter().map(|&j| counts[j])));
        let mut numbers = counts;
        (0..).zip(&columns).for_each(|(number, &j)| numbers[j] = number);
        for_each_entry(design, &of_rows, |row, column, value| {
            packed.push(row, numbers[column] as usize, value);
        });
        packed.set_curvatures(&kept);
        Some(CurvedRows { columns, packed, sums, total })
    }

    /// The curvatures, with 0 for the flat rows. An empty row costs nothing to keep.
    fn choose(&self, curvatures: &[f64], stiffness: f64) -> Option<Vec<f64>> {
        let total = |curvatures: &[f64]| vector::sum([curvatures], |[curvature]| curvature);
        let least = (1.0 - MOST_LEFT_OUT) * total(curvatures);
        let mut kept = curvatures.to_vec();
        let keeps_enough = |share: f64| {
            let flat = share * self.flat * stiffness;
            vector::assign(&mut kept, [curvatures, &self.sizes], move |[d, size]| {
                if (d * size < flat) & (size > 0.0) { 0.0 } else { d }
            });
            total(&kept) >= least
        };
        (0..MOST_HALVINGS).map(|halvings| 0.5_f64.powi(halvings)).any(keeps_enough).then_some(kept)
    }

    /// Learns from the share that a model had of the true curvature along its step.
    pub(super) fn note(&mut self, share: f64) {
        if share < 1.0 - MOST_MISSED {
            self.flat /= 4.0;
        }
    }
}

/// Those of the rows whose length is not given as 0.
#[inline]
fn for_each_entry(design: &Design<'_>, lengths: &[u32], mut visit: impl FnMut(usize, usize, f64)) {
    if design.is_by_rows() {
        let rows = (0..lengths.len()).filter(|&row| lengths[row] > 0);
        rows.for_each(|row| design.for_each_entry_in(row..row + 1, &mut visit));
    } else {
        design.for_each_entry(|row, column, value| {
            if lengths[row] > 0 {
                visit(row, column, value);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use sprs::CsMat;

    use super::*;

    #[test]
    fn flat_rows_are_left_out_unless_they_add_up_or_have_misled() {
        let by_rows = CsMat::<f64>::eye(100);
        let sizes = || RowSizes { lengths: vec![1; 100], sizes: vec![1.0; 100], flat: FLAT };
        let uneven = Vec::from_iter((0..100).map(|i| if i % 25 == 0 { 100.0 } else { FLAT / 2.0 }));
        for matrix in [by_rows.to_csc(), by_rows] {
            let (design, mut sizes) = (Design::from_sparse(&matrix).unwrap(), sizes());
            let curved = sizes.curved(&design, &uneven, 1.0).unwrap();
            assert_eq!((curved.columns, curved.total), (vec![0, 25, 50, 75], 400.0));
            assert!(sizes.curved(&design, &[FLAT / 2.0; 100], 1.0).is_none());
            sizes.note(0.5);
            assert!(sizes.curved(&design, &uneven, 1.0).is_none());
        }
    }
}
