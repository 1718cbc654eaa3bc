//! Enrols nodes, runs campaigns, stores results and answers queries.

pub mod store;
