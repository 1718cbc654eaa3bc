//! The route on faster and slower links, and the model's links against measured round trips.

use pqmesh_measurement::Error;
use pqmesh_profile::Mesh;

use super::Study;
use super::context::{Change, StudyContext, StudyError};
use super::sweep::{self, Trial};
use crate::Model;
use crate::model::Link;

/// The result of the study `network`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Network {
    /// Every algorithm at each factor by which the links' latencies are multiplied.
    pub trials: Vec<Trial<f64>>,
    /// The model's links, each beside what was measured between its cities.
    pub round_trips: Vec<RoundTrip>,
    pub(crate) route: String,
}

/// A link of the model as a round trip between two cities.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RoundTrip {
    /// The link's name.
    pub link: String,
    /// The mean round trip that the model assumes.
    pub model_ms: f64,
    /// The mean round trip that was measured, if any was.
    pub measured_ms: Option<f64>,
    pub(crate) from: String,
    pub(crate) to: String,
    pub(crate) measured_p99_ms: Option<f64>,
    /// Whether the round trip was measured here or imported.
    pub(crate) source: Option<&'static str>,
}

impl Study for Network {
    const NAME: &str = "network";
    const TITLE: &str = "Network";
    const ABOUT: &str = "faster and slower links, and measured round trips against the model's";
    const HAS_SAMPLED_LATENCIES: bool = true;

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        let mut trials = Vec::new();
        for &scale in &context.parameters.link_scales {
            trials.extend(sweep::trials(
                scale,
                context.cases(Change::LinkScale(scale))?,
            ));
        }

        let mesh = Mesh::of(context.inputs.dataset);
        let round_trips = round_trips(context.model, &mesh).map_err(|error| {
            StudyError::Inapplicable(format!("studies.round_trips has an {error}"))
        })?;

        Ok(Self {
            trials,
            round_trips,
            route: context.route.name.clone(),
        })
    }
}

impl RoundTrip {
    fn new(name: &str, link: &Link, [from, to]: [&String; 2], mesh: &Mesh) -> Self {
        let legs = if link.round_trip.is_some() { 1.0 } else { 2.0 };
        let (source, latency) = mesh.between(from, to).unzip();

        Self {
            link: name.into(),
            model_ms: legs * link.mean_ms,
            measured_ms: latency.map(|latency| latency.mean_ns() / 1e6),
            from: from.clone(),
            to: to.clone(),
            measured_p99_ms: latency.and_then(|latency| Some(latency.figures().p99_ns? / 1e6)),
            source: source.map(|source| source.name()),
        }
    }

    /// The measured mean over the model's.
    pub(crate) fn ratio(&self) -> Option<f64> {
        Some(self.measured_ms? / self.model_ms)
    }
}

/// Each city to the hub, each link that is a round trip, and those that `[studies]` lists.
fn round_trips(model: &Model, mesh: &Mesh) -> Result<Vec<RoundTrip>, Error> {
    let mut trips = Vec::new();
    for (city, link) in &model.cities {
        let name = format!("{city}-hub");
        trips.push(RoundTrip::new(&name, link, [city, &model.hub_city], mesh));
    }

    for (name, link) in &model.links {
        if let Some(cities) = &link.round_trip {
            trips.push(RoundTrip::new(name, link, cities.each_ref(), mesh));
        }
    }

    for listed in &model.studies.round_trips {
        let name = &listed.link;
        let Some(link) = model.links.get(name) else {
            return Err(Error::unknown("link", name, model.links.keys()));
        };
        trips.push(RoundTrip::new(name, link, listed.between.each_ref(), mesh));
    }
    Ok(trips)
}
