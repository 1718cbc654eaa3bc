//! What should change a reader's trust in a result. `tables::warnings` has the words and remedies.

use pqmesh_measurement::Algorithm;

use crate::capacity::Obstacle;
use crate::configuration::{Selection, SelectionWarning};
use crate::model::Model;
use crate::verdict::Verdict;

/// One such thing.
#[derive(Clone, Debug, PartialEq)]
pub enum Warning {
    // The model.
    /// Its figures are made up.
    Illustrative { model: String },
    /// Its file leaves keys out. Each comes with the default that stands in for it.
    AssumedKeys { model: String, keys: Vec<String> },
    /// One of [`Model::warnings`], which whoever altered the model has worded.
    Given(String),
    /// Some of its network legs were not measured as they should be.
    Legs { doubt: LegDoubt, legs: Vec<LegName> },

    // The profiles.
    /// A stored platform has no profile. `cause` is the error.
    PlatformLeftOut { cause: String },
    /// Nothing stored applies, so the profile `paper` stands in.
    NothingStored,
    /// Options that choose among measurements were given with this built-in profile.
    ChoiceIgnored { profile: String },
    /// Algorithms were left out, or have weak timings.
    Selection(SelectionWarning),
    /// The model gives parties profiles that the caller did not supply.
    UnknownPlatforms,
    /// The verdicts with each library could not be had. `cause` is the error.
    LibrariesNotCompared { cause: String },

    // The engines and the capacity search.
    /// The model has these keys, which only the event engine simulates.
    NotSampled { keys: Vec<&'static str> },
    /// What their messages cost on the links is notable, and comes from a formula.
    AssumedSizeCost { algorithms: Vec<Algorithm> },
    /// Their signatures are of unknown size, and so add nothing to a message.
    UnsizedSignatures { algorithms: Vec<Algorithm> },
    /// A backlog outgrew the event engine's limit, which ended the run.
    Overflow {
        profile: String,
        algorithm: Algorithm,
        at_ms: f64,
        unfinished: u64,
        /// The pool with the longest queue.
        pool: String,
        queue: u64,
    },
    /// No number of units is enough.
    NoCapacity {
        profile: String,
        algorithm: Algorithm,
        obstacle: Obstacle,
    },
    /// A count of machines takes each core to add as much as the first.
    LinearScaling { profile: String },

    // The studies.
    /// A study does not apply to the model. `cause` is the error.
    StudySkipped { cause: String },
    /// A pool saturates, and the sampled engine's one pool does not show it.
    HiddenSaturation {
        profile: String,
        algorithm: Algorithm,
        pool: String,
        units: u64,
    },
    /// The same for any other failure.
    HiddenFailure {
        profile: String,
        algorithm: Algorithm,
        route: String,
        verdict: Verdict,
    },
    /// These pools would lose all their units.
    NoUnitLeft { pools: Vec<String> },
    /// Nothing gives the sizes of their keys and signatures.
    UnknownSizes { algorithms: Vec<Algorithm> },
    /// An analysis of variance counts a saturated day as this latency.
    SaturatedDayPlaceholder { ms: f64 },
    /// The profile `paper` is compared with the tables that it was derived from.
    MatchesByConstruction,
    /// Another profile is compared with them.
    NotThePapersPlatform,
    /// A study's warning about one of several profiles.
    OfProfile {
        profile: String,
        warning: Box<Warning>,
    },

    // Rehearsals.
    /// Something went wrong in one.
    Rehearsal {
        algorithm: Algorithm,
        route: String,
        per_second: f64,
        trouble: Trouble,
    },
    /// One machine played all roles.
    RehearsedOnLoopback,
    /// No node is in the cities of these parties.
    RehearsedElsewhere { parties: Vec<String> },
    /// The model has something that is not played.
    NotRehearsed(Omission),
}

/// What is wrong with a network leg's figures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LegDoubt {
    NotMeasured,
    Imported,
    AssumedSpread,
}

/// A network leg, and the cities at its ends.
#[derive(Clone, Debug, PartialEq)]
pub struct LegName {
    pub(crate) name: String,
    pub(crate) from: String,
    pub(crate) to: String,
}

/// What a rehearsal leaves out of its model.
#[derive(Clone, Debug, PartialEq)]
pub enum Omission {
    /// The outages of these pools.
    Outages { pools: Vec<String> },
    /// The profiles that these parties have of their own.
    Profiles { parties: Vec<String> },
    /// The payments of these routes, which share its pools.
    OtherRoutes { routes: Vec<String> },
    /// The growth until that year, since the rate is given.
    Growth { year: u32 },
    /// The bursts, which do not change the load that is played.
    Bursts,
}

/// What went wrong in a rehearsal.
#[derive(Clone, Debug, PartialEq)]
pub enum Trouble {
    /// The reason is in the words of that node.
    EndedEarly { node: String, reason: String },
    /// They reported nothing.
    SilentNodes { nodes: Vec<String> },
    FailedPayments {
        unverified: u64,
        lost: u64,
        timed_out: u64,
    },
    /// They were within their deadline when the nodes had waited so long for them.
    UndecidedPayments { payments: u64, waited_s: f64 },
    /// One payment in a hundred started this late.
    GeneratorLagged { lag_ms: f64 },
}

impl Warning {
    /// Those that every result of this model repeats.
    pub(crate) fn about_model(model: &Model) -> Vec<Self> {
        let mut warnings = Vec::new();
        if model.illustrative {
            let model = model.name.clone();
            warnings.push(Self::Illustrative { model });
        }

        let keys = model.assumptions();
        if !keys.is_empty() {
            let model = model.name.clone();
            warnings.push(Self::AssumedKeys { model, keys });
        }

        warnings.extend(model.warnings.iter().cloned().map(Self::Given));
        warnings
    }

    /// Those about the model, then those about the selection.
    pub(crate) fn about_inputs(model: &Model, selection: &Selection) -> Vec<Self> {
        let about_selection = selection.typed_warnings.iter().cloned();

        let mut warnings = Self::about_model(model);
        warnings.extend(about_selection.map(Self::Selection));
        warnings
    }

    /// A warning if the model has what only the event engine simulates.
    pub(crate) fn not_sampled(model: &Model) -> Option<Self> {
        let counts = [
            ("outages", model.outages.len()),
            ("bursts", model.bursts.len()),
            ("[platforms]", model.platforms.len()),
            ("[algorithms]", model.algorithms.len()),
        ];
        let used = counts.into_iter().filter(|&(_, count)| count > 0);

        let keys: Vec<_> = used.map(|(key, _)| key).collect();
        (!keys.is_empty()).then_some(Self::NotSampled { keys })
    }

    /// The same, but said to be about that profile.
    pub(crate) fn of_profile(self, profile: &str) -> Self {
        Self::OfProfile {
            profile: profile.to_owned(),
            warning: Box::new(self),
        }
    }
}
