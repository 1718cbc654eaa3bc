//! Text as people really save it. Every file that a user brings is decoded here.

mod decode;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use pqmesh_measurement::Error;

pub use self::decode::decode;

/// Reads all of `input`, which is called `name` in errors, unless it is longer than `limit_bytes`.
pub fn read_limited(name: &str, input: impl Read, limit_bytes: u64) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    input
        .take(limit_bytes + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| unreadable(name, &error))?;

    if bytes.len() as u64 > limit_bytes {
        return Err(too_large(name, limit_bytes));
    }
    Ok(bytes)
}

/// Reads a file unless it is longer than `limit_bytes`.
pub fn read_file(path: &Path, limit_bytes: u64) -> Result<Vec<u8>, Error> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
    read_limited(&name, file, limit_bytes)
}

/// The error for a file called `name` that is longer than `limit_bytes`.
pub fn too_large(name: &str, limit_bytes: u64) -> Error {
    let limit = if limit_bytes < 1 << 20 {
        format!("{} KiB", limit_bytes >> 10)
    } else {
        format!("{} MiB", limit_bytes >> 20)
    };
    Error::in_file(
        name,
        None,
        format!("it is larger than the limit of {limit}"),
    )
}

fn unreadable(name: &str, error: &std::io::Error) -> Error {
    Error::in_file(name, None, format!("cannot read it: {error}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_endless_input_is_refused_at_the_limit() {
        let error = read_limited("zeros", std::io::repeat(0), 1 << 20).unwrap_err();
        assert_eq!(
            error.to_string(),
            "zeros: it is larger than the limit of 1 MiB"
        );
    }
}
