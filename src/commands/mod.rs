//! What the command line can do. Each command puts some of the stages together.

pub mod backtest;
pub mod demo;
pub mod diff;
pub mod init;
pub mod run;
pub mod sql;
pub mod warehouse;
