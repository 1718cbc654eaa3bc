//! The words of every warning: what was found and, where there is one, the remedy.

use std::fmt;

use pqmesh_measurement::Algorithm;
use pqmesh_table::{Cell, Output};

use super::Tabulate;
use super::rehearsal::rehearsal_name;
use super::wording::{at_least, list, moment};
use crate::configuration::{Caveat, Lent, SelectionWarning, SessionsBasis};
use crate::results::warning::Omission;
use crate::results::{LegDoubt, LegName, Trouble, Warning};

/// Why a study's latencies can look well beside a failure.
const SINGLE_POOL: &str =
    "the latencies here are those of the paper's single pool, and leave the other queues out";

/// An output with no tables, and each of these warnings once.
impl Tabulate for [Warning] {
    fn output(&self) -> Output {
        let mut output = Output::default();
        for warning in self {
            output.warn(warning.to_string());
        }
        output
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&finding(self))?;
        match remedy(self) {
            Some(remedy) => write!(f, "; {remedy}"),
            None => Ok(()),
        }
    }
}

/// What the user can do about it, unless the finding says that or there is nothing to do.
fn remedy(warning: &Warning) -> Option<&'static str> {
    Some(match warning {
        Warning::NothingStored => "`pqmesh run` measures yours",
        Warning::NotSampled { .. } => "use --engine events",
        Warning::AssumedSizeCost { .. } => {
            "`--table messages` shows it, and agents with --peer-listen measure it"
        }
        Warning::LinearScaling { .. } => {
            "`pqmesh bench --concurrency 1,0` measures the throughput on all of them"
        }
        _ => return None,
    })
}

fn finding(warning: &Warning) -> String {
    match warning {
        Warning::Illustrative { model } => {
            format!("the figures of the model {model:?} are illustrative, and so are these results")
        }
        Warning::AssumedKeys { model, keys } => format!(
            "the model {model:?} leaves these out, so they are assumed: {}",
            list(keys)
        ),
        Warning::Given(text) => text.clone(),
        Warning::Legs { doubt, legs } => about_legs(*doubt, legs),

        Warning::PlatformLeftOut { cause } => format!("{cause}; it is left out"),
        Warning::NothingStored => {
            "no stored measurement applies, so this is the profile `paper`".into()
        }
        Warning::ChoiceIgnored { profile } => format!(
            "--provider, --concurrency, --pace and --message-bytes \
             do not alter the built-in {profile}"
        ),
        Warning::Selection(warning) => warning.to_string(),
        Warning::UnknownPlatforms => {
            "the verdicts leave out [platforms] whose profiles were not given".into()
        }
        Warning::LibrariesNotCompared { cause } => {
            format!("the libraries were not compared: {cause}")
        }

        Warning::NotSampled { keys } => format!(
            "the sampled latencies leave out the model's {}, though the verdicts do not",
            list(keys)
        ),
        Warning::AssumedSizeCost { algorithms } => format!(
            "what the size of {} costs on the links is assumed, by the model's [wire]",
            list(&names(algorithms))
        ),
        Warning::UnsizedSignatures { algorithms } => format!(
            "the signatures of {} are of unknown size, so they add nothing to a message",
            list(&names(algorithms))
        ),
        Warning::Overflow {
            profile,
            algorithm,
            at_ms,
            unfinished,
            pool,
            queue,
        } => format!(
            "{profile}: with {algorithm}, the backlog keeps growing: it reached the limit at {} \
             with {unfinished} payments unfinished, {queue} of them at {pool}, and the run ends \
             there; groups with unfinished payments have no percentiles",
            moment(*at_ms)
        ),
        Warning::NoCapacity {
            profile,
            algorithm,
            obstacle,
        } => {
            format!("{profile}: no number of units is enough for {algorithm}: {obstacle}")
        }
        Warning::LinearScaling { profile } => format!(
            "{profile}: where machines_basis is `linear`, \
             machines assumes linear scaling with cores"
        ),

        Warning::StudySkipped { cause } => cause.clone(),
        Warning::HiddenSaturation {
            profile,
            algorithm,
            pool,
            units,
        } => format!(
            "{profile}: {algorithm} saturates the pool {pool}, which needs {}; {SINGLE_POOL}",
            at_least(*units)
        ),
        Warning::HiddenFailure {
            profile,
            algorithm,
            route,
            verdict,
        } => format!(
            "{profile}: {algorithm} does not pass {route} ({}); {SINGLE_POOL}",
            verdict.name()
        ),
        Warning::NoUnitLeft { pools } => format!(
            "these pools would have no unit left, so their routes do not pass: {}",
            pools.join(", ")
        ),
        Warning::UnknownSizes { algorithms } => format!(
            "neither the profile nor a built-in library gives the sizes of {}",
            names(algorithms).join(", ")
        ),
        Warning::SaturatedDayPlaceholder { ms } => format!(
            "a saturated day has no p99, so the analysis \"with saturated\" counts it as \
             {ms} ms: a placeholder, on which those rows depend"
        ),
        Warning::MatchesByConstruction => {
            "the profile `paper` is worked back from Tables 3 and 4, \
             so differences between algorithms match by construction"
                .into()
        }
        Warning::NotThePapersPlatform => {
            "the paper's figures are for another platform, so a difference from them is no error"
                .into()
        }
        Warning::OfProfile { profile, warning } => format!("{profile}: {warning}"),

        Warning::Rehearsal {
            algorithm,
            route,
            per_second,
            trouble,
        } => {
            let rehearsal = rehearsal_name(algorithm, route, *per_second);
            format!("{rehearsal}: {}", about_trouble(trouble))
        }
        Warning::RehearsedOnLoopback => {
            "the legs to and from the hub ran over loopback, without the cities' delays".into()
        }
        Warning::RehearsedElsewhere { parties } => format!(
            "no node has the label `city` of {}, so nodes elsewhere played them",
            parties.join(", ")
        ),
        Warning::NotRehearsed(omission) => {
            format!("the rehearsal leaves out {}", about_omission(omission))
        }
    }
}

