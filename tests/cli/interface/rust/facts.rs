//! States a public surface as the lines of `tests/interface/rust.txt`, whose grammar is in
//! `tests/released/src/lib.rs`.

use std::collections::BTreeSet;

use syn::punctuated::Punctuated;
use syn::{
    Attribute, Field, Generics, ImplItem, Item, ItemEnum, ItemImpl, ItemStruct, ItemTrait, Path,
    Token, TraitItem, Variant, parse_quote,
};

use super::names::{Definition, Target};
use super::source::{crate_of, has_attribute, is_public, is_shown};
use super::spelling::{Speller, UNREACHABLE};
use super::surface::{Export, Surface};
use super::text::text;

const CRATE_PREFIX: &str = "pqmesh_";

/// A line with [`UNREACHABLE`] in it is of a public item that names a private one.
pub(super) fn facts(surface: &Surface) -> BTreeSet<String> {
    let mut facts = BTreeSet::new();
    for export in &surface.exports {
        facts.extend(of_export(surface, export));
    }

    // Wherever a block is written, it adds to its type.
    for (module, contents) in &surface.source.modules {
        for item in &contents.items {
            if let Item::Impl(block) = item {
                facts.extend(of_impl(Speller { surface, module }, block));
            }
        }
    }
    facts
}

fn line(module: &str, fact: &str) -> String {
    format!("{}: {fact}", module.trim_start_matches(CRATE_PREFIX))
}

fn of_export(surface: &Surface, export: &Export) -> Vec<String> {
    let facts = match export.target {
        Target::Module(_) => Vec::new(),
        Target::Item(definition) => of_item(surface, export, definition),
        Target::Unread(_) => vec![format!("exports {}", export.name)],
    };

    let lines = facts.iter().map(|fact| line(&export.module, fact));
    lines.collect()
}

/// A type is described at its home. Each of its other paths is an alias of that one.
fn of_item(surface: &Surface, export: &Export, definition: Definition) -> Vec<String> {
    let module = definition.module;
    let spell = Speller { surface, module };
    let name = &export.name;
    let home = surface.home(definition).unwrap();
    let is_home = home == export.path();

    let owner = |generics| Owner {
        spell,
        name,
        generics,
    };

    match definition.item {
        Item::Fn(item) => vec![spell.signature(name, &item.sig)],
        Item::Const(item) => vec![format!("{name}: {}", spell.kind(&item.ty))],
        Item::Static(item) => vec![format!("{name}: {}", spell.kind(&item.ty))],
        Item::Type(item) => {
            let aliased = spell.kind(&item.ty);
            vec![format!("{} = {aliased}", owner(&item.generics).declared())]
        }
        Item::Struct(item) if is_home => owner(&item.generics).of_struct(item),
        Item::Struct(item) => vec![owner(&item.generics).alias_of(&home)],
        Item::Enum(item) if is_home => owner(&item.generics).of_enum(item),
        Item::Enum(item) => vec![owner(&item.generics).alias_of(&home)],
        Item::Trait(item) if is_home => owner(&item.generics).of_trait(item),
        _ => vec![format!("exports {name}")],
    }
}

/// A type or a trait, under one of its public names.
struct Owner<'a> {
    spell: Speller<'a>,
    name: &'a str,
    generics: &'a Generics,
}

