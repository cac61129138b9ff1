use super::*;
use crate::posterior::draw::{CELL_BITS, CELLS, OCTAVES, Quantiles, Source};

/// The table of the quantile function p^2, which its parabolas hold exactly.
fn squares() -> Vec<[f64; 3]> {
    let cell = |index: usize, is_upper: bool| {
        let octave = 2f64.powi((index >> CELL_BITS) as i32 - OCTAVES as i32 - 1);
        let width = octave / f64::from(1 << CELL_BITS);
        let start = octave + width * (index % (1 << CELL_BITS)) as f64 - f64::from(is_upper);
        [start * start, 2.0 * start * width, width * width]
    };
    (0..2 * CELLS).map(|index| cell(index % CELLS, index >= CELLS)).collect()
}

#[test]
fn digits_become_a_point_shared_fades_with_erasures_and_noise() {
    let digits = |count, seed| random_values(count, seed).iter().map(|x| (x.abs() * 2f64.powi(32)) as u32).collect();
    let (table, mut digits, shifts): (_, Vec<u32>, Vec<u32>) = (squares(), digits(4 * 50, 1), digits(4 * 3, 2));
    (digits[2], digits[3]) = (shifts[2], !shifts[3]);
    let (noise, mut expected) = (Quantiles(table[..].try_into().unwrap()), [vec![], vec![], vec![]]);
    for (shift, row) in shifts.chunks(4).flat_map(|shift| digits.chunks(4).map(move |row| (shift, row))) {
        let chance = |at: usize| (f64::from(row[at] ^ shift[at]) + 0.5) / 2f64.powi(32);
        expected[0].push((chance(0) * 11.0).floor());
        expected[1].extend([((chance(1) - 0.25).max(0.0) / 0.75).powi(2); 2]);
        expected[2].extend([chance(2).powi(2), chance(3).powi(2)]);
    }
    let (digits, shifts, fade) = (&digits[..], &shifts[..], Some(noise));
    let source = Source { digits, shifts, size: 11, noise, fade, block: 2, erasure: 0.25, gains: &[1.0; 2] };
    assert_on_every_level("draw", &expected.concat(), ROUNDING, &|runner| {
        let drawn = source.draw(runner)?;
        Ok([drawn.sent.iter().map(|&label| label as f64).collect(), drawn.fades, drawn.noise].concat())
    });
}
