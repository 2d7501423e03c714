//! The text that a fit prints.

use std::fmt::Write;

use problems::read::Dataset;
use problems::{Fit, Path, Score};

use super::results::{Choice, Results};
use super::terms::{class_name, column_name};
use crate::output::{self, number, printable};

/// The coefficients that a summary lists.
const MOST_LISTED: usize = 40;

pub(super) fn summary(results: &Results, data: &Dataset, seconds: f64) -> String {
    let Results { fit, l2, choice, .. } = results;
    let time = format!("{}, {} iterations", output::duration(seconds), fit.iterations);
    let head = [
        ["data".into(), describe_data(fit, data)],
        ["status".into(), fit.status.to_string()],
        ["objective".into(), number(fit.objective, 12)],
        ["gap".into(), gap_text(fit, *l2)],
        ["time".into(), time],
    ];
    let scores = choice.as_ref().map(|choice| &choice.scores[..]);
    let parts = [
        Some(output::table(&head)),
        results.listed_path().map(|path| path_table(path, scores)),
        choice.as_ref().map(|choice| choice_table(choice, fit, &results.notes())),
        Some(coefficient_table(fit, data)),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("\n")
}

fn describe_data(fit: &Fit, data: &Dataset) -> String {
    let (nrows, ncols) = data.matrix.shape();
    let mut text = format!("{}, {nrows} rows, {ncols} columns", data.schema.format());
    text.extend(data.target_name.iter().map(|name| format!(", target {}", printable(name))));
    if let Some(label) = &data.positive_label {
        let count = data.targets.iter().filter(|&&class| class == 1.0).count();
        let _ = write!(text, ", positive class {} ({count} rows)", printable(label));
    } else if !fit.classes.is_empty() {
        let _ = write!(text, ", {} classes", fit.classes.len());
    }
    text
}

fn non_zero(fit: &Fit) -> impl Iterator<Item = usize> {
    (0..fit.coefficients.len()).filter(|&j| fit.coefficients[j] != 0.0)
}

fn gap_text(fit: &Fit, l2: f64) -> String {
    match fit.gap {
        Some(gap) => format!("{gap:.2e}"),
        None if fit.l1 == 0.0 && l2 == 0.0 => "none proven without --l1 or --l2".into(),
        None => "none proven".into(),
    }
}

fn score_text(score: &Score) -> String {
    format!("{} ± {}", number(score.score, 6), number(score.standard_error, 3))
}

fn path_table(path: &Path, scores: Option<&[Score]>) -> String {
    let has_l2 = path.penalties().iter().any(|&(_, l2)| l2 != 0.0);
    let is_shown = [true, has_l2, true, true, true, true, scores.is_some()];
    let shown = |cells: [String; 7]| -> Vec<String> {
        cells.into_iter().zip(is_shown).filter_map(|(cell, shown)| shown.then_some(cell)).collect()
    };
    let head = ["l1", "l2", "non-zero", "objective", "gap", "status", "score"];
    let mut rows = vec![shown(head.map(String::from))];
    for (index, (fit, &(l1, l2))) in path.fits().zip(path.penalties()).enumerate() {
        rows.push(shown([
            number(l1, 6),
            number(l2, 6),
            non_zero(&fit).count().to_string(),
            number(fit.objective, 10),
            gap_text(&fit, l2),
            fit.status.to_string(),
            scores.and_then(|scores| scores.get(index)).map(score_text).unwrap_or_default(),
        ]));
    }
    output::table(&rows)
}

fn choice_table(choice: &Choice, best_fit: &Fit, notes: &[String]) -> String {
    let quality =
        |score: &Score| output::quality(score.accuracy, score.r_squared).unwrap_or_default();
    let row = |name: &str, score: &Score, fit: Option<&Fit>| {
        let count = fit.map(|fit| non_zero(fit).count().to_string()).unwrap_or_default();
        [
            name.into(),
            number(score.l1, 6),
            number(score.l2, 6),
            count,
            score_text(score),
            quality(score).1,
        ]
    };
    let rows = [
        ["", "l1", "l2", "non-zero", "score ± standard error", quality(&choice.best).0]
            .map(String::from),
        row("best (chosen)", &choice.best, Some(best_fit)),
        row("one standard error", &choice.cautious, choice.cautious_fit.as_ref()),
    ];
    let (penalties, folds) = (choice.scores.len(), choice.fold_count);
    let title =
        format!("held-out loss for each unit of weight, at {penalties} penalties in {folds} folds");
    let notes: String = notes.iter().map(|note| format!("note: {note}\n")).collect();
    format!("{title}:\n{}{notes}", output::table(&rows))
}

fn coefficient_table(fit: &Fit, data: &Dataset) -> String {
    let (w, mut listed) = (&fit.coefficients, non_zero(fit).collect::<Vec<_>>());
    let mut title = format!("{} of {} coefficients are not 0", listed.len(), w.len());
    if w.len() <= MOST_LISTED {
        listed = (0..w.len()).collect();
    } else if listed.len() > MOST_LISTED {
        let _ = write!(title, "; the {MOST_LISTED} largest (--json has all)");
        listed.sort_by(|&a, &b| w[b].abs().total_cmp(&w[a].abs()));
        listed.truncate(MOST_LISTED);
    }
    let ncols = data.matrix.shape().1;
    let rows_of = |class: usize, intercept: f64| {
        let own = listed.iter().filter(move |&&j| j / ncols == class);
        let named = own.map(move |&j| [column_name(data, j % ncols), number(w[j], 8)]);
        [["(intercept)".into(), number(intercept, 8)]].into_iter().chain(named)
    };
    let table = if fit.classes.is_empty() {
        output::table(&rows_of(0, fit.intercept).collect::<Vec<_>>())
    } else {
        let mut rows = vec![["class", "column", "coefficient"].map(String::from)];
        for (class, (&label, &intercept)) in fit.classes.iter().zip(&fit.intercepts).enumerate() {
            let label = printable(class_name(data, label).unwrap_or_default());
            rows.extend(rows_of(class, intercept).map(|[name, w]| [label.clone(), name, w]));
        }
        output::table(&rows)
    };
    format!("{title}:\n{table}")
}
