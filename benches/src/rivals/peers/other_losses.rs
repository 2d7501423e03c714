//! Single fits with a log link or with many classes.

use anyhow::Result;
use problems::Loss::{Gamma, Multinomial, Poisson, Tweedie};
use problems::{LinearModel, Loss};

use crate::Options;
use crate::rivals::case::Case;
use crate::rivals::data::Source::{self, Bikeshare, Khan, Seeded};

const TALL: Source = Seeded((50_000, 50), 0.5);

/// The name, the data, the loss, l1 as a share of the largest useful one, and l2.
const CASES: [(&str, Source, Loss, f64, f64); 12] = [
    ("bikeshare-poisson-l2", Bikeshare, Poisson, 0.0, 1.0),
    ("bikeshare-poisson-l1", Bikeshare, Poisson, 1e-4, 0.0),
    ("bikeshare-gamma-l2", Bikeshare, Gamma, 0.0, 1.0),
    ("bikeshare-tweedie-enet", Bikeshare, Tweedie(1.5), 1e-4, 1.0),
    ("khan-multinomial-l2", Khan, Multinomial, 0.0, 1.0),
    ("khan-multinomial-l1", Khan, Multinomial, 1e-2, 0.0),
    ("tall-poisson-l2", TALL, Poisson, 0.0, 1.0),
    ("tall-gamma-l1", TALL, Gamma, 1e-2, 0.0),
    ("tall-tweedie-l2", TALL, Tweedie(1.5), 0.0, 1.0),
    ("wide-poisson-l1", Seeded((300, 3000), 0.2), Poisson, 0.05, 0.0),
    ("tall-multinomial-l2", Seeded((10_000, 50), 0.2), Multinomial, 0.0, 1.0),
    ("tall-multinomial-l1", Seeded((10_000, 50), 0.2), Multinomial, 1e-2, 0.0),
];

pub(super) fn cases(options: &Options) -> impl Iterator<Item = Result<Case>> {
    let selected = CASES.into_iter().filter(|case| options.selects(case.0));
    selected.filter_map(|(name, source, loss, share, l2)| {
        Some(source.load(options.data.as_deref(), loss)?.and_then(|data| {
            let largest = LinearModel::new(loss).largest_l1(&data.matrix, &data.targets)?;
            Case::certified(name, data, (share * largest, l2), true)
        }))
    })
}
