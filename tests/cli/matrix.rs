//! `table matrix`: platforms side by side.

use crate::output::{assert_contains, column, number, row_where};
use crate::user::{User, words};

/// Signing is clearly faster on `a`. Verifying differs by a third of its standard error.
const TIMES: &str = "platform,provider,algorithm,operation,mean_us,sd_us,p99_us,samples
a,liboqs,ML-DSA-65,sign,100,60,300,1000
b_&,liboqs,ML-DSA-65,sign,200,60,450,1000
a,liboqs,ML-DSA-65,verify,50,30,,100
b_&,liboqs,ML-DSA-65,verify,51,30,,100
a,liboqs,Falcon-512,sign,250,10,,1000
a,openssl,ML-DSA-65,sign,700,300,,1000
";

fn user_with_times() -> User {
    let user = User::new();
    user.write("times.csv", TIMES);
    user.ok(&["import", "times.csv"]);
    user
}

#[test]
fn only_a_cell_whose_interval_clears_the_next_is_the_fastest() {
    let line = "table matrix --providers liboqs --algorithms ML-DSA-65";

    let cells = user_with_times().rows(&words(line), "matrix_cells");

    assert_eq!(column(&cells, "time_us"), [100.0, 200.0, 50.0, 51.0]);
    assert_eq!(column(&cells, "fastest"), [true, false, false, false]);
    // 1.96 standard errors of 60 / √1000.
    assert!((number(&cells[0], "high_us") - 103.72).abs() < 0.02);
}

#[test]
fn the_options_choose_the_statistic_the_reference_and_the_columns() {
    let user = user_with_times();
    let signing = "table matrix --algorithms ML-DSA-65 --operations sign --format csv";

    let relative = user.ok(&words(&format!(
        "{signing} --statistic p99 --relative-to a"
    )));
    assert_contains(&relative, "liboqs,1,1.5");

    let by_provider = user.ok(&words(&format!("{signing} --across providers")));
    assert_contains(&by_provider, "a,100,700");

    let error = user.fails(2, &words("table matrix --relative-to c"));
    assert_contains(&error, "\"c\"");
}

#[test]
fn imported_and_missing_cells_look_different_and_names_stay_text() {
    let user = user_with_times();

    let printed = user.ok(&["table", "matrix"]);
    let falcon = printed.lines().find(|line| line.starts_with("Falcon-512"));
    assert!(falcon.unwrap().trim_end().ends_with('-'), "{printed}");
    assert_contains(&printed, "i imported");

    assert_contains(&user.ok(&words("table matrix --format latex")), r"b\_\&");

    let cells = user.rows(&["table", "matrix"], "matrix_cells");
    assert_eq!(row_where(&cells, "platform", "b_&")["source"], "imported");
}

#[test]
fn round_trips_have_a_matrix_too() {
    let user = User::new();
    user.write("rtt.csv", "source,target,mean_ms\nx,y,12\ny,x,13\n");
    user.ok(&["import", "rtt.csv"]);

    let printed = user.ok(&words("table rtt --matrix --format csv"));

    assert_contains(&printed, "x,,12\ny,13,\n");
}
