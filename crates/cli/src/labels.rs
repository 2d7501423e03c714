//! Class labels in JSON.

use serde::{Serialize, Serializer};
use serde_json::Number;

/// A JSON list of labels. They are numbers if all classes are.
pub(crate) struct Labels<'a> {
    classes: &'a [String],
    numbers: Option<Vec<Number>>,
    indices: Vec<usize>,
}

impl<'a> Labels<'a> {
    pub(crate) fn new(classes: &'a [String], indices: Vec<usize>) -> Self {
        Self { classes, numbers: classes.iter().map(|class| class.parse().ok()).collect(), indices }
    }
}

impl Serialize for Labels<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match &self.numbers {
            Some(numbers) => to.collect_seq(self.indices.iter().map(|&index| &numbers[index])),
            None => to.collect_seq(self.indices.iter().map(|&index| &self.classes[index])),
        }
    }
}
