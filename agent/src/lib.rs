//! Measures crypto, network and host; spools the results and delivers them

pub mod host;
pub mod measure;
mod provider;
