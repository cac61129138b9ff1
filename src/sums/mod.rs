//! What is computed from all of a constellation's differences.

pub mod fourier;
pub mod geometry;
pub mod gradient;
pub mod grid;
pub mod harmonics;
pub mod method;
mod pair_sum;
pub mod particles;
pub mod point_gradient;
mod polynomial;
mod powers;
pub mod probes;
mod rational;
mod transcendental;
