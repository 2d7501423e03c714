//! The single fits to compare on, with their optima.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use problems::read::Reader;
use problems::synthetic::{Kind, Synthetic};
use problems::{LinearModel, Loss};
use serde::{Deserialize, Serialize};

use super::data::{Data, Solution, loss_name};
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
    /// Of a Tweedie loss.
    #[serde(default)]
    power: f64,
    pub(super) l1: f64,
    pub(super) l2: f64,
    pub(super) intercept: bool,
    #[serde(default)]
    pub(super) nonneg: bool,
    pub(super) optimum: f64,
}

pub(super) struct Case {
    pub(super) settings: Settings,
    pub(super) data: Data,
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
        let loss = if settings.loss == "logistic" { Loss::Logistic } else { Loss::Squared };
        Ok(Self { settings, data: Data::new(loss, data.matrix, data.targets) })
    }

    /// EN or ENLR as a fit from 0.
    pub(super) fn of_synthetic(problem: &Synthetic) -> Result<Self> {
        let loss = if problem.kind() == Kind::Enlr { Loss::Logistic } else { Loss::Squared };
        let data = Data::new(loss, problem.matrix().clone(), problem.targets().to_vec());
        Self::certified(&problem.kind().to_string(), data, (problem.l1(), problem.l2()), false)
    }

    /// Its optimum is that of a fit with a proven gap.
    pub(super) fn certified(
        name: &str,
        data: Data,
        (l1, l2): (f64, f64),
        intercept: bool,
    ) -> Result<Self> {
        let (loss, power) = loss_name(data.loss);
        let settings = Settings {
            name: name.into(),
            file: String::new(),
            rhs: None,
            positive: None,
            loss,
            power,
            l1,
            l2,
            intercept,
            nonneg: false,
            optimum: 0.0,
        };
        let mut case = Self { settings, data };
        let model = case.model().tolerance(1e-3 * ACCURACY);
        let fit = model.fit(&case.data.matrix, &case.data.targets)?;
        ensure!(fit.is_converged(), "no reference optimum for {name}");
        case.settings.optimum = fit.objective;
        Ok(case)
    }

    pub(super) fn is_smooth(&self) -> bool {
        self.settings.l1 == 0.0 && !self.settings.nonneg
    }

    pub(super) fn model(&self) -> LinearModel {
        let Settings { l1, l2, intercept, nonneg, .. } = self.settings;
        LinearModel::new(self.data.loss).l1(l1).l2(l2).intercept(intercept).non_negative(nonneg)
    }

    pub(super) fn is_solved_by(&self, solution: &Solution) -> bool {
        let Settings { l1, l2, nonneg, optimum, .. } = self.settings;
        let is_feasible = !nonneg || solution.coefficients.iter().all(|&w| w >= 0.0);
        is_feasible && self.data.objective(solution, (l1, l2)) - optimum <= ACCURACY * optimum.abs()
    }
}
