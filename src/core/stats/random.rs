//! Random streams keyed by name, so that no result depends on threads or on other segments.

use rand::{RngExt, SeedableRng};
use sha2::{Digest, Sha256};

pub type Stream = rand_xoshiro::Xoshiro256PlusPlus;

/// The key of a stream, from which the keys of further streams derive.
#[derive(Clone, Copy, Debug)]
pub struct Seed([u8; 32]);

impl Seed {
    pub fn new(seed: u64) -> Self {
        Self(Sha256::digest(seed.to_le_bytes()).into())
    }

    /// An independent key for the unit of work called `name`.
    pub fn child(&self, name: impl AsRef<[u8]>) -> Self {
        Self(Sha256::new().chain_update(self.0).chain_update(name).finalize().into())
    }

    pub fn rng(&self) -> Stream {
        Stream::from_seed(self.0)
    }
}

pub fn standard_normal(rng: &mut Stream) -> f64 {
    rng.sample(rand_distr::StandardNormal)
}
