//! Picks the quickest way to sum a block at a list of SNRs that stays within the range of floats.

use super::polynomial::{Line, SNRS_TOGETHER, Squares, digits, expand};
use super::powers::{InversePower, PowerOfTwo};
use super::rational::{Fractions, safe_run};
use super::transcendental::{Nakagami, Rician, add_sums};
use crate::block::{Block, Row, dot};
use crate::pair_term::{Law, PairTerm};
use crate::simd::{Arch, Real, known};
use std::f64::consts::{LOG2_10, LOG2_E};

/// Multiplying out takes fades^2 steps, and its coefficients grow as 2^fades.
const MAX_EXPANDED_FADES: usize = 64;
/// Fewer terms than this do not pay for a table of powers.
const WORTH_TABLES: f64 = 2e4;
/// Terms above 2 to minus this are normal numbers, with room for their weights.
const MAX_DEPTH: f64 = 960.0;

/// `Single` lets Rayleigh sums use `f32`, after the differences have been turned in `f64`.
#[derive(Clone, Copy, PartialEq)]
pub enum Precision {
    Double,
    Single,
}

#[allow(clippy::large_enum_variant, reason = "there is one for a whole scan")]
enum Kind {
    /// Any term at any SNR.
    FadeByFade(Vec<f64>),
    Factored(Fractions),
    Expanded(Fractions),
    ExpandedSingle(Fractions),
    Nakagami(Nakagami, Vec<f64>),
    Rician(Rician, Vec<f64>),
}

pub struct Method<'a> {
    pair_term: &'a PairTerm,
    fades: usize,
    kind: Kind,
    /// Brings the mean of a difference's squares to at most 1 before they are multiplied out.
    /// A power of four, so that neither it nor its root rounds anything.
    scale: f64,
}

/// A task's room for `Method::add_sums`.
pub struct Workspace {
    terms: Row,
    double: Vec<Line<f64>>,
    single: Vec<Line<f32>>,
}

impl<'a> Method<'a> {
    /// `reach` bounds the squared length of a difference, and each SNR is summed over about `terms` of them.
    pub fn new(pair_term: &'a PairTerm, c: &[f64], reach: f64, terms: f64, precision: Precision) -> Self {
        let fades = pair_term.fades();
        let Some(form) = pair_term.closed_form() else {
            return Self { pair_term, fades, kind: Kind::FadeByFade(c.to_vec()), scale: 1.0 };
        };
        let highest = c.iter().copied().fold(0.0, f64::max);
        let reach = reach * form.powers.iter().copied().fold(0.0, f64::max);
        let scale = 4f64.powf((fades as f64 / reach).log(4.0).floor());
        let scaled = |divisor: f64| c.iter().map(|c| c / scale / divisor).collect::<Vec<f64>>();
        let bits = |divisor: f64| digits(fades, reach, highest / divisor) * LOG2_10;
        let fractions = |c_used: Vec<f64>, run: fn(f64) -> usize| {
            let run_of = |c: &[f64]| run(digits(fades, reach, c.iter().copied().fold(0.0, f64::max)));
            Fractions { c: c_used, runs: c.chunks(SNRS_TOGETHER).map(run_of).collect(), erasure: form.erasure }
        };
        let can_expand = fades <= MAX_EXPANDED_FADES.min(8 * c.len()) && (1e-100..1e100).contains(&scale);
        let can_tabulate = can_expand && form.erasure == 0.0 && terms * c.len() as f64 >= WORTH_TABLES;
        let most_digits = digits(fades, reach, highest);
        let kind = match form.law {
            Law::Rayleigh if safe_run::<f64>(most_digits) >= 2 => {
                let fits_single = safe_run::<f32>(most_digits) >= 2 && (1e-20..1e20).contains(&scale);
                if !can_expand || (c.len() < SNRS_TOGETHER - 1 && fades > 4) {
                    Kind::Factored(fractions(c.to_vec(), safe_run::<f64>))
                } else if precision == Precision::Single && fits_single {
                    Kind::ExpandedSingle(fractions(scaled(1.0), safe_run::<f32>))
                } else {
                    Kind::Expanded(fractions(scaled(1.0), safe_run::<f64>))
                }
            }
            Law::Nakagami(m)
                if can_tabulate
                    && m <= InversePower::MAX_M
                    && bits(m) < InversePower::MAX_EXPONENT.min(MAX_DEPTH / m) =>
            {
                Kind::Nakagami(Nakagami(InversePower::new(m)), scaled(m))
            }
            Law::Rician(k) if can_tabulate && bits(1.0 + k) < MAX_DEPTH / 2.0 => {
                let exponent = (k * fades as f64).min(highest * reach) * LOG2_E;
                if exponent + bits(1.0 + k) < MAX_DEPTH {
                    Kind::Rician(Rician(k, PowerOfTwo::new()), scaled(1.0 + k))
                } else {
                    Kind::FadeByFade(c.to_vec())
                }
            }
            _ => Kind::FadeByFade(c.to_vec()),
        };
        Self { pair_term, fades, kind, scale }
    }

