//! Both engines, the verdict and the capacity search, against the paper and queueing theory.

mod capacity;
mod events;
mod fixtures;
mod libraries;
mod own_system;
mod properties;
mod sampled;
mod theory;
mod verdict;
