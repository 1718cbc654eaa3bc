//! Turns each line of `tests/interface/rust.txt` into code that compiles only while it holds.

mod brackets;
mod function;
mod line;
mod short_names;
mod usage;

use std::path::Path;

use crate::line::{Claim, Fact, Line};
use crate::short_names::ShortNames;

fn main() {
    let list = read("../interface/rust.txt");
    let lines: Vec<_> = list.lines().map(Line::parse).collect();
    let short_names = ShortNames::parse(&read("short-names.txt"));

    write("usages.rs", &usages(&lines, &short_names));
    write("types.rs", &types(&lines));
}

/// A block for each line, under a comment that quotes it.
fn usages(lines: &[Line], short_names: &ShortNames) -> String {
    let mut code = String::new();
    for line in lines {
        let usage = usage::of(line, lines);
        let usage = short_names.around(line.text, usage);

        code += &format!("// {}\n", line.text);
        code += &format!("const _: () = {{ use {}::*; {usage} }};\n", line.path());
    }
    code
}

/// An array with a call of `auto_traits!` for each listed type.
fn types(lines: &[Line]) -> String {
    let mut calls = String::new();
    for line in lines {
        if let Fact::About(owner, Claim::Exists) = &line.fact
            && let Some(example) = owner.with_declared_generics(line.module, lines).example()
        {
            let start = format!("{}: {example}", line.module);
            calls += &format!("({start:?}, auto_traits!({}::{example})),\n", line.path());
        }
    }
    format!("[{calls}]")
}

fn read(file: &str) -> String {
    println!("cargo::rerun-if-changed={file}");
    std::fs::read_to_string(file).unwrap_or_else(|error| panic!("cannot read {file}: {error}"))
}

fn write(file: &str, code: &str) {
    let directory = std::env::var("OUT_DIR").expect("Cargo sets OUT_DIR");
    std::fs::write(Path::new(&directory).join(file), code).expect("OUT_DIR is writable");
}