    pub fn workspace(&self) -> Workspace {
        let (double, single) = match self.kind {
            Kind::FadeByFade(_) | Kind::Factored(_) => (0, 0),
            Kind::ExpandedSingle(_) => (0, self.fades),
            _ => (self.fades, 0),
        };
        Workspace { terms: Row::ZERO, double: vec![Line::zero(); double], single: vec![Line::zero(); single] }
    }

    /// Whether `add_sums` takes any `Squares`, and not only listed ones.
    pub fn multiplies_out(&self) -> bool {
        !matches!(self.kind, Kind::FadeByFade(_) | Kind::Factored(_))
    }

    /// Adds the block's sum at each SNR to `out`.
    pub fn add_sums(&self, arch: Arch, block: &Block, squares: Squares, room: &mut Workspace, out: &mut [f64]) {
        unrolled!(N = self.fades, [2, 4, 8], self.add_unrolled::<N>(arch, block, squares, room, out));
    }

    fn add_unrolled<const N: usize>(
        &self,
        arch: Arch,
        block: &Block,
        squares: Squares,
        Workspace { terms, double, single }: &mut Workspace,
        out: &mut [f64],
    ) {
        let fades = self.fades;
        match (&self.kind, squares) {
            (Kind::FadeByFade(c), Squares::Listed(rows)) => self.add_fade_by_fade(arch, block, rows, c, terms, out),
            (Kind::Factored(fractions), Squares::Listed(rows)) => {
                vectorized!(arch, |simd| fractions.add_one_by_one(simd, block, &rows[..known::<N>(fades)], out));
            }
            (Kind::FadeByFade(_) | Kind::Factored(_), _) => unreachable!("these need their squares listed"),
            (Kind::Expanded(fractions), _) => {
                self.expand::<f64, N>(arch, block, squares, double);
                vectorized!(arch, |simd| fractions.add_sums(simd, block, &double[..known::<N>(fades)], out));
            }
            (Kind::ExpandedSingle(fractions), _) => {
                self.expand::<f32, N>(arch, block, squares, single);
                vectorized!(arch, |simd| fractions.add_sums(simd, block, &single[..known::<N>(fades)], out));
            }
            (Kind::Nakagami(term, c), _) => {
                self.expand::<f64, N>(arch, block, squares, double);
                vectorized!(arch, |simd| add_sums(simd, term, block, &double[..known::<N>(fades)], c, out));
            }
            (Kind::Rician(term, c), _) => {
                self.expand::<f64, N>(arch, block, squares, double);
                vectorized!(arch, |simd| add_sums(simd, term, block, &double[..known::<N>(fades)], c, out));
            }
        }
    }

    fn expand<T: Real, const N: usize>(&self, arch: Arch, block: &Block, squares: Squares, out: &mut [Line<T>]) {
        vectorized!(arch, |simd| expand(simd, squares, self.scale, block.len, &mut out[..known::<N>(self.fades)]));
    }

    fn add_fade_by_fade(
        &self,
        arch: Arch,
        block: &Block,
        squares: &[Row],
        c: &[f64],
        terms: &mut Row,
        out: &mut [f64],
    ) {
        vectorized!(arch, |simd| for (&c, out) in c.iter().zip(out) {
            self.pair_term.terms(simd, squares, c, block.len, terms);
            *out += dot(simd, terms, &block.weights, block.len);
        });
    }
}
