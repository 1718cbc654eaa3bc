//! Reads crates into modules, each with its items and its imports.

use std::collections::BTreeMap;
use std::path::Path;

use syn::{Attribute, Item, ItemMod, UseTree, Visibility};

use super::text::text;

/// The modules of some crates, by their paths, such as `pqmesh_table::cell`.
#[derive(Default)]
pub(super) struct Source {
    pub(super) modules: BTreeMap<String, Module>,
}

#[derive(Default)]
pub(super) struct Module {
    /// Whether it is declared `pub` and not hidden. Its parent may still be private.
    pub(super) is_public: bool,
    /// Whether it includes generated code, whose items are not read.
    pub(super) is_generated: bool,
    pub(super) items: Vec<Item>,
    pub(super) imports: Vec<Import>,
}

/// One name of a `use`.
pub(super) struct Import {
    /// `None` for a glob.
    pub(super) name: Option<String>,
    pub(super) path: Vec<String>,
    pub(super) is_public: bool,
}

impl Source {
    /// Adds the library whose `lib.rs` is in `folder`.
    pub(super) fn read_crate(&mut self, name: &str, folder: &Path) {
        let file = parse(&folder.join("lib.rs"));

        self.module(name).is_public = true;
        self.add_items(name, file.items, folder);
    }

    fn module(&mut self, path: &str) -> &mut Module {
        self.modules.entry(path.to_owned()).or_default()
    }

    /// `folder` holds the files of the module's children.
    fn add_items(&mut self, path: &str, items: Vec<Item>, folder: &Path) {
        for item in items {
            if is_for_tests(attributes(&item)) {
                continue;
            }

            match item {
                Item::Mod(child) => self.add_child(path, child, folder),
                Item::Use(item) => {
                    let is_public = is_public(&item.vis, &item.attrs);
                    let imports = imports(&item.tree, &[], is_public);
                    self.module(path).imports.extend(imports);
                }
                Item::Macro(ref exported) if has_attribute(&exported.attrs, "macro_export") => {
                    self.module(crate_of(path)).items.push(item);
                }
                Item::Macro(call) => {
                    self.module(path).is_generated |= text(&call.mac.path).contains("include");
                }
                _ => self.module(path).items.push(item),
            }
        }
    }

    fn add_child(&mut self, parent: &str, mut child: ItemMod, parents_folder: &Path) {
        let path = format!("{parent}::{}", child.ident);
        let folder = parents_folder.join(child.ident.to_string());

        let items = match child.content {
            Some((_, items)) => items,
            None => {
                let file = parse(&folder.with_extension("rs"));
                child.attrs.extend(file.attrs);
                file.items
            }
        };

        self.module(&path).is_public = is_public(&child.vis, &child.attrs);
        self.add_items(&path, items, &folder);
    }
}

fn parse(file: &Path) -> syn::File {
    let code = std::fs::read_to_string(file)
        .unwrap_or_else(|error| panic!("cannot read {}: {error}", file.display()));
    syn::parse_file(&code).unwrap()
}

fn imports(tree: &UseTree, prefix: &[String], is_public: bool) -> Vec<Import> {
    let extended = |segment: &syn::Ident| {
        let mut path = prefix.to_vec();
        if segment != "self" || prefix.is_empty() {
            path.push(segment.to_string());
        }
        path
    };

    let (name, path) = match tree {
        UseTree::Path(step) => return imports(&step.tree, &extended(&step.ident), is_public),
        UseTree::Group(group) => {
            let trees = group.items.iter();
            return trees
                .flat_map(|tree| imports(tree, prefix, is_public))
                .collect();
        }
        UseTree::Name(leaf) => {
            let path = extended(&leaf.ident);
            (path.last().cloned(), path)
        }
        UseTree::Rename(leaf) => (Some(leaf.rename.to_string()), extended(&leaf.ident)),
        UseTree::Glob(_) => (None, prefix.to_vec()),
    };

    vec![Import {
        name,
        path,
        is_public,
    }]
}

pub(super) fn crate_of(path: &str) -> &str {
    path.split_once("::").map_or(path, |(name, _)| name)
}

/// Whether something is `pub` and not `#[doc(hidden)]`.
pub(super) fn is_public(visibility: &Visibility, attributes: &[Attribute]) -> bool {
    matches!(visibility, Visibility::Public(_)) && is_shown(attributes)
}

/// Whether rustdoc shows something, given that it shows what that is part of.
pub(super) fn is_shown(attributes: &[Attribute]) -> bool {
    !has_attribute(attributes, "doc(hidden)") && !is_for_tests(attributes)
}

pub(super) fn has_attribute(attributes: &[Attribute], wanted: &str) -> bool {
    written(attributes).any(|attribute| attribute == wanted)
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    written(attributes)
        .any(|attribute| attribute == "cfg(test)" || attribute.starts_with("cfg(all(test,"))
}

/// The attributes as text, less the doc comments, which are most of them.
fn written(attributes: &[Attribute]) -> impl Iterator<Item = String> {
    attributes
        .iter()
        .filter(|attribute| !matches!(attribute.meta, syn::Meta::NameValue(_)))
        .map(|attribute| text(&attribute.meta))
}

fn attributes(item: &Item) -> &[Attribute] {
    match item {
        Item::Const(item) => &item.attrs,
        Item::Enum(item) => &item.attrs,
        Item::Fn(item) => &item.attrs,
        Item::Impl(item) => &item.attrs,
        Item::Macro(item) => &item.attrs,
        Item::Mod(item) => &item.attrs,
        Item::Static(item) => &item.attrs,
        Item::Struct(item) => &item.attrs,
        Item::Trait(item) => &item.attrs,
        Item::Type(item) => &item.attrs,
        Item::Use(item) => &item.attrs,
        _ => &[],
    }
}
