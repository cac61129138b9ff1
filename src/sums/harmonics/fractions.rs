//! Splits terms into partial fractions in the angle, and adds up the residues at each distinct pole.

use super::Harmonics;
use super::poles::{Pole, PoleList};
use super::residues::{AtPole, Site, Surd};
use crate::block::{Block, Row, transform};
use crate::simd::{Arch, MAX_LANES, known, load, splat};
use pulp::Simd;

/// Differences that partial fractions would not sum accurately: with two poles close by, or three in one place.
#[derive(Default)]
pub struct LeftOver {
    /// Row-major.
    pub differences: Vec<f64>,
    pub weights: Vec<f64>,
}

/// The partial fractions of some differences.
pub struct Fractions<'a> {
    pub request: &'a Harmonics<'a>,
    pub list: PoleList,
    /// For each pole, a row of real parts by SNR and then a row of imaginary parts over the root.
    residues: Vec<f64>,
    /// How many differences have been split.
    pub count: usize,
    /// What remains of their terms far from all poles, where only erasures keep a factor from vanishing.
    pub constant: f64,
    pub left_over: LeftOver,
    /// The SNRs, padded to whole registers.
    c: Vec<f64>,
    /// For each SNR, one over the square of the largest residue whose rounding is still harmless.
    strictness: Vec<f64>,
    turned: Vec<Row>,
}

#[derive(Clone, Copy, PartialEq)]
struct Listing {
    place: usize,
    /// -1 if the pole is listed as its reflection.
    sign: f64,
}

/// Room for one difference.
struct Split<S: Simd> {
    poles: Vec<Pole>,
    /// `None` for an empty fade.
    listings: Vec<Option<Listing>>,
    others: Vec<AtPole>,
    /// By fade, and then by register of SNRs.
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
            constant: 0.0,
            left_over: LeftOver::default(),
            c,
            strictness,
            turned: vec![Row::ZERO; request.differences.dim()],
        }
    }

    /// The sum of the residues at one pole: its real part, and its imaginary part over the root.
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
        self.constant = 0.0;
    }

    pub fn add_block(&mut self, arch: Arch, block: &Block) {
        unrolled!(N = self.request.term.fades, [4], vectorized!(arch, |simd| self.add::<_, N>(simd, block)));
    }

    #[inline(always)]
    fn add<S: Simd, const N: usize>(&mut self, simd: S, block: &Block) {
        let form = self.request.term.form;
        let fades = known::<N>(self.request.term.fades);
        transform(simd, self.request.generator, &block.coordinates, block.len, &mut self.turned);
        let mut split = Split {
            poles: vec![Pole::default(); fades],
            listings: vec![None; fades],
            others: vec![AtPole::default(); fades - 1],
            residues: vec![Surd::of_real(splat(simd, 0.0)); fades * self.request.c.len().div_ceil(S::F64_LANES)],
        };
        let mut constant = 0.0;
        for (at, &weight) in block.weights[..block.len].iter().enumerate() {
            for (fade, pole) in split.poles.iter_mut().enumerate() {
                let axes = fade * form.block..(fade + 1) * form.block;
                *pole = Pole::new(&block.coordinates[axes.clone()], &self.turned[axes.clone()], &form.powers[axes], at);
            }
            let is_split = Pole::settle(&mut split.poles) && {
                self.list_poles(&mut split);
                self.finds_accurate_residues::<S, N>(simd, weight, &mut split)
            };
            if is_split {
                self.add_residues(simd, &split);
                self.count += 1;
                constant += split.listings.iter().flatten().fold(weight, |product, _| product * form.erasure);
            } else {
                self.left_over.differences.extend(block.coordinates.iter().map(|row| row[at]));
                self.left_over.weights.push(weight);
            }
        }
        self.constant += constant;
    }

    /// Moves each pole on to the listed one that stands for it. Of two in one place, the later becomes the double one.
    #[inline(always)]
    fn list_poles<S: Simd>(&mut self, Split { poles, listings, .. }: &mut Split<S>) {
        for (fade, pole) in poles.iter_mut().enumerate() {
            if pole.is_empty() {
                listings[fade] = None;
                continue;
            }
            // A fraction and its reflection have the same even part.
            let sign = if self.request.even_part { pole.side() } else { 1.0 };
            let mut place = self.list.meet(pole.reflected(sign));
            if listings[..fade].contains(&Some(Listing { place, sign })) {
                place = self.list.meet(Pole { is_double: true, ..self.list.poles[place] });
            }
            *pole = self.list.poles[place].reflected(sign);
            listings[fade] = Some(Listing { place, sign });
        }
        self.residues.resize(2 * self.c.len() * self.list.poles.len(), 0.0);
    }

    /// Works out the weighted residues, and says whether they are small enough for their rounding not to matter.
    #[inline(always)]
    fn finds_accurate_residues<S: Simd, const N: usize>(&self, simd: S, weight: f64, split: &mut Split<S>) -> bool {
        let Split { poles, others, residues, .. } = split;
        let fades = known::<N>(poles.len());
        let poles = &poles[..fades];
        let registers = residues.len() / fades;
        let erasure = self.request.term.form.erasure;
        let mut excess = splat(simd, 0.0);
        for (fade, pole) in poles.iter().enumerate() {
            if pole.is_double || pole.is_empty() {
                continue;
            }
            let twin = (fade + 1..fades).find(|&later| poles[later] == Pole { is_double: true, ..*pole });
            let inverse_amplitude = pole.amplitude.recip();
            for (other, index) in others.iter_mut().zip((0..fades).filter(|&at| at != fade && Some(at) != twin)) {
                *other = AtPole::new(pole, &poles[index], inverse_amplitude);
            }
            for at in 0..registers {
                let site = Site::new(pole, load(simd, &self.c[at * S::F64_LANES..]), erasure);
                let strictness = load(simd, &self.strictness[at * S::F64_LANES..]);
                let residue = if let Some(twin) = twin {
                    let [residue, linear] = site.double(&others[..fades - 2], weight);
                    residues[twin * registers + at] = linear;
                    excess = site.squared_size(linear).mul_add(strictness, excess);
                    residue
                } else {
                    site.simple(&others[..fades - 1], weight)
                };
                residues[fade * registers + at] = residue;
                excess = site.squared_size(residue).mul_add(strictness, excess);
            }
        }
        // A third pole in one place divides by zero. That gives NaN, which fails too.
        excess.sum() <= 1.0
    }

    #[inline(always)]
    fn add_residues<S: Simd>(&mut self, simd: S, split: &Split<S>) {
        let width = self.c.len();
        let registers = split.residues.len() / split.poles.len();
        for (listing, residues) in split.listings.iter().zip(split.residues.chunks_exact(registers)) {
            let Some(listing) = listing else { continue };
            let (reals, imaginaries) = self.residues[2 * listing.place * width..][..2 * width].split_at_mut(width);
            let sums = reals.chunks_exact_mut(S::F64_LANES).zip(imaginaries.chunks_exact_mut(S::F64_LANES));
            for ((real, imaginary), residue) in sums.zip(residues) {
                (residue.real + load(simd, real)).store(real);
                residue.over_root.mul_add(splat(simd, listing.sign), load(simd, imaginary)).store(imaginary);
            }
        }
    }
}
