//! Tells which facts a list lacks.
//!
//! One line for each item is enough, since the compiler holds the item to the signature there. So
//! lines are compared by what they are about, and a renamed type adds no line for what mentions it.

use std::collections::BTreeSet;

pub(super) fn unlisted(facts: BTreeSet<String>, list: &str) -> Vec<String> {
    let listed: BTreeSet<_> = list.lines().map(topic).collect();
    let facts = facts.into_iter();
    facts
        .filter(|fact| !listed.contains(&topic(fact)))
        .collect()
}

/// A line without its signature, such as `table: Row has flag`.
fn topic(line: &str) -> String {
    let (module, fact) = line.split_once(": ").unwrap();

    let topic = if let Some((owner, bound)) = fact.split_once(" is ") {
        format!("{} is {}", type_name(owner), short_trait(bound))
    } else if let Some((owner, member)) = fact.split_once(" has ") {
        format!("{} has {}", type_name(owner), item_name(member))
    } else if let Some((owner, method)) = fact.split_once(" provides ") {
        format!("{} provides {}", type_name(owner), item_name(method))
    } else if let Some((owner, _)) = fact.split_once(" needs only") {
        format!("{} needs", type_name(owner))
    } else if is_function(fact) || fact.contains(": ") && !fact.starts_with("for<") {
        format!("value {}", item_name(fact))
    } else if let Some((alias, _)) = fact.split_once(" = ") {
        format!("alias {}", type_name(alias))
    } else {
        fact.to_owned()
    };
    format!("{module}: {topic}")
}

fn is_function(fact: &str) -> bool {
    fact.starts_with("fn ") || fact.starts_with("async fn ")
}

/// `Row` of `for<'a> Row<'a>`. Another library's type stays whole.
fn type_name(owner: &str) -> &str {
    let kind = match owner.strip_prefix("for<") {
        Some(generic) => generic.rsplit_once("> ").unwrap().1,
        None => owner,
    };

    match kind.split_once('<') {
        Some((name, _)) if !kind.contains("::") => name,
        _ => kind,
    }
}

/// The name of a function, a constant, a field or a variant.
fn item_name(item: &str) -> &str {
    let item = item.trim_start_matches("async ").trim_start_matches("fn ");
    item.split(['(', '<', ':']).next().unwrap()
}

/// A trait without its module, as a derive names it.
fn short_trait(bound: &str) -> &str {
    let bound = bound.trim_end_matches("<'de>");
    let path = bound.split('<').next().unwrap();
    let module_length = path.rfind("::").map_or(0, |end| end + "::".len());
    &bound[module_length..]
}
