//! Turns each line of `tests/interface/rust.txt` into code that compiles only while it holds.
//!
//! A line is `MODULE: FACT`, such as `table: Row has fn flag(&self, &str) -> Option<bool>`.

use std::path::Path;

const LIST: &str = "../interface/rust.txt";

/// Facts that name a private type, on which no program can have relied.
const UNNAMEABLE: [&str; 1] = ["Histogram is TryFrom<Stored>"];

/// The list spells a name as its source file did. In a line that starts so, the second name
/// stands for the third.
const RESPELT: [(&str, &str, &str); 6] = [
    ("agent: Spool", "Error", "pqmesh_profile::Error"),
    (
        "collector: Error is From<Mistake>",
        "Error",
        "pqmesh_profile::Error",
    ),
    (
        "collector: Error is From<rusqlite",
        "Error is",
        "store::Error is",
    ),
    ("deploy: Fleet", "Error", "pqmesh_profile::Error"),
    ("deploy: fn find", "find", "find_terraform"),
    (
        "simulator::tables: fn sampled",
        "Settings",
        "pqmesh_simulator::sampled::Settings",
    ),
];

fn main() {
    println!("cargo::rerun-if-changed={LIST}");
    let list = std::fs::read_to_string(LIST).expect("the list of released items");

    let mut code = String::new();
    for line in list.lines() {
        let (module, fact) = line.split_once(": ").expect("MODULE: FACT");
        if UNNAMEABLE.contains(&fact) {
            continue;
        }

        let fact = match RESPELT.iter().find(|(start, ..)| line.starts_with(start)) {
            Some((_, listed, meant)) => fact.replace(listed, meant),
            None => fact.to_owned(),
        };
        let imports = imports(module);
        let usage = usage(module, &fact, &list);
        code += &format!("// {line}\nconst _: () = {{ {imports} {{ {usage} }} }}}};\n");
    }

    let directory = std::env::var("OUT_DIR").expect("Cargo sets OUT_DIR");
    std::fs::write(Path::new(&directory).join("usages.rs"), code).expect("OUT_DIR is writable");
}

/// Brings in the names that the facts of `module` use: its crate's, and over those its own.
/// Leaves one block open.
fn imports(module: &str) -> String {
    let crate_name = module.split("::").next().expect("a crate");
    let others = match module {
        "collector" => "use pqmesh_collector::plan::Mistake;",
        "collector::plan" => "use pqmesh_profile::Error;",
        "collector::store" => "type Result<T> = std::result::Result<T, Error>;",
        "simulator" => "use pqmesh_simulator::{model::*, sampled::Settings, studies::Parameters};",
        "simulator::model" => "use pqmesh_simulator::studies::Parameters;",
        "simulator::tables" => "use pqmesh_simulator::{events::Settings, rehearsal::*};",
        _ => "",
    };
    format!("use pqmesh_{crate_name}::*; {{ use pqmesh_{module}::*; {others}")
}

/// Code that relies on `fact`.
fn usage(module: &str, fact: &str, list: &str) -> String {
    let path = format!("pqmesh_{module}");
    let fact = fact.replace("crate::", "");

    if let Some(name) = fact.strip_prefix("exports ") {
        return format!("use {path}::{name};");
    }
    if is_function(&fact) {
        return function(&path, &fact).definition();
    }

    let (name, rest) = fact.split_once(' ').unwrap_or((&fact, ""));
    if rest.is_empty() {
        format!("use {path}::{name};")
    } else if let Some(constant) = name.strip_suffix(':') {
        format!("fn usage() {{ let _: {rest} = {path}::{constant}; }}")
    } else if let Some(aliased) = rest.strip_prefix("= ") {
        format!("fn usage(value: {path}::{name}) -> {aliased} {{ value }}")
    } else if let Some(bound) = rest.strip_prefix("is ") {
        implements(name, bound)
    } else if let Some(methods) = rest.strip_prefix("needs only ") {
        implementable(&format!("{path}::{name}"), methods)
    } else if rest.starts_with("has only ") {
        on_type(&path, name, &exhaustive(module, name, list))
    } else {
        let member = rest.strip_prefix("has ").expect("a known kind of fact");
        on_type(&path, name, &member_usage(member))
    }
}

fn is_function(fact: &str) -> bool {
    fact.starts_with("fn ") || fact.starts_with("async fn ")
}

/// A function named `usage`.
struct Usage {
    signature: String,
    body: String,
}

impl Usage {
    fn new(signature: &str, body: String) -> Self {
        Self {
            signature: signature.to_owned(),
            body,
        }
    }

    fn definition(&self) -> String {
        format!("{} {{ {} }}", self.signature, self.body)
    }
}

/// Makes `usage` a method of the type, so that `Self` and elided lifetimes mean what they did.
fn on_type(path: &str, name: &str, usage: &Usage) -> String {
    let generics = match name {
        "Inputs" | "LimitedArchive" | "Matrix" | "Pair" | "Report" | "Row" => "<'a>",
        "Builder" => "<R>",
        "Trial" => "<S>",
        _ => "",
    };
    let signature = &usage.signature;
    let definition = usage.definition();
    format!(
        "trait Usage{generics}: Sized {{ {signature}; }} \
         impl{generics} Usage{generics} for {path}::{name}{generics} {{ {definition} }}"
    )
}

