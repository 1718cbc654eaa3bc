//! A module for each command. Each has `Args`, and `run(args, data)`.

use crate::data::DataDir;

macro_rules! commands {
    ($($(#[$attribute:meta])* $variant:ident => $module:ident,)*) => {
        #[derive(clap::Subcommand)]
        pub(crate) enum Command {
            $($(#[$attribute])* $variant($module::Args),)*
        }

        impl Command {
            pub(crate) fn run(self, data: &DataDir) -> anyhow::Result<()> {
                match self {
                    $(Self::$variant(args) => $module::run(args, data),)*
                }
            }
        }
    };
}

mod algorithms;
mod compare;
mod profiles;
mod table;
mod worker;

commands! {
    /// Print stored measurements across platforms
    Table => table,
    /// List what can be simulated: measured, imported and built-in profiles
    Profiles => profiles,
    /// List what this node can measure, and with which providers
    Algorithms => algorithms,
    /// Compare two platforms, providers or campaigns, with confidence intervals
    Compare => compare,
    #[command(hide = true)]
    Worker => worker,
}
