//! The multinomial sums over a few variables, a class at a time.

use std::ops::Range;

use estimate_core::vector;
use faer::Mat;

use super::{ClassRows, Map};
use crate::sums::{CROSSED, ColumnSums, Linear, pick, write_column};

/// The variables of a set that belong to one class.
struct Share {
    class: usize,
    columns: Vec<usize>,
    /// Where their coefficients and the class's intercept are in the set.
    places: Range<usize>,
    intercept: Option<usize>,
}

impl Map<'_> {
    fn shares(&self, set: &[usize]) -> impl Iterator<Item = Share> {
        let ncols = self.design.ncols();
        (0..self.count).map(move |class| {
            let start_of = |class: usize| set.partition_point(|&variable| variable < class * ncols);
            let places = start_of(class)..start_of(class + 1);
            let columns = set[places.clone()].iter().map(|at| at - class * ncols).collect();
            let intercept = set.binary_search(&(self.count * ncols + class)).ok();
            Share { class, columns, places, intercept }
        })
    }

    fn centre(&self, column: usize) -> f64 {
        self.centres.as_ref().map_or(0.0, |centres| centres[column])
    }

    /// Where the silent variables are in a set.
    fn silent_in(&self, set: &[usize]) -> impl Iterator<Item = usize> {
        self.silent.iter().filter_map(|variable| set.binary_search(variable).ok())
    }

    fn apply_on(&self, set: &[usize], values: &[f64], predictions: &mut Vec<f64>) {
        let (mut x, nrows) = (values.to_vec(), self.design.nrows());
        self.silent_in(set).for_each(|place| x[place] = 0.0);
        predictions.resize(self.count * nrows, 0.0);
        for (share, z) in self.shares(set).zip(predictions.chunks_mut(nrows)) {
            let w = &x[share.places];
            pick(&self.design, &share.columns).multiply(w, z);
            let at_centre: f64 =
                share.columns.iter().zip(w).map(|(&j, w)| self.centre(j) * w).sum();
            let offset = share.intercept.map_or(0.0, |place| x[place]) - at_centre;
            vector::update(z, [], move |z, []| z + offset);
        }
    }

    /// Calls `take(place, vector, product)` for each variable of a share and each vector of its rows.
    fn for_each_product(
        &self,
        share: &Share,
        vectors: &[f64],
        mut take: impl FnMut(usize, usize, f64),
    ) {
        let vectors_of = || vectors.chunks(self.design.nrows());
        let totals: Vec<f64> = vectors_of().map(|values| vector::sum([values], |[v]| v)).collect();
        let mut found = vec![0.0; totals.len() * share.columns.len()];
        pick(&self.design, &share.columns).multiply_transposed(totals.len(), vectors, &mut found);
        let columns = share.places.clone().zip(&share.columns);
        for ((place, &column), found) in columns.zip(found.chunks(totals.len())) {
            for (at, (found, total)) in found.iter().zip(&totals).enumerate() {
                take(place, at, found - self.centre(column) * total);
            }
        }
        if let Some(place) = share.intercept {
            totals.iter().enumerate().for_each(|(at, &total)| take(place, at, total));
        }
    }
}

impl ColumnSums for ClassRows<'_> {
    fn evaluate_on(&mut self, set: &[usize], at: Linear<'_>, gradient: &mut [f64]) -> f64 {
        self.map.apply_on(set, at.w, &mut self.predictions);
        let value = self.settle();
        self.correlate(set, gradient);
        value
    }

    fn aim_on(&mut self, set: &[usize], along: Linear<'_>) -> f64 {
        self.map.apply_on(set, along.w, &mut self.ray);
        self.classes.centre(&self.probabilities, &mut self.ray);
        vector::dot(&self.slopes, &self.ray)
    }

    fn correlate(&mut self, set: &[usize], out: &mut [f64]) {
        let map = &self.map;
        for (share, slopes) in map.shares(set).zip(self.slopes.chunks(map.design.nrows())) {
            map.for_each_product(&share, slopes, |place, _, product| out[place] = product);
        }
        map.silent_in(set).for_each(|place| out[place] = 0.0);
    }

    fn cross(&mut self, set: &[usize], with: &[(usize, f64)]) -> Mat<f64> {
        let (map, mut block) = (&self.map, Mat::zeros(with.len(), set.len() + 1));
        let (nrows, ncols) = (map.design.nrows(), map.design.ncols());
        let of_class = |class: usize| &self.kept[class * nrows..][..nrows];
        for (first, group) in (0..).step_by(CROSSED).zip(with.chunks(CROSSED)) {
            let [mut masses, mut bent] = [(); 2].map(|()| vec![0.0; group.len() * nrows]);
            for (&(variable, _), masses) in group.iter().zip(masses.chunks_mut(nrows)) {
                let (class, column) = (variable / ncols, variable % ncols);
                write_column(&map.design, (column, map.centre(column)), masses);
                let terms = [of_class(class), &self.classes.weights];
                vector::update(masses, terms, |a, [p, weight]| a * p * weight);
            }
            for share in map.shares(set) {
                let vectors = masses.chunks(nrows).zip(bent.chunks_mut(nrows));
                for (&(variable, _), (masses, bent)) in group.iter().zip(vectors) {
                    let own = f64::from(variable / ncols == share.class);
                    let terms = [masses, of_class(share.class)];
                    vector::assign(bent, terms, move |[mass, p]| mass * (own - p));
                }
                map.for_each_product(&share, &bent, |place, at, product| {
                    block[(first + at, place)] = product;
                });
            }
        }
        block
    }

    fn slopes(&self) -> [&[f64]; 2] {
        [&self.slopes, &self.classes.weights]
    }
}
