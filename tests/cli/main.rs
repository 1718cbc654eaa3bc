//! The built binary, used as a user would. One test program, so that it is linked once.

mod browser;
mod compare;
mod deploy;
mod doctor;
mod fleet;
mod import;
mod libraries;
mod local;
mod network;
mod providers;
mod report;
mod simulate;
mod study;
mod user;
