//! Every public Rust item is in `tests/interface/rust.txt`. The crate in `tests/released` makes the
//! compiler hold that list, so the tests here look only for what it lacks.
//!
//! `source` reads the crates, `surface` walks their public paths, `facts` states what it reaches,
//! and `list` compares. Items that a macro or a build script makes are not seen.

mod facts;
mod list;
mod names;
mod source;
mod spelling;
mod surface;
mod tests;
mod text;

use std::collections::BTreeSet;
use std::fs;

use self::facts::{facts, is_nameable};
use self::list::unlisted;
use self::source::Source;
use self::surface::{Export, Surface};
use crate::architecture;
use crate::user::repository;

#[test]
fn every_public_rust_item_is_listed_and_none_is_internal() {
    let source = libraries();
    let surface = Surface::of(&source);
    let path = repository("tests/interface/rust.txt");
    let list = fs::read_to_string(&path).unwrap();

    let exposed = exposed_internals(&surface);
    assert!(exposed.is_empty(), "mark these #[doc(hidden)]: {exposed:?}");

    let new = unlisted(facts(&surface), &list);
    let leaks: Vec<_> = new.iter().filter(|fact| !is_nameable(fact)).collect();
    assert!(
        leaks.is_empty(),
        "these name a type that no program can; export it, or mark them #[doc(hidden)]: {leaks:#?}"
    );

    if std::env::var_os("PQMESH_RECORD").is_some() {
        let all: BTreeSet<_> = list.lines().map(str::to_owned).chain(new).collect();
        let lines: String = all.iter().map(|fact| format!("{fact}\n")).collect();
        fs::write(path, lines).unwrap();
    } else {
        assert!(
            new.is_empty(),
            "new in the interface; move them to `internal`, or promise them with \
             PQMESH_RECORD=1: {new:#?}"
        );
    }
}

fn libraries() -> Source {
    let mut source = Source::default();
    for name in architecture::crates() {
        source.read_crate(&format!("pqmesh_{name}"), &architecture::source(name));
    }
    source
}

/// The modules called `internal` that rustdoc would show.
fn exposed_internals(surface: &Surface) -> Vec<String> {
    let exports = surface.exports.iter();
    let internals = exports.filter(|export| export.name == "internal");
    internals.map(Export::path).collect()
}
