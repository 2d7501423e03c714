//! The data of the paths, and their penalties.

use anyhow::Result;
use problems::Loss::{Gamma, Logistic, Multinomial, Poisson, Squared};
use problems::{Grid, Loss};

use crate::Options;
use crate::rivals::data::Source::{Bikeshare, Khan, Libsvm, Seeded, SeededSparse, UnitRows};
use crate::rivals::data::{Data, Source};

pub(in crate::rivals) const PENALTIES: usize = 100;

/// The name, the data, the loss and the l1 ratio.
const CASES: [(&str, Source, Loss, f64); 19] = [
    ("a9a-logistic", Libsvm("libsvm/a9a"), Logistic, 1.0),
    ("cpusmall-squared", Libsvm("libsvm/cpusmall"), Squared, 1.0),
    ("colon-logistic", Libsvm("libsvm/colon-cancer"), Logistic, 1.0),
    ("colon-squared", Libsvm("libsvm/colon-cancer"), Squared, 1.0),
    ("arcene-squared", Libsvm("libsvm/arcene"), Squared, 1.0),
    ("reuters-enet", Libsvm("libsvm/reuters_small_train.dat"), Squared, 0.5),
    ("reuters-logistic", Libsvm("libsvm/reuters_small_train.dat"), Logistic, 1.0),
    ("news20-unit-logistic", UnitRows("libsvm/news20", Some("1")), Logistic, 1.0),
    ("bikeshare-poisson", Bikeshare, Poisson, 1.0),
    ("khan-multinomial", Khan, Multinomial, 1.0),
    ("tall-squared", Seeded((20_000, 200), 0.0), Squared, 1.0),
    ("correlated-wide-squared", Seeded((200, 5000), 0.9), Squared, 1.0),
    ("correlated-tall-logistic", Seeded((2000, 50), 0.9), Logistic, 1.0),
    ("tall-multinomial", Seeded((3000, 50), 0.2), Multinomial, 1.0),
    ("wide-poisson", Seeded((300, 3000), 0.2), Poisson, 1.0),
    ("tall-gamma", Seeded((5000, 50), 0.2), Gamma, 1.0),
    ("wide-near-ridge", Seeded((100, 3000), 0.2), Squared, 0.02),
    ("uniform-sparse-squared", SeededSparse((4000, 10_000), 50), Squared, 1.0),
    ("uniform-sparse-logistic", SeededSparse((4000, 10_000), 50), Logistic, 1.0),
];

pub(in crate::rivals) struct PathCase {
    pub(in crate::rivals) name: &'static str,
    pub(in crate::rivals) data: Data,
    pub(in crate::rivals) l1_ratio: f64,
}

impl PathCase {
    /// The selected cases, read one at a time.
    pub(in crate::rivals) fn all(options: &Options) -> impl Iterator<Item = Result<Self>> {
        let selected = CASES.into_iter().filter(|case| options.selects(case.0));
        selected.filter_map(|(name, source, loss, l1_ratio)| {
            Some(source.load(options.data.as_deref(), loss)?.map(|data| Self {
                name,
                data,
                l1_ratio,
            }))
        })
    }

    /// As far down as glmnet goes by default.
    pub(super) fn grid(&self) -> Grid {
        let (nrows, ncols) = self.data.rows.shape();
        let grid = Grid::geometric(PENALTIES, if nrows < ncols { 1e-2 } else { 1e-4 });
        if self.l1_ratio < 1.0 { grid.l1_ratio(self.l1_ratio) } else { grid }
    }
}
