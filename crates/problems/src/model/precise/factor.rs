//! The orthogonal factorisation of some columns, centred and weighted.

use design_matrix::threads::chunks;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::qr::col_pivoting::factor::{qr_in_place, qr_in_place_scratch};
use faer::{Mat, MatRef, Par};
use qd::Quad;

use super::data::{Data, Point, total};
use super::shortcut::by_gram;

/// The entries that are copied out of the matrix at a time, and that are factorised at a time.
const COPIED: usize = 1 << 23;
const CACHED: usize = 1 << 16;

/// `R` of the columns of a set, with rows for l2 below them. Its variables are the set's
/// coefficients and, last, the intercept at the mean row, all scaled to columns of norm 1.
#[derive(Clone)]
pub(super) struct Factor {
    pub(super) set: Vec<usize>,
    pub(super) curvatures: Vec<f64>,
    /// Square, and triangular if its columns are taken in `order`.
    pub(super) rows: Vec<Vec<f64>>,
    /// Each variable is the one that adds most to those before it, measured by its round-off.
    pub(super) order: Vec<usize>,
    /// What each variable was multiplied by.
    pub(super) scales: Vec<f64>,
    /// The norm of each column as given, over its norm once centred.
    pub(super) offsets: Vec<f64>,
    pub(super) means: Vec<f64>,
    /// The error of a combination of the columns, if that is above round-off.
    pub(super) blur: f64,
}

impl Factor {
    /// From the Gram matrix if that leaves no doubt, and otherwise from the columns.
    pub(super) fn by_any_way(
        data: &Data<'_>,
        set: Vec<usize>,
        curvatures: Vec<f64>,
        may_be_singular: bool,
    ) -> Self {
        by_gram(data, &set, &curvatures, may_be_singular)
            .unwrap_or_else(|| Self::new(data, set, curvatures))
    }

    fn new(data: &Data<'_>, set: Vec<usize>, curvatures: Vec<f64>) -> Self {
        let (nrows, len) = (data.matrix.nrows(), set.len() + usize::from(data.has_intercept));
        let mut places = vec![None; data.matrix.ncols()];
        set.iter().enumerate().for_each(|(place, &column)| places[column] = Some(place));
        let (means, norms) = moments(data, &places, &curvatures, len);

        let ridge =
            |at: usize| set.get(at).map_or(0.0, |&j| data.penalty.term(j).l2.sqrt() / norms[at]);
        let mut upper = Mat::from_fn(len, len, |i, j| if i == j { ridge(j) } else { 0.0 });
        let mut order = (0..len).collect();
        for rows in chunks(nrows, (COPIED / len.max(1)).max(4 * len)) {
            let mut block = Mat::from_fn(rows.len(), len, |_, j| f64::from(j == set.len()));
            data.matrix.for_each_entry_in(rows.clone(), |row, column, value| {
                places[column].inspect(|&place| block[(row - rows.start, place)] = value);
            });
            let roots: Vec<f64> = curvatures[rows.clone()].iter().map(|h| h.sqrt()).collect();
            for j in 0..len {
                let entries = block.col_as_slice_mut(j).iter_mut().zip(&roots);
                entries.for_each(|(entry, root)| *entry = (*entry - means[j]) * root / norms[j]);
            }
            for part in chunks(rows.len(), (CACHED / len.max(1)).max(4 * len)) {
                order = absorb(&mut upper, block.subrows(part.start, part.len()));
            }
        }

        let spread = |j: usize| Some(upper.col(j).norm_l2()).filter(|norm| norm.is_normal());
        let spreads: Vec<f64> = (0..len).map(|j| spread(j).unwrap_or(1.0)).collect();
        Self {
            rows: (0..len)
                .map(|i| (0..len).map(|j| upper[(i, j)] / spreads[j]).collect())
                .collect(),
            scales: spreads.iter().zip(&norms).map(|(spread, norm)| spread * norm).collect(),
            offsets: spreads.iter().map(|spread| spread.recip().max(1.0)).collect(),
            set,
            curvatures,
            order,
            means,
            blur: 0.0,
        }
    }

