//! The function in which a fact is put to use.

use crate::brackets::{split, split_once};

/// No released function may have this name, or its usage would call itself.
pub(crate) const NAME: &str = "relies_on_it";

pub(crate) struct Function {
    pub(crate) signature: String,
    body: String,
}

impl Function {
    /// `rest` is what follows the name in its signature.
    pub(crate) fn new(rest: &str, body: String) -> Self {
        Self {
            signature: format!("fn {NAME}{rest}"),
            body,
        }
    }

    /// Has the listed signature, and passes its arguments on to the listed function. `prefix` goes
    /// before that one's name.
    pub(crate) fn calling(prefix: &str, listed: &str) -> Self {
        let (asyncness, rest) = listed.split_once("fn ").expect("a function");
        let (head, rest) = split_once(rest, "(").expect("parameters");
        let (name, generics) = head.split_at(head.find('<').unwrap_or(head.len()));
        let (kinds, returned) = split_once(rest, ")").expect("the end of the parameters");

        let mut parameters = Vec::new();
        let mut arguments = Vec::new();
        for (index, kind) in split(kinds, ",").into_iter().enumerate() {
            if kind.ends_with("self") || kind.starts_with("self:") {
                parameters.push(kind.to_owned());
                arguments.push("self".to_owned());
            } else {
                parameters.push(format!("a{index}: {kind}"));
                arguments.push(format!("a{index}"));
            }
        }

        let parameters = parameters.join(", ");
        let wait = if asyncness.is_empty() { "" } else { ".await" };
        Self {
            signature: format!("{asyncness}fn {NAME}{generics}({parameters}){returned}"),
            body: format!("{prefix}{name}({}){wait}", arguments.join(", ")),
        }
    }

    pub(crate) fn definition(&self) -> String {
        format!("{} {{ {} }}", self.signature, self.body)
    }
}

/// The name in a listed signature.
pub(crate) fn name_in(listed: &str) -> &str {
    let (_, rest) = listed.split_once("fn ").expect("a function");
    rest.split(['<', '(']).next().expect("a name")
}
