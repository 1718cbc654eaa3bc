//! Adds the crates' public items to `tests/interface/rust.txt`, as is done at each release. The
//! crate in `tests/released` makes the compiler hold that list.
//!
//! Items are read from the source, where the lint `unreachable_pub` makes `pub` mean public.

use std::collections::BTreeSet;
use std::path::Path;

use quote::ToTokens;
use syn::{
    Attribute, Field, FnArg, ImplItem, Item, ItemImpl, ItemTrait, Signature, TraitItem, UseTree,
    Variant, Visibility,
};

use crate::architecture::{crates, source};
use crate::user::repository;

#[test]
#[ignore = "changes the list of released items"]
fn record_the_public_rust_items() {
    let path = repository("tests/interface/rust.txt");
    let released = std::fs::read_to_string(&path).unwrap();
    let mut facts: BTreeSet<_> = released.lines().map(str::to_owned).collect();

    for name in crates() {
        let source = source(name);
        let mut found = Found::default();
        found.file(name, &source.join("lib.rs"), &source);
        assert!(!found.facts.is_empty(), "{name} has no public item");

        for (implementor, fact) in found.implementations {
            if found.types.contains(&implementor) || fact.contains("v1::") {
                facts.insert(format!("{name}: {fact}"));
            }
        }
        facts.extend(found.facts);
    }

    let list: String = facts.iter().map(|fact| format!("{fact}\n")).collect();
    std::fs::write(path, list).unwrap();
}

/// What one crate's source holds.
#[derive(Default)]
struct Found {
    facts: Vec<String>,
    /// The names of the public structs and enums.
    types: BTreeSet<String>,
    /// Each implementation of a trait, after the name of its type.
    implementations: Vec<(String, String)>,
}

impl Found {
    /// `scope` is the nearest public module, so that an item can move among the private ones.
    /// `below` is the folder of the file's child modules.
    fn file(&mut self, scope: &str, file: &Path, below: &Path) {
        let code = std::fs::read_to_string(file).unwrap();
        for item in syn::parse_file(&code).unwrap().items {
            self.item(scope, below, &item);
        }
    }

    fn add(&mut self, scope: &str, fact: String) {
        self.facts.push(format!("{scope}: {fact}"));
    }

    fn item(&mut self, scope: &str, below: &Path, item: &Item) {
        match item {
            Item::Mod(module) if module.content.is_none() => {
                let inner = if is_pub(&module.vis) {
                    format!("{scope}::{}", module.ident)
                } else {
                    scope.into()
                };
                let folder = below.join(module.ident.to_string());
                self.file(&inner, &folder.with_extension("rs"), &folder);
            }
            Item::Use(item) if is_pub(&item.vis) => {
                for name in exported(&item.tree) {
                    self.add(scope, format!("exports {name}"));
                }
            }
            Item::Fn(item) if is_pub(&item.vis) => self.add(scope, signature(&item.sig)),
            Item::Const(item) if is_pub(&item.vis) => {
                self.add(scope, format!("{}: {}", item.ident, text(&item.ty)));
            }
            Item::Type(item) if is_pub(&item.vis) => {
                self.add(scope, format!("{} = {}", item.ident, text(&item.ty)));
            }
            Item::Struct(item) if is_pub(&item.vis) => {
                let public = item.fields.iter().filter(|field| is_pub(&field.vis));
                let members: Vec<_> = public.map(field).collect();
                let all_public = members.len() == item.fields.len();
                self.data(scope, &item.ident, &item.attrs, all_public, &members);
            }
            Item::Enum(item) if is_pub(&item.vis) => {
                let members: Vec<_> = item.variants.iter().map(variant).collect();
                self.data(scope, &item.ident, &item.attrs, true, &members);
            }
            Item::Trait(item) if is_pub(&item.vis) => self.add(scope, required_methods(item)),
            Item::Impl(block) => self.implementation(scope, block),
            _ => {}
        }
    }

