//! Reading the files that users bring, and writing the ones that pqmesh must not lose.

pub mod archive;
mod private;
pub mod text;
mod toml_file;

pub use private::{lock, write_private};
pub use toml_file::TomlFile;
