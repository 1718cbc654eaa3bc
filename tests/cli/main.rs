//! The built binary, used as a user would. One test program, so that it is linked once.

mod compare;
mod doctor;
mod fleet;
mod deploy;
mod doctor;
mod import;
mod libraries;
mod local;
mod network;
mod providers;
mod user;
