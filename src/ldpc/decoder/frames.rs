//! Where a decoder's frames come from and go to.

/// The most frames that are decoded at once: 8-bit lanes in 512 bits.
pub const MAX_FRAMES: usize = 64;

/// What a frame's decisions were when it stopped.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    ZeroCodeword,
    OtherCodeword,
    /// The syndrome is not zero, or a bit is undecided.
    NoCodeword,
}

/// How a frame stopped.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub ending: Ending,
    pub iterations: usize,
}

/// `beliefs` has a value for each bit of one frame's codeword. A lane tells apart the frames that are under way.
pub trait Frames<Value> {
    /// Sets the beliefs of the next frame, or says that none is left. Lanes are first offered in rising order.
    fn start(&mut self, lane: usize, beliefs: &mut [Value]) -> bool;
    /// Whether `revise` is to be called between a frame's iterations.
    fn revises(&self) -> bool {
        false
    }
    fn revise(&mut self, _lane: usize, _beliefs: &mut [Value]) {}
    /// How many of the first beliefs `finish` reads of a frame that ended so.
    fn bits_wanted(&self, lane: usize, ending: Ending) -> usize;
    fn finish(&mut self, lane: usize, beliefs: &[Value], outcome: Outcome);
}
