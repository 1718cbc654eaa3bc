//! The gRPC interface between agents, operators and the collector, and its TLS
