//! A loss-reserving pipeline: claim payments in, reserve ranges out as Parquet.
//!
//! The product's interface is its command line, pipeline file and tables. Data flows one way:
//!
//! ```text
//! config -> ingest -> triangle -> models -> portfolio -> publish -> report
//! ```

mod calendar;
mod cli;
mod commands;
mod config;
mod error;
mod formats;
mod ingest;
mod limits;
mod models;
mod portfolio;
mod publish;
mod report;
mod scalar;
#[cfg(feature = "polars")]
mod sql_engine;
mod stats;
mod storage;
mod triangle;
mod words;

pub use cli::main;
