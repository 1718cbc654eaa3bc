//! When payments fall due. Every node and the prediction draw the same ones from the seed.

use std::time::Duration;

use rand::prelude::*;
use rand::rngs::Xoshiro256PlusPlus;

use super::Script;

/// One payment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arrival {
    /// From the start of the rehearsal.
    pub due: Duration,
    /// The position of the party that pays.
    pub origin: usize,
    /// The position of the party that is paid.
    pub destination: usize,
}

impl Script {
    /// Every payment, in order of time.
    pub fn arrivals(&self) -> impl Iterator<Item = Arrival> {
        // Stored rehearsals are predicted anew, so this generator must never change.
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let mut carry = 0.5;

        let mut total = 0.0;
        let mut flow_ends = Vec::new();
        for flow in &self.flows {
            total += flow.share;
            flow_ends.push(total);
        }

        (0..).zip(&self.rates).flat_map(move |(second, &rate)| {
            let offsets = if self.is_recorded {
                carry = f64::fract(carry) + rate;
                uniform_offsets(carry as usize, &mut rng)
            } else {
                poisson_offsets(rate, &mut rng)
            };

            let mut arrivals = Vec::new();
            for offset in offsets {
                let draw = rng.random::<f64>() * total;
                let index = flow_ends.partition_point(|&end| end <= draw);
                let flow = self.flows[index.min(self.flows.len() - 1)];
                arrivals.push(Arrival {
                    due: Duration::from_secs(second) + Duration::from_secs_f64(offset),
                    origin: flow.origin,
                    destination: flow.destination,
                });
            }
            arrivals
        })
    }
}

/// So many times within one second.
fn uniform_offsets(count: usize, rng: &mut impl Rng) -> Vec<f64> {
    let mut offsets: Vec<f64> = (0..count).map(|_| rng.random()).collect();
    offsets.sort_by(f64::total_cmp);
    offsets
}

/// The times of a Poisson process within one second.
fn poisson_offsets(per_second: f64, rng: &mut impl Rng) -> Vec<f64> {
    let mut offsets = Vec::new();
    let mut offset = 0.0;
    loop {
        offset -= (1.0 - rng.random::<f64>()).ln() / per_second;
        if !(0.0..1.0).contains(&offset) {
            return offsets;
        }
        offsets.push(offset);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Moments;
    use crate::rehearsal::Flow;

    fn script(rates: Vec<f64>, is_recorded: bool) -> Script {
        let flows = [(0, 0.25), (1, 0.75)].map(|(origin, share)| Flow {
            origin,
            destination: 0,
            share,
        });
        Script {
            rates,
            is_recorded,
            flows: flows.into(),
            ..Script::default()
        }
    }

    fn counts(script: &Script) -> Vec<f64> {
        let mut counts = vec![0.0; script.rates.len()];
        for arrival in script.arrivals() {
            counts[arrival.due.as_secs() as usize] += 1.0;
        }
        counts
    }

    #[test]
    fn poisson_counts_vary_as_much_as_their_mean_and_flows_have_their_shares() {
        let script = script(vec![100.0; 2000], false);
        let mut moments = Moments::default();
        for count in counts(&script) {
            moments.add(count);
        }
        let from_first = script.arrivals().filter(|it| it.origin == 0).count();

        assert!((moments.mean - 100.0).abs() < 1.0);
        assert!((moments.sd().unwrap() - 10.0).abs() < 0.6);
        assert!((from_first as f64 / 200_000.0 - 0.25).abs() < 0.005);
        assert!(script.arrivals().map(|it| it.due).is_sorted());
    }

    #[test]
    fn a_recorded_second_has_just_its_count() {
        let rates = vec![3.0, 0.0, 250.0, 0.5, 0.5];
        assert_eq!(counts(&script(rates, true)), [3.0, 0.0, 250.0, 1.0, 0.0]);
    }
}