/// Uses a method, a constant, a field or a variant.
fn member_usage(member: &str) -> Usage {
    if is_function(member) {
        return function("Self", member);
    }
    if let Some((variant, fields)) = variant(member) {
        return construction(variant, fields);
    }

    // The one field of a tuple struct is listed by its type alone.
    let (name, kind) = member.split_once(": ").unwrap_or(("0", member));
    if name.starts_with(char::is_uppercase) {
        Usage::new("fn usage()", format!("let _: {kind} = Self::{name};"))
    } else {
        let body = format!("let _: &mut {kind} = &mut self.{name};");
        Usage::new("fn usage(&mut self)", body)
    }
}

/// The name and the fields of `Name(fields)`.
fn variant(member: &str) -> Option<(&str, &str)> {
    let (name, fields) = member.strip_suffix(')')?.split_once('(')?;
    name.chars()
        .all(char::is_alphanumeric)
        .then_some((name, fields))
}

fn construction(variant: &str, fields: &str) -> Usage {
    let mut parameters = Vec::new();
    let mut values = Vec::new();
    for (index, field) in split_list(fields).into_iter().enumerate() {
        let position = index.to_string();
        let (name, kind) = field.split_once(": ").unwrap_or((&position, field));
        parameters.push(format!("a{index}: {kind}"));
        values.push(format!("{name}: a{index}"));
    }
    Usage {
        signature: format!("fn usage({}) -> Self", parameters.join(", ")),
        body: format!("Self::{variant} {{ {} }}", values.join(", ")),
    }
}

/// Names every listed field or variant with no `..` or `_`, which fails once there is another.
fn exhaustive(module: &str, name: &str, list: &str) -> Usage {
    let prefix = format!("{module}: {name} has ");
    let mut arms = Vec::new();
    let mut fields = Vec::new();
    for member in list.lines().filter_map(|line| line.strip_prefix(&prefix)) {
        if let Some((variant, _)) = variant(member) {
            arms.push(format!("Self::{variant} {{ .. }} => {{}}"));
        } else if let Some((field, _)) = member.split_once(": ")
            && field.starts_with(char::is_lowercase)
            && !is_function(member)
        {
            fields.push(format!("{field}: _"));
        }
    }

    if arms.is_empty() {
        arms.push(format!("Self {{ {} }} => {{}}", fields.join(", ")));
    }
    let body = format!("match self {{ {} }}", arms.join(" "));
    Usage::new("fn usage(&self)", body)
}

/// A function with the listed signature that passes its arguments on to the one in `owner`.
fn function(owner: &str, signature: &str) -> Usage {
    let (asyncness, rest) = signature.split_once("fn ").expect("a function");
    let (head, rest) = rest.split_once('(').expect("parameters");
    let (name, generics) = head.split_at(head.find('<').unwrap_or(head.len()));
    let end = find_unnested(rest, ')').expect("the end of the parameters");
    let returned = &rest[end + 1..];

    let mut parameters = Vec::new();
    let mut arguments = Vec::new();
    for (index, kind) in split_list(&rest[..end]).into_iter().enumerate() {
        if kind.ends_with("self") {
            parameters.push(kind.to_owned());
            arguments.push("self".to_owned());
        } else {
            parameters.push(format!("a{index}: {kind}"));
            arguments.push(format!("a{index}"));
        }
    }

    let parameters = parameters.join(", ");
    let wait = if asyncness.is_empty() { "" } else { ".await" };
    Usage {
        signature: format!("{asyncness}fn usage{generics}({parameters}){returned}"),
        body: format!("{owner}::{name}({}){wait}", arguments.join(", ")),
    }
}

fn implements(name: &str, bound: &str) -> String {
    let bound = match bound {
        "Deserialize" | "Deserialize," => "serde::de::DeserializeOwned",
        "thiserror::Error" => "std::error::Error",
        "From<&str>" => "for<'a> From<&'a str>",
        "From<Option<T>>" => "From<Option<f64>>",
        other => other,
    };
    format!("fn holds<T: {bound}>() {{}} fn usage() {{ holds::<{name}>() }}")
}

/// Implements a trait with the listed methods alone.
fn implementable(name: &str, methods: &str) -> String {
    let mut definitions = String::new();
    for method in methods.split("; ") {
        let (head, _) = method.split_once('(').expect("parameters");
        let signature = function("Self", method).signature;
        definitions += &signature.replace("fn usage", head);
        definitions += " { unreachable!() } ";
    }
    format!("struct Own; impl {name} for Own {{ {definitions} }}")
}

/// The items of a comma-separated list of types.
fn split_list(mut list: &str) -> Vec<&str> {
    let mut items = Vec::new();
    while let Some(comma) = find_unnested(list, ',') {
        items.push(list[..comma].trim());
        list = &list[comma + 1..];
    }
    items.push(list.trim());
    items.retain(|item| !item.is_empty());
    items
}

/// The first `wanted` that is not inside brackets.
fn find_unnested(text: &str, wanted: char) -> Option<usize> {
    let mut depth = 0;
    for (index, character) in text.char_indices() {
        match character {
            _ if character == wanted && depth == 0 => return Some(index),
            '>' if text[..index].ends_with('-') => {}
            '(' | '[' | '<' => depth += 1,
            ')' | ']' | '>' => depth -= 1,
            _ => {}
        }
    }
    None
}
