//! A loss-reserving pipeline: claim payments in, reserve ranges out as Parquet.
//!
//! The product's interface is its command line, pipeline file and tables. Data flows one way:
//!
//! ```text
//! config -> ingest -> triangle -> models -> portfolio -> publish -> report
//! ```

mod cli;
mod commands;
mod config;
mod error;
mod formats;
mod ingest;
mod limits;
mod publish;
mod report;
#[cfg(feature = "polars")]
mod sql_engine;
mod storage;
mod words;

pub use cli::main;
