//! Two datasets side by side: which measurements correspond, and the ratio of their means.

pub(crate) mod gaps;
pub(crate) mod left_out;
mod matching;

use pqmesh_measurement::Grade;
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::dataset::{Dataset, Merged};

/// A measurement of the baseline `a`, and the one of `b` that corresponds to it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Pair<'a> {
    /// The baseline's measurement.
    pub a: &'a Merged,
    /// The measurement that is compared with it.
    pub b: &'a Merged,
    /// The mean time of `b` over that of `a`: above 1, `b` is slower.
    pub ratio: f64,
    /// The ratio's 95% interval; `None` where a side has no known spread.
    pub interval: Option<(f64, f64)>,
    /// The means of `a` and of `b` that the ratio is of.
    pub means_ns: (f64, f64),
    /// In how many runs the two took turns with each other. If in any, the ratio rests on those
    /// alone, and compares them round by round.
    pub paired_runs: usize,
}

impl<'a> Pair<'a> {
    /// The pairs with equal algorithm, operation, concurrency and pace.
    ///
    /// Where the sides have a platform in common, like is paired only with like; and the same goes,
    /// among one operation's measurements, for provider, message size and source. A build that `a`
    /// lacks is paired with the one that it replaced. Of two different platforms, each gives the
    /// build that its profile would.
    pub fn all(a: &'a Dataset, b: &'a Dataset) -> Vec<Self> {
        let matches = matching::matches(a, b).into_iter();
        matches.map(|(a, b)| Self::of(a, b)).collect()
    }

    /// Any two measurements, round by round if they took turns with each other.
    pub fn of(a: &'a Merged, b: &'a Merged) -> Self {
        let paired = a.series.paired_with(&b.series);
        let (means_ns, factor) = match paired {
            Some(paired) => (
                (paired.mean_a_ns, paired.mean_b_ns),
                Some(paired.margin.exp()),
            ),
            None => ((mean_ns(a), mean_ns(b)), interval_factor(a, b)),
        };

        let ratio = means_ns.1 / means_ns.0;
        Self {
            a,
            b,
            ratio,
            interval: factor.map(|factor| (ratio / factor, ratio * factor)),
            means_ns,
            paired_runs: paired.map_or(0, |paired| paired.runs),
        }
    }

    /// How far the ratio can be trusted.
    pub fn grade(&self) -> Grade {
        let mut grade = self.a.grade.clone();
        grade.merge(&self.b.grade);

        let Some((_, high)) = self.interval else {
            return grade;
        };
        let margin = high / self.ratio - 1.0;
        if self.paired_runs > 0 {
            return grade.of_paired_ratio(margin);
        }

        grade.judge_interval(margin);
        grade
    }

    /// Whether the whole interval lies above a slowdown of `share`, such as 0.1 for 10%.
    pub fn slower_by_over(&self, share: f64) -> bool {
        self.interval.is_some_and(|(low, _)| low > 1.0 + share)
    }

    /// Whether the whole interval lies below 1.
    pub fn faster(&self) -> bool {
        self.interval.is_some_and(|(_, high)| high < 1.0)
    }
}

/// The mean that an unpaired ratio takes. Runs that took turns last equally long, so their samples
/// are pooled; of other runs, each counts once.
fn mean_ns(merged: &Merged) -> f64 {
    if merged.took_turns() {
        merged.latency.mean_ns()
    } else {
        merged.run_means.mean
    }
}

/// The variance of the logarithm of a mean, and its degrees of freedom.
struct Uncertainty {
    variance: f64,
    freedom: f64,
}

impl Uncertainty {
    /// From the spread between nodes, if there are several, and never less than that of the runs.
    fn of(merged: &Merged) -> Option<Self> {
        let of_runs = Self::of_runs(merged)?;
        let nodes = merged.series.node_means();
        let Some(sd) = nodes.sd() else {
            return Some(of_runs);
        };

        let of_nodes = Self::of_sample(nodes.mean, sd, nodes.count);
        Some(if of_nodes.variance > of_runs.variance {
            of_nodes
        } else {
            of_runs
        })
    }

    /// From the spread between runs, or that within a lone run. `None` if neither is known.
    fn of_runs(merged: &Merged) -> Option<Self> {
        let figures = merged.latency.figures();
        let runs = merged.run_means;

        let within = match (figures.sd_ns, figures.count) {
            (Some(sd), Some(count @ 2..)) => Some(Self::of_sample(runs.mean, sd, count)),
            _ => None,
        };
        let Some(sd) = runs.sd() else {
            return within;
        };

        // A few runs can agree by luck more closely than their samples allow.
        let mut between = Self::of_sample(runs.mean, sd, runs.count);
        let least_variance = within.map_or(0.0, |within| within.variance);
        between.variance = between.variance.max(least_variance);
        Some(between)
    }

    fn of_sample(mean: f64, sd: f64, count: u64) -> Self {
        Self {
            variance: (sd / mean).powi(2) / count as f64,
            freedom: (count - 1) as f64,
        }
    }
}

/// The factor between a ratio and each end of its 95% interval: Welch's t on the logarithm.
fn interval_factor(a: &Merged, b: &Merged) -> Option<f64> {
    let a = Uncertainty::of(a)?;
    let b = Uncertainty::of(b)?;

    let variance = a.variance + b.variance;
    let freedom =
        variance.powi(2) / (a.variance.powi(2) / a.freedom + b.variance.powi(2) / b.freedom);
    let students_t = StudentsT::new(0.0, 1.0, freedom.min(1e5)).ok()?;

    (variance > 0.0).then(|| (students_t.inverse_cdf(0.975) * variance.sqrt()).exp())
}

