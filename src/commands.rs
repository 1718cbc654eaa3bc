//! The command line, and a module for each command.
//!
//! Each module has `Args` and `run(args, data)`. To add a command, write such a module and add a
//! line to the list at the end of this file. Doc comments on `clap` items are the help text.

/// The lines with which a command's help opens.
macro_rules! example {
    ($arguments:literal) => {
        concat!("Example:\n  pqmesh ", $arguments)
    };
}

mod agent;
mod algorithms;
mod backup;
mod bench;
mod campaign;
mod campaigns;
mod capacity;
mod collector;
mod compare;
mod completions;
mod deploy;
mod doctor;
mod export;
mod import;
mod imports;
mod man;
mod model;
mod nodes;
mod operator;
mod profiles;
mod pull;
mod rehearse;
mod report;
mod revoke;
mod run;
mod simulate;
mod study;
mod table;
mod token;
mod worker;

use crate::data::DataDir;

/// Measures post-quantum signatures on your machines, and simulates payment deadlines with the
/// results
#[derive(clap::Parser)]
#[command(
    version,
    max_term_width = 100,
    before_help = example!("run --quick")
)]
pub(crate) struct Cli {
    #[command(flatten)]
    data: DataDir,
    #[command(subcommand)]
    command: Command,
}

impl Cli {
    /// Runs the command that the user gave.
    pub(crate) fn run(self) -> anyhow::Result<()> {
        self.command.run(&self.data)
    }
}

/// Makes the enum `Command` and its method `run` from lines of the form
/// `Variant => module, "example"`.
macro_rules! commands {
    ($($(#[$attribute:meta])* $variant:ident => $module:ident, $example:literal;)*) => {
        #[derive(clap::Subcommand)]
        enum Command {
            $(
                $(#[$attribute])*
                #[command(before_help = example!($example))]
                $variant($module::Args),
            )*
        }

        impl Command {
            fn run(self, data: &DataDir) -> anyhow::Result<()> {
                match self {
                    $(Self::$variant(args) => $module::run(args, data),)*
                }
            }
        }
    };
}

commands! {
    /// Measure this machine, simulate the payment routes, print the verdict and write the report
    Run => run, "run --quick";
    /// Measure this machine, store the results and print them
    Bench => bench, "bench --algorithms ML-DSA-65,Falcon-512 --providers liboqs,openssl";
    /// Print stored measurements across platforms
    Table => table, "table matrix --operations sign --statistic p99";
    /// List what can be simulated: measured, imported and built-in profiles
    Profiles => profiles, "profiles";
    /// Bring in other tools' logs, tables of figures, or an export
    Import => import, "import speed.log --platform hsm-rack";
    /// List what was imported, or remove an import
    Imports => imports, "imports --format json";
    /// Write stored results to a file that `import` reads back whole
    Export => export, "export --campaign latest";
    /// Simulate payments with each profile and algorithm, and say which meet their deadlines
    Simulate => simulate, "simulate --algorithms ML-DSA-65 --scenario christmas";
    /// Find how many signing units each pool needs to meet the deadlines
    Capacity => capacity, "capacity --algorithms ML-DSA-65,Falcon-512";
    /// Send real signed payments through the fleet, and set what happens beside the simulation
    Rehearse => rehearse, "rehearse --local --algorithms ML-DSA-65";
    /// Rerun one of the paper's analyses, or all of them, on a profile
    Study => study, "study growth --profile paper";
    /// Write the results as one HTML page that can be sent on
    Report => report, "report --output committee.html";
    /// Print a built-in model file, commented, for editing
    Model => model, "model starter";
    /// List what this node can measure, and with which providers
    Algorithms => algorithms, "algorithms";
    /// Compare two platforms, providers or campaigns, with confidence intervals
    Compare => compare, "compare liboqs aws-lc-rs";
    /// Say what would spoil a measurement or a deployment on this machine, and the remedy
    Doctor => doctor, "doctor";
    /// Run a collector: it enrols agents, runs campaigns and stores their results
    Collector => collector, "collector --listen 0.0.0.0:7443";
    /// Print a token with which agents join the collector
    Token => token, "token --address collector.example:7443";
    /// Run an agent: it measures this machine for a collector
    Agent => agent, "agent --join TOKEN --label city=Sydney";
    /// List the enrolled nodes
    Nodes => nodes, "nodes";
    /// Measure the fleet: the round-trip mesh, then crypto
    Campaign => campaign, "campaign --quick";
    /// List campaigns, or cancel one
    Campaigns => campaigns, "campaigns --exclude 20261221-115858-5";
    /// Copy a collector's results into the data directory
    Pull => pull, "pull --campaign latest";
    /// Print a credential with which an operator calls the collector from another machine
    Operator => operator, "operator laptop --address collector.example:7443";
    /// Shut a node or an operator out, at once
    Revoke => revoke, "revoke sydney-1";
    /// Write a consistent copy of the database, even while a collector runs
    Backup => backup, "backup copy.db";
    /// Put a fleet on AWS, Azure or your own hosts, and remove it
    Deploy => deploy, "deploy run fleet.toml";
    /// Print completions for a shell
    Completions => completions, "completions bash";
    /// Write a manual page for every command
    Man => man, "man ./man1";
    #[command(hide = true)]
    Worker => worker, "worker";
}

#[cfg(test)]
mod tests {
    use clap::{CommandFactory, Parser};

    use super::*;

    #[test]
    fn every_commands_help_opens_with_an_example_that_parses() {
        let mut commands = vec![Cli::command()];
        while let Some(command) = commands.pop() {
            let Some(help) = command.get_before_help() else {
                panic!("{} has no example", command.get_name());
            };
            let help = help.to_string();
            let example = help.strip_prefix("Example:").unwrap();

            let parsed = Cli::try_parse_from(example.split_whitespace());
            assert!(parsed.is_ok(), "{example}");
            commands.extend(command.get_subcommands().cloned());
        }
    }
}
