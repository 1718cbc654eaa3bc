//! A whole result with its origin, to and from the wire.

use std::sync::Arc;

use pqmesh_measurement::{Body, Error, Origin, Record, Rtt, Source, TcpProbe, build};

use super::{distribution, measurement, rehearsal, required};
use crate::v1;
use crate::v1::record::Body as WireBody;

impl From<Record> for v1::Record {
    fn from(record: Record) -> Self {
        let origin = origin_to_wire(Arc::unwrap_or_clone(record.origin));
        let body = match record.body {
            Body::Crypto(measurement) => Some(WireBody::Crypto(measurement.into())),
            Body::Gap(gap) => Some(WireBody::Gap(gap.into())),
            Body::Rtt(rtt) => Some(WireBody::Rtt(rtt_to_wire(rtt))),
            Body::Rehearsal(part) => Some(WireBody::RehearsalJson(rehearsal::to_json(&part))),
            // The receiver refuses a result without a body.
            _ => None,
        };

        Self {
            id: record.id,
            origin: Some(origin),
            campaign: record.campaign,
            run: record.run,
            time_ms: record.time_ms,
            body,
        }
    }
}

impl TryFrom<v1::Record> for Record {
    type Error = Error;

    fn try_from(wire: v1::Record) -> Result<Self, Error> {
        let origin = origin_from_wire(required(wire.origin, "origin")?);
        let body = match required(wire.body, "body that this version knows")? {
            WireBody::Crypto(crypto) => Body::Crypto(measurement::from_wire(crypto)?),
            WireBody::Gap(gap) => Body::Gap(gap.into()),
            WireBody::Rtt(rtt) => Body::Rtt(rtt_from_wire(rtt)?),
            WireBody::RehearsalJson(json) => Body::Rehearsal(rehearsal::from_json(&json)?),
        };

        let record = build!(Self {
            campaign: wire.campaign,
            run: wire.run,
            time_ms: wire.time_ms,
            ..Self::new(wire.id, Arc::new(origin), body)
        });
        record.check()?;
        Ok(record)
    }
}

fn origin_to_wire(origin: Origin) -> v1::Origin {
    v1::Origin {
        node: origin.node,
        platform: origin.platform,
        labels: origin.labels,
        imported: origin.source == Source::Imported,
        host: Some(origin.host.into()),
    }
}

fn origin_from_wire(wire: v1::Origin) -> Origin {
    let source = if wire.imported {
        Source::Imported
    } else {
        Source::Measured
    };
    // A sender may leave the host out, and then every fact about it is unknown.
    let host = wire.host.unwrap_or_default();

    build!(Origin {
        node: wire.node,
        platform: wire.platform,
        labels: wire.labels,
        source,
        host: host.into(),
        ..Origin::default()
    })
}

fn rtt_to_wire(rtt: Rtt) -> v1::Rtt {
    v1::Rtt {
        target: rtt.target,
        target_labels: rtt.target_labels,
        address: rtt.address,
        sent: rtt.sent,
        received: rtt.received,
        duplicates: rtt.duplicates,
        latency: rtt.latency.map(Into::into),
        tcp: rtt.tcp.map(|probe| v1::TcpProbe {
            exchange: probe.exchange.name().into(),
            payload_bytes: probe.payload_bytes,
        }),
    }
}

fn rtt_from_wire(wire: v1::Rtt) -> Result<Rtt, Error> {
    let latency = wire.latency.map(distribution::from_wire).transpose()?;
    Ok(build!(Rtt {
        target: wire.target,
        target_labels: wire.target_labels,
        address: wire.address,
        sent: wire.sent,
        received: wire.received,
        duplicates: wire.duplicates,
        latency,
        tcp: wire.tcp.map(probe_from_wire).transpose()?,
        ..Rtt::default()
    }))
}

fn probe_from_wire(wire: v1::TcpProbe) -> Result<TcpProbe, Error> {
    Ok(TcpProbe {
        exchange: wire.exchange.parse()?,
        payload_bytes: wire.payload_bytes,
    })
}
