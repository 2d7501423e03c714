//! From flags to a reader, and from a reader's errors back to flags.

use std::fs::File;
use std::io::{Read, stdin};
use std::path::Path;

use problems::read::{
    Baselines, Dataset, DecimalMark, Format, NewRows, ReadError, Reader, Remedy, Schema,
};

use crate::args::{DecimalName, FitArguments, FormatName, LossName, ReadingArguments};
use crate::output::printable;
use crate::{Failure, lists};

pub(crate) fn name_of(path: &Path) -> String {
    if path == Path::new("-") {
        "standard input".into()
    } else {
        printable(&path.display().to_string())
    }
}

pub(crate) fn open(path: &Path) -> Result<Box<dyn Read>, Failure> {
    if path == Path::new("-") {
        return Ok(Box::new(stdin()));
    }
    let file = File::open(path).map_err(|error| format!("{}: {error}", name_of(path)))?;
    Ok(Box::new(file))
}

pub(crate) fn read(arguments: &FitArguments) -> Result<Dataset, Failure> {
    let FitArguments { data, columns, reading, model, .. } = arguments;
    let baselines = match (arguments.is_penalized(), model.no_intercept) {
        (true, _) => Baselines::None,
        (false, false) => Baselines::All,
        (false, true) => Baselines::AllButFirst,
    };
    let mut reader = reader(reading).impute(columns.impute).baselines(baselines);
    reader = with(reader, columns.target.clone(), Reader::target);
    reader = with(reader, columns.positive.clone(), Reader::positive_label);
    reader = with(reader, columns.weights.clone(), Reader::weights);
    reader = with(reader, columns.offset.clone(), Reader::offsets);
    reader = with(reader, arguments.search.folds.clone(), Reader::folds);
    reader =
        with(reader, columns.drop.iter().flat_map(|list| lists::split(list)), Reader::drop_column);
    reader = with(
        reader,
        columns.categorical.iter().flat_map(|list| lists::split(list)),
        Reader::categorical,
    );
    let reader = match model.loss {
        LossName::Logistic => reader.classes(true).allow_proportions(true),
        LossName::Multinomial => reader.many_classes(),
        LossName::Squared
        | LossName::Huber
        | LossName::Poisson
        | LossName::Gamma
        | LossName::Tweedie
        | LossName::Proportion => reader,
    };
    let result = match &reading.rhs {
        Some(targets) => reader.read_with_targets(open(data)?, open(targets)?),
        None => reader.read(open(data)?),
    };
    result.map_err(|error| explain(&error, (data, reading), advice_for_fit))
}

pub(crate) fn read_like(
    schema: &Schema,
    data: &Path,
    reading: &ReadingArguments,
) -> Result<NewRows, Failure> {
    let result = match &reading.rhs {
        Some(targets) => {
            reader(reading).read_like_with_targets(schema, open(data)?, open(targets)?)
        }
        None => reader(reading).read_like(schema, open(data)?),
    };
    let advice = |remedy, _: &ReadError| match remedy {
        Remedy::Impute => Some("a model that is fitted with --impute fills them".into()),
        remedy => advice_on_reading(remedy).map(String::from),
    };
    result.map_err(|error| explain(&error, (data, reading), advice))
}

fn with<T>(
    reader: Reader,
    values: impl IntoIterator<Item = T>,
    set: fn(Reader, T) -> Reader,
) -> Reader {
    values.into_iter().fold(reader, set)
}

fn reader(flags: &ReadingArguments) -> Reader {
    let mark = flags.decimal.map(|name| match name {
        DecimalName::Point => DecimalMark::Point,
        DecimalName::Comma => DecimalMark::Comma,
    });
    let format = flags.format.map(|name| match name {
        FormatName::Table => Format::Table,
        FormatName::Libsvm => Format::Libsvm,
        FormatName::MatrixMarket => Format::MatrixMarket,
    });
    let mut reader = Reader::new().skip_incomplete(flags.skip_incomplete);
    reader = with(reader, flags.skip_lines, Reader::skip_lines);
    reader = with(reader, flags.encoding.clone(), Reader::encoding);
    reader = with(reader, flags.delimiter, Reader::delimiter);
    reader =
        with(reader, (flags.header || flags.no_header).then_some(flags.header), Reader::header);
    reader = with(reader, mark, Reader::decimal_mark);
    with(reader, format, Reader::format)
}

fn explain(
    error: &ReadError,
    (data, reading): (&Path, &ReadingArguments),
    advice: fn(Remedy, &ReadError) -> Option<String>,
) -> Failure {
    let path = reading.rhs.as_deref().filter(|_| error.is_in_targets()).unwrap_or(data);
    let lines = error.remedies().iter().filter_map(|&remedy| advice(remedy, error));
    lines.fold(format!("{}: {error}", name_of(path)), |text, line| text + "\n  " + &line)
}

fn advice_for_fit(remedy: Remedy, error: &ReadError) -> Option<String> {
    let columns = match error.unread_columns() {
        [] => "COLUMNS".into(),
        names => printable(&lists::for_shell(names)),
    };
    Some(match remedy {
        Remedy::DropColumn => format!("--drop {columns} leaves columns out"),
        Remedy::Categorical if error.unread_columns().len() > 1 => {
            "--categorical COLUMNS makes each of their values a level".into()
        }
        Remedy::Categorical => format!("--categorical {columns} makes each value a level"),
        Remedy::Impute => {
            "--impute fills missing numbers with the mean, and makes a missing category a level"
                .into()
        }
        Remedy::Target => "--target COLUMN chooses another target".into(),
        Remedy::TargetFile => "--rhs FILE gives the targets".into(),
        Remedy::Classes => {
            "--loss logistic or --loss multinomial takes text as class labels".into()
        }
        Remedy::PositiveLabel => {
            "--positive LABEL sets one class against the others, and --loss multinomial fits all"
                .into()
        }
        remedy => advice_on_reading(remedy)?.into(),
    })
}

fn advice_on_reading(remedy: Remedy) -> Option<&'static str> {
    Some(match remedy {
        Remedy::SkipIncomplete => "--skip-incomplete leaves such rows out",
        Remedy::SkipLines => "--skip-lines N ignores the lines above the table",
        Remedy::Header => "--header or --no-header says what the first row is",
        Remedy::Delimiter => "--delimiter CHAR sets the delimiter",
        Remedy::DecimalMark => "--decimal point or --decimal comma names the decimal mark",
        Remedy::Encoding => "--encoding NAME sets the encoding",
        Remedy::Format => "--format sets the format",
        _ => return None,
    })
}
