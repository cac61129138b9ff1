use super::*;
use crate::fades::{FadeSampler, Independent};
use crate::posterior::draw::Source;
use crate::random::Quantiles;
use crate::tests::fades::squares;

#[test]
fn digits_become_a_point_shared_fades_with_erasures_and_noise() {
    let digits = |count, seed| random_values(count, seed).iter().map(|x| (x.abs() * 2f64.powi(32)) as u32).collect();
    let table = squares();
    let shifts: Vec<u32> = digits(4 * 3, 2);
    let mut digits: Vec<u32> = digits(4 * 50, 1);
    digits[2] = shifts[2];
    digits[3] = !shifts[3];
    let noise = Quantiles(&table);
    let mut expected = [vec![], vec![], vec![]];
    for (shift, row) in shifts.chunks(4).flat_map(|shift| digits.chunks(4).map(move |row| (shift, row))) {
        let probability = |at: usize| (f64::from(row[at] ^ shift[at]) + 0.5) / 2f64.powi(32);
        expected[0].push((probability(0) * 11.0).floor());
        expected[1].extend([((probability(1) - 0.25).max(0.0) / 0.75).powi(2); 2]);
        expected[2].extend([probability(2).powi(2), probability(3).powi(2)]);
    }
    // Only a link takes Rayleigh's closed form in place of the table.
    let fades =
        FadeSampler::Independent(Independent { dim: 2, block: 2, erasure: 0.25, table: squares(), is_rayleigh: true });
    let source = Source { digits: &digits, shifts: &shifts, size: 11, noise, fades: &fades };
    assert_on_every_level("draw", &expected.concat(), ROUNDING, &|runner| {
        let drawn = source.draw(runner)?;
        Ok([drawn.sent.iter().map(|&label| label as f64).collect(), drawn.fades, drawn.noise].concat())
    });
}