    fn implementation(&mut self, scope: &str, block: &ItemImpl) {
        let with_generics = text(&block.self_ty);
        let name = with_generics.split('<').next().unwrap();

        if let Some((_, implemented, _)) = &block.trait_ {
            let fact = format!("{name} is {}", text(implemented));
            self.implementations.push((name.to_owned(), fact));
        }

        for item in &block.items {
            let member = match item {
                ImplItem::Fn(method) if is_pub(&method.vis) => signature(&method.sig),
                ImplItem::Const(constant) if is_pub(&constant.vis) => {
                    format!("{}: {}", constant.ident, text(&constant.ty))
                }
                _ => continue,
            };
            self.add(scope, format!("{name} has {member}"));
        }
    }

    /// A struct or an enum. One that callers can spell out whole must not gain a member either.
    fn data(
        &mut self,
        scope: &str,
        name: &syn::Ident,
        attributes: &[Attribute],
        all_public: bool,
        members: &[String],
    ) {
        self.types.insert(name.to_string());
        self.add(scope, name.to_string());
        for member in members {
            self.add(scope, format!("{name} has {member}"));
        }

        if all_public && named(attributes, "non_exhaustive").next().is_none() {
            self.add(scope, format!("{name} has only {} members", members.len()));
        }

        for derive in named(attributes, "derive") {
            for derived in text(&derive.meta.require_list().unwrap().tokens).split(", ") {
                self.add(scope, format!("{name} is {derived}"));
            }
        }
    }
}

/// Code with the spacing that rustfmt would give it.
fn text(tokens: &impl ToTokens) -> String {
    let mut text = tokens.to_token_stream().to_string();
    for (loose, tight) in [
        (" :: ", "::"),
        (" < ", "<"),
        ("< ", "<"),
        (" >", ">"),
        (" ,", ","),
        ("& ", "&"),
        (" (", "("),
        (" ;", ";"),
        (" :", ":"),
    ] {
        text = text.replace(loose, tight);
    }
    text
}

fn is_pub(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

fn named<'a>(attributes: &'a [Attribute], name: &str) -> impl Iterator<Item = &'a Attribute> {
    attributes
        .iter()
        .filter(move |attribute| attribute.path().is_ident(name))
}

/// Without the names of its arguments, on which no caller depends.
fn signature(signature: &Signature) -> String {
    let arguments: Vec<_> = signature.inputs.iter().map(argument).collect();
    let whole = format!(
        "{} fn {}{}({}) {} {}",
        text(&signature.asyncness),
        signature.ident,
        text(&signature.generics),
        arguments.join(", "),
        text(&signature.output),
        text(&signature.generics.where_clause),
    );
    whole.trim().to_owned()
}

fn argument(argument: &FnArg) -> String {
    match argument {
        FnArg::Receiver(receiver) => text(receiver).trim_start_matches("mut ").to_owned(),
        FnArg::Typed(typed) => text(&typed.ty),
    }
}

fn field(field: &Field) -> String {
    match &field.ident {
        Some(name) => format!("{name}: {}", text(&field.ty)),
        None => text(&field.ty),
    }
}

fn variant(variant: &Variant) -> String {
    let fields: Vec<_> = variant.fields.iter().map(field).collect();
    format!("{}({})", variant.ident, fields.join(", "))
}

fn required_methods(item: &ItemTrait) -> String {
    let mut required = Vec::new();
    for member in &item.items {
        if let TraitItem::Fn(method) = member
            && method.default.is_none()
        {
            required.push(signature(&method.sig));
        }
    }
    format!("{} needs only {}", item.ident, required.join("; "))
}

fn exported(tree: &UseTree) -> Vec<String> {
    match tree {
        UseTree::Path(path) => exported(&path.tree),
        UseTree::Group(group) => group.items.iter().flat_map(exported).collect(),
        UseTree::Rename(rename) => vec![rename.rename.to_string()],
        name => vec![text(name)],
    }
}
