//! The sums behind rotacon. Only `python`, behind the feature of that name, knows about Python.

#[macro_use]
pub mod simd;

pub mod block;
pub mod channel;
pub mod differences;
pub mod elementary;
pub mod exponential;
pub mod ldpc;
pub mod parallel;
pub mod posterior;
#[cfg(feature = "python")]
mod python;
pub mod sums;

#[cfg(test)]
mod tests;
