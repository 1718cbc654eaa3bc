//! Struct literals for the types that may gain fields.

/// A struct literal with a base, which Rust does not allow for another crate's `#[non_exhaustive]`
/// type.
///
/// ```
/// use pqmesh_measurement::{Host, build};
///
/// let cores = 4;
/// let host = build!(Host { cores, os: "Debian".into(), ..Host::default() });
/// assert_eq!((host.cores, host.os.as_str()), (4, "Debian"));
/// ```
#[macro_export]
macro_rules! build {
    ($type:path { $($field:ident $(: $value:expr)?,)* ..$base:expr }) => {{
        let mut built: $type = $base;
        $(built.$field = $crate::build!(@value $field $($value)?);)*
        built
    }};
    (@value $field:ident) => { $field };
    (@value $field:ident $value:expr) => { $value };
}
