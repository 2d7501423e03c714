//! Columns of categories, with a 0/1 column for each level.

use std::cmp::Ordering;

use hashbrown::HashMap;

use super::census::{Census, Word};
use super::{Columns, Lesson};
use crate::error::{counted, listed, quoted};
use crate::names::loosely;
use crate::number::plain_number;
use crate::schema::{MISSING_LEVEL, Role};
use crate::table::number::{Cell, truth};
use crate::{ErrorKind, Remedy};

/// With more levels than this share of its cells, a column names its rows and cannot predict new ones.
const MOST_LEVELS: f64 = 0.8;

/// pandas writes the whole numbers of a column as `1.0` once one of them is missing.
fn level_name(word: &str) -> &str {
    let whole = word.strip_suffix(".0").or_else(|| word.strip_suffix(",0"));
    whole.filter(|whole| whole.parse::<i64>().is_ok()).unwrap_or(word)
}

fn value(level: &str) -> Option<f64> {
    truth(level)
        .map(f64::from)
        .or_else(|| plain_number(&level.replacen(',', ".", 1)))
        .map(|value| value + 0.0)
}

impl Columns<'_> {
    /// Whether words are the rule, and not a slip among numbers.
    pub(super) fn is_of_text(&self, census: &Census) -> bool {
        // A number with the wrong decimal mark, or with spaces in it, is no level either.
        let is_spelled = |word: &Word| {
            Cell::of(&self.scan.word(word.code).replace(' ', "\u{a0}"), None).is_number()
        };
        let numbers = Vec::from_iter(
            census.words.iter().filter(|word| is_spelled(word)).map(|word| word.count),
        );
        census.first(Word::is_text).is_some()
            && census.numbers == 0
            && 2 * numbers.iter().sum::<usize>()
                < self.scan.nrows() - census.count(Word::is_missing)
            && 2 * numbers.len() <= census.distinct(|word| !word.is_missing())
    }

    pub(super) fn learn_levels(&mut self, census: &Census, lesson: &Lesson<'_>) -> Role {
        let column = census.column;
        let present = || census.words.iter().filter(|word| !word.is_missing());
        let (count, cells) = (present().count(), census.count(|word| !word.is_missing()));
        let text = |word: &Word| self.scan.word(word.code);
        if !lesson.is_categorical && count > 1 && count as f64 > MOST_LEVELS * cells as f64 {
            let (row, example) =
                present().next().map_or((0, ""), |word| (word.first_row, text(word)));
            let detail = format!(
                "{} is text, and {count} of the column's {cells} values are different",
                quoted(example)
            );
            let error = self.scan.refuse((row, column), ErrorKind::NotANumber, detail);
            self.refuse_column(
                column,
                error.settled_by(&[Remedy::DropColumn, Remedy::Categorical]),
            );
            return Role::Unused;
        }
        let mut names = Vec::from_iter(
            present().map(|word| level_name(text(word))).map(|name| (value(name), name)),
        );
        let is_numeric = names.iter().all(|name| name.0.is_some());
        let by_value =
            |a: Option<f64>, b| a.partial_cmp(&b).filter(|_| is_numeric).unwrap_or(Ordering::Equal);
        names.sort_unstable_by(|a, b| by_value(a.0, b.0).then(a.1.cmp(b.1)));
        names.dedup();
        let missing = census.first(Word::is_missing).map(|_| None);
        let levels =
            Vec::from_iter(names.iter().map(|name| Some(name.1.to_owned())).chain(missing));

        let first = levels[0].as_deref().filter(|_| lesson.has_baseline);
        let baseline = first.map(|name| format!(", baseline {}", quoted(name))).unwrap_or_default();
        self.note(
            "read as categories, with a 0/1 column for each level",
            column,
            &(counted(levels.len(), "level") + &baseline),
        );
        if let Some(twins) = twins(&levels) {
            self.note(
                "levels that differ only in case or spelling are kept apart",
                column,
                &listed(twins),
            );
        }
        self.apply_levels(census, &levels, lesson.has_baseline);
        Role::Category { levels, has_baseline: lesson.has_baseline }
    }

    pub(super) fn apply_levels(
        &mut self,
        census: &Census,
        levels: &[Option<String>],
        has_baseline: bool,
    ) {
        let by_name: HashMap<Option<&str>, usize> =
            levels.iter().map(Option::as_deref).zip(0..).collect();
        let mut by_value = None;
        let mut find = |name: Option<&str>| {
            by_name.get(&name).copied().or_else(|| {
                // A spreadsheet saves `007` as `7`.
                let value = value(name?)?.to_bits();
                *by_value.get_or_insert_with(|| numbered(levels)).get(&value)?
            })
        };
        let (mut values, mut unseen, mut unseen_rows) = (Vec::new(), Vec::new(), 0);
        for word in &census.words {
            let name = (!word.is_missing()).then(|| level_name(self.scan.word(word.code)));
            let level = find(name);
            if level.is_none() {
                unseen.push(name.unwrap_or(MISSING_LEVEL));
                unseen_rows += word.count;
            }
            values.push((
                word.code,
                level.map_or(-1.0, |level| level as f64 - f64::from(has_baseline)),
            ));
        }
        if unseen_rows > 0 {
            let heading = match has_baseline {
                true => {
                    "levels unseen in training count as the baseline, with 0 in all their 0/1 columns"
                }
                false => {
                    "levels unseen in training add nothing to a row's score, with 0 in all their 0/1 columns"
                }
            };
            let detail = format!("{}; {}", listed(unseen), counted(unseen_rows, "row"));
            self.note(heading, census.column, &detail);
        }
        let missing = census.count(Word::is_missing);
        if missing > 0 && levels.contains(&None) {
            self.note(
                "a missing category is a level of its own",
                census.column,
                &counted(missing, "row"),
            );
        }
        self.scan.replace_words(census.column, &values);
        self.add_feature(census.column, Some(levels.len() - usize::from(has_baseline)));
    }
}

/// The level of each number, unless several have it.
fn numbered(levels: &[Option<String>]) -> HashMap<u64, Option<usize>> {
    let mut numbered = HashMap::new();
    for (index, level) in levels.iter().enumerate() {
        if let Some(value) = level.as_deref().and_then(value) {
            numbered
                .entry(value.to_bits())
                .and_modify(|index| *index = None)
                .or_insert(Some(index));
        }
    }
    numbered
}

/// Two levels that may be meant as one.
fn twins(levels: &[Option<String>]) -> Option<[&str; 2]> {
    let mut seen = HashMap::new();
    levels.iter().flatten().find_map(|level| {
        let key = value(level)
            .map_or_else(|| loosely(level.trim_end_matches('.')), |value| value.to_string());
        seen.insert(key, level.as_str()).map(|earlier| [earlier, level])
    })
}
