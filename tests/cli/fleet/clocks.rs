//! Agents whose clocks are wrong, by libfaketime.

use pqmesh_clock::now_ms;

use super::{Fleet, short_runs};
use crate::output::{assert_contains, number, row_where, table, text};
use crate::user::{Outcome, words};

#[test]
fn a_wrong_clock_is_named_with_its_error_and_dates_no_result() {
    let days = [
        ("slow", -3, "3.0 days behind"),
        ("fast", 731, "2.0 years ahead of"),
    ];
    for (name, days, error) in days {
        let fleet = Fleet::new();
        // The program `faketime` would stay as a parent, and so outlive the agent's kill.
        let shift = format!("FAKETIME={days:+}d");
        let wrapper = [
            "env",
            "LD_PRELOAD=/usr/$LIB/faketime/libfaketime.so.1",
            "FAKETIME_DONT_FAKE_MONOTONIC=1",
            // Or `doctor` would start a JVM, which takes seconds.
            "PATH=",
            &shift,
        ];

        let agent = fleet.agent(&wrapper, name, &[]);
        assert_contains(&agent.log(), &format!("this machine's clock is {error}"));

        let nodes = fleet.json(&["nodes"]);
        let skew_s = number(&table(&nodes, "nodes")[0], "clock_skew_s");
        assert!(
            (skew_s - f64::from(days) * 86_400.0).abs() < 60.0,
            "{skew_s}"
        );
        assert_contains(&nodes["warnings"].to_string(), error);

        let line = format!("--dir {name} doctor --format json");
        let doctor = Outcome::of(&mut fleet.user.command_under(&wrapper, &words(&line))).json();
        let check = row_where(table(&doctor, "checks"), "check", "time of day");
        assert_contains(text(check, "finding"), error);

        fleet.campaign(&short_runs(1));
        let recent = format!("results WHERE abs(time_ms - {}) < 600000", now_ms());
        assert_eq!(fleet.count(&recent), 3);
    }
}
