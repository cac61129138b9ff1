//! The poles that one fade gives a term, and a list of the distinct ones.

use crate::block::Row;
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

/// Poles are merged if they agree in all but so many bits, which allows for the rounding of a rotation.
const IGNORED_BITS: u32 = 5;
/// A smaller swing, as a share of the difference's squared length, has no direction that can be trusted.
const FLAT: f64 = 1e-10;
/// A smaller share of that length is only the rounding of zero, and changes no term within the sharpness allowed.
const EMPTY: f64 = 1e-28;

/// Along cos(t) I + sin(t) A, a difference's squared length within one fade is
/// `least` + `amplitude` (1 + `cos` cos(2t) + `sin` sin(2t)). That fixes its pole at every SNR.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Pole {
    pub least: f64,
    pub amplitude: f64,
    pub cos: f64,
    pub sin: f64,
    /// Two fades with one pole give two fractions, which are listed apart. This marks that of the second order.
    pub is_double: bool,
}

impl Pole {
    /// Of difference `at`, from the fade's coordinates at t = 0 and at t = pi / 2, and their powers.
    #[inline(always)]
    pub fn new(plain: &[Row], turned: &[Row], powers: &[f64], at: usize) -> Self {
        let mut mean = 0.0;
        let mut cosine = 0.0;
        let mut sine = 0.0;
        // The least times the greatest. By Lagrange's identity it is a sum of squares, in which nothing cancels.
        let mut determinant = 0.0;
        for (axis, &power) in powers.iter().enumerate() {
            let x = plain[axis][at];
            let y = turned[axis][at];
            mean += power * (x * x + y * y) / 2.0;
            cosine += power * (x - y) * (x + y) / 2.0;
            sine += power * x * y;
            for other in 0..axis {
                determinant += power * powers[other] * (x * turned[other][at] - y * plain[other][at]).powi(2);
            }
        }
        let amplitude = if powers.len() == 1 { mean } else { (cosine * cosine + sine * sine).sqrt() };
        let least = if powers.len() == 1 { 0.0 } else { determinant / (mean + amplitude).max(f64::MIN_POSITIVE) };
        Self { least, amplitude, cos: cosine / amplitude, sin: sine / amplitude, is_double: false }
    }

    /// Zeroes the fades in which a difference has no length, and says whether all others swing enough to have a pole.
    #[inline(always)]
    pub fn settle(poles: &mut [Self]) -> bool {
        let squared_length: f64 = poles.iter().map(|pole| pole.least + pole.amplitude).sum();
        poles.iter_mut().all(|pole| {
            let is_empty = pole.least + pole.amplitude <= EMPTY * squared_length;
            if is_empty {
                *pole = Self::default();
            }
            is_empty || pole.amplitude > FLAT * squared_length
        })
    }

    /// Whether the fade's factor is 1 at every angle, so that this is no pole at all.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.amplitude == 0.0
    }

    /// The sign of `sin`, but 1 if that is zero to rounding.
    #[inline(always)]
    pub fn side(&self) -> f64 {
        if self.sin < -f64::EPSILON * f64::from(1 << IGNORED_BITS) { -1.0 } else { 1.0 }
    }

    /// The pole of the same swing at the opposite angles, if `sign` is -1.
    #[inline(always)]
    pub fn reflected(self, sign: f64) -> Self {
        Self { sin: sign * self.sin, ..self }
    }

    #[inline(always)]
    fn key(&self) -> [u64; 4] {
        // The offset brings a cosine or sine into one octave, where all its bits are of one size.
        [self.least, if self.is_double { -self.amplitude } else { self.amplitude }, self.cos + 3.0, self.sin + 3.0]
            .map(|value| (value.to_bits() + (1 << (IGNORED_BITS - 1))) >> IGNORED_BITS)
    }
}

/// The standard hasher would take longer than a pole's residues do.
#[derive(Default)]
struct Mixer(u64);

impl Hasher for Mixer {
    fn write(&mut self, bytes: &[u8]) {
        // 2^64 over the golden ratio.
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        for word in bytes.as_chunks::<8>().0 {
            let product = u128::from(self.0 ^ u64::from_le_bytes(*word)) * u128::from(ODD);
            self.0 = product as u64 ^ (product >> 64) as u64;
        }
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

/// Distinct poles in the order in which they were met. A grid has some hundreds, whatever its differences number.
#[derive(Default)]
pub struct PoleList {
    pub poles: Vec<Pole>,
    /// How often each was met.
    pub meetings: Vec<usize>,
    places: HashMap<[u64; 4], usize, BuildHasherDefault<Mixer>>,
}

impl PoleList {
    /// The place of `pole` in the list, which gains it if it is new.
    #[inline(always)]
    pub fn meet(&mut self, pole: Pole) -> usize {
        let place = *self.places.entry(pole.key()).or_insert(self.poles.len());
        if place == self.poles.len() {
            self.poles.push(pole);
            self.meetings.push(0);
        }
        self.meetings[place] += 1;
        place
    }

    pub fn clear(&mut self) {
        self.poles.clear();
        self.meetings.clear();
        self.places.clear();
    }
}
