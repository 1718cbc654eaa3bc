//! Between the wire's messages and the ground types. What comes in is checked.

mod distribution;
mod measurement;
mod record;
mod rehearsal;
mod step;

use pqmesh_measurement::{Error, Figures, Gap, Host, Turn, build};

use crate::v1;

/// Both conversions between two structs that have the same fields.
macro_rules! mirror {
    ($name:ident { $($field:ident),* }) => {
        impl From<$name> for v1::$name {
            fn from($name { $($field,)* .. }: $name) -> Self {
                Self { $($field),* }
            }
        }

        impl From<v1::$name> for $name {
            fn from(v1::$name { $($field),* }: v1::$name) -> Self {
                build!(Self { $($field,)* ..Self::default() })
            }
        }
    };
}

mirror!(Gap {
    subject,
    reason,
    remedy
});
mirror!(Turn {
    round,
    samples,
    total_ns,
    check_ns
});
mirror!(Figures {
    mean_ns,
    count,
    sd_ns,
    min_ns,
    p50_ns,
    p99_ns,
    max_ns,
    assumed_cv
});
mirror!(Host {
    cpu_model,
    cpu_extensions,
    architecture,
    cores,
    physical_cores,
    memory_bytes,
    os,
    kernel,
    hypervisor,
    instance_type,
    clock_source,
    timer_resolution_ns,
    pqmesh_version,
    debug_build
});

/// The value of a field that Protobuf lets a sender leave out, but that pqmesh needs.
fn required<T>(field: Option<T>, name: &str) -> Result<T, Error> {
    field.ok_or_else(|| Error::Invalid(format!("a result has no {name}")))
}
