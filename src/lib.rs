//! The sums behind rotacon. Only `python` knows about Python.

#[macro_use]
mod simd;

mod block;
mod channel;
mod differences;
mod elementary;
mod exponential;
mod parallel;
mod particles;
mod posterior;
mod python;
mod sums;

#[cfg(test)]
mod tests;