    /// The slope of one of the set's variables, from those of its coefficient and the intercept.
    pub(super) fn slope(&self, place: usize, of_coefficient: Quad, of_intercept: Quad) -> f64 {
        of_coefficient.sub_accurate(of_intercept * Quad::from(self.means[place])).0
            / self.scales[place]
    }

    /// The slopes of all variables.
    pub(super) fn slopes(&self, gradient: &Point) -> Vec<f64> {
        let slope = |at: usize| match self.set.get(at) {
            Some(&column) => self.slope(at, gradient.w[column], gradient.intercept),
            None => gradient.intercept.0 / self.scales[at],
        };
        (0..self.order.len()).map(slope).collect()
    }

    /// The step of `ncols` coefficients and the intercept. Where `exact` gives a coefficient's
    /// change, that is taken instead of its variable's.
    pub(super) fn step(
        &self,
        variables: &[f64],
        ncols: usize,
        exact: impl Fn(usize) -> Option<Quad>,
    ) -> Point {
        let change = |place: usize| Quad::from(variables[place] / self.scales[place]);
        let mut w = vec![Quad::ZERO; ncols];
        for (place, &column) in self.set.iter().enumerate() {
            w[column] = exact(place).unwrap_or_else(|| change(place));
        }
        let shift =
            total(self.set.iter().zip(&self.means).map(|(&j, &mean)| w[j] * Quad::from(mean)));
        let has_intercept = variables.len() > self.set.len();
        let intercept = if has_intercept { change(self.set.len()) - shift } else { Quad::ZERO };
        Point { w, intercept }
    }
}

/// The means to take off, and the norms of the columns as given. The intercept's norm is given as
/// half of what it is, so that it is the first pivot.
fn moments(
    data: &Data<'_>,
    places: &[Option<usize>],
    curvatures: &[f64],
    len: usize,
) -> (Vec<f64>, Vec<f64>) {
    let (mut sums, mut squares) = (vec![Quad::ZERO; len], vec![0.0; len]);
    for (column, place) in places.iter().enumerate() {
        place.inspect(|&place| squares[place] = data.penalty.term(column).l2);
    }
    data.matrix.for_each_entry(|row, column, value| {
        if let Some(place) = places[column] {
            sums[place] += Quad::from(curvatures[row] * value);
            squares[place] += curvatures[row] * value * value;
        }
    });
    let weight = total(curvatures.iter().map(|&h| h.into())).0;
    if data.has_intercept {
        squares[len - 1] = weight / 4.0;
    }
    let mean = |sum: &Quad| if data.has_intercept { sum.0 / weight } else { 0.0 };
    let norm = |square: &f64| if square.is_normal() { square.sqrt() } else { 1.0 };
    (sums.iter().map(mean).collect(), squares.iter().map(norm).collect())
}

/// Makes `upper` the factor of itself and these rows, and returns the order of its pivots.
/// faer's QR without pivots is faster, but drops columns that are far above round-off.
fn absorb(upper: &mut Mat<f64>, rows: MatRef<'_, f64>) -> Vec<usize> {
    let (len, nrows) = (upper.ncols(), rows.nrows());
    let mut stack = Mat::zeros(nrows + len, len);
    stack.subrows_mut(0, len).copy_from(&*upper);
    stack.subrows_mut(len, nrows).copy_from(rows);
    let (mut order, mut places, mut reflections) = (vec![0; len], vec![0; len], Mat::zeros(1, len));
    let room = qr_in_place_scratch::<usize, f64>(nrows + len, len, 1, Par::Seq, Default::default());
    qr_in_place(
        stack.as_mut(),
        reflections.as_mut(),
        &mut order,
        &mut places,
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(room)),
        Default::default(),
    );
    *upper =
        Mat::from_fn(len, len, |i, j| if i <= places[j] { stack[(i, places[j])] } else { 0.0 });
    order
}
