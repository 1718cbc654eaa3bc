//! The links that a model's routes take.

use std::collections::BTreeMap;

use super::{DESTINATION_LEG, Link, Model, ORIGIN_LEG, Part, Route, Step};

impl Model {
    /// Multiplies the time of every network link, but not of look-ups or processing.
    pub(crate) fn scale_links(&mut self, factor: f64) {
        let steps = self.routes.iter_mut().flat_map(|route| &mut route.steps);
        let inline = steps.filter_map(|step| match step {
            Step::Delay(link) => Some(link),
            _ => None,
        });

        let named = self.cities.values_mut().chain(self.links.values_mut());
        let links = named.chain(inline);
        for link in links.filter(|link| link.part == Part::Network) {
            link.mean_ms *= factor;
            if let Some(measured) = &mut link.measured {
                measured.scale *= factor;
            }
            link.by_size_ms.iter_mut().for_each(|(_, ms)| *ms *= factor);
        }
    }

    /// The mean time that a payment spends on the links of a route that count as `part`.
    pub(crate) fn mean_link_ms(&self, route: &Route, part: Part) -> f64 {
        let links = route.steps.iter().flat_map(|step| self.links_at(step));
        links.fold(0.0, |total_ms, (link, share)| {
            total_ms + share * link.mean_ms_as(part)
        })
    }

    /// The links that payments take at a step, each with the share that takes it. A leg to or from
    /// the hub has one for each city in use, and a step that signs or verifies has none.
    pub(crate) fn links_at<'a>(&'a self, step: &'a Step) -> Vec<(&'a Link, f64)> {
        match step {
            Step::Link(name) if name == ORIGIN_LEG => self.city_legs(&self.sent_shares()),
            Step::Link(name) if name == DESTINATION_LEG => self.city_legs(&self.received_shares()),
            Step::Link(name) => vec![(&self.links[name], 1.0)],
            Step::Delay(link) => vec![(link, 1.0)],
            Step::Sign(_) | Step::Verify(_) => Vec::new(),
        }
    }

    /// `shares` is by institution.
    fn city_legs(&self, shares: &[f64]) -> Vec<(&Link, f64)> {
        let mut by_city = BTreeMap::<&str, f64>::new();
        for (bank, share) in self.institutions.iter().zip(shares) {
            *by_city.entry(&bank.city).or_default() += share;
        }

        let in_use = by_city.into_iter().filter(|&(_, share)| share > 0.0);
        in_use
            .map(|(city, share)| (&self.cities[city], share))
            .collect()
    }
}