#[cfg(test)]
mod tests {
    use pqmesh_measurement::{Distribution, Lognormal};
    use rand::prelude::*;

    use super::*;
    use crate::synthetic::{dataset, figures, run};

    /// Runs of 1,000 samples with ML-DSA's CV of 0.6, whose true means scatter by `drift` from run
    /// to run.
    fn runs(rng: &mut StdRng, count: u32, mean_ns: f64, drift: f64) -> Dataset {
        dataset((0..count).map(|_| {
            let true_mean = draw(rng, mean_ns, drift);
            let seen = draw(rng, true_mean, 0.6 / 1000f64.sqrt());
            run(figures(seen, 0.6 * seen, 1000))
        }))
    }

    fn draw(rng: &mut StdRng, mean: f64, cv: f64) -> f64 {
        Lognormal::from_cv(mean, cv).quantile(rng.random_range(1e-9..1.0))
    }

    fn share_of_trials(
        counts: [u32; 2],
        slowdown: f64,
        drift: f64,
        holds: fn(&Pair) -> bool,
    ) -> f64 {
        let rng = &mut StdRng::seed_from_u64(1);
        let mut held = 0;
        for _ in 0..1000 {
            let a = runs(rng, counts[0], 1e5, drift);
            let b = runs(rng, counts[1], 1e5 * (1.0 + slowdown), drift);
            held += u32::from(holds(&Pair::all(&a, &b)[0]));
        }
        f64::from(held) / 1000.0
    }

    #[test]
    fn equal_pairs_raise_a_false_alarm_in_at_most_5_percent_of_trials() {
        for (counts, drift) in [
            ([3, 3], 0.0),
            ([3, 3], 0.03),
            ([3, 3], 0.1),
            ([2, 2], 0.05),
            ([10, 3], 0.03),
            ([1, 1], 0.0),
        ] {
            let alarms = share_of_trials(counts, 0.0, drift, |pair| pair.slower_by_over(0.0));
            assert!(
                alarms <= 0.05,
                "{alarms} with {counts:?} runs and a drift of {drift}"
            );
        }
        assert!(
            share_of_trials([3, 3], 0.0, 0.05, |pair| pair.slower_by_over(0.0)
                || pair.faster())
                <= 0.05
        );
    }

    #[test]
    fn a_slowdown_of_15_percent_is_caught() {
        assert!(share_of_trials([3, 3], 0.15, 0.02, |pair| pair.slower_by_over(0.0)) >= 0.95);
        assert!(share_of_trials([15, 15], 0.15, 0.02, |pair| pair.slower_by_over(0.1)) >= 0.95);
    }

    #[test]
    fn three_runs_a_side_with_equal_spread_get_students_t_with_four_degrees_of_freedom() {
        let [a, b] = [1.0, 2.0].map(|scale| {
            dataset([90.0, 100.0, 110.0].map(|mean| run(figures(mean * scale, 1.0, 1000))))
        });
        let (low, high) = Pair::all(&a, &b)[0].interval.unwrap();
        let factor = (2.776_445 * 0.1 * (2.0f64 / 3.0).sqrt()).exp();
        assert!(
            (low - 2.0 / factor).abs() < 1e-5 && (high - 2.0 * factor).abs() < 1e-5,
            "{low} {high}"
        );
    }

    #[test]
    fn a_figure_without_a_count_has_a_ratio_and_no_interval() {
        let a = dataset([run(figures(100.0, 5.0, 50))]);
        let b = dataset([run(Distribution::lognormal(300.0, 0.1))]);

        let pair = Pair::all(&a, &b)[0];
        assert_eq!(pair.ratio, 3.0);
        assert_eq!(pair.interval, None);
        assert!(!pair.slower_by_over(0.0));
    }

    #[test]
    fn every_build_of_b_meets_itself_or_the_one_that_it_replaced() {
        let side = |builds: &str| {
            dataset(builds.split(' ').map(|build| {
                let mut run = run(figures(100.0, 5.0, 50));
                run.key.build = build.into();
                run
            }))
        };

        for (of_a, of_b, expected) in [
            ("1", "2", "1>2"),
            ("1 2", "1 2", "1>1 2>2"),
            ("1 2", "1 3", "1>1 2>3"),
            ("1", "1 2", "1>1 1>2"),
            ("1 2", "2", "2>2"),
        ] {
            let (a, b) = (side(of_a), side(of_b));
            let pairs: Vec<_> = Pair::all(&a, &b)
                .iter()
                .map(|pair| format!("{}>{}", pair.a.key.build, pair.b.key.build))
                .collect();
            assert_eq!(pairs.join(" "), expected);
        }
    }

    #[test]
    fn providers_that_both_sides_have_are_paired_only_with_themselves() {
        let a = dataset(["liboqs", "aws-lc-rs"].map(|provider| {
            let mut run = run(figures(100.0, 5.0, 50));
            run.key.provider = provider.into();
            run
        }));
        let b = a.clone();

        let providers: Vec<_> = Pair::all(&a, &b)
            .iter()
            .map(|p| (&*p.a.key.provider, &*p.b.key.provider))
            .collect();
        assert_eq!(
            providers,
            [("aws-lc-rs", "aws-lc-rs"), ("liboqs", "liboqs")]
        );
    }
}
