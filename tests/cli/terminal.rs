//! What a person sees: how much, how wide, and in colour or not.

use crate::output::assert_contains;
use crate::user::{PQMESH, User, stdout_of, words};

const SIMULATE: &str = "simulate --profile paper --days 5";
const ESCAPE: char = '\u{1b}';

fn width_of(text: &str) -> usize {
    let widths = text.lines().map(|line| line.chars().count());
    widths.max().unwrap()
}

#[test]
fn a_run_fits_one_screen_with_its_warnings() {
    let both_streams = ["sh", "-c", "exec \"$0\" \"$@\" 2>&1"];

    let printed = stdout_of(&mut User::new().command_under(&both_streams, &["run", "--quick"]));

    assert!(printed.lines().count() <= 40, "{printed}");
    assert!(width_of(&printed) <= 100, "{printed}");
    assert_contains(&printed, "SPHINCS+-SHA2-128s");
}

#[test]
fn tables_fit_the_terminals_width() {
    let user = User::new();
    let capacity = "capacity --profile paper --algorithms ML-DSA-65";

    for line in [SIMULATE, capacity, "profiles", "algorithms"] {
        for columns in [60, 80, 120] {
            let mut command = user.command_without_java(&words(line));
            let printed = stdout_of(command.env("COLUMNS", columns.to_string()));
            assert!(width_of(&printed) <= columns, "{printed}");
        }
    }
}

#[test]
fn colour_is_only_for_a_terminal_that_wants_it() {
    let user = User::new();
    let line = format!("{PQMESH} {SIMULATE}");

    for (no_color, is_coloured) in [("", true), ("1", false)] {
        let mut on_terminal = std::process::Command::new("script");
        on_terminal
            .args(["-qec", &format!("{line} 2>/dev/null"), "/dev/null"])
            .current_dir(user.path(""))
            .envs([("TERM", "xterm"), ("NO_COLOR", no_color)]);

        let printed = stdout_of(&mut on_terminal);
        assert_eq!(printed.contains(ESCAPE), is_coloured, "{printed}");
        assert_contains(&printed, "saturates");
    }
    assert!(!user.ok(&words(SIMULATE)).contains(ESCAPE));
}
