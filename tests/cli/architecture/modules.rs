//! No modules of a crate import each other, directly or in a ring.
//!
//! That holds among the children of every module. Each child counts as one with its own children.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::roots;
use super::source::{ItemPath, Module, read_crate};

/// For each module, the siblings that it imports.
type Imports = BTreeMap<String, BTreeSet<String>>;

#[test]
fn no_modules_of_a_crate_import_each_other() {
    let mut found = Vec::new();
    for root in roots() {
        let ring = modules_in_rings(imports(&root));
        if !ring.is_empty() {
            found.push((root, ring));
        }
    }

    assert!(found.is_empty(), "these import each other: {found:#?}");
}

#[test]
fn a_ring_is_found_through_a_child_a_macro_and_a_re_export() {
    let ring = ring_in(&[
        ("lib.rs", "mod a; mod b; mod c; pub use a::{Alpha, Other};"),
        ("a.rs", "mod child;"),
        ("a/child.rs", "fn f() { dbg!(super::super::b::VALUE); }"),
        ("b.rs", "use crate::{c::{X, Y}, Alpha};"),
        ("c.rs", "#[cfg(test)] use crate::a;"),
    ]);

    assert_eq!(ring, ["a", "b"]);
}

#[test]
fn a_ring_is_found_among_the_children_of_a_module() {
    let ring = ring_in(&[
        ("lib.rs", "mod a;"),
        ("a.rs", "mod x; mod y; mod z; use y::Inner as Task;"),
        ("a/x.rs", "use super::{z, Task};"),
        ("a/y.rs", "use crate::a::x::Signer;"),
        ("a/z.rs", "/// See [`super::x`].\nfn f() {}"),
    ]);

    assert_eq!(ring, ["a::x", "a::y"]);
}

/// The modules in rings of a crate with those files.
fn ring_in(files: &[(&str, &str)]) -> Vec<String> {
    let directory = tempfile::tempdir().unwrap();
    let source = directory.path();
    std::fs::create_dir(source.join("a")).unwrap();
    for (file, code) in files {
        std::fs::write(source.join(file), code).unwrap();
    }

    let ring = modules_in_rings(imports(&source.join("lib.rs")));
    ring.into_keys().collect()
}

/// Drops modules that import no other or that no other imports, until only rings are left.
fn modules_in_rings(mut imports: Imports) -> Imports {
    loop {
        let before = imports.clone();
        let imported: BTreeSet<_> = before.values().flatten().collect();
        imports.retain(|module, others| {
            others.retain(|other| before.contains_key(other));
            !others.is_empty() && imported.contains(module)
        });
        if imports == before {
            return imports;
        }
    }
}

fn imports(root: &Path) -> Imports {
    let modules = read_crate(root);

    let mut imports = Imports::new();
    for (user, module) in &modules {
        for path in &module.paths {
            for used in modules_on_the_way(&modules, path) {
                if let Some([user, used]) = as_siblings(user, &used) {
                    imports.entry(user).or_default().insert(used);
                }
            }
        }
    }
    imports
}

/// The module in which `path` ends and, while that only imports the name, the one that it is from.
fn modules_on_the_way(modules: &BTreeMap<ItemPath, Module>, path: &[String]) -> Vec<ItemPath> {
    let mut lengths = (0..=path.len()).rev();
    let length = lengths.find(|&length| modules.contains_key(&path[..length]));
    let (module, rest) = path.split_at(length.expect("the root is a module"));

    let mut on_the_way = vec![module.to_vec()];
    let source = rest
        .first()
        .and_then(|name| modules[module].imports.get(name));
    if let Some(source) = source.filter(|source| *source != path) {
        on_the_way.extend(modules_on_the_way(modules, source));
    }
    on_the_way
}

/// The two children of one module under which these lie; `None` if one lies under the other.
fn as_siblings(first: &[String], second: &[String]) -> Option<[String; 2]> {
    let parting = first.iter().zip(second).position(|(a, b)| a != b)?;
    Some([first, second].map(|path| path[..=parting].join("::")))
}
