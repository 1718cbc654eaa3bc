//! What limits a route, and what is recommended about it.

use serde_json::Value;

use crate::output::{assert_contains, number, table};
use crate::user::{User, words};

/// Saves `m.toml`, a model with those top-level keys and one route `pay` with those.
pub(super) fn write_model(user: &User, keys: &str, route_keys: &str) {
    let route = format!("[[routes]]\nname = 'pay'\n{route_keys}");
    user.write(
        "m.toml",
        format!("version = 1\nname = 'm'\n{keys}\n{route}"),
    );
}

fn simulate(user: &User, options: &str) -> Value {
    user.json(&words(&format!(
        "simulate --model m.toml --days 1 {options}"
    )))
}

fn verdict(user: &User, options: &str) -> Value {
    table(&simulate(user, options), "verdict")[0].clone()
}

fn import(user: &User, csv: &str) {
    user.write("sheet.csv", csv);
    user.ok(&words("import sheet.csv --platform hsm"));
}

#[test]
fn a_data_sheets_rate_saturates_a_hub_whose_sessions_would_keep_up() {
    let user = User::new();
    import(
        &user,
        "algorithm,operation,ops_per_second,concurrency,mean_ms\nML-DSA-65,sign,2000,32,5\n",
    );
    let route = "deadline_ms = 500\nper_day = 345_600_000\nsteps = [{ sign = 'hub' }]";
    write_model(&user, "units.hub = 32", route);

    let output = simulate(&user, "--algorithms ML-DSA-65");

    let row = &table(&output, "verdict")[0];
    assert_eq!(row["verdict"], "saturates");
    assert_eq!(row["limited_by"], "device rate");
    assert!((number(row, "utilisation") - 2.0).abs() < 1e-9);
    assert_contains(
        &output.to_string(),
        "gets 4000 payments a second, and its devices do 2000",
    );

    assert_contains(&output.to_string(), "Fewer may do");

    let needed = format!("--algorithms ML-DSA-65 --units hub={}", row["units_needed"]);
    assert_eq!(verdict(&user, &needed)["verdict"], "passes");
}

#[test]
fn the_rate_at_the_most_sessions_limits_a_profile_of_one_session() {
    let user = User::new();
    let header = "algorithm,operation,ops_per_second,concurrency,mean_ms";
    import(
        &user,
        &format!("{header}\nML-DSA-65,sign,2,1,500\nML-DSA-65,sign,20,32,1600\n"),
    );
    let route = "deadline_ms = 5000\nper_day = 3_456_000\nsteps = [{ sign = 'hub' }]";
    write_model(&user, "units.hub = 32", route);

    let row = verdict(&user, "--algorithms ML-DSA-65");

    assert!((number(&row, "utilisation") - 2.0).abs() < 1e-9, "{row}");

    // Eight sessions of 500 ms could do 16 a second, but the sheet says 10.
    import(&user, &format!("{header}\nML-DSA-65,sign,10,8,800\n"));
    let row = verdict(&user, "--algorithms ML-DSA-65 --units hub=8");
    assert!((number(&row, "utilisation") - 4.0).abs() < 1e-9, "{row}");
}

#[test]
fn sessions_that_are_inferred_from_a_rate_and_a_latency_are_named() {
    let user = User::new();
    import(
        &user,
        "algorithm,operation,ops_per_second,mean_ms\nML-DSA-65,sign,2000,5\n",
    );
    write_model(
        &user,
        "",
        "deadline_ms = 500\nper_day = 1000\nsteps = [{ sign = 'hub' }]",
    );

    let warnings = simulate(&user, "--algorithms ML-DSA-65")["warnings"].to_string();

    assert_contains(&warnings, "a concurrency of 10 is inferred");
}

#[test]
fn a_thousand_messages_of_15_kb_a_second_do_not_pass_over_10_mbit() {
    let user = User::new();
    let route = "deadline_ms = 500\nper_day = 86_400_000\nmessage.bytes = 11_691
        steps = [{ mean_ms = 2, mbit_per_s = 10 }, { sign = 'hub' }]";
    write_model(&user, "units.hub = 8", route);

    let output = simulate(&user, "--algorithms ML-DSA-65");
    let capacity = user.rows(
        &words("capacity --model m.toml --algorithms ML-DSA-65"),
        "capacity",
    );

    let row = &table(&output, "verdict")[0];
    assert_eq!(row["verdict"], "saturates");
    assert!((number(row, "link_utilisation") - 12.0).abs() < 1e-9);
    assert!(capacity[0]["units"].is_null());
    for text in [&output, &capacity[0]["reason"]] {
        assert_contains(
            &text.to_string(),
            "the link pay step 1 gets 120 Mbit/s, and carries 10",
        );
    }
}

