//! Binary LDPC codes: their encoder, their decoder, and a simulated link around the decoder.

pub mod batch;
pub mod decoder;
pub mod encoder;
pub mod link;

/// Parity checks on a codeword of `bits` bits.
pub struct Graph {
    /// Where each check begins in `members`, and then where the last one ends.
    pub starts: Vec<u32>,
    pub members: Vec<u32>,
    pub bits: usize,
}

impl Graph {
    pub fn check_count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn check(&self, index: usize) -> &[u32] {
        &self.members[self.starts[index] as usize..self.starts[index + 1] as usize]
    }

    #[inline(always)]
    pub fn checks(&self) -> impl Iterator<Item = &[u32]> {
        self.starts.windows(2).map(|ends| &self.members[ends[0] as usize..ends[1] as usize])
    }
}
