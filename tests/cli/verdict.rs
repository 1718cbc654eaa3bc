//! Every command gives the same verdict. The rule itself is tested in the simulator.

mod limits;
mod pages;

use serde_json::Value;

use crate::output::{assert_contains, number, row_where, table};
use crate::user::{User, words};

const ONLY: &str = "--algorithms ML-DSA-65 --model m.toml";

/// A user with those times for ML-DSA-65, and the built-in model after each replacement.
fn user_with(sign_ms: f64, verify_ms: f64, edits: &[(&str, &str)]) -> User {
    let user = User::new();
    import(&user, "box", sign_ms, verify_ms);

    let mut model = user.ok(&["model"]);
    for (old, new) in edits {
        assert_contains(&model, old);
        model = model.replace(old, new);
    }
    user.write("m.toml", model);
    user
}

fn import(user: &User, platform: &str, sign_ms: f64, verify_ms: f64) {
    let csv = format!(
        "algorithm,operation,mean_ms,sd_ms\nML-DSA-65,sign,{sign_ms},{}\n\
         ML-DSA-65,verify,{verify_ms},{}\n",
        sign_ms / 4.0,
        verify_ms / 4.0
    );
    user.write("times.csv", csv);
    user.ok(&["import", "times.csv", "--platform", platform]);
}

fn npp_verdict(user: &User, line: &str) -> Value {
    user.rows(&words(&format!("{line} {ONLY}")), "verdict")[0].clone()
}

#[test]
fn seven_ms_with_a_short_deadline_is_too_slow_everywhere_until_the_hub_has_three_units() {
    let user = user_with(7.0, 0.1, &[("deadline_ms = 2_000", "deadline_ms = 200")]);

    let sampled = npp_verdict(&user, "simulate --days 2");
    assert_eq!(sampled["verdict"], "too slow");
    assert_eq!(sampled["units_needed"], 3);
    assert_eq!(
        npp_verdict(&user, "simulate --engine events")["verdict"],
        "too slow"
    );
    let queue = user.rows(&words(&format!("study queue {ONLY}")), "queue");
    assert_eq!(
        row_where(&queue, "algorithm", "ML-DSA-65")["verdict"],
        "too slow"
    );

    let pools = user.rows(&words(&format!("capacity {ONLY}")), "capacity");
    assert_eq!(row_where(&pools, "pool", "hub")["units"], 3);
    assert_eq!(
        npp_verdict(&user, "simulate --days 2 --units hub=3")["verdict"],
        "passes"
    );

    let named = user.ok(&words(&format!(
        "simulate --days 2 --scenario normal {ONLY}"
    )));
    assert_contains(&named, "passes on NPP, RITS and SWIFT, on a normal day");
}

#[test]
fn a_vendor_who_meets_the_budget_passes_and_one_who_misses_it_does_not() {
    let user = user_with(1.0, 200.0, &[]);
    let row = npp_verdict(&user, "simulate --days 2");
    assert_eq!(row["verdict"], "saturates");
    assert_eq!(row["stable_units"], 54);
    assert!(row["provider"].is_string());
    assert_eq!(
        npp_verdict(&user, "simulate --days 2 --verification free")["verdict"],
        "passes"
    );

    let factor = number(&row, "budget_ms") / 201.0;
    for (platform, margin, passes) in [("within", 0.999, true), ("beyond", 1.08, false)] {
        import(&user, platform, margin * factor, margin * factor * 200.0);
        let row = npp_verdict(&user, &format!("simulate --days 2 --profile {platform}"));
        assert_eq!(row["passes"], passes, "{row}");
    }
}

#[test]
fn an_outage_is_blamed_and_a_route_without_payments_is_not_judged() {
    let user = user_with(0.3, 0.1, &[("\nper_day = 550 ", "\nper_day = 0 ")]);

    let outage = format!("simulate --engine events --outage hub=2@10:00-10:30 {ONLY}");
    let events = user.json(&words(&outage));
    let sampled = user.json(&words(&format!("simulate --days 2 {ONLY}")));

    assert_eq!(table(&events, "verdict")[0]["cause"], "outage");
    let summary = events["tables"]["summary"].to_string();
    assert_contains(&summary, "NPP fails because of the outage");
    assert!(!summary.contains("too slow"), "{summary}");

    for output in [events, sampled] {
        let swift = row_where(table(&output, "verdict"), "route", "SWIFT");
        assert_eq!(swift["verdict"], "no payments");
        assert!(swift["passes"].is_null());
    }
}

#[test]
fn few_samples_near_the_line_are_too_close_to_call_in_the_report_too() {
    let user = User::new();
    let csv = "algorithm,operation,mean_ms,sd_ms,samples\n\
               ML-DSA-65,sign,7,3,10\nML-DSA-65,verify,0.1,0.01,1000\n";
    user.write("times.csv", csv);
    user.ok(&words("import times.csv --platform box"));

    let page = user.ok(&words("report --short --algorithms ML-DSA-65 --output -"));

    assert_contains(&page, "ML-DSA-65 is too close to call.");
    assert_contains(&page, "Measure ML-DSA-65 sign for longer");
}
