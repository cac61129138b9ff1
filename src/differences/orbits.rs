//! Walks one difference of each symmetry orbit, and stores none.
//!
//! A difference is a digit for each factor: its table row, counted from the middle one. The orbit's
//! representative is its lexicographically largest member. Digits are chosen in order, and each symmetry
//! waits at the first digit that its next comparison needs; there it only bounds the digit's range.

use std::ops::Range;

/// The image of a difference has `sign * digits[source]` at `position`.
#[derive(Clone, Copy)]
struct Comparison {
    position: usize,
    source: usize,
    sign: isize,
}

impl Comparison {
    fn needs(&self) -> usize {
        self.position.max(self.source)
    }
}

/// A group of signed permutations of the factors that holds the negation.
pub struct Group {
    /// Each element's comparisons that are not always ties, and then `None`. The identity has none.
    comparisons: Vec<Option<Comparison>>,
    starts: Vec<usize>,
}

impl Group {
    /// Each element lists, position by position, its source counted from 1, negated where the sign flips.
    pub fn new<'a>(elements: impl Iterator<Item = &'a [i64]>) -> Self {
        let mut comparisons = Vec::new();
        let mut starts = Vec::new();
        for element in elements {
            let start = comparisons.len();
            for (position, &entry) in element.iter().enumerate() {
                if entry != position as i64 + 1 {
                    let source = entry.unsigned_abs() as usize - 1;
                    let sign = entry.signum() as isize;
                    comparisons.push(Some(Comparison { position, source, sign }));
                }
            }
            if comparisons.len() > start {
                comparisons.push(None);
                starts.push(start);
            }
        }
        Self { comparisons, starts }
    }

    pub fn order(&self) -> usize {
        self.starts.len() + 1
    }
}

/// Takes the leading factors' rows, a run of the last factor's rows and their orbit size; `false` stops.
pub type Visitor<'a> = dyn FnMut(&[usize], Range<usize>, f64) -> bool + 'a;

pub struct Walk<'a> {
    group: &'a Group,
    lengths: &'a [usize],
    /// The digits allowed at each level, both ends included.
    allowed: Vec<(isize, isize)>,
    digits: Vec<isize>,
    rows: Vec<usize>,
    /// For each level, the comparisons that wait for it.
    waiting: Vec<Vec<usize>>,
    /// The levels pushed to, for undoing.
    trail: Vec<usize>,
}

impl<'a> Walk<'a> {
    pub fn new(group: &'a Group, lengths: &'a [usize]) -> Self {
        let mut waiting = vec![Vec::new(); lengths.len()];
        for &start in &group.starts {
            waiting[group.comparisons[start].map_or(0, |first| first.needs())].push(start);
        }
        let allowed = lengths.iter().map(|&length| (-(length as isize / 2), length as isize / 2)).collect();
        let digits = vec![0; lengths.len()];
        let rows = vec![0; lengths.len()];
        Self { group, lengths, allowed, digits, rows, waiting, trail: Vec::new() }
    }

    /// Visits a share of the nonzero representatives. Returns `false` if the visitor stopped it.
    pub fn visit_part(&mut self, (part, parts): (usize, usize), visit: &mut Visitor) -> bool {
        // Representatives crowd under a few prefixes, so each part takes many, spread evenly.
        let wanted = if parts == 1 { 1 } else { 8 * parts };
        let last = self.lengths.len() - 1;
        let mut depth = 0;
        let mut prefixes = 1;
        while depth < last && prefixes < wanted {
            prefixes *= self.lengths[depth];
            depth += 1;
        }
        let slices = if prefixes >= parts { 1 } else { wanted.div_ceil(prefixes) };
        (part..prefixes * slices).step_by(parts).all(|unit| {
            let slice = unit % slices;
            let mut prefix = unit / slices;
            let bound = |slice: usize| (self.lengths[last] * slice / slices) as isize - self.lengths[last] as isize / 2;
            self.allowed[last] = (bound(slice), bound(slice + 1) - 1);
            for level in (0..depth).rev() {
                let digit = (prefix % self.lengths[level]) as isize - self.lengths[level] as isize / 2;
                self.allowed[level] = (digit, digit);
                prefix /= self.lengths[level];
            }
            self.descend(0, 1, visit)
        })
    }

    fn descend(&mut self, level: usize, stabilisers: usize, visit: &mut Visitor) -> bool {
        let (low, high) = self.bounds(level);
        let end = high.min(self.allowed[level].1);
        let mut digit = low.max(self.allowed[level].0);
        let is_last = level + 1 == self.lengths.len();
        while digit <= end {
            let mark = self.trail.len();
            let on_edge = digit == low || digit == high;
            self.digits[level] = digit;
            self.rows[level] = (digit + self.lengths[level] as isize / 2) as usize;
            // Strictly inside the bounds, every waiting symmetry gives a smaller image and is done with.
            let fixed = if on_edge { self.settle_ties(level) } else { Some(0) };
            let run = if is_last && !on_edge { end.min(high - 1) - digit + 1 } else { 1 };
            let go_on = match fixed.map(|fixed| stabilisers + fixed) {
                Some(stabilisers) if !is_last => self.descend(level + 1, stabilisers, visit),
                // Only zero is fixed by the whole group.
                Some(stabilisers) if stabilisers < self.group.order() => {
                    let rows = self.rows[level]..self.rows[level] + run as usize;
                    visit(&self.rows[..level], rows, self.group.order() as f64 / stabilisers as f64)
                }
                _ => true,
            };
            for pushed in self.trail.drain(mark..) {
                self.waiting[pushed].pop();
            }
            if !go_on {
                return false;
            }
            digit += run;
        }
        true
    }

    /// The digits at `level` for which no waiting symmetry gives a larger image at once.
    fn bounds(&self, level: usize) -> (isize, isize) {
        let mut low = isize::MIN;
        let mut high = isize::MAX;
        for comparison in self.waiting[level].iter().filter_map(|&at| self.group.comparisons[at]) {
            let Comparison { position, source, sign } = comparison;
            if position == source {
                low = low.max(0);
            } else if position == level {
                low = low.max(sign * self.digits[source]);
            } else if sign > 0 {
                high = high.min(self.digits[position]);
            } else {
                low = low.max(-self.digits[position]);
            }
        }
        (low, high)
    }

    /// Takes each symmetry that ties at `level` on to its next comparisons.
    /// Returns how many fix the difference, or `None` if one has a larger image.
    fn settle_ties(&mut self, level: usize) -> Option<usize> {
        let mut fixed = 0;
        for index in 0..self.waiting[level].len() {
            for at in self.waiting[level][index].. {
                let Some(comparison) = self.group.comparisons[at] else {
                    fixed += 1;
                    break;
                };
                if comparison.needs() > level {
                    self.waiting[comparison.needs()].push(at);
                    self.trail.push(comparison.needs());
                    break;
                }
                let image = comparison.sign * self.digits[comparison.source];
                match image.cmp(&self.digits[comparison.position]) {
                    std::cmp::Ordering::Greater => return None,
                    std::cmp::Ordering::Less => break,
                    std::cmp::Ordering::Equal => {}
                }
            }
        }
        Some(fixed)
    }
}
