//! The payment model, its two engines, capacity planning and studies: a profile and a model in, tables out.

pub mod capacity;
mod configuration;
pub mod events;
mod law;
pub mod load;
pub mod model;
mod network;
mod progress;
pub mod queueing;
mod random;
pub mod sampled;
mod statistics;
pub mod studies;
pub mod tables;
mod threads;

pub use configuration::{Configuration, Selection};
pub use model::Model;
pub use progress::Progress;
pub use threads::on_threads;
