//! From flags to a reader, and from a reader's errors back to flags.

use std::fs::File;
use std::io::{Read, stdin};
use std::path::Path;

use problems::read::{Dataset, DecimalMark, Format, ReadError, Reader, Remedy};

use crate::args::{DecimalName, FitArguments, FormatName, InputArguments, LossName};
use crate::{Failure, lists};

pub(crate) fn name_of(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

pub(crate) fn open(path: &Path) -> Result<Box<dyn Read>, Failure> {
    if path == Path::new("-") {
        return Ok(Box::new(stdin()));
    }
    let file = File::open(path).map_err(|error| format!("{}: {error}", name_of(path)))?;
    Ok(Box::new(file))
}

pub(crate) fn read(arguments: &FitArguments) -> Result<Dataset, Failure> {
    let (input, data) = (&arguments.input, &arguments.data);
    let reader = arguments.search.folds.iter().fold(reader(input), Reader::folds);
    let reader = match arguments.model.loss {
        LossName::Logistic => reader.classes(true).allow_proportions(true),
        LossName::Multinomial => reader.many_classes(),
        LossName::Squared
        | LossName::Huber
        | LossName::Poisson
        | LossName::Gamma
        | LossName::Tweedie
        | LossName::Proportion => reader,
    };
    let result = match &input.rhs {
        Some(targets) => reader.read_with_targets(open(data)?, open(targets)?),
        None => reader.read(open(data)?),
    };
    result.map_err(|error| {
        let path = input.rhs.as_ref().filter(|_| error.is_in_targets()).unwrap_or(data);
        format!("{}: {error}{}", name_of(path), advice(&error))
    })
}

fn reader(input: &InputArguments) -> Reader {
    fn with<T>(reader: Reader, value: Option<T>, set: fn(Reader, T) -> Reader) -> Reader {
        value.into_iter().fold(reader, set)
    }
    let mark = input.decimal.map(|name| match name {
        DecimalName::Point => DecimalMark::Point,
        DecimalName::Comma => DecimalMark::Comma,
    });
    let format = input.format.map(|name| match name {
        FormatName::Table => Format::Table,
        FormatName::Libsvm => Format::Libsvm,
        FormatName::MatrixMarket => Format::MatrixMarket,
    });
    let mut reader =
        Reader::new().skip_incomplete(input.skip_incomplete).skip_lines(input.skip_lines);
    reader = with(reader, input.target.clone(), Reader::target);
    reader = with(reader, input.positive.clone(), Reader::positive_label);
    reader = with(reader, input.weights.clone(), Reader::weights);
    reader = with(reader, input.offset.clone(), Reader::offsets);
    reader = with(reader, input.encoding.clone(), Reader::encoding);
    reader = with(reader, input.delimiter, Reader::delimiter);
    reader =
        with(reader, (input.header || input.no_header).then_some(input.header), Reader::header);
    reader = with(reader, mark, Reader::decimal_mark);
    reader = with(reader, format, Reader::format);
    input.drop.iter().flat_map(|list| lists::split(list)).fold(reader, Reader::drop_column)
}

fn advice(error: &ReadError) -> String {
    let flags = error.remedies().iter().filter_map(|remedy| {
        Some(match remedy {
            Remedy::DropColumn => "--drop COLUMN leaves a column out",
            Remedy::SkipIncomplete => "--skip-incomplete leaves such rows out",
            Remedy::SkipLines => "--skip-lines N ignores the lines above the table",
            Remedy::Header => "--header or --no-header says what the first row is",
            Remedy::Delimiter => "--delimiter CHAR sets the delimiter",
            Remedy::DecimalMark => "--decimal point or --decimal comma names the decimal mark",
            Remedy::Target => "--target COLUMN chooses another target",
            Remedy::TargetFile => "--rhs FILE gives the targets",
            Remedy::Classes => "--loss logistic or --loss multinomial takes text as class labels",
            Remedy::PositiveLabel => "--positive LABEL sets one class against the others, and --loss multinomial fits all",
            Remedy::Format => "--format sets the format",
            _ => return None,
        })
    });
    flags.map(|flag| format!("\n  {flag}")).collect()
}