#[test]
fn the_units_needed_pass_where_the_stable_count_is_too_slow() {
    let user = User::new();
    write_model(
        &user,
        "units.hub = 1",
        "deadline_ms = 500\nper_day = 600_000\nsteps = [{ sign = 'hub' }]",
    );
    let sphincs = "--profile paper --algorithms SPHINCS+-SHA2-128s";

    let row = verdict(&user, sphincs);

    assert_eq!(row["stable_units"], 2);
    let needed = number(&row, "units_needed");
    for (units, passes) in [(needed, true), (needed - 1.0, false)] {
        let row = verdict(&user, &format!("{sphincs} --units hub={units}"));
        assert_eq!(row["passes"], passes);
    }
}

#[test]
fn the_budget_of_a_large_day_is_found_or_else_given_as_a_range() {
    let user = User::new();
    import(
        &user,
        "algorithm,operation,mean_ms,sd_ms\nML-DSA-65,sign,1,0\nML-DSA-65,verify,0.001,0\n",
    );
    let keys = "target_share = 0.99\nunits.hub = 100_000";
    let route = "deadline_ms = 1000\nsteps = [{ p50_ms = 300, p99_ms = 900 }, { sign = 'hub' }]";

    // Nothing queues, so what the delay's p99 leaves of the deadline is the budget.
    write_model(&user, keys, &format!("per_day = 4_320_000\n{route}"));
    let row = verdict(&user, "--algorithms ML-DSA-65");
    assert!((95.0..102.0).contains(&number(&row, "budget_ms")), "{row}");

    // The closed form passes this day, and it is too large for the search to simulate.
    let route = route.replace("1000", "1100");
    write_model(&user, keys, &format!("per_day = 432_000_000\n{route}"));
    let row = verdict(&user, "--algorithms ML-DSA-65");
    assert!((number(&row, "budget_ms")..number(&row, "budget_exceeded_ms")).contains(&200.0));
    let page = user.ok(&words(
        "report --short --model m.toml --algorithms ML-DSA-65 -o -",
    ));
    assert_contains(&page, "The budget is between");
}

#[test]
fn extreme_growth_gives_no_count_that_has_overflowed() {
    let user = User::new();
    let route = "deadline_ms = 500\nper_day = 1_000_000\nsteps = [{ sign = 'hub' }]";
    write_model(&user, "growth_per_year = 10\nyear = 2126", route);

    for command in [
        "simulate --days 1 --wide",
        "capacity",
        "study queue",
        "study recommend",
        "report --short -o -",
    ] {
        let output = user.ok(&words(&format!(
            "{command} --model m.toml --algorithms ML-DSA-65"
        )));

        assert!(!output.contains("18446744073709"), "{command}: {output}");
    }
    let summary = simulate(&user, "--algorithms ML-DSA-65")["tables"]["summary"].to_string();
    assert_contains(&summary, "would need more than 100000 units");
}

#[test]
fn the_capacitys_margins_count_an_outage_wherever_it_starts() {
    let user = User::new();
    import(
        &user,
        "algorithm,operation,mean_ms,sd_ms\nML-DSA-65,sign,500,0\nML-DSA-65,verify,0.001,0\n",
    );
    let route = "deadline_ms = 60_000\nper_day = 86_400\nsteps = [{ sign = 'hub' }]";
    write_model(&user, "growth_per_year = 0.5", route);

    for period in ["10:00-11:00", "10:30-11:30"] {
        let line = format!("capacity --model m.toml --algorithms ML-DSA-65 --outage hub@{period}");
        let hub = &user.rows(&words(&line), "capacity")[0];

        // The one unit that is left does 2 a second, and 1.5² is the first power above 2.
        assert_eq!(hub["units"], 2);
        assert!((number(hub, "saturates_per_second") - 2.0).abs() < 1e-9);
        assert_eq!(hub["saturation_year"], 2028);
    }
}