impl Owner<'_> {
    /// Such as `Table`, or `for<'a> Row<'a>`.
    fn declared(&self) -> String {
        self.declared_for(self.generics)
    }

    fn declared_for(&self, generics: &Generics) -> String {
        let binder = self.spell.binder(generics);
        format!("{binder}{}{}", self.name, self.arguments())
    }

    fn arguments(&self) -> String {
        text(&self.generics.split_for_impl().1)
    }

    fn alias_of(&self, home: &str) -> String {
        format!("{} = {home}{}", self.declared(), self.arguments())
    }

    fn of_struct(&self, item: &ItemStruct) -> Vec<String> {
        let mut members = Vec::new();
        for (position, field) in item.fields.iter().enumerate() {
            if is_public(&field.vis, &field.attrs) {
                let name = field.ident.as_ref().map_or(position.to_string(), text);
                members.push(format!("{name}: {}", self.spell.kind(&field.ty)));
            }
        }

        let mut facts = self.of_type(&item.attrs, &members, item.fields.len());
        facts.extend(item.fields.iter().filter_map(|field| self.source(field)));
        facts
    }

    fn of_enum(&self, item: &ItemEnum) -> Vec<String> {
        let shown = item.variants.iter().filter(|each| is_shown(&each.attrs));
        let members: Vec<_> = shown.map(|variant| self.variant(variant)).collect();
        let fields = item.variants.iter().flat_map(|variant| &variant.fields);

        let mut facts = self.of_type(&item.attrs, &members, item.variants.len());
        facts.extend(fields.filter_map(|field| self.source(field)));
        facts
    }

    /// `members` are the public ones, of `total`.
    fn of_type(&self, attributes: &[Attribute], members: &[String], total: usize) -> Vec<String> {
        let owner = self.declared();
        let mut facts = vec![owner.clone()];
        facts.extend(members.iter().map(|member| format!("{owner} has {member}")));

        // A type that programs can spell out whole must not gain a member either.
        if members.len() == total && !has_attribute(attributes, "non_exhaustive") {
            facts.push(format!("{owner} has only {total} members"));
        }

        facts.extend(derives(attributes).iter().map(|name| self.derived(name)));
        facts
    }

    fn variant(&self, variant: &Variant) -> String {
        let mut fields = Vec::new();
        for field in &variant.fields {
            let kind = self.spell.kind(&field.ty);
            fields.push(match &field.ident {
                Some(name) => format!("{name}: {kind}"),
                None => kind,
            });
        }

        if has_attribute(&variant.attrs, "non_exhaustive") {
            fields.push("..".to_owned());
        }
        format!("{}({})", variant.ident, fields.join(", "))
    }

    /// A derived trait holds where it holds for each of the type's parameters.
    fn derived(&self, derive: &Path) -> String {
        let mut generics = self.generics.clone();

        let derive = self.spell.path(derive);
        let implemented = match derive.as_str() {
            "Debug" => "std::fmt::Debug",
            "Hash" => "std::hash::Hash",
            "thiserror::Error" => "std::error::Error",
            "serde::Deserialize" => {
                generics.params.insert(0, parse_quote!('de));
                "serde::Deserialize<'de>"
            }
            same_name => same_name,
        };

        for parameter in generics.type_params_mut() {
            parameter.bounds.push(syn::parse_str(implemented).unwrap());
        }
        format!("{} is {implemented}", self.declared_for(&generics))
    }

    /// The conversion that `thiserror` derives for a field marked `#[from]`.
    fn source(&self, field: &Field) -> Option<String> {
        if !has_attribute(&field.attrs, "from") {
            return None;
        }

        let source = self.spell.kind(&field.ty);
        let fact = format!("{} is From<{source}>", self.declared());
        is_nameable(&fact).then_some(fact)
    }

    fn of_trait(&self, item: &ItemTrait) -> Vec<String> {
        let owner = self.declared();
        let mut facts = Vec::new();
        let mut required = Vec::new();

        for member in &item.items {
            let TraitItem::Fn(method) = member else {
                panic!("the list can state only a trait's methods, and {owner} has more");
            };

            let name = method.sig.ident.to_string();
            let signature = self.spell.signature(&name, &method.sig);
            if method.default.is_none() {
                required.push(signature);
            } else if is_shown(&method.attrs) {
                facts.push(format!("{owner} provides {signature}"));
            }
        }

        let needs = format!("{owner} needs only {}", required.join("; "));
        facts.push(needs.trim_end().to_owned());
        facts
    }
}

fn derives(attributes: &[Attribute]) -> Vec<Path> {
    let mut derives = Vec::new();
    for attribute in attributes {
        if attribute.path().is_ident("derive") {
            let list = Punctuated::<Path, Token![,]>::parse_terminated;
            derives.extend(attribute.parse_args_with(list).unwrap());
        }
    }
    derives
}

fn of_impl(spell: Speller, block: &ItemImpl) -> Vec<String> {
    let kind = spell.kind(&block.self_ty);
    if !is_nameable(&kind) || !is_shown(&block.attrs) {
        return Vec::new();
    }

    // Another library's type has no module here, and is listed with the block's crate.
    let (module, name) = split_own_type(&kind).unwrap_or((crate_of(spell.module), &kind));
    let owner = format!("{}{name}", spell.binder(&block.generics));

    let Some((_, implemented, _)) = &block.trait_ else {
        let members = block.items.iter().filter_map(|item| member(spell, item));
        let facts = members.map(|member| format!("{owner} has {member}"));
        return facts.map(|fact| line(module, &fact)).collect();
    };

    // No program can rely on a private trait, or on a conversion from a private type.
    let bound = bound(spell, implemented, &block.items).replace("Self", &kind);
    let mut facts = vec![line(module, &format!("{owner} is {bound}"))];
    facts.retain(|fact| is_nameable(fact));
    facts
}

/// `pqmesh_table` and `Row<'a>` of `pqmesh_table::Row<'a>`.
fn split_own_type(kind: &str) -> Option<(&str, &str)> {
    let path = kind.split('<').next()?;
    let (module, _) = path.rsplit_once("::")?;
    let name = &kind[module.len() + "::".len()..];
    module.starts_with(CRATE_PREFIX).then_some((module, name))
}

fn member(spell: Speller, item: &ImplItem) -> Option<String> {
    match item {
        ImplItem::Fn(method) if is_public(&method.vis, &method.attrs) => {
            Some(spell.signature(&method.sig.ident.to_string(), &method.sig))
        }
        ImplItem::Const(constant) if is_public(&constant.vis, &constant.attrs) => {
            Some(format!("{}: {}", constant.ident, spell.kind(&constant.ty)))
        }
        _ => None,
    }
}

/// A trait with its associated types, such as `FromStr<Err = Error>`.
fn bound(spell: Speller, implemented: &Path, items: &[ImplItem]) -> String {
    let mut bound = spell.path(implemented);
    for item in items {
        if let ImplItem::Type(associated) = item {
            let binding = format!("{} = {}", associated.ident, spell.kind(&associated.ty));
            bound = match bound.strip_suffix('>') {
                Some(open) => format!("{open}, {binding}>"),
                None => format!("{bound}<{binding}>"),
            };
        }
    }
    bound
}

pub(super) fn is_nameable(fact: &str) -> bool {
    !fact.contains(UNREACHABLE)
}
