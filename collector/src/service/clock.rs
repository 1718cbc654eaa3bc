//! `pqmesh.v1.Clock`: the collector's time, for anyone who asks.

use pqmesh_proto::v1;
use pqmesh_proto::v1::clock_server::Clock;
use tonic::{Request, Response};

use super::Reply;

pub(super) struct ClockService;

#[tonic::async_trait]
impl Clock for ClockService {
    async fn read_clock(&self, _: Request<v1::ReadClockRequest>) -> Reply<v1::ReadClockResponse> {
        let time_ms = pqmesh_clock::now_ms();
        Ok(Response::new(v1::ReadClockResponse { time_ms }))
    }
}
