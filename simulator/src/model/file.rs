//! Model files: those that come with pqmesh, and a user's own.

use std::path::Path;

use pqmesh_files::TomlFile;
use pqmesh_measurement::Error;
use toml::Value;

use super::check::{Fault, KeyPath};
use super::{Model, VERSION};

impl Model {
    /// The names and texts of the models that come with pqmesh. The first is the default.
    pub const BUILT_IN: [(&str, &str); 2] = [
        ("australia", include_str!("../../models/australia.toml")),
        (
            "sepa-instant",
            include_str!("../../models/sepa-instant.toml"),
        ),
    ];

    /// The text of the smallest useful model, with comments on what may be added.
    pub const STARTER: &str = include_str!("../../models/starter.toml");

    /// The Australian model.
    pub fn built_in() -> Self {
        let (name, text) = Self::BUILT_IN[0];
        Self::parse(name, text).expect("the built-in model is sound")
    }

    /// The model in that file or, if there is no such file, the built-in one of that name.
    pub fn read(path: &Path) -> Result<Self, Error> {
        for (name, text) in Self::BUILT_IN {
            if path == Path::new(name) && !path.is_file() {
                return Self::parse(name, text);
            }
        }
        Self::from_file(&TomlFile::read(path)?)
    }

    /// The model in a text that errors call `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        Self::from_file(&TomlFile::new(name, text))
    }

    fn from_file(file: &TomlFile) -> Result<Self, Error> {
        // The version comes before the other keys, since a later version may have others.
        let document = Value::Table(file.parse()?);
        check_version(&document).map_err(|fault| locate(fault, file))?;
        check_numbers(&document, &mut Vec::new()).map_err(|fault| locate(fault, file))?;

        let mut model: Self = file.parse()?;
        model.apply_defaults(&document);
        model.find_fault().map_err(|fault| locate(fault, file))?;
        Ok(model)
    }
}

/// The fault as an error that names its line.
fn locate(fault: Fault, file: &TomlFile) -> Error {
    file.error(file.span_at(&fault.path), fault.error)
}

fn check_version(document: &Value) -> Result<(), Fault> {
    match document.get("version").and_then(Value::as_integer) {
        Some(version) if version != i64::from(VERSION) => KeyPath::root().key("version").fail(
            format!("this pqmesh reads model files of version {VERSION}, not {version}"),
        ),
        _ => Ok(()),
    }
}

/// No number anywhere in a model is negative or non-finite. `path` leads to `value`.
fn check_numbers(value: &Value, path: &mut Vec<String>) -> Result<(), Fault> {
    let children: Vec<(String, &Value)> = match value {
        Value::Float(number) => return check_number(*number, path),
        Value::Integer(number) => return check_number(*number as f64, path),
        Value::Array(items) => items
            .iter()
            .enumerate()
            .map(|(index, item)| (index.to_string(), item))
            .collect(),
        Value::Table(table) => table
            .iter()
            .map(|(key, item)| (key.clone(), item))
            .collect(),
        _ => return Ok(()),
    };

    for (key, child) in children {
        path.push(key);
        check_numbers(child, path)?;
        path.pop();
    }
    Ok(())
}

fn check_number(number: f64, path: &[String]) -> Result<(), Fault> {
    if number.is_finite() && number >= 0.0 {
        return Ok(());
    }

    // The nearest key that is no position in an array. A file whose keys are numbers has none.
    let key = path.iter().rfind(|key| key.parse::<usize>().is_err());
    let key = key.map_or("", String::as_str);
    let cause = format!("{key} is {number}, but must be a finite number that is not negative");
    Err(Fault {
        path: path.to_vec(),
        error: Error::Invalid(cause),
    })
}
