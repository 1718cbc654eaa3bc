//! What a program can reach from a crate's root, by paths that are public and not hidden.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::names::{Definition, Namespace, Target, resolve};
use super::source::{Source, crate_of};

pub(super) struct Surface<'a> {
    pub(super) source: &'a Source,
    pub(super) exports: Vec<Export<'a>>,
}

/// One public path. A target may have several.
pub(super) struct Export<'a> {
    /// As a program writes it.
    pub(super) module: String,
    pub(super) name: String,
    pub(super) target: Target<'a>,
}

impl Export<'_> {
    pub(super) fn path(&self) -> String {
        format!("{}::{}", self.module, self.name)
    }

    fn leads_to(&self, definition: Definition) -> bool {
        matches!(self.target, Target::Item(own) if std::ptr::eq(own.item, definition.item))
    }
}

impl<'a> Surface<'a> {
    pub(super) fn of(source: &'a Source) -> Self {
        let mut surface = Self {
            source,
            exports: Vec::new(),
        };

        for root in source.modules.keys().filter(|path| !path.contains("::")) {
            surface.add_module(root, root);
        }
        surface
    }

    /// The one path under which an item is described; `None` if no program can name it.
    ///
    /// It depends on the public paths alone, so that an item can move among private modules.
    pub(super) fn home(&self, definition: Definition) -> Option<String> {
        let exports = self.exports.iter();
        let home = exports
            .filter(|export| export.leads_to(definition))
            .min_by_key(|export| {
                let is_in_other_crate = crate_of(&export.module) != crate_of(definition.module);
                let is_renamed = *definition.name != export.name;
                let depth = export.module.matches("::").count();
                (is_in_other_crate, is_renamed, Reverse(depth), export.path())
            });
        home.map(Export::path)
    }

    /// Adds what is in `module`, which programs know as `public_path`.
    fn add_module(&mut self, module: &str, public_path: &str) {
        for name in self.public_names(module, &mut BTreeSet::new()) {
            for target in self.public_targets(module, &name) {
                if let Target::Module(child) = target {
                    self.add_module(child, &format!("{public_path}::{name}"));
                }

                self.exports.push(Export {
                    module: public_path.to_owned(),
                    name: name.clone(),
                    target,
                });
            }
        }
    }

    /// `visited` holds the modules whose names are counted already.
    fn public_names(&self, path: &str, visited: &mut BTreeSet<String>) -> BTreeSet<String> {
        let mut names = BTreeSet::new();
        if !visited.insert(path.to_owned()) {
            return names;
        }

        for (other, module) in &self.source.modules {
            if let Some((parent, name)) = other.rsplit_once("::")
                && parent == path
                && module.is_public
            {
                names.insert(name.to_owned());
            }
        }

        let module = &self.source.modules[path];
        for item in &module.items {
            let definition = Definition::of(path, item).filter(|item| item.is_public);
            names.extend(definition.map(|item| item.name.to_string()));
        }

        for import in module.imports.iter().filter(|import| import.is_public) {
            if let Some(name) = &import.name {
                names.insert(name.clone());
                continue;
            }

            match resolve(self.source, path, &import.path, Namespace::Types) {
                Some(Target::Module(origin)) => names.extend(self.public_names(origin, visited)),
                _ => panic!("{path} exports unknown names by a glob; name each of them"),
            }
        }
        names
    }

    /// A name that is public in one namespace may be private in another.
    fn public_targets(&self, module: &str, name: &str) -> Vec<Target<'a>> {
        let path = [name.to_owned()];
        let mut targets: Vec<_> = [Namespace::Types, Namespace::Values, Namespace::Macros]
            .into_iter()
            .filter_map(|namespace| resolve(self.source, module, &path, namespace))
            .collect();

        // Such as a variant of an enum, or an item that a macro defines.
        if targets.is_empty() {
            targets.push(Target::Unread(format!("{module}::{name}")));
        }

        targets.retain(|target| match target {
            Target::Module(path) => self.source.modules[*path].is_public,
            Target::Item(definition) => definition.is_public,
            Target::Unread(_) => true,
        });
        targets
    }
}
