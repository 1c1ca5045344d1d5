//! Statistics that know nothing of triangles.

mod distribution;
mod interpolate;
mod random;
mod summaries;
#[cfg(test)]
pub mod testing;

pub use distribution::{Distribution, normal_quantile, two_sided_normal_p};
pub use interpolate::MonotoneCurve;
pub use random::{Seed, Stream, standard_normal};
pub use summaries::{Line, correlation, extrapolated_variance, median, ranks};
