//! How far a measurement can be trusted, with the reasons and their remedies.
//!
//! No rule looks at the spread within a run: ML-DSA's signing time varies by design.

use crate::distribution::Distribution;
use crate::host::{Host, is_burstable};
use crate::moments::Moments;
use crate::record::{Measurement, Source};

/// The provider that hands its work to a device, whose other clients no node can see.
const DEVICE_PROVIDER: &str = "pkcs11";

/// How far a measurement can be trusted, from best to worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// Nothing is known to have disturbed it.
    #[default]
    Good,
    /// Disturbed, but still a fair estimate.
    Noisy,
    /// Too disturbed to base a decision on.
    Unreliable,
}

impl Level {
    /// Its name in tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Noisy => "noisy",
            Self::Unreliable => "unreliable",
        }
    }
}

/// A kind of trouble.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Cause {
    /// The hypervisor gave the core to other guests.
    Steal,
    /// A cgroup's CPU limit held the process back.
    Throttling,
    /// Other threads competed for the core.
    OtherLoad,
    /// Paced operations fell due before earlier ones had finished.
    BehindPace,
    /// The clock's step is large beside the time measured.
    CoarseTimer,
    /// pqmesh was built without optimisation.
    DebugBuild,
    /// The provider ran portable code: the CPU lacks the extensions, or the library has no vector
    /// code for the algorithm on this CPU.
    NoVectorCode,
    /// The instance runs on CPU credits or a shared core.
    Burstable,
    /// There are fewer than 100 samples.
    FewSamples,
    /// The runs' means differ by more than chance explains.
    Drift,
    /// The 95% interval of a mean or a ratio is wide.
    WideInterval,
    /// Nobody saw whether other work competed with it.
    Unwatched,
}

impl Cause {
    /// Its name in tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Steal => "CPU steal",
            Self::Throttling => "cgroup throttling",
            Self::OtherLoad => "other load",
            Self::BehindPace => "behind its pace",
            Self::CoarseTimer => "coarse timer",
            Self::DebugBuild => "debug build",
            Self::NoVectorCode => "vector code not in use",
            Self::Burstable => "burstable instance",
            Self::FewSamples => "few samples",
            Self::Drift => "drift between runs",
            Self::WideInterval => "wide interval",
            Self::Unwatched => "load not watched",
        }
    }

    /// What the user can do about it.
    pub fn remedy(self) -> &'static str {
        match self {
            Self::Steal => "measure on a dedicated instance, or at a quieter time",
            Self::Throttling => "lift the CPU limit of the container or service",
            Self::OtherLoad => "stop other work on the node, and use no more threads than cores",
            Self::BehindPace => {
                "lower the pace: these times include waiting for earlier operations"
            }
            Self::CoarseTimer => "use a host whose clock source is tsc or arch_sys_counter",
            Self::DebugBuild => "build pqmesh with --release",
            Self::NoVectorCode => {
                "expose AVX2 or NEON to this machine, and use a library that has code for them \
                 (for ML-DSA on Arm, aws-lc-rs)"
            }
            Self::Burstable => "use an instance type that does not run on CPU credits",
            Self::FewSamples => "raise the iterations or the time budget",
            Self::Drift => "look for frequency scaling or noisy neighbours, and add runs",
            Self::WideInterval => "add runs, or measure at a quieter time",
            Self::Unwatched => {
                "make sure that nothing else used the node or the HSM; this version of pqmesh \
                 watches libraries and Java, on Linux"
            }
        }
    }

    /// Whether it changes the speed of the whole machine, and so cancels in the ratio of two
    /// measurements that took turns.
    pub fn cancels_in_turns(self) -> bool {
        matches!(
            self,
            Self::Steal
                | Self::Throttling
                | Self::OtherLoad
                | Self::Unwatched
                | Self::Burstable
                | Self::Drift
        )
    }
}

/// One reason for a lower grade.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Concern {
    /// The grade that this concern alone would give.
    pub level: Level,
    /// What went wrong.
    pub cause: Cause,
    /// How much of it there was; may be empty.
    pub extent: String,
}

impl Concern {
    fn describe(&self) -> String {
        let text = format!("{} {}", self.cause.name(), self.extent);
        text.trim().to_owned()
    }
}

/// The concerns about a measurement: for each cause, the worst in any of its runs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Grade {
    concerns: Vec<Concern>,
}

impl Grade {
    /// The grade that its circumstances give one run.
    pub fn of_run(measurement: &Measurement, host: &Host) -> Self {
        let mut grade = Self::default();
        grade.judge_run(measurement, host);
        grade
    }

    /// The level of the worst concern.
    pub fn level(&self) -> Level {
        self.concerns
            .iter()
            .map(|concern| concern.level)
            .max()
            .unwrap_or_default()
    }

