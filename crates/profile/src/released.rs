//! Names that were released in this crate and now live elsewhere. They keep older programs
//! compiling; new code imports each from its own crate.

use sha2::{Digest, Sha256};

pub use pqmesh_clock::{now_ms, utc};
pub use pqmesh_import::export;
pub use pqmesh_measurement::{
    Algorithm, Body, Cause, Concern, Conditions, Distribution, Error, Family, Figures, Gap, Grade,
    Histogram, Host, Key, Labels, Level, Lognormal, Measurement, Moments, Operation, Origin,
    Record, Recorder, Rtt, Sizes, Source, build, check_labels, check_name, describe_labels,
    is_burstable, suggestion,
};

/// Now in `pqmesh_files`.
pub mod files {
    pub use pqmesh_files::{lock, write_private};
}

/// Now in `pqmesh_files`.
pub mod text {
    pub use pqmesh_files::text::{decode, read_file, read_limited};
}

/// Now in `pqmesh_import`.
pub mod import {
    pub use pqmesh_import::{DecimalMark, Imported, MAX_BYTES, Options, Skipped, read, read_path};
}

/// Now in `pqmesh_files`.
pub mod toml_file {
    pub use pqmesh_files::TomlFile;
}

/// The SHA-256 digest of `bytes`.
pub fn sha256(bytes: &[u8]) -> [u8; 32] {
    Sha256::digest(bytes).into()
}

/// The SHA-256 digest of `bytes`, in lower-case hexadecimal.
pub fn sha256_hex(bytes: &[u8]) -> String {
    hex::encode(sha256(bytes))
}

/// A command line for a POSIX shell, in which each word stays text.
pub fn shell_words(words: &[impl AsRef<str>]) -> String {
    shlex::Quoter::new()
        .allow_nul(true)
        .join(words.iter().map(AsRef::as_ref))
        .expect("quoting fails only on a NUL, which is allowed")
}
