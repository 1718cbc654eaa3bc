//! What the report and the studies say beside a verdict.

use super::limits::write_model;
use crate::output::{assert_contains, column};
use crate::user::{User, words};

const SMALL: &str =
    "deadline_ms = 500\nper_day = 50_000\nsteps = [{ sign = 'origin' }, { sign = 'hub' }]";
const ONLY: &str = "--model m.toml --profile paper --algorithms ML-DSA-65";

fn report(user: &User, options: &str) -> String {
    user.ok(&words(&format!("report --short -o - {options}")))
}

#[test]
fn a_route_that_no_speed_can_pass_leaves_no_budget() {
    let user = User::new();
    let impossible = "[[routes]]\nname = 'tight'\ndeadline_ms = 50\nper_day = 1000
        steps = [{ mean_ms = 80 }, { sign = 'hub' }]";
    write_model(&user, "", &format!("{SMALL}\n{impossible}"));

    let page = report(&user, ONLY);

    assert_contains(&page, "no signing time is short enough for tight");
    assert!(!page.contains("within the budget") && !page.contains("The budget is 1"));
}

#[test]
fn the_units_on_the_first_screen_cover_every_pool_that_is_short() {
    let user = User::new();
    // The bank has the higher utilisation, and the hub needs twice as many units.
    let banks = "institutions = [{ name = 'a' }, { name = 'b' }]\nunits = { default = 1, hub = 3 }";
    write_model(
        &user,
        banks,
        &SMALL.replace("500\nper_day = 50_000", "5000\nper_day = 1_500_000"),
    );
    let options = "--model m.toml --profile paper --algorithms SPHINCS+-SHA2-128s";

    let row = &user.rows(&words(&format!("simulate --days 1 {options}")), "verdict")[0];

    assert_eq!(row["busiest_pool"], "a");
    assert_eq!(row["units_needed_in"], "every pool");
    assert_contains(&report(&user, options), "in each pool that has fewer");
    let bought = format!("{options} --units {}", row["units_needed"]);
    assert_contains(
        &report(&user, &bought),
        "1 of 1 algorithms meets every deadline",
    );
}

#[test]
fn every_what_if_reaches_the_verdict_of_the_report_the_studies_and_both_engines() {
    let user = User::new();
    write_model(&user, "units.default = 2", SMALL);
    user.write(
        "slow.csv",
        "algorithm,operation,mean_ms\nML-DSA-65,sign,900\nECDSA-P256,sign,900\n",
    );
    user.ok(&words("import slow.csv --platform slow"));

    for (what_if, passes) in [
        ("--outage hub@10:00-11:00", true),
        ("--outage hub@10:00-11:00 --units hub=1", false),
        ("--burst 10000@10:00-12:00 --units 1", false),
        (
            "--algorithm-of hub=SPHINCS+-SHA2-128s --algorithm-of bank=SPHINCS+-SHA2-128s",
            false,
        ),
        ("--profile-of hub=slow", false),
    ] {
        let options = format!("{ONLY} {what_if}");
        for (command, table) in [
            ("simulate --days 1", "verdict"),
            ("study stress --days 1", "stress"),
        ] {
            let rows = user.rows(&words(&format!("{command} {options}")), table);
            assert_eq!(
                column(&rows, "passes").pop().unwrap(),
                passes,
                "{command} {what_if}"
            );
        }

        let count = format!("{} of 1 algorithms", u8::from(passes));
        assert_contains(&report(&user, &options), &count);
    }
}

#[test]
fn latencies_of_the_papers_single_pool_are_labelled_so() {
    let user = User::new();
    write_model(&user, "", SMALL);

    for study in ["tails", "hsm"] {
        let output = user.json(&words(&format!("study {study} --days 40 {ONLY}")));

        assert_contains(
            &output["tables"]["summary"].to_string(),
            "paper's single pool",
        );
    }
}
