//! rolegate's model and its planner, included by path so that fuzzing does not have to build the whole server.

// The model takes a hash and random bytes from aws-lc-rs. ring has both, and builds far sooner.
extern crate self as aws_lc_rs;

pub use ring::digest;

pub mod rand {
    use ring::rand::{SecureRandom, SystemRandom};

    pub fn fill(bytes: &mut [u8]) -> Result<(), ring::error::Unspecified> {
        SystemRandom::new().fill(bytes)
    }
}

#[expect(
    dead_code,
    unused_imports,
    reason = "parts of the model serve only the other rooms"
)]
#[path = "../../src/model/mod.rs"]
pub mod model;

#[path = "../../src/gateway"]
pub mod gateway {
    pub mod plan;
    pub mod rules;

    pub use rules::{Fallback, Reading, Rulebook, Text};

    pub const SCHEMA: &str = include_str!("schema.graphql");
}