    /// The level's name for a table. Nobody watched an imported result being measured, so it is
    /// never called good.
    pub fn label(&self, source: Source) -> Option<&'static str> {
        let level = self.level();
        (source == Source::Measured || level > Level::Good).then(|| level.name())
    }

    /// Every concern, at most one for each cause.
    pub fn concerns(&self) -> &[Concern] {
        &self.concerns
    }

    /// The concerns in one line; `None` if there are none.
    pub fn reasons(&self) -> Option<String> {
        let reasons: Vec<_> = self.concerns.iter().map(Concern::describe).collect();
        (!reasons.is_empty()).then(|| reasons.join("; "))
    }

    /// Takes on the concerns of `other`, for a figure that rests on both.
    pub fn merge(&mut self, other: &Grade) {
        for concern in &other.concerns {
            self.raise(concern.level, concern.cause, || concern.extent.clone());
        }
    }

    /// The grade of a ratio whose sides have this grade and took turns. What they met alike no
    /// longer counts; whatever of it did not cancel shows in `margin`, that of the 95% interval.
    pub fn of_paired_ratio(mut self, margin: f64) -> Self {
        self.concerns.retain(|concern| {
            !concern.cause.cancels_in_turns() && concern.cause != Cause::WideInterval
        });
        self.raise(level(margin, 0.05, 0.20), Cause::WideInterval, || {
            format!("(±{})", percent(margin))
        });
        self
    }

    /// Adds the concerns that the conditions and the host of one run give.
    pub fn judge_run(&mut self, measurement: &Measurement, host: &Host) {
        let conditions = &measurement.conditions;
        let timer_share = host.timer_resolution_ns as f64 / measurement.latency.mean_ns();

        // Turns spread a measurement over the whole run. It then holds its fair share of steal,
        // which a payment would meet too, and is not at the mercy of one burst.
        let (noisy_steal, unreliable_steal) = match measurement.turns {
            Some(_) => (0.10, 0.25),
            None => (0.02, 0.10),
        };

        // The cause, its share of the run, and the shares above which it is noisy and unreliable.
        for (cause, share, noisy, unreliable) in [
            (
                Cause::Steal,
                conditions.steal_share,
                noisy_steal,
                unreliable_steal,
            ),
            (Cause::Throttling, conditions.throttled_share, 0.01, 0.10),
            (Cause::OtherLoad, conditions.contended_share, 0.02, 0.10),
            (Cause::BehindPace, conditions.late_share, 0.10, 0.50),
            (Cause::CoarseTimer, Some(timer_share), 0.02, 0.10),
        ] {
            if let Some(share) = share {
                self.raise(level(share, noisy, unreliable), cause, || percent(share));
            }
        }

        if host.debug_build {
            self.raise(Level::Unreliable, Cause::DebugBuild, String::new);
        }
        if conditions.vector_code == Some(false) {
            self.raise(Level::Noisy, Cause::NoVectorCode, String::new);
        }
        if is_burstable(&host.instance_type) {
            self.raise(Level::Noisy, Cause::Burstable, || {
                host.instance_type.clone()
            });
        }
    }

    /// Adds a concern if pqmesh took this run itself, and could not see what competed with it.
    #[doc(hidden)]
    pub fn judge_watching(&mut self, measurement: &Measurement, source: Source) {
        let mut providers = measurement.key.provider.split('+');
        let is_on_device = providers.any(|provider| provider == DEVICE_PROVIDER);
        let is_watched = measurement.conditions.contended_share.is_some() && !is_on_device;

        if source == Source::Measured && !is_watched {
            self.raise(Level::Noisy, Cause::Unwatched, String::new);
        }
    }

    /// Adds a concern if a figure's 95% interval is wider than the figure. `margin` is half that
    /// width, as a share of the figure.
    #[doc(hidden)]
    pub fn judge_interval(&mut self, margin: f64) {
        self.raise(level(margin, 0.5, 1.0), Cause::WideInterval, || {
            format!("(±{})", percent(margin))
        });
    }

    /// Adds the concerns that show only once runs are merged: too few samples in `latency`, and
    /// drift among `run_means`.
    pub fn judge_merged(&mut self, latency: &Distribution, run_means: &Moments) {
        let Some(samples) = latency.count() else {
            return;
        };

        let level_by_count = match samples {
            ..10 => Level::Unreliable,
            10..100 => Level::Noisy,
            _ => Level::Good,
        };
        self.raise(level_by_count, Cause::FewSamples, || format!("({samples})"));

        if let Some(sd) = run_means.sd() {
            // Run means scatter by chance alone. Only what lies beyond three standard errors of
            // that is drift.
            let observed = sd / run_means.mean;
            let samples_per_run = samples as f64 / run_means.count as f64;
            let by_chance = latency.cv() / samples_per_run.sqrt();
            let excess_variance = observed.powi(2) - (3.0 * by_chance).powi(2);
            let drift = excess_variance.max(0.0).sqrt();

            self.raise(level(drift, 0.05, 0.20), Cause::Drift, || percent(drift));
        }
    }

    /// Records a concern, unless one with that cause is already as bad.
    fn raise(&mut self, level: Level, cause: Cause, extent: impl FnOnce() -> String) {
        let existing = self.concerns.iter().find(|concern| concern.cause == cause);
        if level <= existing.map_or(Level::Good, |concern| concern.level) {
            return;
        }

        self.concerns.retain(|concern| concern.cause != cause);
        self.concerns.push(Concern {
            level,
            cause,
            extent: extent(),
        });
    }
}

fn percent(share: f64) -> String {
    format!("{:.0}%", share * 100.0)
}

fn level(value: f64, noisy_above: f64, unreliable_above: f64) -> Level {
    if value > unreliable_above {
        Level::Unreliable
    } else if value > noisy_above {
        Level::Noisy
    } else {
        Level::Good
    }
}
