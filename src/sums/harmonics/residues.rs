//! Splits terms into partial fractions in the angle, and adds up the residues at each pole, with an SNR in each lane.
//!
//! A fade's q = 1 + c z^2 swings between a least and a greatest value; let s be the root of their product. At that
//! fade's pole, another fade's q is a + i b s, where a is linear in c and b is constant. Sums and products of such
//! numbers keep that form, so no root is taken here.

use super::Harmonics;
use super::poles::{Pole, PoleList};
use crate::block::{Block, Row, transform};
use crate::simd::{Arch, Lanes, MAX_LANES, known, load, splat};
use pulp::Simd;

/// Differences that partial fractions would not sum accurately, such as those with two poles in one place.
#[derive(Default)]
pub struct LeftOver {
    /// Row-major.
    pub differences: Vec<f64>,
    pub weights: Vec<f64>,
}

/// One fade's q at the pole of another: `constant` + `slope` c + i `imaginary` s.
#[derive(Clone, Copy, Default)]
struct AtPole {
    constant: f64,
    slope: f64,
    imaginary: f64,
}

impl AtPole {
    /// Written in the gaps between the two, so that the large residues of near poles cancel as they should.
    #[inline(always)]
    fn new(pole: &Pole, other: &Pole, inverse_amplitude: f64) -> Self {
        let cos_gap = other.cos - pole.cos;
        let sin_gap = other.sin - pole.sin;
        let misaligned = other.amplitude * (cos_gap * cos_gap + sin_gap * sin_gap) / 2.0;
        let constant = (pole.amplitude - other.amplitude + misaligned) * inverse_amplitude;
        Self {
            constant,
            slope: misaligned + (other.least - pole.least) + constant * pole.least,
            imaginary: (pole.cos * sin_gap - pole.sin * cos_gap) * other.amplitude * inverse_amplitude,
        }
    }
}

/// `real` + i `over_root` s.
#[derive(Clone, Copy)]
struct Surd<S: Simd> {
    real: Lanes<S>,
    over_root: Lanes<S>,
}

impl<S: Simd> Surd<S> {
    #[inline(always)]
    fn times(self, other: Self, root_squared: Lanes<S>) -> Self {
        Self {
            real: (self.real * other.real).sub_product(self.over_root, other.over_root * root_squared),
            over_root: self.real.mul_add(other.over_root, self.over_root * other.real),
        }
    }

    #[inline(always)]
    fn squared_size(self, root_squared: Lanes<S>) -> Lanes<S> {
        self.real.mul_add(self.real, self.over_root * self.over_root * root_squared)
    }
}

/// The partial fractions of some differences.
pub struct Fractions<'a> {
    pub request: &'a Harmonics<'a>,
    pub list: PoleList,
    /// For each pole, a row of real parts by SNR and then a row of imaginary parts over s.
    residues: Vec<f64>,
    /// How many differences have been split, and their weight.
    pub count: usize,
    pub weight: f64,
    pub left_over: LeftOver,
    /// The SNRs, padded to whole registers.
    c: Vec<f64>,
    /// For each SNR, one over the square of the largest residue whose rounding is still harmless.
    strictness: Vec<f64>,
    turned: Vec<Row>,
}

/// Room for one difference.
struct Split<S: Simd> {
    poles: Vec<Pole>,
    /// Each pole's place in the list, and -1 if it is listed as its reflection.
    listings: Vec<(usize, f64)>,
    others: Vec<AtPole>,
    /// By pole, and then by register of SNRs.
    residues: Vec<Surd<S>>,
}

impl<'a> Fractions<'a> {
    pub fn new(request: &'a Harmonics<'a>) -> Self {
        // Roundings are independent, so they add up as the root of their number.
        let rounding = f64::EPSILON * request.differences.count().sqrt();
        let mut strictness: Vec<f64> = request.errors.iter().map(|error| (rounding / error).powi(2)).collect();
        let mut c = request.c.to_vec();
        c.resize(c.len().next_multiple_of(MAX_LANES), c.last().copied().unwrap_or(0.0));
        strictness.resize(c.len(), 0.0);
        Self {
            request,
            list: PoleList::default(),
            residues: Vec::new(),
            count: 0,
            weight: 0.0,
            left_over: LeftOver::default(),
            c,
            strictness,
            turned: vec![Row::ZERO; request.differences.dim()],
        }
    }

    /// The real part of the sum of the residues at one pole, and the imaginary part over s.
    #[inline(always)]
    pub fn residue(&self, place: usize, snr: usize) -> [f64; 2] {
        let at = 2 * place * self.c.len() + snr;
        [self.residues[at], self.residues[at + self.c.len()]]
    }

    /// Forgets the fractions, but not what was left over.
    pub fn clear(&mut self) {
        self.list.clear();
        self.residues.clear();
        self.count = 0;
        self.weight = 0.0;
    }

    pub fn add_block(&mut self, arch: Arch, block: &Block) {
        unrolled!(N = self.request.term.fades, [4, 8], vectorized!(arch, |simd| self.add::<_, N>(simd, block)));
    }

