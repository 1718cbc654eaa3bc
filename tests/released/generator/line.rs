//! Parses a line of the list. Its grammar is in `src/lib.rs`.

use crate::brackets::{split, split_once};

pub(crate) struct Line<'a> {
    pub(crate) text: &'a str,
    /// Without the `pqmesh_` of its crate.
    pub(crate) module: &'a str,
    pub(crate) fact: Fact<'a>,
}

pub(crate) enum Fact<'a> {
    Exports(&'a str),
    Function(&'a str),
    Constant { name: &'a str, kind: &'a str },
    About(Owner<'a>, Claim<'a>),
}

/// The type or trait that a fact is about.
#[derive(Clone, Copy)]
pub(crate) struct Owner<'a> {
    /// With its generic arguments.
    pub(crate) kind: &'a str,
    /// The generic parameters for which the fact holds, with their bounds.
    pub(crate) parameters: &'a str,
    /// Further bounds, as they follow `where`.
    pub(crate) conditions: &'a str,
}

pub(crate) enum Claim<'a> {
    Exists,
    IsAliasOf(&'a str),
    Implements(&'a str),
    Has(Member<'a>),
    HasOnly(usize),
    NeedsOnly(Vec<&'a str>),
    Provides(&'a str),
}

pub(crate) enum Member<'a> {
    Method(&'a str),
    Constant { name: &'a str, kind: &'a str },
    Field { name: &'a str, kind: &'a str },
    Variant { name: &'a str, fields: Vec<&'a str> },
}

impl<'a> Line<'a> {
    pub(crate) fn parse(text: &'a str) -> Self {
        let (module, fact) = text.split_once(": ").expect("MODULE: FACT");
        Self {
            text,
            module,
            fact: Fact::parse(fact),
        }
    }

    pub(crate) fn path(&self) -> String {
        format!("pqmesh_{}", self.module)
    }

    /// The owner and the claim, if the line is about the type `name` of `module`.
    pub(crate) fn about(&self, module: &str, name: &str) -> Option<(Owner<'a>, &Claim<'a>)> {
        match &self.fact {
            Fact::About(owner, claim) if self.module == module && owner.name() == name => {
                Some((*owner, claim))
            }
            _ => None,
        }
    }
}

impl<'a> Fact<'a> {
    fn parse(text: &'a str) -> Self {
        if let Some(name) = text.strip_prefix("exports ") {
            return Self::Exports(name);
        }
        if is_function(text) {
            return Self::Function(text);
        }
        if let Some((name, kind)) = text.split_once(": ")
            && is_identifier(name)
        {
            return Self::Constant { name, kind };
        }

        let (binder, rest) = match text.strip_prefix("for<") {
            Some(generic) => split_once(generic, "> ").expect("the end of `for<`"),
            None => ("", text),
        };
        let (parameters, conditions) = split_once(binder, " where ").unwrap_or((binder, ""));
        let (kind, claim) = Claim::parse(rest);

        let owner = Owner {
            kind,
            parameters,
            conditions,
        };
        Self::About(owner, claim)
    }
}

impl<'a> Owner<'a> {
    pub(crate) fn name(&self) -> &'a str {
        self.kind
            .split_once('<')
            .map_or(self.kind, |(name, _)| name)
    }

    /// The parameters without their bounds.
    pub(crate) fn arguments(&self) -> String {
        let mut names = Vec::new();
        for parameter in split(self.parameters, ",") {
            let (name, _) = parameter.split_once(':').unwrap_or((parameter, ""));
            names.push(name.trim_start_matches("const "));
        }
        names.join(", ")
    }

    /// The oldest lines name a generic type without its parameters. Its declaration has them.
    pub(crate) fn with_declared_generics(self, module: &str, lines: &[Line<'a>]) -> Self {
        if self.kind != self.name() || !self.parameters.is_empty() {
            return self;
        }

        lines
            .iter()
            .filter_map(|line| line.about(module, self.kind))
            .find(|(owner, claim)| matches!(claim, Claim::Exists) && owner.kind != self.kind)
            .map_or(self, |(declared, _)| declared)
    }

    /// The type with `'static` for each lifetime and `()` for each other parameter. `None` if a
    /// bound may rule those out.
    pub(crate) fn example(&self) -> Option<String> {
        if self.parameters.is_empty() {
            return Some(self.kind.to_owned());
        }
        if self.parameters.contains(':') || !self.conditions.is_empty() {
            return None;
        }

        let mut arguments = Vec::new();
        for parameter in split(self.parameters, ",") {
            let is_lifetime = parameter.starts_with('\'');
            arguments.push(if is_lifetime { "'static" } else { "()" });
        }
        Some(format!("{}<{}>", self.name(), arguments.join(", ")))
    }
}

impl<'a> Claim<'a> {
    /// Returns the type that the text starts with, and what the rest says of it.
    fn parse(text: &'a str) -> (&'a str, Self) {
        if let Some((kind, bound)) = split_once(text, " is ") {
            (kind, Self::Implements(bound.trim_end_matches(',')))
        } else if let Some((kind, members)) = split_once(text, " has only ") {
            let count = members.trim_end_matches(" members").parse();
            (kind, Self::HasOnly(count.expect("a number of members")))
        } else if let Some((kind, member)) = split_once(text, " has ") {
            (kind, Self::Has(Member::parse(member)))
        } else if let Some((kind, methods)) = split_once(text, " needs only") {
            (kind, Self::NeedsOnly(split(methods, ";")))
        } else if let Some((kind, method)) = split_once(text, " provides ") {
            (kind, Self::Provides(method))
        } else if let Some((kind, aliased)) = split_once(text, " = ") {
            (kind, Self::IsAliasOf(aliased))
        } else {
            (text, Self::Exists)
        }
    }
}

impl<'a> Member<'a> {
    fn parse(text: &'a str) -> Self {
        if is_function(text) {
            return Self::Method(text);
        }

        if let Some((name, rest)) = text.split_once('(')
            && is_identifier(name)
        {
            let fields = split(rest.strip_suffix(')').expect("the end of a variant"), ",");
            return Self::Variant { name, fields };
        }

        // The oldest lines give the one field of a tuple struct by its type alone.
        let (name, kind) = text.split_once(": ").unwrap_or(("0", text));
        if name.starts_with(char::is_uppercase) {
            Self::Constant { name, kind }
        } else {
            Self::Field { name, kind }
        }
    }
}

fn is_function(text: &str) -> bool {
    text.starts_with("fn ") || text.starts_with("async fn ")
}

fn is_identifier(text: &str) -> bool {
    let is_allowed = |character: char| character.is_alphanumeric() || character == '_';
    !text.is_empty() && text.chars().all(is_allowed)
}
