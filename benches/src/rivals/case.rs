//! The fits to compare on, and the one evaluation that judges every solver.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use problems::read::Reader;
use problems::sprs::{CsMatI, TriMatI};
use problems::synthetic::{Kind, Synthetic};
use problems::{LinearModel, Loss, OwnedMatrix};
use serde::{Deserialize, Serialize};

use crate::Options;

/// The relative error in the objective that counts as solved.
pub(super) const ACCURACY: f64 = 1e-8;

/// An entry of `cases.json`.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(super) struct Settings {
    pub(super) name: String,
    file: String,
    rhs: Option<String>,
    positive: Option<f64>,
    loss: String,
    pub(super) l1: f64,
    pub(super) l2: f64,
    pub(super) intercept: bool,
    #[serde(default)]
    pub(super) nonneg: bool,
    pub(super) optimum: f64,
}

pub(super) struct Case {
    pub(super) settings: Settings,
    pub(super) matrix: OwnedMatrix,
    /// The same matrix, for the shared evaluation and for other layouts.
    pub(super) rows: CsMatI<f64, u32, usize>,
    /// Labels are 0 and 1.
    pub(super) targets: Vec<f64>,
}

impl Options {
    pub(super) fn selects(&self, name: &str) -> bool {
        self.only.is_empty() || self.only.iter().any(|part| name.contains(part))
    }
}

impl Case {
    /// The cases of `--data`, read one at a time.
    pub(super) fn of_data(options: &Options) -> Result<impl Iterator<Item = Result<Self>>> {
        let list = options.data.as_ref().map(|folder| folder.join("cases.json"));
        let text = list
            .map(|path| std::fs::read_to_string(&path).with_context(|| path.display().to_string()));
        let all: Vec<Settings> =
            serde_json::from_str(text.transpose()?.as_deref().unwrap_or("[]"))?;
        let selected = all.into_iter().filter(|settings| options.selects(&settings.name));
        Ok(selected.filter_map(|settings| Some(Self::read(options.data.as_ref()?, settings))))
    }

    fn read(folder: &Path, settings: Settings) -> Result<Self> {
        let open = |name: &str| File::open(folder.join(name)).with_context(|| name.to_owned());
        let reader = Reader::new().classes(settings.loss == "logistic");
        let reader = settings
            .positive
            .iter()
            .fold(reader, |reader, label| reader.positive_label(label.to_string()));
        let data = match &settings.rhs {
            Some(rhs) => reader.read_with_targets(open(&settings.file)?, open(rhs)?),
            None => reader.read(open(&settings.file)?),
        }?;
        ensure!(
            ["squared", "logistic"].contains(&&*settings.loss),
            "no rivals for the {} loss",
            settings.loss
        );
        Ok(Self::new(settings, data.matrix, data.targets))
    }

    /// EN or ENLR as a fit from 0. Its optimum is that of a fit with a proven gap.
    pub(super) fn of_synthetic(problem: &Synthetic) -> Result<Self> {
        let settings = Settings {
            name: problem.kind().to_string(),
            file: String::new(),
            rhs: None,
            positive: None,
            loss: if problem.kind() == Kind::Enlr { "logistic" } else { "squared" }.into(),
            l1: problem.l1(),
            l2: problem.l2(),
            intercept: false,
            nonneg: false,
            optimum: 0.0,
        };
        let mut case = Self::new(settings, problem.matrix().clone(), problem.targets().to_vec());
        let fit = case.model().tolerance(1e-3 * ACCURACY).fit(&case.matrix, &case.targets)?;
        ensure!(fit.is_converged(), "no reference optimum for {}", problem.kind());
        case.settings.optimum = fit.objective;
        Ok(case)
    }

    fn new(settings: Settings, matrix: OwnedMatrix, targets: Vec<f64>) -> Self {
        let rows = if let OwnedMatrix::Sparse(sparse) = &matrix {
            sparse.to_csr()
        } else {
            let (shape, mut entries) = (matrix.shape(), TriMatI::new(matrix.shape()));
            for (row, column) in
                (0..shape.0).flat_map(|row| (0..shape.1).map(move |column| (row, column)))
            {
                let value = matrix.get(row, column).filter(|&value| value != 0.0);
                value.inspect(|&value| entries.add_triplet(row, column, value));
            }
            entries.to_csr()
        };
        Self { settings, matrix, rows, targets }
    }

    pub(super) fn loss(&self) -> Loss {
        if self.settings.loss == "logistic" { Loss::Logistic } else { Loss::Squared }
    }

    pub(super) fn is_smooth(&self) -> bool {
        self.settings.l1 == 0.0 && !self.settings.nonneg
    }

    pub(super) fn model(&self) -> LinearModel {
        let Settings { l1, l2, intercept, nonneg, .. } = self.settings;
        LinearModel::new(self.loss()).l1(l1).l2(l2).intercept(intercept).non_negative(nonneg)
    }

    /// The relative error of a solution, in plain loops that share nothing with any solver.
    pub(super) fn error(&self, coefficients: &[f64], intercept: f64) -> f64 {
        let Settings { l1, l2, nonneg, optimum, .. } = self.settings;
        if coefficients.len() != self.rows.cols()
            || (nonneg && coefficients.iter().any(|&w| w < 0.0))
        {
            return f64::INFINITY;
        }
        let mut objective: f64 = coefficients.iter().map(|w| l1 * w.abs() + l2 / 2.0 * w * w).sum();
        for (row, y) in self.rows.outer_iterator().zip(&self.targets) {
            let z = intercept + row.iter().map(|(j, a)| a * coefficients[j]).sum::<f64>();
            objective += match self.loss() {
                Loss::Logistic => z.max(0.0) - y * z + (-z.abs()).exp().ln_1p(),
                _ => (z - y) * (z - y) / 2.0,
            };
        }
        (objective - optimum) / optimum.abs()
    }
}