    #[inline(always)]
    fn add<S: Simd, const N: usize>(&mut self, simd: S, block: &Block) {
        let form = self.request.term.form;
        let fades = known::<N>(self.request.term.fades);
        transform(simd, self.request.generator, &block.coordinates, block.len, &mut self.turned);
        let zero = Surd { real: splat(simd, 0.0), over_root: splat(simd, 0.0) };
        let mut split = Split {
            poles: vec![Pole::default(); fades],
            listings: vec![(0, 1.0); fades],
            others: vec![AtPole::default(); fades - 1],
            residues: vec![zero; fades * self.request.c.len().div_ceil(S::F64_LANES)],
        };
        let mut block_weight = 0.0;
        for (at, &weight) in block.weights[..block.len].iter().enumerate() {
            for (fade, pole) in split.poles.iter_mut().enumerate() {
                let axes = fade * form.block..(fade + 1) * form.block;
                *pole = Pole::new(&block.coordinates[axes.clone()], &self.turned[axes.clone()], &form.powers[axes], at);
            }
            if Pole::all_swing(&split.poles) && self.splits_accurately::<S, N>(simd, weight, &mut split) {
                self.add_residues(simd, &split);
                self.count += 1;
                block_weight += weight;
            } else {
                self.left_over.differences.extend(block.coordinates.iter().map(|row| row[at]));
                self.left_over.weights.push(weight);
            }
        }
        self.weight += block_weight;
    }

    /// Moves each pole on to the listed one that stands for it, and works out the weighted residues there.
    #[inline(always)]
    fn splits_accurately<S: Simd, const N: usize>(&mut self, simd: S, weight: f64, split: &mut Split<S>) -> bool {
        let Split { poles, listings, others, residues } = split;
        let fades = known::<N>(poles.len());
        let poles = &mut poles[..fades];
        let others = &mut others[..fades - 1];
        for (pole, listing) in poles.iter_mut().zip(listings) {
            // A fraction and its reflection have the same even part.
            let sign = if self.request.even_part { 1f64.copysign(pole.sin) } else { 1.0 };
            let place = self.list.meet(pole.reflected(sign));
            *pole = self.list.poles[place].reflected(sign);
            *listing = (place, sign);
        }
        self.residues.resize(2 * self.c.len() * self.list.poles.len(), 0.0);

        let erasure = self.request.term.form.erasure;
        let registers = residues.len() / poles.len();
        let mut excess = splat(simd, 0.0);
        for (fade, (pole, residues)) in poles.iter().zip(residues.chunks_exact_mut(registers)).enumerate() {
            let inverse_amplitude = pole.amplitude.recip();
            for (index, other) in others.iter_mut().enumerate() {
                *other = AtPole::new(pole, &poles[index + usize::from(index >= fade)], inverse_amplitude);
            }
            for (at, out) in residues.iter_mut().enumerate() {
                let c = load(simd, &self.c[at * S::F64_LANES..]);
                let (residue, squared_size) = residue(pole, others, c, weight, erasure);
                *out = residue;
                excess = squared_size.mul_add(load(simd, &self.strictness[at * S::F64_LANES..]), excess);
            }
        }
        // Poles in one place give NaN, which fails too.
        excess.sum() <= 1.0
    }

    #[inline(always)]
    fn add_residues<S: Simd>(&mut self, simd: S, split: &Split<S>) {
        let width = self.c.len();
        let registers = split.residues.len() / split.poles.len();
        for (&(place, sign), residues) in split.listings.iter().zip(split.residues.chunks_exact(registers)) {
            let (reals, imaginaries) = self.residues[2 * place * width..][..2 * width].split_at_mut(width);
            let sums = reals.chunks_exact_mut(S::F64_LANES).zip(imaginaries.chunks_exact_mut(S::F64_LANES));
            for ((real, imaginary), residue) in sums.zip(residues) {
                (residue.real + load(simd, real)).store(real);
                residue.over_root.mul_add(splat(simd, sign), load(simd, imaginary)).store(imaginary);
            }
        }
    }
}

/// What multiplies the fade's 1 / q in the term, at its pole; and the squared size of that, or NaN after an overflow.
///
/// With erasures e, each fade's factor is (e q + 1 - e) / q.
#[inline(always)]
fn residue<S: Simd>(pole: &Pole, others: &[AtPole], c: Lanes<S>, weight: f64, erasure: f64) -> (Surd<S>, Lanes<S>) {
    let zero = c.constant(0.0);
    let one = c.constant(1.0);
    let least = c.mul_add(c.constant(pole.least), one);
    let root_squared = least * c.mul_add(c.constant(2.0 * pole.amplitude), least);
    let mut above = Surd { real: c.constant(weight * (1.0 - erasure)), over_root: zero };
    let mut below = Surd { real: one, over_root: zero };
    for other in others {
        let real = c.mul_add(c.constant(other.slope), c.constant(other.constant));
        let over_root = c.constant(other.imaginary);
        below = below.times(Surd { real, over_root }, root_squared);
        if erasure > 0.0 {
            let erased = Surd { real: (real - one).mul_add(c.constant(erasure), one), over_root: over_root * erasure };
            above = above.times(erased, root_squared);
        }
    }
    let size = below.squared_size(root_squared);
    let scale = one / size;
    let inverse = Surd { real: below.real * scale, over_root: zero.sub_product(below.over_root, scale) };
    let residue = above.times(inverse, root_squared);
    (residue, size.mul_add(zero, residue.squared_size(root_squared)))
}
