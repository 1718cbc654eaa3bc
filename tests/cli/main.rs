//! The built binary, used as a user would. One test program, so that it is linked once.

mod compare;
mod import;
mod doctor;
mod libraries;
mod network;
mod providers;
mod user;
