//! The packed copy of a support's columns, kept while the support changes little.

use design_matrix::SparseColumns;

use super::Packed;

/// A copy may have this many times the entries that are needed. A new one costs several products.
const SPARE: f64 = 1.4;

#[derive(Default)]
pub(in crate::model::newton) struct PackedSupport {
    packed: Option<Packed>,
    /// The matrix's columns that it holds, in rising order, and their entries.
    held: Vec<usize>,
    entries: usize,
}

impl PackedSupport {
    /// A copy with some of a set's columns, and their places in it. It has at most `largest` entries, which
    /// is enough for those.
    pub(in crate::model::newton) fn of(
        &mut self,
        (columns, set): (&SparseColumns<'_>, &[usize]),
        support: &[usize],
        curvatures: &[f64],
        largest: usize,
    ) -> (&mut Packed, Vec<u32>) {
        let entries =
            |some: &[usize]| some.iter().map(|&j| columns.entries(j).len()).sum::<usize>();
        let most = largest.min((SPARE * entries(support) as f64) as usize);
        let mut found = self.find(set, support);
        if found.len() < support.len() || self.entries > most {
            // The whole set has every column that the support can gain.
            let all = Vec::from_iter(0..set.len());
            let some = if entries(&all) <= most { &all } else { support };
            self.held = some.iter().map(|&j| set[j]).collect();
            (self.packed, self.entries) = (None, entries(some));
            self.packed = Some(pack(columns, some, curvatures.len()));
            found = self.find(set, support);
        }
        let packed = self.packed.get_or_insert_with(|| pack(columns, &[], curvatures.len()));
        packed.set_curvatures(curvatures);
        let places = found.into_iter().map(|number| packed.place(number)).collect();
        (packed, places)
    }

    /// Where the support's columns are among those held, up to the first that is missing.
    fn find(&self, set: &[usize], support: &[usize]) -> Vec<usize> {
        let mut held = self.held.iter().enumerate();
        support.iter().map_while(|&j| Some(held.find(|at| *at.1 == set[j])?.0)).collect()
    }
}

fn pack(columns: &SparseColumns<'_>, some: &[usize], nrows: usize) -> Packed {
    let mut of_rows = vec![0; nrows];
    some.iter().for_each(|&j| columns.entries(j).for_each(|(row, _)| of_rows[row] += 1));
    let of_columns = Vec::from_iter(some.iter().map(|&j| columns.entries(j).len() as u32));
    let mut packed = Packed::new(&of_rows, &of_columns);
    for (at, &j) in some.iter().enumerate() {
        columns.entries(j).for_each(|(row, value)| packed.push(row, at, value));
    }
    packed
}
