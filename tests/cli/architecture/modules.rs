//! No modules of a crate import each other, directly or in a ring.
//!
//! A module and its own children are one. Code that exists only for tests is left out.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use quote::ToTokens;
use syn::Item;

use super::{crates, source};
use crate::user::repository;

/// For each module at a crate's top level, the others that it imports.
type Imports = BTreeMap<String, BTreeSet<String>>;

#[test]
fn no_modules_of_a_crate_import_each_other() {
    let libraries = crates().map(|name| source(name).join("lib.rs"));

    let mut found = Vec::new();
    for root in libraries.into_iter().chain([repository("src/main.rs")]) {
        let ring = modules_in_rings(imports(&root));
        if !ring.is_empty() {
            found.push((root, ring));
        }
    }

    assert!(found.is_empty(), "these import each other: {found:#?}");
}

#[test]
fn a_ring_is_found_through_a_child_a_macro_and_a_re_export() {
    let directory = tempfile::tempdir().unwrap();
    let source = directory.path();
    std::fs::create_dir(source.join("a")).unwrap();
    for (file, code) in [
        ("lib.rs", "mod a; mod b; mod c; pub use a::{Alpha, Other};"),
        ("a.rs", "mod child;"),
        ("a/child.rs", "fn f() { dbg!(super::super::b::VALUE); }"),
        ("b.rs", "use crate::{c::{X, Y}, Alpha};"),
        ("c.rs", "#[cfg(test)] use crate::a;"),
    ] {
        std::fs::write(source.join(file), code).unwrap();
    }

    let ring = modules_in_rings(imports(&source.join("lib.rs")));

    assert_eq!(Vec::from_iter(ring.keys()), ["a", "b"]);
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
    let items = items(root);

    // The module that a name at the root stands for: itself, or the one it is re-exported from.
    let mut homes = BTreeMap::new();
    for module in modules(&items) {
        homes.insert(module.clone(), module);
    }
    for item in &items {
        if let Item::Use(item) = item {
            let words = words(&item.tree);
            let mut path = words
                .iter()
                .filter(|word| is_name(word) && *word != "crate");
            let home = path.next().unwrap();
            for name in path {
                homes.entry(name.clone()).or_insert(home.clone());
            }
        }
    }

    let mut imports = Imports::new();
    for module in modules(&items) {
        let names = names_from_root(&root.with_file_name(&module), 1);
        let others = names.iter().filter_map(|name| homes.get(name));
        let others = others.filter(|other| **other != module).cloned().collect();
        imports.insert(module, others);
    }
    imports
}

/// The names at the crate's root that a module and its children use. `module` is its path
/// without `.rs`, and `depth` the number of `super`s from it to the root.
fn names_from_root(module: &Path, depth: usize) -> BTreeSet<String> {
    let items = items(&module.with_extension("rs"));
    let words: Vec<_> = items.iter().flat_map(words).collect();
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    let supers = ["super", "::"].repeat(depth);

    let mut names = BTreeSet::new();
    for start in 0..words.len() {
        let rest = &words[start..];
        let path = rest.strip_prefix(&["crate", "::"]);
        if let Some(path) = path.or_else(|| rest.strip_prefix(supers.as_slice())) {
            names.extend(first_segments(path));
        }
    }

    for child in modules(&items) {
        names.extend(names_from_root(&module.join(child), depth + 1));
    }
    names
}

/// `a` of `a::b`, and `a` and `c` of `{a::{b, d}, c}`.
fn first_segments(path: &[&str]) -> Vec<String> {
    if path[0] != "{" {
        return vec![path[0].to_owned()];
    }

    let mut segments = Vec::new();
    let mut depth = 0;
    for pair in path.windows(2) {
        match pair[0] {
            "{" => depth += 1,
            "}" if depth == 1 => break,
            "}" => depth -= 1,
            _ => {}
        }
        if depth == 1 && matches!(pair[0], "{" | ",") {
            segments.push(pair[1].to_owned());
        }
    }
    segments
}

/// The items of a file, less those that are only for tests.
fn items(file: &Path) -> Vec<Item> {
    let code = std::fs::read_to_string(file).unwrap();
    let mut items = syn::parse_file(&code).unwrap().items;
    items.retain(|item| !is_for_tests(item));
    items
}

fn is_for_tests(item: &Item) -> bool {
    let attributes = match item {
        Item::Fn(item) => &item.attrs,
        Item::Impl(item) => &item.attrs,
        Item::Mod(item) => &item.attrs,
        Item::Use(item) => &item.attrs,
        _ => return false,
    };
    attributes
        .iter()
        .any(|attribute| words(&attribute.meta).concat() == "cfg(test)")
}

/// The modules among `items` that have a file of their own.
fn modules(items: &[Item]) -> Vec<String> {
    let mut names = Vec::new();
    for item in items {
        if let Item::Mod(module) = item
            && module.content.is_none()
        {
            names.push(module.ident.to_string());
        }
    }
    names
}

/// Code as a flat list of names and punctuation, with the arguments of macros among them.
fn words(code: &impl ToTokens) -> Vec<String> {
    let mut text = code.to_token_stream().to_string();
    for mark in ["::", ",", "{", "}", "(", ")", "[", "]"] {
        text = text.replace(mark, &format!(" {mark} "));
    }
    text.split_whitespace().map(str::to_owned).collect()
}

fn is_name(word: &str) -> bool {
    word.starts_with(char::is_alphabetic)
}
