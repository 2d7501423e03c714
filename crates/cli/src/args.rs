//! The command line's grammar.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::lists::{ColumnValues, column_values};

const EXAMPLE: &str = "\
Example, on a small made-up table of rents:
  firstorder sample | firstorder fit - --target rent --standardize --cv

With --save model.json, `firstorder predict model.json DATA` then predicts new rows.

Exit codes: 0 converged, 2 bad input, 3 stopped short (the best point is still printed).";

/// Certified linear models and simplex QPs.
#[derive(Debug, Parser)]
#[command(version, after_help = EXAMPLE)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Option<Command>,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Minimise sum_i loss(a_i.w + intercept, y_i) + l1 |w|_1 + l2/2 |w|^2
    #[command(after_help = EXAMPLE, allow_negative_numbers = true, arg_required_else_help = true)]
    Fit(Box<FitArguments>),
    /// Predict the rows of a file with a model that `fit --save` wrote
    #[command(arg_required_else_help = true)]
    Predict(PredictArguments),
    /// Minimise x'Qx/2 + c'x over lower <= x <= upper, sum x = total
    #[command(allow_negative_numbers = true)]
    Qp(QpArguments),
    /// Print a small made-up table to try `fit` on
    Sample,
}

#[derive(Debug, Args)]
pub(crate) struct QpArguments {
    /// JSON like {"q": [[2, 0], [0, 1]], "c": [0, 0], "lower": 0, "upper": 0.6, "total": 1}, of
    /// which only "q" is needed, or - for standard input
    pub(crate) file: PathBuf,
    /// The most that an entry of q was rounded by, over its largest diagonal entry
    #[arg(long, value_name = "P")]
    pub(crate) precision: Option<f64>,
    /// Print one JSON object
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct FitArguments {
    /// A table, LIBSVM or Matrix Market file, gzipped or not, or - for standard input
    pub(crate) data: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    pub(crate) json: bool,
    /// Save the model in this new JSON file, for `predict`
    #[arg(long, value_name = "FILE")]
    pub(crate) save: Option<PathBuf>,
    /// Draw into this new SVG file: the convergence, or with --cv the scores and the coefficients
    #[arg(long, value_name = "FILE")]
    pub(crate) plot: Option<PathBuf>,
    /// Let --save and --plot replace files
    #[arg(long)]
    pub(crate) overwrite: bool,
    #[command(flatten)]
    pub(crate) model: ModelArguments,
    #[command(flatten)]
    pub(crate) search: SearchArguments,
    #[command(flatten)]
    pub(crate) solver: SolverArguments,
    #[command(flatten)]
    pub(crate) columns: ColumnArguments,
    #[command(flatten)]
    pub(crate) reading: ReadingArguments,
}

impl FitArguments {
    /// Whether some fit has l1 or l2.
    pub(crate) fn is_penalized(&self) -> bool {
        let Self { model, search, .. } = self;
        let has_grid =
            search.penalties.is_empty() && (search.is_cross_validated() || search.names_path());
        has_grid
            || search
                .penalties
                .iter()
                .chain(&model.l1)
                .chain(&model.l2)
                .any(|&weight| weight != 0.0)
    }
}

#[derive(Debug, Args)]
pub(crate) struct PredictArguments {
    /// The file of `fit --save`
    pub(crate) model: PathBuf,
    /// The new rows, or - for standard input. Columns are matched by name; if the target is among
    /// them, the predictions are scored
    pub(crate) data: PathBuf,
    /// Print one JSON object in place of CSV
    #[arg(long)]
    pub(crate) json: bool,
    #[command(flatten)]
    pub(crate) reading: ReadingArguments,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Model")]
pub(crate) struct ModelArguments {
    /// The loss; the squared loss is half the squared residual, and poisson, gamma and tweedie
    /// are half the deviance, with a log link
    #[arg(long, value_enum, default_value_t = LossName::Squared)]
    pub(crate) loss: LossName,
    /// The residual at which the Huber loss turns linear [default: 1]
    #[arg(long, value_name = "X")]
    pub(crate) delta: Option<f64>,
    /// The power of the Tweedie loss, from 1 (Poisson) to 2 (gamma) [default: 1.5]
    #[arg(long, value_name = "P")]
    pub(crate) power: Option<f64>,
    /// The weight of |w|_1 [default: 0]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    pub(crate) l1: Option<f64>,
    /// The weight of |w|^2/2 [default: 0]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    pub(crate) l2: Option<f64>,
    /// Penalise each coefficient times its column's standard deviation
    #[arg(long)]
    pub(crate) standardize: bool,
    /// Leave these columns free of the penalty
    #[arg(long, value_name = "COLUMNS")]
    pub(crate) unpenalized: Vec<String>,
    /// Multiply the penalty of these columns [default: 1]
    #[arg(long, value_name = "COLUMN=V,...", value_parser = column_values, allow_hyphen_values = true)]
    pub(crate) penalty_factor: Vec<ColumnValues>,
    /// Lower bounds on coefficients; a number alone holds for all columns that are not named
    #[arg(long, value_name = "COLUMN=V,...", value_parser = column_values, allow_hyphen_values = true)]
    pub(crate) lower: Vec<ColumnValues>,
    /// Upper bounds on coefficients, written like --lower
    #[arg(long, value_name = "COLUMN=V,...", value_parser = column_values, allow_hyphen_values = true)]
    pub(crate) upper: Vec<ColumnValues>,
    /// Require w >= 0
    #[arg(long)]
    pub(crate) nonneg: bool,
    /// Fit no intercept
    #[arg(long)]
    pub(crate) no_intercept: bool,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Paths and cross-validation")]
pub(crate) struct SearchArguments {
    /// Fit N models, with l1 falling from the largest useful value [N: 20; --cv alone: 100]
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "20")]
    pub(crate) path: Option<usize>,
    /// The last l1 of the path, as a share of the first [default: 0.001]
    #[arg(long, value_name = "X")]
    pub(crate) path_ratio: Option<f64>,
    /// Fit a path of these values of l1, in this order
    #[arg(long, value_name = "V,V,...", value_delimiter = ',', allow_hyphen_values = true)]
    pub(crate) penalties: Vec<f64>,
    /// Tie l2 = l1 (1 - R) / R along the path; with 0, the path is of l2 alone
    #[arg(long, value_name = "R")]
    pub(crate) l1_ratio: Option<f64>,
    /// Choose the penalty by cross-validation in K folds, stratified for classes [K: 10]
    #[arg(long, value_name = "K")]
    pub(crate) cv: Option<Option<usize>>,
    /// Cross-validate in the folds that this column of the table names
    #[arg(long, value_name = "COLUMN")]
    pub(crate) folds: Option<String>,
    /// The seed that deals the rows into folds [default: 0]
    #[arg(long, value_name = "N")]
    pub(crate) seed: Option<u64>,
}

impl SearchArguments {
    pub(crate) fn is_cross_validated(&self) -> bool {
        self.cv.is_some() || self.folds.is_some()
    }

