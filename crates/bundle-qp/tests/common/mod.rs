//! Seeded problems, and checks that share no code with the solver.
#![allow(dead_code, unreachable_pub)]

pub mod bounds;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub fn vector(rng: &mut impl Rng, len: usize) -> Vec<f64> {
    (0..len).map(|_| rng.random_range(-1.0..1.0)).collect()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn gram(columns: &[Vec<f64>]) -> Vec<f64> {
    columns.iter().flat_map(|a| columns.iter().map(|b| dot(a, b))).collect()
}

pub fn multiply(q: &[f64], x: &[f64], product: &mut [f64]) {
    for (entry, row) in product.iter_mut().zip(q.chunks(x.len())) {
        *entry = dot(row, x);
    }
}

pub struct Qp {
    pub q: Vec<f64>,
    pub c: Vec<f64>,
}

impl Qp {
    pub fn random(rng: &mut impl Rng, size: usize, rank: usize) -> Self {
        let columns: Vec<_> = (0..size).map(|_| vector(rng, rank)).collect();
        Self { q: gram(&columns), c: vector(rng, size) }
    }

    /// Low rank; repeated, nearly parallel, averaged and zero columns; lengths and units far apart.
    pub fn degenerate(rng: &mut impl Rng, size: usize) -> Self {
        let rank = rng.random_range(1..=size + 1);
        let spread = [0.0, 0.0, 2.0, 8.0][rng.random_range(0..4)];
        let copy_rate = [0.0, 0.3, 0.9][rng.random_range(0..3)];
        let whole_numbers = rng.random_bool(0.15);
        let mut columns: Vec<Vec<f64>> = Vec::new();
        for index in 0..size {
            let mut column = vector(rng, rank);
            if index > 0 && rng.random_bool(copy_rate) {
                let (a, b) =
                    (&columns[rng.random_range(0..index)], &columns[rng.random_range(0..index)]);
                let noise = 10f64.powf(rng.random_range(-16.0..-3.0)) * dot(a, a).sqrt();
                let kind = rng.random_range(0..12);
                for (i, entry) in column.iter_mut().enumerate() {
                    *entry = match kind {
                        0..3 => a[i],
                        3..7 => a[i] + noise * *entry,
                        7 => -a[i] + noise * *entry,
                        8 => 3.0 * a[i],
                        9 | 10 => 0.5 * (a[i] + b[i]),
                        _ => 0.0,
                    };
                }
            } else {
                let length = 10f64.powf(spread * rng.random_range(-1.0..1.0));
                column.iter_mut().for_each(|v| {
                    *v = if whole_numbers { (2.0 * *v).round() } else { *v * length }
                });
            }
            columns.push(column);
        }
        let target = vector(rng, rank);
        let weight = 10f64.powf(rng.random_range(-14.0..2.0));
        let c: Vec<f64> = match rng.random_range(0..5) {
            0 => vec![0.0; size],
            1 => columns.iter().map(|column| -dot(column, &target)).collect(),
            2 => columns.iter().map(|column| -0.5 * dot(column, column)).collect(),
            3 => vector(rng, size).iter().map(|v| v.round()).collect(),
            _ => vector(rng, size).iter().map(|v| weight * v).collect(),
        };
        Self { q: gram(&columns), c }.times(10f64.powf(rng.random_range(-20.0..20.0)))
    }

    pub fn times(&self, unit: f64) -> Self {
        let scaled = |values: &[f64]| values.iter().map(|v| v * unit).collect();
        Self { q: scaled(&self.q), c: scaled(&self.c) }
    }

    pub fn scale(&self) -> f64 {
        self.q.iter().chain(&self.c).fold(0.0, |a, b| b.abs().max(a))
    }

    pub fn gradient(&self, x: &[f64]) -> Vec<f64> {
        self.q.chunks(x.len()).zip(&self.c).map(|(row, c)| dot(row, x) + c).collect()
    }

    pub fn objective(&self, x: &[f64]) -> f64 {
        0.5 * (dot(&self.gradient(x), x) + dot(&self.c, x))
    }

    pub fn gap(&self, x: &[f64]) -> f64 {
        let gradient = self.gradient(x);
        let least = gradient.iter().copied().fold(f64::INFINITY, f64::min);
        gradient.iter().zip(x).map(|(g, x)| (g - least) * x).sum()
    }

    /// The least objective over the stationary points of all faces of the simplex.
    pub fn optimum_by_enumeration(&self) -> f64 {
        bounds::Bounds::simplex(self.c.len()).optimum_by_enumeration(self)
    }

    /// The stationary point with this total, among those that agree with `x` off `support`.
    pub fn stationary_point(
        &self,
        mut x: Vec<f64>,
        support: &[usize],
        total: f64,
    ) -> Option<Vec<f64>> {
        let (size, unit, k) = (self.c.len(), self.scale().max(1e-300), support.len());
        if k == 0 {
            return Some(x);
        }
        support.iter().for_each(|&i| x[i] = 0.0);
        let slopes = self.gradient(&x);
        let equation = |&i: &usize| {
            let row = support.iter().map(|j| self.q[i * size + j] / unit);
            row.chain([1.0, -slopes[i] / unit]).collect()
        };
        let mut rows: Vec<Vec<f64>> = support.iter().map(equation).collect();
        rows.push([vec![1.0; k], vec![0.0, total - x.iter().sum::<f64>()]].concat());
        for column in 0..=k {
            let best = (column..=k)
                .max_by(|&a, &b| rows[a][column].abs().total_cmp(&rows[b][column].abs()))?;
            rows.swap(column, best);
            let pivot = rows[column].clone();
            for (_, row) in rows.iter_mut().enumerate().filter(|(i, _)| *i != column) {
                let ratio = row[column] / pivot[column];
                row.iter_mut().zip(&pivot).for_each(|(entry, p)| *entry -= ratio * p);
            }
        }
        for (position, &i) in support.iter().enumerate() {
            x[i] = rows[position][k + 1] / rows[position][position];
        }
        x[support[0]] += total - x.iter().sum::<f64>();
        Some(x)
    }
}

#[track_caller]
pub fn assert_feasible(x: &[f64], total: f64) {
    assert!(x.iter().all(|&v| v >= 0.0), "{x:?}");
    assert!((x.iter().sum::<f64>() / total - 1.0).abs() < 1e-13, "{x:?}");
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance),
        "{found:?} is not {expected:?}"
    );
}
