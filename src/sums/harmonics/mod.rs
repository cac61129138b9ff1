//! The Fourier series of the cutoff sum along cos(t) I + sin(t) A under Rayleigh fading, from the poles of its terms.
//!
//! A term is a rational function of exp(2it) with a pair of poles for each fade, so its harmonics are a sum of
//! geometric sequences. No angle is visited. Each pole gives only as many harmonics as its residue calls for, and
//! differences that share a pole share that work.

pub mod census;
mod expansion;
mod fractions;
mod poles;
mod residues;

use super::fourier::Series;
use crate::block::Block;
use crate::differences::Differences;
use crate::pair_term::{ClosedForm, Law, PairTerm};
use crate::parallel::{Interrupted, Pulse, Runner};
use crate::simd::Arch;
use fractions::{Fractions, LeftOver};

/// The largest c times the reach. A series then has up to some millions of harmonics.
pub const MAX_SHARPNESS: f64 = 1e10;
/// Residues take fades^2 steps, and with more fades than this their denominators overflow too often.
const MAX_FADES: usize = 16;
/// About the work of one difference at one SNR, in cells of a grid. It only sizes the tasks.
const USUAL_CELLS: usize = 64;
/// Of the error allowed, for cutting each pole's sequence short. The rest is for cutting their sum short.
const POLES_SHARE: f64 = 0.8;

/// A term with one pole for each fade.
#[derive(Clone, Copy)]
pub struct RayleighTerm<'a> {
    form: &'a ClosedForm,
    fades: usize,
}

impl<'a> RayleighTerm<'a> {
    /// `None` under any other law, or with too many fades.
    pub fn of(pair_term: &'a PairTerm) -> Option<Self> {
        let form = pair_term.closed_form()?;
        let fades = pair_term.fades();
        (form.law == Law::Rayleigh && fades <= MAX_FADES).then_some(Self { form, fades })
    }
}

pub struct Harmonics<'a> {
    pub differences: &'a Differences<'a>,
    pub term: RayleighTerm<'a>,
    /// A.
    pub generator: &'a [f64],
    /// 1 / (4 N0) for each SNR. There must be one.
    pub c: &'a [f64],
    /// For each SNR, how far a series may be from its sum at any angle. Rounding may add about as much.
    pub errors: &'a [f64],
    /// Asks for the cosines alone, which take half of the time.
    pub even_part: bool,
}

/// S - 1 is a series for each SNR, plus the sum over the differences that are left over.
pub struct Spectra {
    pub series: Vec<Series>,
    pub left_over: LeftOver,
}

impl Spectra {
    fn add(&mut self, other: Self) {
        self.series.iter_mut().zip(&other.series).for_each(|(total, series)| total.add(series));
        self.left_over.differences.extend(other.left_over.differences);
        self.left_over.weights.extend(other.left_over.weights);
    }
}

impl Harmonics<'_> {
    /// A task takes at least about `batch` differences, and expands their fractions once it holds so many poles.
    /// A larger batch merges more poles, and leaves fewer tasks for the threads.
    pub fn spectra(&self, runner: &Runner, batch: usize) -> Result<Spectra, Interrupted> {
        let arch = runner.arch;
        let count = self.differences.count();
        let cells = self.c.len() * USUAL_CELLS;
        let parts = self.differences.parts(cells).min((count as usize / batch).max(1));
        let mut total = Spectra { series: vec![Series::default(); self.c.len()], left_over: LeftOver::default() };
        runner.fold(
            parts,
            count * (cells * self.term.fades) as f64,
            |part, pulse| self.part(arch, (part, parts), batch, pulse),
            |_, spectra| total.add(spectra),
        )?;
        for (series, error) in total.series.iter_mut().zip(self.errors) {
            series.shorten((1.0 - POLES_SHARE) * error);
        }
        Ok(total)
    }

    fn part(&self, arch: Arch, part: (usize, usize), batch: usize, pulse: &Pulse) -> Spectra {
        let mut fractions = Fractions::new(self);
        let mut series = vec![Series::default(); self.c.len()];
        self.differences.for_each_block(arch, part, Block::new(self.differences.dim()), &mut |block| {
            fractions.add_block(arch, block);
            if fractions.list.poles.len() >= batch {
                self.expand(arch, &mut fractions, &mut series, pulse);
            }
            pulse.alive()
        });
        self.expand(arch, &mut fractions, &mut series, pulse);
        Spectra { series, left_over: fractions.left_over }
    }

    /// Moves the fractions into `totals`.
    fn expand(&self, arch: Arch, fractions: &mut Fractions, totals: &mut [Series], pulse: &Pulse) {
        let poles = &fractions.list.poles;
        let places_by_order = [false, true].map(|is_double| expansion::by_amplitude(poles, is_double));
        let share_of_differences = (fractions.count.max(1) as f64 / self.differences.count()).min(1.0);
        let share_of_pole = POLES_SHARE * share_of_differences / poles.len() as f64;
        for (snr, total) in totals.iter_mut().enumerate().take_while(|_| pulse.alive()) {
            let error = share_of_pole * self.errors[snr];
            for places in &places_by_order {
                total.add(&vectorized!(arch, |simd| expansion::series(simd, fractions, places, snr, error)));
            }
            total.cosines[0] += fractions.constant;
        }
        fractions.clear();
    }
}
