//! Why a model could not be saved or opened.

use super::file::VERSION;

/// A refused model file, or a failure to write one.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SaveError {
    /// The file could not be read or written.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// There is a file already, and it was left as it is.
    #[error("the file exists, and is not overwritten")]
    Exists,
    /// The file is something else.
    #[error("this is not a saved model")]
    NotAModel,
    /// A later release wrote the file.
    #[error(
        "the model is of version {version}, and this release opens up to version {VERSION}: upgrade it"
    )]
    #[non_exhaustive]
    LaterVersion {
        /// The version of the file's format.
        version: u64,
    },
    /// The file is cut short or was changed.
    #[error("the model file is damaged: {detail}")]
    #[non_exhaustive]
    Damaged {
        /// What is wrong with it.
        detail: String,
    },
    /// The fit is not of the dataset that the schema describes.
    #[error("the fit cannot be saved with this schema: {detail}")]
    #[non_exhaustive]
    Mismatch {
        /// How they differ.
        detail: String,
    },
}
