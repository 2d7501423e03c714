//! Reading the rows to fit.

use std::io::Read;

use super::Reader;
use crate::contents::Contents;
use crate::labels::{Labels, TargetKind, Targets, are_proportions};
use crate::schema::{Parts, Table};
use crate::table::training::Request;
use crate::{Dataset, ErrorKind, Features, ReadError, Remedy, Schema};

impl Reader {
    /// Reads a LIBSVM file or a table.
    pub fn read(&self, source: impl Read) -> Result<Dataset, ReadError> {
        let mut notices = Vec::new();
        let request = Request { target: Some(self.target_kind), ..Request::default() };
        let mut contents = self.learn(source, request, &mut notices)?;
        let no_targets =
            || ReadError::new(ErrorKind::Setting, "a Matrix Market file holds no targets");
        let targets = contents
            .targets
            .take()
            .ok_or_else(|| no_targets().settled_by(&[Remedy::TargetFile]))?;
        self.finish(contents, targets, notices)
    }

    /// Reads a Matrix Market file or a table of features alone, and a second file that holds one
    /// column of targets in either format. If both are tables with row names, those pair the rows.
    pub fn read_with_targets(
        &self,
        matrix: impl Read,
        targets: impl Read,
    ) -> Result<Dataset, ReadError> {
        let mut notices = Vec::new();
        let contents = self.learn(
            matrix,
            Request { keeps_row_names: true, ..Request::default() },
            &mut notices,
        )?;
        if contents.targets.is_some() {
            let detail = "the file holds its own targets, so it takes no file of them";
            return Err(ReadError::new(ErrorKind::Setting, detail));
        }
        let targets = self.targets_of(
            (&contents, targets),
            (self.target_kind, &self.labels(), false),
            None,
            &mut notices,
        )?;
        self.finish(contents, targets, notices)
    }

    /// Reads the features alone: all of a Matrix Market file or a table, and a LIBSVM file without
    /// its labels. Rows to predict need [`read_like`](Self::read_like) instead, unless they are sure to
    /// have the same columns and levels as the training rows.
    pub fn read_features(&self, source: impl Read) -> Result<Features, ReadError> {
        let mut notices = Vec::new();
        let Contents { matrix, shape, .. } =
            self.learn(source, Request::default(), &mut notices)?;
        Ok(Features { matrix, names: shape.table().map(Table::feature_names), notices })
    }

    fn labels(&self) -> Vec<&str> {
        self.positive_label.iter().map(|label| label.trim()).collect()
    }

    fn learn(
        &self,
        source: impl Read,
        request: Request<'_>,
        notices: &mut Vec<String>,
    ) -> Result<Contents, ReadError> {
        let Self { allows_proportions, baselines, .. } = *self;
        let request = Request { labels: &self.labels(), allows_proportions, baselines, ..request };
        self.with_text(source, None, notices, |text, notices| self.contents(text, request, notices))
    }

    fn encode(&self, labels: Labels, notices: &mut Vec<String>) -> Result<Targets, ReadError> {
        let positive = self.positive_label.as_deref();
        let takes_proportions = self.allows_proportions && positive.is_none();
        match (labels, self.target_kind) {
            (Labels::Numbers(values), TargetKind::Numbers) => {
                Ok(Targets { values, ..Targets::default() })
            }
            (Labels::Numbers(values), TargetKind::TwoClasses)
                if takes_proportions && are_proportions(&values) =>
            {
                notices.push("the targets have more than two values, all from 0 to 1, so they are read as proportions".into());
                Ok(Targets { values, ..Targets::default() })
            }
            (_, TargetKind::ManyClasses) if positive.is_some() => {
                Err(ReadError::new(ErrorKind::Setting, "many classes have no positive label"))
            }
            (labels, TargetKind::ManyClasses) => labels.levels()?.into_many_classes(),
            (labels, _) => labels.levels()?.into_two_classes(positive),
        }
    }

    fn finish(
        &self,
        contents: Contents,
        labels: Labels,
        mut notices: Vec<String>,
    ) -> Result<Dataset, ReadError> {
        let Contents { matrix, shape, weights, offsets, folds, skipped, imputed, .. } = contents;
        let with_cause = |error: ReadError| error.after_skipping(skipped.len(), matrix.shape().0);
        let Targets { values, positive_label, class_names } =
            self.encode(labels, &mut notices).map_err(with_cause)?;
        let levels = folds.as_ref().map(Labels::levels).transpose()?;
        let (folds, fold_names) = levels.map(|levels| (levels.indices, levels.names)).unzip();
        Ok(Dataset {
            matrix,
            targets: values,
            names: shape.table().map(Table::feature_names),
            target_name: shape.table().and_then(Table::target_name),
            schema: Schema(Parts {
                file: shape,
                encoding: self.encoding.clone(),
                classes: class_names.clone(),
                positive_label: positive_label.clone(),
            }),
            positive_label,
            class_names,
            weights,
            offsets,
            folds,
            fold_names: fold_names.unwrap_or_default(),
            notices,
            imputed,
            skipped,
        })
    }
}
