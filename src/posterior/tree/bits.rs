//! For a link: the totals of each value of each label bit, over the points of a product that are near enough to matter.
//!
//! As for the losses, coordinates and distances are counted from the point that was sent. That only says where to
//! look: every point within the margin of the likeliest one is within the margin of that one too.

use super::losses::set_origin;
use super::walk::{LIKELIHOODS, NEAREST, Walker};
use super::{Order, Tree, Triangle, dot, shaped};
use crate::posterior::{least_by_bit, penalties_of, sums_by_bit};
use crate::simd::{Lanes, Real, splat};
use pulp::Simd;

/// If priors could make a point so many bits likelier than the one sent, distances are counted from the likeliest, or
/// its likelihood might overflow.
const MOST_SLACK: f64 = 40.0;

type Singles<S> = Lanes<S, f32>;

/// A register of symbols, in units where a squared distance is minus the log2 of a likelihood.
pub struct Observed<S: Simd> {
    /// For each coordinate. A tree takes the noise alone.
    pub received: Vec<Singles<S>>,
    pub fades: Vec<Singles<S>>,
    /// The labels sent, in the highest bits of each lane's pattern.
    pub labels: Singles<S>,
    /// The log2 odds that each bit is 0, or none.
    pub priors: Vec<Singles<S>>,
    /// A point that is so many bits less likely than the one sent may be left out.
    pub margins: Singles<S>,
}

pub trait BitTotals<S: Simd> {
    /// For each value of each bit, the sum of its points' likelihoods or their least distance, up to a common shift.
    fn totals(&mut self, observed: &Observed<S>, totals: &mut [[Singles<S>; 2]]);
}

/// A tree whose factors each have a power of two of points.
pub struct LabelledTree<'a> {
    pub tree: Tree<'a>,
    /// As in a `Reception`.
    pub costs: &'a [f64],
    pub is_precise: bool,
}

impl LabelledTree<'_> {
    pub fn with_totals<S: Simd>(&self, simd: S, is_max_log: bool, work: &mut dyn FnMut(&mut dyn BitTotals<S>)) {
        if self.is_precise {
            let order = self.tree.order(0, S::F64_LANES, self.costs);
            return work(&mut Search::<S, f64, { super::MAX_DIM }, 0>::new(simd, &order, is_max_log));
        }
        let order = self.tree.order(0, Singles::<S>::COUNT, self.costs);
        shaped!(self.tree, S, work(&mut Search::<S, f32, N, W>::new(simd, &order, is_max_log)))
    }
}

struct Search<'a, S: Simd, T: Real, const N: usize, const W: usize> {
    simd: S,
    order: &'a Order<T>,
    is_max_log: bool,
    walker: Walker<'a, S, T, N, W>,
    triangle: Triangle<S, T>,
    fades: Vec<Lanes<S, T>>,
    noise: Vec<Lanes<S, T>>,
    rebates: Vec<Lanes<S, T>>,
    /// For each point of each level: what the priors add to its distance, and the total through it.
    penalties: Vec<Singles<S>>,
    marginals: Vec<Singles<S>>,
}

impl<'a, S: Simd, T: Real, const N: usize, const W: usize> Search<'a, S, T, N, W> {
    const LANES: usize = Lanes::<S, T>::COUNT;

    fn new(simd: S, order: &'a Order<T>, is_max_log: bool) -> Self {
        let zero = splat(simd, T::zero());
        Self {
            simd,
            order,
            is_max_log,
            walker: Walker::new(simd, order),
            triangle: Triangle::new(simd, order.dim),
            fades: vec![zero; order.dim],
            noise: vec![zero; order.dim],
            rebates: vec![zero; order.levels.len()],
            penalties: vec![splat(simd, 0f32); order.slots()],
            marginals: vec![splat(simd, 0f32); order.slots()],
        }
    }