impl fmt::Display for SelectionWarning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NoTimings { cause } => write!(f, "{cause}, so it gets no row"),
            Self::NoPartyTimings {
                profile,
                algorithm,
                cause,
            } => {
                write!(f, "{profile}: {algorithm} gets no row: {cause}")
            }
            Self::WeakTimings {
                profile,
                caveat,
                algorithms,
            } => {
                let algorithms = names(algorithms).join(", ");
                write!(f, "{profile}: {}: {algorithms}", about_caveat(*caveat))
            }
            Self::Devices {
                profile,
                sessions,
                basis,
                algorithms,
            } => {
                let algorithms = names(algorithms).join(", ");
                write!(
                    f,
                    "{profile}: {}: {algorithms}",
                    about_devices(*sessions, *basis)
                )
            }
        }
    }
}

fn about_caveat(caveat: Caveat) -> String {
    match caveat {
        Caveat::Borrowed(lent) => {
            let operations = match lent {
                Lent::Sign => "sign",
                Lent::Verify => "verify",
                Lent::Both => "sign and verify",
            };
            format!("{operations} times are borrowed from the profile `paper`")
        }
        Caveat::AssumedSpread { cv_percent } => {
            let cv = f64::from(cv_percent) / 100.0;
            format!("the source gives no spread, so a CV of {cv:.2} is assumed")
        }
        Caveat::Graded { level, cause } => {
            let level = level.name();
            format!("times are {level} ({}; {})", cause.name(), cause.remedy())
        }
        Caveat::Imported => "times were imported, not measured by pqmesh".into(),
    }
}

fn about_devices(sessions: u32, basis: SessionsBasis) -> String {
    let rule = match sessions {
        1 => "each unit is taken as one device, with that rate".into(),
        _ => format!(
            "a unit is one session, and every {sessions} are taken as one device, with that rate"
        ),
    };

    match basis {
        SessionsBasis::Measured => format!(
            "the device was measured at a concurrency of up to {sessions}, so {rule} \
             (`pqmesh bench --concurrency` measures more)"
        ),
        SessionsBasis::Stated => {
            format!("the source gives a rate at a concurrency of {sessions}, so {rule}")
        }
        SessionsBasis::Inferred => format!(
            "the source gives a rate and a latency but no concurrency above 1, so a concurrency of \
             {sessions} is inferred from their product; {rule} (a column `concurrency` settles it)"
        ),
    }
}

fn about_legs(doubt: LegDoubt, legs: &[LegName]) -> String {
    let finding = match doubt {
        LegDoubt::NotMeasured => {
            "not measured between two nodes with these `city` labels, so the model's values stand"
        }
        LegDoubt::Imported => "these legs come from imported round trips",
        LegDoubt::AssumedSpread => "the spread of these legs is assumed",
    };

    let names: Vec<_> = legs
        .iter()
        .map(|LegName { name, from, to }| format!("{name} ({from} to {to})"))
        .collect();
    format!("{finding}: {}", names.join(", "))
}

fn about_omission(omission: &Omission) -> String {
    match omission {
        Omission::Outages { pools } => format!(
            "the outages of {} (--outage); to rehearse with fewer units, use --units",
            list(pools)
        ),
        Omission::Profiles { parties } => format!(
            "the profile of {} (--profile-of), since every node signs on its own hardware; to \
             choose a party's node, use --role",
            list(parties)
        ),
        Omission::OtherRoutes { routes } => format!(
            "the payments of {} that share its pools (--pools), since it plays one route",
            list(routes)
        ),
        Omission::Growth { year } => {
            format!("the growth until {year} (--year), since --rate sets the load")
        }
        Omission::Bursts => "the bursts (--burst): either --rate sets the load, or none of them \
                             is in the route's busiest stretch"
            .into(),
    }
}

fn about_trouble(trouble: &Trouble) -> String {
    match trouble {
        Trouble::EndedEarly { node, reason } => format!("it ended early on {node}: {reason}"),
        Trouble::SilentNodes { nodes } => format!(
            "{} reported nothing, so the payments made there count as lost",
            list(nodes)
        ),
        Trouble::FailedPayments {
            unverified,
            lost,
            timed_out,
        } => format!(
            "of the payments, {unverified} did not verify, {lost} were lost and {timed_out} \
             timed out"
        ),
        Trouble::UndecidedPayments { payments, waited_s } => format!(
            "the nodes waited {waited_s:.0} s after the last payment fell due, which left \
             {payments} undecided; the measured stages leave those out. Lower --rate or raise \
             --units, so that the queues empty sooner"
        ),
        Trouble::GeneratorLagged { lag_ms } => format!(
            "the generator did not keep up: one payment in a hundred started {} ms late, which \
             counts in its latency",
            Cell::from(*lag_ms)
        ),
    }
}

fn names(algorithms: &[Algorithm]) -> Vec<&str> {
    algorithms.iter().map(Algorithm::name).collect()
}
