//! The reader of public items, on small crates.

use std::collections::BTreeSet;
use std::fs;

use super::exposed_internals;
use super::facts::{facts, is_nameable};
use super::list::unlisted;
use super::source::Source;
use super::surface::Surface;

/// Adds the crate `pqmesh_NAME`, made of these files.
fn add_crate(source: &mut Source, name: &str, files: &[(&str, &str)]) {
    let directory = tempfile::tempdir().unwrap();
    for (file, code) in files {
        let path = directory.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, code).unwrap();
    }
    source.read_crate(&format!("pqmesh_{name}"), directory.path());
}

fn read(files: &[(&str, &str)]) -> Source {
    let mut source = Source::default();
    add_crate(&mut source, "a", files);
    source
}

fn facts_of(code: &str) -> BTreeSet<String> {
    facts(&Surface::of(&read(&[("lib.rs", code)])))
}

/// What a change of the code adds to the list.
fn added(before: &str, after: &str) -> Vec<String> {
    let list = Vec::from_iter(facts_of(before)).join("\n");
    unlisted(facts_of(after), &list)
}

#[track_caller]
fn assert_facts(code: &str, expected: &[&str]) {
    let expected = expected.iter().map(|fact| format!("a{fact}"));
    assert_eq!(facts_of(code), expected.collect());
}

