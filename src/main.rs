//! The `pqmesh` command: parses arguments and wires the crates together.

mod choice;
mod commands;
mod data;
mod duration;
mod exit;
mod filter;
mod inputs;
mod interrupt;
mod label;
mod local;
mod local_fleet;
mod log;
mod operator;
mod output;
mod percent;
mod plan;
mod progress;
mod providers;
mod report;
mod runtime;
mod subjects;
mod terminal;
mod traffic;
mod units;
mod watch;
mod what_if;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    let outcome = commands::Cli::parse().run();
    exit::report(outcome)
}
