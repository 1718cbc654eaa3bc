//! How the two sides of a comparison differ in where they come from.

use std::collections::BTreeSet;

use pqmesh_measurement::Host;
use pqmesh_profile::{Dataset, Merged, Pair};
use pqmesh_table::{Table, known};

use crate::measurements::list_some;

/// A fact's name, and how to read it. It is empty where it is unknown.
type Fact<T> = (&'static str, fn(&T) -> String);

const RESULT_FACTS: [Fact<Merged>; 4] = [
    ("platform", |merged| merged.platform.clone()),
    ("provider and build", provider_and_build),
    ("source", |merged| merged.source.name().to_owned()),
    ("nodes", |merged| list_some(merged.nodes.iter().cloned())),
];

const HOST_FACTS: [Fact<Host>; 10] = [
    ("CPU model", |host| host.cpu_model.clone()),
    ("CPU extensions", |host| host.cpu_extensions.join(" ")),
    ("architecture", |host| host.architecture.clone()),
    ("cores", |host| {
        if host.cores > 0 {
            host.cores.to_string()
        } else {
            String::new()
        }
    }),
    ("instance type", |host| host.instance_type.clone()),
    ("hypervisor", |host| host.hypervisor.clone()),
    ("operating system", |host| host.os.clone()),
    ("kernel", |host| host.kernel.clone()),
    ("clock source", |host| host.clock_source.clone()),
    ("pqmesh version", |host| host.pqmesh_version.clone()),
];

/// The values that one fact has on each side.
struct Row {
    fact: &'static str,
    a: BTreeSet<String>,
    b: BTreeSet<String>,
}

/// A row for each fact in which the sides differ.
pub(super) fn table(a: &Dataset, b: &Dataset, pairs: &[Pair]) -> Table {
    let mut rows = Vec::new();
    for (fact, read) in RESULT_FACTS {
        rows.push(Row {
            fact,
            a: pairs.iter().map(|pair| read(pair.a)).collect(),
            b: pairs.iter().map(|pair| read(pair.b)).collect(),
        });
    }
    for (fact, read) in HOST_FACTS {
        rows.push(Row {
            fact,
            a: a.origins.iter().map(|origin| read(&origin.host)).collect(),
            b: b.origins.iter().map(|origin| read(&origin.host)).collect(),
        });
    }
    rows.retain(|row| row.a != row.b);

    Table::of("provenance", "What differs", rows)
        .column("fact", |row| row.fact)
        .column("a", |row| join_known(&row.a))
        .column("b", |row| join_known(&row.b))
        .finish()
}

fn provider_and_build(merged: &Merged) -> String {
    let text = format!("{} {}", merged.key.provider, merged.key.build);
    text.trim().to_owned()
}

fn join_known(values: &BTreeSet<String>) -> Option<String> {
    let values: Vec<_> = values.iter().filter_map(|value| known(value)).collect();
    known(&values.join("; "))
}
