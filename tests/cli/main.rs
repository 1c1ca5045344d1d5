//! End-to-end tests of the binary, in one executable so that they link once.

mod bad_config;
mod bad_input;
mod calendar;
mod cap;
mod cells;
mod files;
mod output;
mod payments;
mod schmid;
mod settings;
mod support;
mod totals;
