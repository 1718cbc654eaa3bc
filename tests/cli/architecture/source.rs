//! A crate's source as modules, and the paths that each of them names.
//!
//! Code that exists only for tests is left out.

use std::collections::BTreeMap;
use std::path::Path;

use proc_macro2::{Delimiter, TokenTree};
use quote::ToTokens;
use syn::{Item, Visibility};

/// The names that lead from a crate's root to a module or an item.
pub(super) type ItemPath = Vec<String>;

/// One file.
pub(super) struct Module {
    /// Its code without comments, as names and punctuation.
    pub(super) words: Vec<String>,
    /// What it names in its own crate through `crate`, `super` or `self`.
    pub(super) paths: Vec<ItemPath>,
    /// What each name that it imports stands for.
    pub(super) imports: BTreeMap<String, ItemPath>,
}

/// Every module of the crate with that root file.
pub(super) fn read_crate(root: &Path) -> BTreeMap<ItemPath, Module> {
    let mut modules = BTreeMap::new();
    read_module(root, root.parent().unwrap(), &[], &mut modules);
    modules
}

fn read_module(file: &Path, below: &Path, path: &[String], all: &mut BTreeMap<ItemPath, Module>) {
    let mut items = items(file);
    items.retain(|item| !keeps_a_released_path(item));

    for child in modules(&items) {
        let folder = below.join(&child);
        let child_path = [path, &[child]].concat();
        read_module(&folder.with_extension("rs"), &folder, &child_path, all);
    }

    let mut imports = BTreeMap::new();
    for item in &items {
        if let Item::Use(item) = item {
            for (relative, name) in leaves(&words(&item.tree)) {
                imports.insert(name, absolute(path, &relative));
            }
        }
    }

    let words: Vec<_> = items.iter().flat_map(words).collect();
    let module = Module {
        paths: paths(path, &words),
        words,
        imports,
    };
    all.insert(path.to_vec(), module);
}

/// A `pub use` of a name in `released` only keeps its old path alive. It uses nothing.
fn keeps_a_released_path(item: &Item) -> bool {
    let Item::Use(item) = item else {
        return false;
    };
    let is_public = matches!(item.vis, Visibility::Public(_));
    is_public && words(&item.tree).iter().any(|word| word == "released")
}

/// The paths among the words of `module` that begin with `crate`, `super` or `self`.
fn paths(module: &[String], words: &[String]) -> Vec<ItemPath> {
    let mut paths = Vec::new();
    for start in 1..words.len() {
        let is_first = words[start - 1] != "::";
        if is_first && matches!(&*words[start], "crate" | "super" | "self") {
            let leaves = leaves(&words[start..]).into_iter();
            paths.extend(leaves.map(|(relative, _)| absolute(module, &relative)));
        }
    }
    paths
}

/// Each path of the tree with which `words` begin, and the name under which it is imported:
/// `a::{b, c::d as e}` gives `a::b` as `b`, and `a::c::d` as `e`.
fn leaves(words: &[String]) -> Vec<(ItemPath, String)> {
    let mut leaves = Vec::new();
    let mut path = ItemPath::new();
    // The length of `path` at each brace that is open.
    let mut branches = Vec::new();

    let mut words = words.iter().map(String::as_str).peekable();
    while let Some(word) = words.next() {
        match word {
            "{" => branches.push(path.len()),
            "," => path.truncate(branches[branches.len() - 1]),
            "}" => drop(branches.pop()),
            name => {
                path.push(name.to_owned());
                if words.next_if_eq(&"::").is_some() {
                    continue;
                }

                path.pop_if(|last| last == "self");
                let renamed = words.next_if_eq(&"as").and_then(|_| words.next());
                let name = renamed.map(str::to_owned).or(path.last().cloned());
                leaves.extend(name.map(|name| (path.clone(), name)));
            }
        }
        if branches.is_empty() {
            break;
        }
    }
    leaves
}

/// A path as `module` writes it, from the crate's root instead.
fn absolute(module: &[String], relative: &[String]) -> ItemPath {
    let mut path = module.to_vec();
    for name in relative {
        match name.as_str() {
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" => {}
            _ => path.push(name.clone()),
        }
    }
    path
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

/// Code as a flat list of names and punctuation, with the arguments of macros among them. Strings
/// and doc comments are left out.
fn words(code: &impl ToTokens) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    for token in code.to_token_stream() {
        match token {
            TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => {
                words.push("{".into());
                words.extend(self::words(&group.stream()));
                words.push("}".into());
            }
            TokenTree::Group(group) => {
                words.push("(".into());
                words.extend(self::words(&group.stream()));
                words.push(")".into());
            }
            TokenTree::Literal(_) => {}
            other => match (words.last_mut(), other.to_string()) {
                (Some(last), colon) if last == ":" && colon == ":" => last.push(':'),
                (_, word) => words.push(word),
            },
        }
    }
    words
}
