//! Finds what a path in the source stands for, through imports, renames and globs.

use syn::{Ident, Item};

use super::source::{Source, crate_of, is_public, is_shown};

/// One name can stand for something else in each, as for the module and the function `plan`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Namespace {
    Types,
    Values,
    Macros,
}

#[derive(Clone)]
pub(super) enum Target<'a> {
    Module(&'a str),
    Item(Definition<'a>),
    /// The path of something in a dependency, or in generated code.
    Unread(String),
}

/// An item that has a name, and where it is written.
#[derive(Clone, Copy)]
pub(super) struct Definition<'a> {
    pub(super) module: &'a str,
    pub(super) name: &'a Ident,
    pub(super) item: &'a Item,
    /// Whether it is declared `pub` and not hidden. It may still be out of reach.
    pub(super) is_public: bool,
    namespace: Namespace,
}

impl<'a> Definition<'a> {
    pub(super) fn of(module: &'a str, item: &'a Item) -> Option<Self> {
        use Namespace::{Macros, Types, Values};

        let (name, namespace, is_public) = match item {
            Item::Const(item) => (&item.ident, Values, is_public(&item.vis, &item.attrs)),
            Item::Enum(item) => (&item.ident, Types, is_public(&item.vis, &item.attrs)),
            Item::Fn(item) => (&item.sig.ident, Values, is_public(&item.vis, &item.attrs)),
            Item::Macro(item) => (item.ident.as_ref()?, Macros, is_shown(&item.attrs)),
            Item::Static(item) => (&item.ident, Values, is_public(&item.vis, &item.attrs)),
            Item::Struct(item) => (&item.ident, Types, is_public(&item.vis, &item.attrs)),
            Item::Trait(item) => (&item.ident, Types, is_public(&item.vis, &item.attrs)),
            Item::Type(item) => (&item.ident, Types, is_public(&item.vis, &item.attrs)),
            _ => return None,
        };

        Some(Self {
            module,
            name,
            item,
            is_public,
            namespace,
        })
    }
}

/// What `path` stands for where it is written in `module`. `None` for what no module defines, such
/// as `u32`, `Option` or a generic parameter.
pub(super) fn resolve<'a>(
    source: &'a Source,
    module: &str,
    path: &[String],
    namespace: Namespace,
) -> Option<Target<'a>> {
    let mut search = Search {
        source,
        open: Vec::new(),
    };
    search.path(module, path, namespace)
}

struct Search<'a> {
    source: &'a Source,
    /// The names that are being looked up. Globs can lead back to one of them.
    open: Vec<(String, Namespace)>,
}

impl<'a> Search<'a> {
    fn path(&mut self, module: &str, path: &[String], namespace: Namespace) -> Option<Target<'a>> {
        let (name, prefix) = path.split_last()?;
        if prefix.is_empty() {
            return self.first_segment(module, name, namespace);
        }

        let Some(parent) = self.path(module, prefix, Namespace::Types) else {
            let is_in_dependency = prefix.len() == 1;
            return is_in_dependency.then(|| Target::Unread(path.join("::")));
        };

        match parent {
            Target::Module(parent) => self.name(parent, name, namespace).or_else(|| {
                let is_generated = self.source.modules[parent].is_generated;
                is_generated.then(|| Target::Unread(format!("{parent}::{name}")))
            }),
            Target::Unread(parent) => Some(Target::Unread(format!("{parent}::{name}"))),
            Target::Item(_) => None,
        }
    }

    fn first_segment(
        &mut self,
        module: &str,
        name: &str,
        namespace: Namespace,
    ) -> Option<Target<'a>> {
        match name {
            "crate" => self.module(crate_of(module)),
            "self" => self.module(module),
            _ => self
                .name(module, name, namespace)
                .or_else(|| self.module(name)),
        }
    }

    fn module(&self, path: &str) -> Option<Target<'a>> {
        let (path, _) = self.source.modules.get_key_value(path)?;
        Some(Target::Module(path))
    }

    fn name(&mut self, module: &str, name: &str, namespace: Namespace) -> Option<Target<'a>> {
        if name == "super" {
            return self.module(module.rsplit_once("::")?.0);
        }

        let wanted = (format!("{module}::{name}"), namespace);
        if self.open.contains(&wanted) {
            return None;
        }

        self.open.push(wanted);
        let target = self
            .defined(module, name, namespace)
            .or_else(|| self.imported(module, name, namespace))
            .or_else(|| self.imported_by_glob(module, name, namespace));
        self.open.pop();
        target
    }

    fn defined(&self, module: &str, name: &str, namespace: Namespace) -> Option<Target<'a>> {
        if namespace == Namespace::Types
            && let Some(child) = self.module(&format!("{module}::{name}"))
        {
            return Some(child);
        }

        let (path, module) = self.source.modules.get_key_value(module)?;
        let items = module.items.iter();
        items
            .filter_map(|item| Definition::of(path, item))
            .find(|definition| definition.name == name && definition.namespace == namespace)
            .map(Target::Item)
    }

    fn imported(&mut self, module: &str, name: &str, namespace: Namespace) -> Option<Target<'a>> {
        let imports = self.source.modules[module].imports.iter();
        imports
            .filter(|import| import.name.as_deref() == Some(name))
            .find_map(|import| self.path(module, &import.path, namespace))
    }

    fn imported_by_glob(
        &mut self,
        module: &str,
        name: &str,
        namespace: Namespace,
    ) -> Option<Target<'a>> {
        let imports = self.source.modules[module].imports.iter();
        let mut globs = imports.filter(|import| import.name.is_none());

        globs.find_map(
            |glob| match self.path(module, &glob.path, Namespace::Types)? {
                Target::Module(origin) => self.name(origin, name, namespace),
                _ => None,
            },
        )
    }
}
