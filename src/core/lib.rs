//! The maths of `runoff`: triangles in, reserves and their ranges out.
//!
//! **This is an internal crate. It promises no stable interface**, and any release may change any
//! item. Depend on `runoff`, whose command line, pipeline file and tables are stable.
//!
//! Nothing here reads a file, opens a connection or prints. Each layer uses only those above it:
//!
//! | Modules | Hold |
//! |---|---|
//! | [`note`], [`setting`], [`words`], [`limits`], [`panics`] | Codes, messages and checks |
//! | [`calendar`], [`stats`], [`triangle`], [`exhibits`] | Dates, numbers, cells and workings |
//! | [`development`] | Link ratios, selection, credibility, curves and tails |
//! | [`estimate`] | A model's task, and the one shape of its result |
//! | [`models`] | A file or folder for each `method` |
//! | [`suite`], [`portfolio`], [`review`] | Fitting in parallel, totals, and later checks |

pub mod calendar;
pub mod development;
pub mod estimate;
pub mod exhibits;
pub mod limits;
pub mod models;
pub mod note;
pub mod panics;
pub mod portfolio;
pub mod review;
pub mod setting;
pub mod stats;
pub mod suite;
pub mod triangle;
pub mod words;
