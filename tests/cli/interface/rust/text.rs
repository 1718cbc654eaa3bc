//! Code as one line of text.

use quote::ToTokens;

/// Code with about the spacing that rustfmt would give it.
pub(super) fn text(tokens: &impl ToTokens) -> String {
    let mut text = tokens.to_token_stream().to_string();
    for (loose, tight) in [
        (" :: ", "::"),
        (" < ", "<"),
        ("< ", "<"),
        (" >", ">"),
        (" ,", ","),
        ("& ", "&"),
        (" (", "("),
        ("=(", "= ("),
        ("->(", "-> ("),
        (",(", ", ("),
        (" ;", ";"),
        (" :", ":"),
    ] {
        text = text.replace(loose, tight);
    }
    text
}
