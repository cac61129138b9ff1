//! Finds the signed permutations that carry one matrix to another.

use super::Rows;

/// Every P with P `from` P^T = `to`, back to back, in the form that `orbits::Group::new` reads.
/// Entries are compared exactly. Meant for dense matrices, which have few.
pub fn signed_permutations(from: Rows, to: Rows) -> Vec<i64> {
    let mut permutations = Vec::new();
    extend(from, to, &mut Vec::new(), &mut permutations);
    permutations
}

fn extend(from: Rows, to: Rows, chosen: &mut Vec<(usize, f64)>, permutations: &mut Vec<i64>) {
    if chosen.len() == from.width {
        permutations.extend(chosen.iter().map(|&(source, sign)| (source as i64 + 1) * sign as i64));
        return;
    }
    let wanted = to.row(chosen.len());
    for source in 0..from.width {
        for sign in [1.0, -1.0] {
            let fits = |(&(other, other_sign), &entry): (&(usize, f64), &f64)| {
                other != source && sign * other_sign * from.row(source)[other] == entry
            };
            if chosen.iter().zip(wanted).all(fits) {
                chosen.push((source, sign));
                extend(from, to, chosen, permutations);
                chosen.pop();
            }
        }
    }
}
