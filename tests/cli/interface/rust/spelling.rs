//! Spells types and signatures with full public paths, so that they mean the same anywhere.

use std::collections::BTreeMap;

use syn::visit_mut::{self, VisitMut};
use syn::{
    Expr, FnArg, GenericArgument, Generics, Item, ItemType, Path, PathArguments, Signature, Type,
};

use super::names::{Definition, Namespace, Target, resolve};
use super::surface::Surface;
use super::text::text;

/// Stands for the module of something that no program can name.
pub(super) const UNREACHABLE: &str = "UNREACHABLE::";

/// Spells the code of one module.
#[derive(Clone, Copy)]
pub(super) struct Speller<'a> {
    pub(super) surface: &'a Surface<'a>,
    pub(super) module: &'a str,
}

impl<'a> Speller<'a> {
    pub(super) fn kind(mut self, kind: &Type) -> String {
        let mut kind = kind.clone();
        self.visit_type_mut(&mut kind);
        text(&kind)
    }

    pub(super) fn path(mut self, path: &Path) -> String {
        let mut path = path.clone();
        self.visit_path_mut(&mut path);
        text(&path)
    }

    /// Such as `for<'a, T: Clone> `, or nothing if there are no parameters.
    pub(super) fn binder(mut self, generics: &Generics) -> String {
        let mut generics = generics.clone();
        self.visit_generics_mut(&mut generics);

        let (parameters, _, conditions) = generics.split_for_impl();
        let parameters = text(&parameters);
        match (parameters.strip_suffix('>'), conditions) {
            (None, _) => String::new(),
            (Some(open), None) => format!("for{open}> "),
            (Some(open), Some(conditions)) => format!("for{open} {}> ", text(conditions)),
        }
    }

    /// Without the names of its arguments, on which no caller depends.
    pub(super) fn signature(mut self, name: &str, signature: &Signature) -> String {
        let mut signature = signature.clone();
        self.visit_signature_mut(&mut signature);

        let arguments: Vec<_> = signature.inputs.iter().map(argument).collect();
        let head = format!(
            "fn {name}{}({})",
            text(&signature.generics),
            arguments.join(", ")
        );

        let mut parts = vec![
            text(&signature.asyncness),
            head,
            text(&signature.output),
            text(&signature.generics.where_clause),
        ];
        parts.retain(|part| !part.is_empty());
        parts.join(" ")
    }

    /// The speller for the module in which something is defined.
    pub(super) fn at(self, definition: Definition<'a>) -> Self {
        Self {
            module: definition.module,
            ..self
        }
    }

    fn resolve(self, path: &Path, namespace: Namespace) -> Option<Target<'a>> {
        let segments = path.segments.iter();
        let names: Vec<_> = segments.map(|segment| segment.ident.to_string()).collect();
        resolve(self.surface.source, self.module, &names, namespace)
    }

    fn public_path(self, target: Target) -> Option<String> {
        match target {
            Target::Item(definition) => {
                let home = self.surface.home(definition);
                Some(home.unwrap_or_else(|| format!("{UNREACHABLE}{}", definition.name)))
            }
            Target::Unread(path) => Some(path),
            Target::Module(_) => None,
        }
    }

    /// What an alias stands for, with the arguments that `usage` gives it.
    fn expand(mut self, usage: &Path, definition: Definition<'a>, alias: &ItemType) -> Type {
        let mut alias = alias.clone();
        self.at(definition).visit_item_type_mut(&mut alias);

        let mut arguments = type_arguments(usage).into_iter();
        let mut substitution = Substitution::default();
        for parameter in alias.generics.type_params() {
            let given = arguments.next().map(|mut argument| {
                self.visit_type_mut(&mut argument);
                argument
            });
            let argument = given.or_else(|| parameter.default.clone()).unwrap();
            substitution.insert(&parameter.ident.to_string(), argument);
        }

        substitution.visit_type_mut(&mut alias.ty);
        *alias.ty
    }
}

impl VisitMut for Speller<'_> {
    fn visit_path_mut(&mut self, path: &mut Path) {
        visit_mut::visit_path_mut(self, path);

        let target = self.resolve(path, Namespace::Types);
        if let Some(public_path) = target.and_then(|target| self.public_path(target)) {
            let arguments = path.segments.last().unwrap().arguments.clone();
            *path = syn::parse_str(&public_path).unwrap();
            path.segments.last_mut().unwrap().arguments = arguments;
        }
    }

    /// An alias may be private though its type is public, so each is replaced by that type.
    fn visit_type_mut(&mut self, kind: &mut Type) {
        if let Type::Path(usage) = kind
            && let Some(Target::Item(definition)) = self.resolve(&usage.path, Namespace::Types)
            && let Item::Type(alias) = definition.item
        {
            *kind = self.expand(&usage.path, definition, alias);
        } else {
            visit_mut::visit_type_mut(self, kind);
        }
    }

    /// Likewise, a constant in an array's length is replaced by its value.
    fn visit_expr_mut(&mut self, expression: &mut Expr) {
        if let Expr::Path(usage) = expression
            && let Some(Target::Item(definition)) = self.resolve(&usage.path, Namespace::Values)
            && let Item::Const(constant) = definition.item
        {
            let mut value = (*constant.expr).clone();
            self.at(definition).visit_expr_mut(&mut value);
            *expression = match value {
                Expr::Lit(_) => value,
                _ => syn::parse_quote!((#value)),
            };
        } else {
            visit_mut::visit_expr_mut(self, expression);
        }
    }
}

/// Puts types in the place of generic parameters.
#[derive(Default)]
struct Substitution {
    arguments: BTreeMap<String, Type>,
}

impl Substitution {
    fn insert(&mut self, parameter: &str, argument: Type) {
        self.arguments.insert(parameter.to_owned(), argument);
    }
}

impl VisitMut for Substitution {
    fn visit_type_mut(&mut self, kind: &mut Type) {
        match self.arguments.get(&text(kind)) {
            Some(argument) => *kind = argument.clone(),
            None => visit_mut::visit_type_mut(self, kind),
        }
    }
}

fn type_arguments(path: &Path) -> Vec<Type> {
    let PathArguments::AngleBracketed(arguments) = &path.segments.last().unwrap().arguments else {
        return Vec::new();
    };

    let mut kinds = Vec::new();
    for argument in &arguments.args {
        if let GenericArgument::Type(kind) = argument {
            kinds.push(kind.clone());
        }
    }
    kinds
}

fn argument(argument: &FnArg) -> String {
    match argument {
        FnArg::Receiver(receiver) => text(receiver).trim_start_matches("mut ").to_owned(),
        FnArg::Typed(typed) => text(&typed.ty),
    }
}
