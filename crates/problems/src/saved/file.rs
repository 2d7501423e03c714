//! The model file.

use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use data_readers::{ErrorKind, Schema, read_text};
use design_matrix::has_room;
use serde::{Deserialize, Serialize};

use super::{SaveError, SavedModel};
use crate::Fit;

const FORMAT: &str = "firstorder model";
/// It rises with any change that an earlier release would not read, or would read wrongly.
pub(super) const VERSION: u64 = 1;
/// The most memory for a quote, a bracket or a null in JSON, with its list's spare room.
const ITEM_BYTES: usize = 48;

/// What every version starts with.
#[derive(Deserialize)]
struct Head {
    format: Option<String>,
    version: Option<u64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Version1<F, S> {
    format: String,
    version: u64,
    l2: f64,
    fit: F,
    schema: S,
}

impl SavedModel {
    /// Opens a file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, SaveError> {
        Self::read(std::fs::File::open(path)?)
    }

    /// Reads a model, gzipped or not.
    pub fn read(source: impl Read) -> Result<Self, SaveError> {
        let text = read_text(source).map_err(|error| match error.kind() {
            ErrorKind::Io | ErrorKind::TooLarge => io::Error::other(error).into(),
            _ => SaveError::Damaged { detail: error.to_string() },
        })?;
        if !text.contains(FORMAT) && !text.contains("\"schema\"") {
            return Err(SaveError::NotAModel);
        }
        // Numbers take the least, and are most of a large model.
        let others = text.bytes().filter(|byte| matches!(byte, b'"' | b'[' | b'{' | b'n')).count();
        if !has_room(8 * text.len() + ITEM_BYTES * others) {
            return Err(io::Error::new(
                io::ErrorKind::OutOfMemory,
                "the model does not fit in memory",
            )
            .into());
        }
        let damaged = |error: serde_json::Error| SaveError::Damaged { detail: error.to_string() };
        let Head { format, version } = serde_json::from_str(&text).map_err(damaged)?;
        match version {
            _ if format.is_none_or(|format| format != FORMAT) => return Err(SaveError::NotAModel),
            Some(VERSION) => {}
            Some(version @ 1..) => return Err(SaveError::LaterVersion { version }),
            _ => return Err(SaveError::Damaged { detail: "it has no version".into() }),
        }
        let Version1::<Fit, Schema> { l2, fit, schema, .. } =
            serde_json::from_str(&text).map_err(damaged)?;
        let model = Self { fit, l2, schema };
        model.check().map(|()| model).map_err(|detail| SaveError::Damaged { detail })
    }

    /// Writes the model as one line of JSON. Every number reopens with the same bits.
    pub fn write(&self, sink: impl Write) -> Result<(), SaveError> {
        let Self { fit, l2, schema } = self;
        let mut sink = BufWriter::new(sink);
        let file = Version1 { format: FORMAT.into(), version: VERSION, l2: *l2, fit, schema };
        serde_json::to_writer(&mut sink, &file).map_err(io::Error::from)?;
        Ok(sink.write_all(b"\n").and_then(|()| sink.flush())?)
    }

    /// Writes a new file, which appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), SaveError> {
        match self.beside(path.as_ref())?.persist_noclobber(path) {
            Err(failure) if failure.error.kind() == io::ErrorKind::AlreadyExists => {
                Err(SaveError::Exists)
            }
            result => Ok(result.map(drop).map_err(io::Error::from)?),
        }
    }

    /// The same, in place of any file that is there. That stays whole until the new one is.
    pub fn save_over(&self, path: impl AsRef<Path>) -> Result<(), SaveError> {
        // A link is followed, and a file that was private stays so.
        let path = path.as_ref().canonicalize().unwrap_or_else(|_| path.as_ref().into());
        let file = self.beside(&path)?;
        match path.metadata() {
            Ok(old) if old.is_file() => file.as_file().set_permissions(old.permissions())?,
            Ok(_) => return Err(io::Error::other("it is not an ordinary file").into()),
            Err(_) => {}
        }
        Ok(file.persist(path).map(drop).map_err(io::Error::from)?)
    }

    /// In a temporary file of the same folder, from where a rename is atomic.
    fn beside(&self, path: &Path) -> Result<tempfile::NamedTempFile, SaveError> {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        // Unlike tempfile's own way, this gives the permissions of any new file.
        let file = tempfile::Builder::new()
            .make_in(folder.unwrap_or(Path::new(".")), |path| std::fs::File::create_new(path))?;
        self.write(file.as_file())?;
        file.as_file().sync_all()?;
        Ok(file)
    }
}