    /// Of as many symbols from `first` on as a register of `T` holds.
    #[inline(always)]
    fn factorise(&mut self, observed: &Observed<S>, first: usize) {
        for (singles, registers) in [(&observed.fades, &mut self.fades), (&observed.received, &mut self.noise)] {
            for (singles, register) in singles.iter().zip(registers) {
                for (value, &single) in register.as_mut_slice().iter_mut().zip(&singles.as_slice()[first..]) {
                    *value = T::of(single.into());
                }
            }
        }
        self.triangle.factorise(self.simd, self.order, &self.fades, &self.noise);
        for (rebate, level) in self.rebates.iter_mut().zip(&self.order.levels) {
            let target = &self.triangle.target[level.axes.clone()];
            *rebate = dot(target, target, splat(self.simd, T::zero()));
        }
    }

    /// Sets the walker's penalties from the costs and a symbol's priors, counted from those of its `label`.
    #[inline(always)]
    fn penalise(&mut self, mut label: u32, symbol: usize) {
        for (level, slack) in self.order.levels.iter().zip(&mut self.walker.slacks).rev() {
            let penalties = &mut self.walker.penalties[level.start..][..level.size];
            for (penalty, of_priors) in penalties.iter_mut().zip(&self.penalties[level.start..]) {
                *penalty = T::of(of_priors.as_slice()[symbol].into());
            }
            for (penalty, &cost) in penalties.iter_mut().zip(&level.costs) {
                *penalty = *penalty + cost;
            }
            *slack = penalties[label as usize & (level.size - 1)];
            for penalty in penalties {
                *penalty = *penalty - *slack;
            }
            label >>= level.path_bits;
        }
    }

    /// Leaves one symbol's totals in the walker's marginals.
    #[inline(always)]
    fn walk(&mut self, observed: &Observed<S>, symbol: usize, bits: usize) {
        let lane = symbol % Self::LANES;
        let label = observed.labels.as_slice()[symbol].to_bits() >> (32 - bits);
        set_origin(self.order, label, &mut self.walker);
        if !observed.priors.is_empty() {
            self.penalise(label, symbol);
        }
        for (in_lane, rebate) in self.walker.rebates.iter_mut().zip(&self.rebates) {
            *in_lane = rebate.as_slice()[lane];
        }
        self.walker.aim(&self.triangle, lane);
        if self.walker.slacks.iter().map(|slack| slack.wide()).sum::<f64>() > MOST_SLACK {
            let nearest = self.walker.walk::<NEAREST>(T::one()).nearest;
            self.walker.rebates[0] = self.walker.rebates[0] + nearest;
        }
        let margin = T::of(observed.margins.as_slice()[symbol].into());
        if self.is_max_log {
            self.walker.walk::<NEAREST>(margin);
        } else {
            self.walker.walk::<LIKELIHOODS>(margin);
        }
    }
}

impl<S: Simd, T: Real, const N: usize, const W: usize> BitTotals<S> for Search<'_, S, T, N, W> {
    fn totals(&mut self, observed: &Observed<S>, totals: &mut [[Singles<S>; 2]]) {
        apart!(self.simd, {
            let levels = &self.order.levels;
            let mut priors = &observed.priors[..];
            for level in levels {
                if let Some(of_level) = priors.split_off(..level.path_bits as usize) {
                    penalties_of(of_level, &mut self.penalties[level.start..][..level.size]);
                }
            }
            for symbol in 0..Singles::<S>::COUNT {
                if symbol % Self::LANES == 0 {
                    self.factorise(observed, symbol);
                }
                self.walk(observed, symbol, totals.len());
                for (register, marginal) in self.marginals.iter_mut().zip(&self.walker.marginals) {
                    register.as_mut_slice()[symbol] = marginal.wide() as f32;
                }
            }
            let mut first_bit = 0;
            for level in levels {
                let marginals = &mut self.marginals[level.start..][..level.size];
                let totals = &mut totals[first_bit..][..level.path_bits as usize];
                if self.is_max_log {
                    least_by_bit(marginals, totals);
                } else {
                    sums_by_bit(marginals, totals);
                }
                first_bit += totals.len();
            }
        })
    }
}
