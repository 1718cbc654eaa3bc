//! Platforms whose libraries are of different builds, in the matrix, the report and `compare`.

use super::{runs_of, store_results};
use crate::output::{assert_contains, column, table};
use crate::user::{User, words};

const OLD: &str = "OpenSSL 3.5.0, -O2";
const NEW: &str = "OpenSSL 3.6.1, -O2";
const MIXED: &str = "openssl is not the same build in every cell: 3.5.0 on a; 3.6.1 on b";

/// Both platforms measured the old build, and then `b` the new one.
fn user_with_an_upgrade() -> User {
    let user = User::new();
    store_results(&user, "c1", ["a", ""], runs_of("openssl", OLD, 100));
    store_results(&user, "c2", ["b", ""], runs_of("openssl", OLD, 200));
    store_results(&user, "c3", ["b", ""], runs_of("openssl", NEW, 400));
    user
}

#[test]
fn the_matrix_names_the_builds_that_it_mixes_and_those_that_it_leaves_out() {
    let user = user_with_an_upgrade();

    for line in ["table matrix", "table matrix --across providers"] {
        let warnings = user.json(&words(line))["warnings"].to_string();
        assert_contains(&warnings, MIXED);
        assert_contains(&warnings, "left out: 3.5.0 on b");
        assert_contains(&user.ok(&words(line)), "400b");
    }

    let alike = user.json(&words("table matrix --campaign c1 --campaign c2"));
    assert_eq!(alike["warnings"].to_string(), "[]");
    assert_eq!(
        column(table(&alike, "matrix_cells"), "mixed_builds"),
        [false; 4]
    );
}

#[test]
fn two_platforms_are_compared_in_the_builds_of_the_matrix() {
    let output = user_with_an_upgrade().json(&words("compare a b"));

    let rows = table(&output, "comparison");
    assert_eq!(column(rows, "build_b"), [NEW; 2]);
    assert_eq!(column(rows, "ratio"), [4.0; 2]);
    assert_eq!(column(table(&output, "left_out"), "build"), [OLD; 2]);
}

#[test]
fn the_report_names_the_builds_in_its_table_and_its_chart() {
    let user = user_with_an_upgrade();

    user.ok(&words(
        "report --profile a --profile b --algorithms ML-DSA-65 --short",
    ));

    let page = user.read("pqmesh-data/report.html");
    assert_contains(&page, MIXED);
    assert_contains(&page, "ML-DSA-65, openssl 3.5.0");
    assert_contains(&page, "ML-DSA-65, openssl 3.6.1");
}