#[test]
fn each_kind_of_new_item_is_found() {
    let before = "
        #[non_exhaustive] pub struct Pool { pub units: u32 }
        #[non_exhaustive] pub enum Route { Fast }";
    let after = "
        #[derive(Debug)] #[non_exhaustive] pub struct Pool { pub units: u32, pub name: String }
        #[non_exhaustive] pub enum Route { Fast, Slow(u8), #[non_exhaustive] Far { hops: u8 } }
        impl Pool { pub const MAX: u32 = 9; pub async fn wait(&mut self, ms: u64) {} }
        impl Default for Route { fn default() -> Self { Self::Fast } }
        pub trait Clock { fn now(&self) -> i64; fn sleep(&self) {} }
        pub static NAME: &str = \"a\";
        pub mod tables { pub fn print() {} }
        pub use std::time::Duration;
        mod private { #[macro_export] macro_rules! build { () => {} } }";

    assert_eq!(
        added(before, after),
        [
            "a: Clock needs only fn now(&self) -> i64",
            "a: Clock provides fn sleep(&self)",
            "a: NAME: &str",
            "a: Pool has MAX: u32",
            "a: Pool has async fn wait(&mut self, u64)",
            "a: Pool has name: String",
            "a: Pool is std::fmt::Debug",
            "a: Route has Far(hops: u8, ..)",
            "a: Route has Slow(u8)",
            "a: Route is Default",
            "a: exports Duration",
            "a: exports build",
            "a::tables: fn print()",
        ]
    );
}

#[test]
fn conversions_from_two_types_of_one_name_are_two_facts() {
    let before = "pub struct Error(()); impl From<std::io::Error> for Error {}";
    let after = format!("{before} impl From<std::fmt::Error> for Error {{}}");

    assert_eq!(added(before, &after), ["a: Error is From<std::fmt::Error>"]);
}

#[test]
fn what_only_internal_reaches_is_no_fact() {
    let source = read(&[
        (
            "lib.rs",
            "mod engine; #[doc(hidden)] pub mod internal; pub fn run() {}",
        ),
        (
            "engine.rs",
            "#[derive(Clone)] pub struct Engine; impl Engine { pub fn step(&self) {} }",
        ),
        (
            "internal.rs",
            "pub use crate::engine::*; pub mod file; pub mod inline { pub struct Queue; }",
        ),
        ("internal/file.rs", "pub use crate::engine::Engine;"),
    ]);
    let surface = Surface::of(&source);

    assert_eq!(Vec::from_iter(facts(&surface)), ["a: fn run()"]);
    assert!(exposed_internals(&surface).is_empty());
}

#[test]
fn an_internal_module_that_is_not_hidden_is_found() {
    let source = read(&[
        (
            "lib.rs",
            "pub mod model { pub mod internal {} } pub mod internal;",
        ),
        ("internal.rs", "#![doc(hidden)]"),
    ]);

    let exposed = exposed_internals(&Surface::of(&source));

    assert_eq!(exposed, ["pqmesh_a::model::internal"]);
}

#[test]
fn what_is_hidden_or_only_for_tests_is_no_fact() {
    assert_facts(
        "pub struct Pool { pub units: u32, #[doc(hidden)] pub queue: u32 }
         impl Pool { #[doc(hidden)] pub fn peek(&self) {} #[cfg(test)] pub fn fake() {} }
         #[doc(hidden)] impl Pool { pub fn poke(&self) {} }
         #[doc(hidden)] pub use Pool as Hidden;
         #[cfg(test)] pub mod absent;",
        &[": Pool", ": Pool has units: u32"],
    );
}

#[test]
fn a_move_to_the_module_released_adds_nothing() {
    let before = "
        pub struct Model(());
        impl Model { pub fn check(&self) {} }
        pub mod tables { use crate::Model; pub fn sampled(model: &Model) {} }";
    let after = "
        mod model { pub struct Model(()); }
        pub use model::Model;
        mod released {
            type Old = crate::model::Model;
            impl Old { pub fn check(&self) {} }
            pub fn sampled_tables(model: &super::Model) {}
        }
        pub mod tables { pub use crate::released::sampled_tables as sampled; }";

    assert_eq!(facts_of(before), facts_of(after));
}

#[test]
fn a_renamed_type_is_listed_again_and_what_mentions_it_is_not() {
    let before = "pub struct Old { pub n: u8, m: u8 } pub fn make() -> Old {}";
    let renamed = "pub struct New { pub n: u8, m: u8 } pub fn make() -> New {}";

    for alias in ["pub type Old = New;", "pub use New as Old;"] {
        assert_eq!(
            added(before, &format!("{renamed} {alias}")),
            ["a: New", "a: New has n: u8", "a: Old = pqmesh_a::New"]
        );
    }
}

#[test]
fn a_private_module_stays_private_beside_a_public_function_of_its_name() {
    assert_facts(
        "mod plan { pub fn plan() {} pub fn other() {} } pub use plan::plan;",
        &[": fn plan()"],
    );
}

#[test]
fn globs_are_followed_even_in_a_ring() {
    assert_facts(
        "mod inner { pub use super::*; pub fn shown(n: u8) {} fn private() {} } pub use inner::*;",
        &[": fn shown(u8)"],
    );
}

#[test]
fn types_are_spelt_with_paths_that_any_program_can_use() {
    let mut source = Source::default();
    let error = "mod error { pub enum Error {} } pub use error::Error;";
    let user = "
        use std::io::{self, Read as Input};
        use pqmesh_b::Error;
        type Result<T, E = Error> = std::result::Result<T, E>;
        const LENGTH: usize = 32;
        pub fn digest(input: impl Input) -> Result<io::Result<[u8; LENGTH]>> {}";
    add_crate(&mut source, "a", &[("lib.rs", user)]);
    add_crate(&mut source, "b", &[("lib.rs", error)]);

    let facts = facts(&Surface::of(&source));

    assert_eq!(
        facts.first().unwrap(),
        "a: fn digest(impl std::io::Read) -> \
         std::result::Result<std::io::Result<[u8; 32]>, pqmesh_b::Error>"
    );
}

#[test]
fn a_fact_about_a_generic_type_says_for_which_parameters_it_holds() {
    assert_facts(
        "#[derive(Clone)] pub struct Row<'a, T = u8>(&'a T);
         impl<'r, U> Row<'r, U> where U: Copy { pub fn get(&self) -> U {} }",
        &[
            ": for<'a, T> Row<'a, T>",
            ": for<'a, T: Clone> Row<'a, T> is Clone",
            ": for<'r, U where U: Copy> Row<'r, U> has fn get(&self) -> U",
        ],
    );
}

#[test]
fn methods_of_generated_types_are_facts() {
    assert_facts(
        "pub mod v1 { include!(\"v1.rs\"); }
         mod lineage { use crate::v1::Lineage; impl Lineage { pub fn next(&self) {} } }",
        &["::v1: Lineage has fn next(&self)"],
    );
}

#[test]
fn an_implementation_that_no_program_can_name_is_no_fact() {
    assert_facts(
        "pub struct Link(());
         mod private { pub struct Keys; pub trait Study {} pub struct Link; }
         impl From<private::Keys> for Link {}
         impl private::Study for Link {}
         impl Default for private::Link {}",
        &[": Link"],
    );
}

#[test]
fn a_public_function_that_names_an_internal_type_cannot_be_listed() {
    let facts = facts_of(
        "#[doc(hidden)] pub mod internal { pub struct Engine; }
         pub fn engine() -> internal::Engine {}",
    );

    assert_eq!(facts.len(), 1);
    assert!(!is_nameable(facts.first().unwrap()));
}
