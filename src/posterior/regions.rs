//! A list of points cut into nested boxes, so that those far from a received vector are passed over together.

use crate::differences::Rows;
use crate::simd::Real;
use std::ops::Range;

/// The most points in a smallest box. Trades tests of boxes against distances to points that are too far.
pub const LEAF: usize = 16;
/// Up to so many points, testing boxes costs more than it saves.
const UNDIVIDED: usize = 32;

pub struct Region {
    pub points: Range<usize>,
    /// The next region that is not inside this one.
    pub after: usize,
}

/// Regions are listed depth first, and each holds a run of the points.
pub struct Regions<T> {
    pub list: Vec<Region>,
    /// For each region and axis, the box's centre and half its width.
    pub boxes: Vec<[T; 2]>,
    /// The points in that order, and the label of each.
    pub coordinates: Vec<T>,
    pub labels: Vec<u32>,
}

impl<T: Real> Regions<T> {
    pub fn new(points: Rows) -> Self {
        let mut labels: Vec<u32> = (0..points.len() as u32).collect();
        let mut regions = Self { list: Vec::new(), boxes: Vec::new(), coordinates: Vec::new(), labels: Vec::new() };
        // A box in many dimensions excludes next to nothing unless it has been cut along most of them.
        let is_divided = points.len() > UNDIVIDED && points.len().ilog2() as usize > points.width + 1;
        if is_divided {
            regions.divide(points, &mut labels, 0, false);
        }
        regions.coordinates = labels.iter().flat_map(|&label| points.row(label as usize)).map(|&x| T::of(x)).collect();
        Self { labels, ..regions }
    }

    /// Halves the points along their widest axis. Only every other halving, counted from the leaves, is listed.
    fn divide(&mut self, points: Rows, labels: &mut [u32], start: usize, may_list: bool) {
        let span = |axis: usize| {
            let values = labels.iter().map(|&label| points.row(label as usize)[axis]);
            values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
        };
        let spans: Vec<[f64; 2]> = (0..points.width).map(span).collect();
        let index = self.list.len();
        let halvings = labels.len().div_ceil(LEAF).next_power_of_two().ilog2();
        let is_listed = may_list && halvings.is_multiple_of(2);
        if is_listed {
            self.list.push(Region { points: start..start + labels.len(), after: 0 });
            self.boxes.extend(spans.iter().map(|[low, high]| [T::of((low + high) / 2.0), T::of((high - low) / 2.0)]));
        }
        if halvings > 0 {
            let width = |axis: &usize| spans[*axis][1] - spans[*axis][0];
            let axis = (0..points.width).max_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(0);
            let middle = labels.len() / 2;
            let at = |label: &u32| points.row(*label as usize)[axis];
            labels.select_nth_unstable_by(middle, |a, b| at(a).total_cmp(&at(b)));
            let (low, high) = labels.split_at_mut(middle);
            self.divide(points, low, start, true);
            self.divide(points, high, start + middle, true);
        }
        if is_listed {
            self.list[index].after = self.list.len();
        }
    }
}
