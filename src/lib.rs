//! A loss-reserving pipeline: claim payments in, reserve ranges out as Parquet.
//!
//! The product's interface is its command line, pipeline file and tables. Data flows one way:
//!
//! ```text
//! config -> ingest -> triangle -> models -> portfolio -> publish -> report
//! ```

mod backtest;
mod calendar;
mod cli;
mod config;
mod demo;
mod diff;
mod error;
mod formats;
mod ingest;
mod init;
mod limits;
mod models;
mod portfolio;
mod publish;
mod pushdown;
mod report;
mod run;
mod scalar;
#[cfg(feature = "polars")]
mod sql_engine;
mod stats;
mod storage;
mod triangle;
mod warehouse;
mod words;

pub use cli::main;
