//! What is computed from all of a constellation's differences.

pub mod geometry;
pub mod gradient;
pub mod grid;
mod pair_sum;
pub mod particles;
pub mod probes;
mod rational;
