//! Arguments: an .alist file, a file of float64 ratios, the iterations, and the variants to time.
//! Prints each variant's seconds, and the iterations that it ran.

use ldpc_toolbox::decoder::factory::{DecoderFactory, DecoderImplementation};
use ldpc_toolbox::sparse::SparseMatrix;
use std::error::Error;
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().collect();
    let (matrix, most) = (SparseMatrix::from_alist(&std::fs::read_to_string(&arguments[1])?)?, arguments[3].parse()?);
    let ratios: Vec<f64> =
        std::fs::read(&arguments[2])?.as_chunks().0.iter().map(|&raw| f64::from_ne_bytes(raw)).collect();
    for name in &arguments[4..] {
        let mut decoder = name.parse::<DecoderImplementation>()?.build_decoder(matrix.clone());
        let (start, frames) = (Instant::now(), ratios.chunks(matrix.num_cols()));
        let iterations: usize =
            frames.map(|frame| decoder.decode(frame, most).unwrap_or_else(|failed| failed).iterations).sum();
        println!("{name} {} {iterations}", start.elapsed().as_secs_f64());
    }
    Ok(())
}
