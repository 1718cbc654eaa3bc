//! Reads the files that users bring, and writes the ones that pqmesh must not lose.
//!
//! [`text`] decodes a file in whichever encoding it was saved, and [`archive`] limits how much a
//! workbook can unpack to. A [`TomlFile`] gives each error its line. [`write_private`] writes a
//! file that only its owner can read.

pub mod archive;
mod private;
pub mod text;
mod toml_file;

pub use private::{lock, write_private};
pub use toml_file::TomlFile;