    pub(crate) fn names_path(&self) -> bool {
        self.path.is_some() || !self.penalties.is_empty()
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Solver")]
pub(crate) struct SolverArguments {
    /// The method; auto serves every model and is the fastest
    #[arg(long, value_enum, default_value_t = MethodName::Auto)]
    pub(crate) method: MethodName,
    /// The relative duality gap to reach; without a penalty, the stationarity test's tolerance [default: 1e-9]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    pub(crate) tol: Option<f64>,
    /// The most iterations [default: 100000]
    #[arg(long, value_name = "N")]
    pub(crate) max_iter: Option<usize>,
    /// Stop after this long, over all fits of a path or a cross-validation
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub(crate) time_limit: Option<Duration>,
    /// The number of threads, which does not change the result [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Columns (a COLUMN is a name, or a number from 1)")]
pub(crate) struct ColumnArguments {
    /// The table's column of targets [default: the last that has no other use]
    #[arg(long, value_name = "COLUMN", conflicts_with = "rhs")]
    pub(crate) target: Option<String>,
    /// The positive class, against all others [default: the greater of two labels]
    #[arg(long, value_name = "LABEL")]
    pub(crate) positive: Option<String>,
    /// The table's column of sample weights
    #[arg(long, value_name = "COLUMN")]
    pub(crate) weights: Option<String>,
    /// The table's column that is added to each row's score, such as the log of an exposure
    #[arg(long, value_name = "COLUMN")]
    pub(crate) offset: Option<String>,
    /// Leave out these columns, separated by commas (write \, for a comma in a name)
    #[arg(long, value_name = "COLUMNS")]
    pub(crate) drop: Vec<String>,
    /// Read these columns as categories, as columns of text are anyway
    #[arg(long, value_name = "COLUMNS")]
    pub(crate) categorical: Vec<String>,
    /// Fill a missing number with its column's mean, and make a missing category a level
    #[arg(long)]
    pub(crate) impute: bool,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Reading")]
pub(crate) struct ReadingArguments {
    /// A file with one column of targets, for a matrix without them
    #[arg(long, value_name = "FILE")]
    pub(crate) rhs: Option<PathBuf>,
    /// Leave out rows with a missing value that is not filled
    #[arg(long)]
    pub(crate) skip_incomplete: bool,
    /// Ignore this many lines at the top of the table
    #[arg(long, value_name = "N")]
    pub(crate) skip_lines: Option<usize>,
    /// The table's first row names its columns
    #[arg(long, conflicts_with = "no_header")]
    pub(crate) header: bool,
    /// The table's first row is data
    #[arg(long)]
    pub(crate) no_header: bool,
    /// The table's delimiter: a character, tab or space
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    pub(crate) delimiter: Option<char>,
    /// The table's decimal mark; the other may then separate thousands
    #[arg(long, value_enum)]
    pub(crate) decimal: Option<DecimalName>,
    /// The encoding, such as windows-1251
    #[arg(long, value_name = "NAME")]
    pub(crate) encoding: Option<String>,
    /// The format [default: from the content]
    #[arg(long, value_enum)]
    pub(crate) format: Option<FormatName>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or("give a finite number of seconds, not negative")
}

fn delimiter(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        text => text.parse().map_err(|_| "give one character, tab or space"),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum LossName {
    Squared,
    Logistic,
    Huber,
    Poisson,
    Gamma,
    Tweedie,
    Multinomial,
    Proportion,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum MethodName {
    Auto,
    Ogm,
    Item,
    Tmm,
    Ogmm,
    Acgm,
    Eacgm,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum DecimalName {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum FormatName {
    Table,
    Libsvm,
    MatrixMarket,
}
