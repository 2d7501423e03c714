//! Cross-validation on shards: all folds share their rounds, and one more scores them.

use estimate_core::check;

use super::binding::Surveyed;
use super::lanes::Hub;
use super::request::{Frame, Question, Subset, Topic};
use super::walks::Walks;
use crate::model::selection::{Trial, conclude};
use crate::{CrossValidation, Error, Grid, Loss};

/// Each is a fit of nearly all rows.
const MOST_FOLDS: usize = 1000;

pub(super) fn cross_validate(
    walks: Walks<'_>,
    hub: &mut Hub<'_>,
    (grid, count): (&Grid, usize),
) -> Result<CrossValidation, Error> {
    let is_in_range = (2..=MOST_FOLDS).contains(&count);
    check::range("the number of folds", count as f64, is_in_range, "from 2 to 1000")?;
    let mut subsets = vec![(Subset::All, Some(grid))];
    subsets.extend((0..count).map(|fold| (Subset::Without(fold, count), None)));
    subsets.extend((0..count).map(|fold| (Subset::Within(fold, count), None)));
    let mut surveyed = walks.survey(hub, &subsets)?;
    let held_out = surveyed.split_off(1 + count);

    // As in memory, a fold without weight is none.
    let (mut kept, mut folds) = (vec![surveyed.remove(0)], Vec::new());
    for (name, ((seen, _), (held, _))) in surveyed.into_iter().zip(held_out).enumerate() {
        let Some(held) = held.survey.weighted else { continue };
        let weight = seen.survey.weighted.as_ref().map_or(0.0, |seen| seen.total);
        let share = weight / (weight + held.total);
        let scaled = kept[0].1.iter().map(|(l1, l2)| (share * l1, share * l2)).collect();
        kept.push((seen, scaled));
        folds.push((name, held));
    }
    check::range("the number of folds", folds.len() as f64, folds.len() > 1, "at least 2")?;
    let all = &kept[0].0;
    let has_classes = matches!(all.loss(), Loss::Logistic | Loss::Multinomial);
    for ((seen, _), &(fold, _)) in kept[1..].iter().zip(&folds).filter(|_| has_classes) {
        missing_label(all, seen, walks.settings.positive_label)
            .map_or(Ok(()), |label| Err(Error::MissingClass { fold, label }))?;
    }

    let mut paths = walks.run(hub, &kept)?;
    let whole = paths.remove(0);
    let trials = hub.run(folds.len(), |index, lane| {
        let ((fold, held), path) = (&folds[index], &paths[index]);
        let frame = Frame { subset: Subset::Within(*fold, count), ..all.frame.clone() };
        let misses = lane(Question { frame, topic: Topic::Scores(path.clone()) })?.misses;
        let fits = misses.into_iter().zip(path.statuses()).collect();
        Ok(Trial { fold: *fold, weight: held.total, fits })
    })?;
    conclude(whole, &trials, |unscored| {
        let scored = folds.iter().filter(|fold| !unscored.contains(&fold.0));
        let joined = scored
            .map(|(_, held)| (held.targets, held.total))
            .reduce(|a, b| (a.0.joined(b.0, [a.1, b.1]), a.1 + b.1));
        let (targets, weight) = joined.unwrap_or_default();
        (if has_classes { weight } else { targets.squares }, has_classes)
    })
}

/// A class that has weight in all rows, and none in these.
fn missing_label(all: &Surveyed, seen: &Surveyed, positive_label: Option<f64>) -> Option<f64> {
    let present = |rows: &Surveyed| {
        Vec::from_iter(rows.survey.labels.iter().filter(|own| own.1 > 0.0).map(|own| own.0))
    };
    let (all, seen) = (present(all), present(seen));
    let missing = all.into_iter().find(|label| !seen.contains(label))?;
    // Beside a named label, the survey has it as 1, and knows none of the rest by name.
    positive_label.map_or(Some(missing), |label| (missing == 1.0).then_some(label))
}
