//! The code that relies on each kind of fact.

use std::collections::BTreeSet;

use crate::function::{self, Function, NAME};
use crate::line::{Claim, Fact, Line, Member, Owner};

/// Items for a block in which the names of the line's module are in scope.
pub(crate) fn of(line: &Line, lines: &[Line]) -> String {
    let path = line.path();

    let code = match &line.fact {
        Fact::Exports(name) => format!("use {path}::{name};"),
        Fact::Function(listed) => Function::calling("", listed).definition(),
        Fact::Constant { name, kind } => constant(&path, name, kind).definition(),
        Fact::About(owner, claim) => {
            let owner = owner.with_declared_generics(line.module, lines);
            of_claim(line, owner, claim, lines)
        }
    };

    // Some of the oldest lines have a path from their crate's root, whose start is a short name.
    code.replace("crate::", "")
}

fn of_claim(line: &Line, owner: Owner, claim: &Claim, lines: &[Line]) -> String {
    let qualified = format!("{}::{}", line.path(), owner.kind);

    match claim {
        Claim::Exists => conversion(owner, &qualified, &qualified),
        Claim::IsAliasOf(aliased) => conversion(owner, &qualified, aliased),
        Claim::Implements(bound) => conversion(owner, owner.kind, &format!("impl {bound}")),
        Claim::Has(member) => on_type(owner, &of_member(member)),
        Claim::HasOnly(count) => on_type(owner, &exhaustive(line.module, owner, *count, lines)),
        Claim::NeedsOnly(methods) => implementation(owner, methods),
        Claim::Provides(method) => on_trait(owner, &Function::calling("Self::", method)),
    }
}

/// Returns a value of one type as the other. The first argument lends its lifetime to any
/// reference in `to`.
fn conversion(owner: Owner, from: &str, to: &str) -> String {
    let Owner {
        parameters,
        conditions,
        ..
    } = owner;
    format!("fn {NAME}<{parameters}>(_: &(), value: {from}) -> {to} where {conditions} {{ value }}")
}

/// Makes `function` a method of the type, so that `Self` and elided lifetimes mean what they did.
fn on_type(owner: Owner, function: &Function) -> String {
    let Owner {
        kind,
        parameters,
        conditions,
    } = owner;
    let arguments = owner.arguments();
    let signature = &function.signature;
    let definition = function.definition();

    format!(
        "trait Reliance<{parameters}>: Sized where {conditions} {{ {signature}; }} \
         impl<{parameters}> Reliance<{arguments}> for {kind} where {conditions} {{ {definition} }}"
    )
}

/// Makes `function` a method of whatever implements the trait.
fn on_trait(owner: Owner, function: &Function) -> String {
    let Owner {
        kind,
        parameters,
        conditions,
    } = owner;
    let definition = function.definition();

    format!("trait Reliance<{parameters}>: {kind} + Sized where {conditions} {{ {definition} }}")
}

/// Implements a trait with the listed methods alone.
fn implementation(owner: Owner, methods: &[&str]) -> String {
    let mut definitions = String::new();
    for method in methods {
        let signature = Function::calling("Self::", method).signature;
        definitions += &signature.replace(NAME, function::name_in(method));
        definitions += " { unreachable!() } ";
    }

    let Owner {
        kind,
        parameters,
        conditions,
    } = owner;
    format!("struct Own; impl<{parameters}> {kind} for Own where {conditions} {{ {definitions} }}")
}

fn of_member(member: &Member) -> Function {
    match member {
        Member::Method(listed) => Function::calling("Self::", listed),
        Member::Constant { name, kind } => constant("Self", name, kind),
        Member::Field { name, kind } => {
            let body = format!("let _: *mut {kind} = &raw mut self.{name};");
            Function::new("(&mut self)", body)
        }
        Member::Variant { name, fields } => match fields.split_last() {
            Some((&"..", known)) => destructuring(name, known),
            _ => construction(name, fields),
        },
    }
}

fn constant(owner: &str, name: &str, kind: &str) -> Function {
    Function::new("()", format!("let _: &{kind} = &{owner}::{name};"))
}

/// The name, or else the position, and the type of each of a variant's fields.
fn named<'a>(fields: &[&'a str]) -> Vec<(String, &'a str)> {
    let mut named = Vec::new();
    for (position, field) in fields.iter().enumerate() {
        named.push(match field.split_once(": ") {
            Some((name, kind)) => (name.to_owned(), kind),
            None => (position.to_string(), *field),
        });
    }
    named
}

fn construction(variant: &str, fields: &[&str]) -> Function {
    let mut parameters = String::new();
    let mut values = String::new();
    for (name, kind) in named(fields) {
        parameters += &format!("field_{name}: {kind}, ");
        values += &format!("{name}: field_{name}, ");
    }

    let body = format!("Self::{variant} {{ {values} }}");
    Function::new(&format!("({parameters}) -> Self"), body)
}

/// For a `#[non_exhaustive]` variant, which no other crate can construct.
fn destructuring(variant: &str, fields: &[&str]) -> Function {
    let mut patterns = String::new();
    let mut checks = String::new();
    for (name, kind) in named(fields) {
        patterns += &format!("{name}: field_{name}, ");
        checks += &format!("let _: &{kind} = field_{name}; ");
    }

    let body = format!("if let Self::{variant} {{ {patterns} .. }} = self {{ {checks} }}");
    Function::new("(&self)", body)
}

/// Names every listed field or variant with no `..` or `_`, which fails once there is another.
fn exhaustive(module: &str, owner: Owner, count: usize, lines: &[Line]) -> Function {
    let mut arms = BTreeSet::new();
    let mut fields = BTreeSet::new();
    for line in lines {
        match line.about(module, owner.name()) {
            Some((_, Claim::Has(Member::Variant { name, .. }))) => {
                arms.insert(format!("Self::{name} {{ .. }} => {{}} "));
            }
            Some((_, Claim::Has(Member::Field { name, .. }))) => {
                fields.insert(format!("{name}: _, "));
            }
            _ => {}
        }
    }

    // To record the other member must not make the break go away.
    let body = if arms.len() + fields.len() != count {
        let name = owner.name();
        format!("compile_error!(\"{name} was released with only {count} members\")")
    } else if arms.is_empty() {
        format!("let Self {{ {} }} = self;", String::from_iter(fields))
    } else {
        format!("match self {{ {} }}", String::from_iter(arms))
    };
    Function::new("(&self)", body)
}
