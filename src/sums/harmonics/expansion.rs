//! Expands partial fractions into Fourier series, with a pole in each lane.
//!
//! With w = exp(2it), a fade's 1 + c z^2 is a multiple of |1 - p w|^2, for a p inside the unit circle. A residue R
//! there adds R p^k / s to the coefficient of w^k, and one of the second order k R p^k / s^2.

use super::fractions::Fractions;
use super::poles::Pole;
use crate::elementary::log2;
use crate::simd::{Lanes, splat};
use crate::sums::fourier::Series;
use pulp::Simd;

/// Harmonics that come from one state by tabulated powers. So many hide the delay of advancing that state.
const STRIDE: usize = 8;
/// No sequence falls by more before it is cut short. That bounds the factor k in a tail of the second order.
const MAX_E_FOLDS: f64 = 100.0;

#[derive(Clone, Copy)]
struct Complex<S: Simd> {
    re: Lanes<S>,
    im: Lanes<S>,
}

impl<S: Simd> Complex<S> {
    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self {
            re: (self.re * other.re).sub_product(self.im, other.im),
            im: self.re.mul_add(other.im, self.im * other.re),
        }
    }
}

/// Geometric sequences, `first` times each power of `ratio`.
struct Sequences<S: Simd> {
    first: Complex<S>,
    ratio: Complex<S>,
}

impl<S: Simd> Sequences<S> {
    /// Of the poles at these places in the list. Spare lanes get sequences of zeros.
    #[inline(always)]
    fn new(simd: S, fractions: &Fractions, places: &[usize], snr: usize, is_double: bool) -> Self {
        let c = fractions.request.c[snr];
        let zero = splat(simd, 0.0);
        let mut fields = [zero; 6];
        for (lane, &place) in places.iter().enumerate() {
            let Pole { least, amplitude, cos, sin, .. } = fractions.list.poles[place];
            let [real, over_root] = fractions.residue(place, snr);
            for (field, value) in fields.iter_mut().zip([least, amplitude, cos, sin, real, over_root]) {
                field.as_mut_slice()[lane] = value;
            }
        }
        let [least, amplitude, cos, sin, real, over_root] = fields;
        let least = least * c + 1.0;
        let amplitude = amplitude * c;
        let middle = least + amplitude;
        let root = (least * (middle + amplitude)).sqrt();
        let radius = amplitude / (middle + root);
        let first = Complex { re: real / root, im: over_root };
        Self {
            first: if is_double { Complex { re: first.re / root, im: first.im / root } } else { first },
            ratio: Complex { re: zero - radius * cos, im: radius * sin },
        }
    }

    /// How many strides leave every lane a tail of at most `error`, its conjugate included.
    #[inline(always)]
    fn strides_needed(&self, error: f64, is_double: bool) -> usize {
        let Self { first, ratio } = self;
        let one = first.re.constant(1.0);
        let squared_radius = ratio.re.mul_add(ratio.re, ratio.im * ratio.im).max(one.constant(f64::MIN_POSITIVE));
        // 1 / (1 - r) is at most 2 / (1 - r^2).
        let length = one.constant(2.0) / (one - squared_radius);
        let mut whole_tail = (first.re.abs() + first.im.abs()) * (2.0 / error) * length;
        if is_double {
            whole_tail = whole_tail * length * MAX_E_FOLDS;
        }
        let negated_count = log2(whole_tail.max(one)) * 2.0 / log2(squared_radius);
        (-negated_count.least() / STRIDE as f64).ceil() as usize
    }

    /// The ratio to the power of 1 up to `STRIDE`.
    #[inline(always)]
    fn powers(&self) -> [Complex<S>; STRIDE] {
        let mut powers = [self.ratio; STRIDE];
        for power in 2..=STRIDE {
            powers[power - 1] = powers[power / 2 - 1].times(powers[power.div_ceil(2) - 1]);
        }
        powers
    }
}

/// Adds the real parts of the members after `state`.
#[inline(always)]
fn add_real_parts<S: Simd>(mut state: Complex<S>, powers: &[Complex<S>; STRIDE], sums: &mut [[Lanes<S>; STRIDE]]) {
    for sums in sums {
        let next = state.times(powers[STRIDE - 1]);
        for (sum, power) in sums.iter_mut().zip(&powers[..STRIDE - 1]) {
            *sum = state.re.mul_add(power.re, *sum).sub_product(state.im, power.im);
        }
        sums[STRIDE - 1] = sums[STRIDE - 1] + next.re;
        state = next;
    }
}

/// The places of the simple or the double poles, in an order that gives a register's lanes about as many harmonics.
pub fn by_amplitude(poles: &[Pole], is_double: bool) -> Vec<usize> {
    let mut places: Vec<usize> = (0..poles.len()).filter(|&place| poles[place].is_double == is_double).collect();
    places.sort_by_key(|&place| poles[place].amplitude.to_bits());
    places
}

/// The sum of the fractions at these places, which are of one order, each within `error` at every angle.
#[inline(always)]
pub fn series<S: Simd>(simd: S, fractions: &Fractions, places: &[usize], snr: usize, error: f64) -> Series {
    let even_part = fractions.request.even_part;
    let is_double = places.first().is_some_and(|&place| fractions.list.poles[place].is_double);
    let zero = splat(simd, 0.0);
    let mut mean = zero;
    let mut cosines = Vec::new();
    let mut sines = Vec::new();
    for lanes in places.chunks(S::F64_LANES) {
        let sequences = Sequences::new(simd, fractions, lanes, snr, is_double);
        let first = sequences.first;
        mean = mean + first.re;
        let strides = sequences.strides_needed(error, is_double);
        let powers = sequences.powers();
        cosines.resize(cosines.len().max(strides), [zero; STRIDE]);
        add_real_parts(first, &powers, &mut cosines[..strides]);
        if !even_part {
            sines.resize(cosines.len(), [zero; STRIDE]);
            add_real_parts(Complex { re: zero - first.im, im: first.re }, &powers, &mut sines[..strides]);
        }
    }
    let mut series = Series {
        cosines: coefficients(mean.sum(), &cosines),
        sines: if even_part { Vec::new() } else { coefficients(0.0, &sines) },
    };
    if is_double {
        for row in [&mut series.cosines, &mut series.sines] {
            row.iter_mut().enumerate().for_each(|(harmonic, coefficient)| *coefficient *= harmonic as f64);
        }
    }
    series
}

/// `constant`, and then the sums over the lanes, doubled because each harmonic stands for its conjugate too.
#[inline(always)]
fn coefficients<S: Simd>(constant: f64, sums: &[[Lanes<S>; STRIDE]]) -> Vec<f64> {
    let mut coefficients = vec![constant; 1 + STRIDE * sums.len()];
    for (out, lanes) in coefficients[1..].iter_mut().zip(sums.as_flattened()) {
        *out = 2.0 * lanes.sum();
    }
    coefficients
}
