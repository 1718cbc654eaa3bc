//! The built binary, used as a user would. One test program, so that it is linked once.

mod compare;
mod import;
mod network;
mod user;
