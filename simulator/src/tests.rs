//! Both engines, the verdict and the capacity search, against the paper and queueing theory.

mod capacity;
mod clock;
mod devices;
mod events;
mod fixtures;
mod invariance;
mod libraries;
mod links;
mod own_system;
mod properties;
mod rare;
mod sampled;
mod theory;
mod verdict;
