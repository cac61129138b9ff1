//! Finds the quasi-cyclic structure of parity checks, so that one frame can fill a register.
//!
//! The bits fall into groups of one size, and the checks into layers of that size. A circulant joins check i of a layer
//! to bit (i + shift) mod size of a group. Some of its ones may be missing: fillers, shortened bits, the end of a 5G
//! code, and the corner of an accumulator.

use super::Graph;

/// Smaller circulants would leave most of any register empty.
const LEAST_SIZE: usize = 8;
/// The same for a structure that changes the order of decoding, and so must serve every batch.
const LEAST_REORDERED_SIZE: usize = 16;
/// Above the largest of any standard, and still quick to try one by one.
const LARGEST_SIZE: usize = 8192;
/// So many ones are moved along their circulants before all are counted. With a wrong size about half land on zeros.
const TRIALS: usize = 256;
/// A size is given up once this many more than a quarter of the trials have done so.
const SPARE_MISSES: usize = 6;
/// Bounds the time that a matrix takes which passes the trials by being dense.
const MOST_COUNTS: usize = 8;
/// Of the circulants' ones, this share must be there.
const LEAST_FILL: f64 = 0.6;

pub struct Circulant {
    pub group: usize,
    pub shift: usize,
    /// For each check of the layer, whether its one is there. Empty if all are.
    pub present: Vec<bool>,
}

/// Bits that stand next to one another in a group, and `stride` apart in the codeword.
pub struct Run {
    pub group: usize,
    pub index: usize,
    pub bit: usize,
    pub stride: usize,
    pub len: usize,
}

pub struct Circulants {
    pub size: usize,
    pub groups: usize,
    /// Each in order of group, and then of shift.
    pub layers: Vec<Vec<Circulant>>,
    pub runs: Vec<Run>,
    /// Whether taking a layer's checks at once gives just what taking all checks in their own order does.
    pub keeps_order: bool,
}

/// How a matrix's rows and columns are dealt to layers and groups.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// In runs of the size, as in a lifted base matrix.
    Blocks,
    /// The checks and the parity bits are dealt out in turn, as in DVB.
    Accumulator,
    /// The checks are dealt out in two parts, and the parity bits stand in runs, as in ATSC's type A.
    TwoParts,
}

/// A place is a layer or a group, times the size, plus the index there.
#[derive(Clone, Copy)]
struct Dealing<'a> {
    graph: &'a Graph,
    form: Form,
    size: usize,
    /// The columns before the parity bits. They need not fill their last group.
    message: usize,
    /// The checks of the first of `TwoParts`; else all.
    first_part: usize,
}

impl Dealing<'_> {
    /// The first check, and the layers, of the part that holds this check or place.
    fn part(&self, at: usize) -> (usize, usize) {
        if at < self.first_part {
            (0, self.first_part / self.size)
        } else {
            (self.first_part, (self.graph.check_count() - self.first_part) / self.size)
        }
    }

    fn check_place(&self, check: usize) -> usize {
        if self.form == Form::Blocks {
            return check;
        }
        let (start, layers) = self.part(check);
        start + (check - start) % layers * self.size + (check - start) / layers
    }

    fn check_at(&self, place: usize) -> usize {
        if self.form == Form::Blocks {
            return place;
        }
        let (start, layers) = self.part(place);
        start + (place - start) % self.size * layers + (place - start) / self.size
    }

    fn bit_place(&self, bit: u32) -> usize {
        let column = self.graph.column(bit as usize);
        let Some(parity) = column.checked_sub(self.message) else { return column };
        let among_parity = if self.form == Form::Accumulator { self.check_place(parity) } else { parity };
        self.message.next_multiple_of(self.size) + among_parity
    }

    fn moved(&self, place: usize, step: usize) -> usize {
        place - place % self.size + (place + step) % self.size
    }

    /// Whether most ones that are moved along their circulants land on ones. The others may be missing.
    fn passes_trials(&self) -> bool {
        let graph = self.graph;
        let mut misses = 0;
        for trial in 0..TRIALS {
            // The fractions of multiples of irrational numbers spread evenly, and follow no period of the matrix.
            let spread =
                |irrational: f64, count: usize| ((irrational * (trial + 1) as f64).fract() * count as f64) as usize;
            let edge = spread(std::f64::consts::SQRT_2, graph.members.len());
            let step = 1 + spread(std::f64::consts::E, self.size - 1);
            let check = graph.starts.partition_point(|&start| start as usize <= edge) - 1;
            let moved_check = self.check_at(self.moved(self.check_place(check), step));
            let moved_bit = self.moved(self.bit_place(graph.members[edge]), step);
            let is_one = moved_check < graph.check_count()
                && graph.check(moved_check).iter().any(|&bit| self.bit_place(bit) == moved_bit);
            misses += usize::from(!is_one);
            if misses > trial / 4 + SPARE_MISSES {
                return false;
            }
        }
        true
    }

    /// `None` if there would be more circulants than `most`, or a check holds a bit twice.
    fn layer(&self, layer: usize, places: &[[u32; 2]], most: usize) -> Option<Vec<Circulant>> {
        let size = self.size;
        let mut circulants = Vec::<Circulant>::new();
        for index in 0..size.min(self.graph.check_count() - layer * size) {
            for &bit in self.graph.check(self.check_at(layer * size + index)) {
                let [group, in_group] = places[bit as usize].map(|part| part as usize);
                let shift = if in_group < index { in_group + size - index } else { in_group - index };
                let search = circulants.binary_search_by_key(&(group, shift), |known| (known.group, known.shift));
                let at = search.unwrap_or_else(|at| {
                    circulants.insert(at, Circulant { group, shift, present: vec![false; size] });
                    at
                });
                if circulants.len() > most || std::mem::replace(&mut circulants[at].present[index], true) {
                    return None;
                }
            }
        }
        for circulant in circulants.iter_mut().filter(|circulant| !circulant.present.contains(&false)) {
            circulant.present = Vec::new();
        }
        Some(circulants)
    }

    fn circulants(&self) -> Option<Circulants> {
        let size = self.size;
        let places = (0..self.graph.bits as u32).map(|bit| self.bit_place(bit));
        let places: Vec<[u32; 2]> = places.map(|place| [(place / size) as u32, (place % size) as u32]).collect();
        let mut allowed = (self.graph.members.len() as f64 / LEAST_FILL) as usize / size;
        let mut layers = Vec::new();
        for layer in 0..self.graph.check_count().div_ceil(size) {
            layers.push(self.layer(layer, &places, allowed)?);
            allowed -= layers[layer].len();
        }
        let pairs = layers.iter().flat_map(|layer| layer.windows(2));
        let repeats = pairs.filter(|pair| pair[0].group == pair[1].group).count();
        let keeps_order = self.form == Form::Blocks && repeats == 0;
        // Checks of a layer that share bits do not hear one another. If many do, the layers are flooding in disguise.
        let is_layered = layers.len() > 1 && 2 * repeats <= layers.iter().map(Vec::len).sum();
        let groups = places.iter().map(|&[group, _]| group as usize + 1).max()?;
        (keeps_order || is_layered && size >= LEAST_REORDERED_SIZE).then(|| Circulants {
            size,
            groups,
            layers,
            runs: runs(&places, groups, size),
            keeps_order,
        })
    }
}

fn runs(places: &[[u32; 2]], groups: usize, size: usize) -> Vec<Run> {
    let mut bit_at = vec![None; groups * size];
    for (bit, &[group, index]) in places.iter().enumerate() {
        bit_at[group as usize * size + index as usize] = Some(bit);
    }
    let mut runs = Vec::<Run>::new();
    for (place, bit) in bit_at.into_iter().enumerate() {
        let Some(bit) = bit else { continue };
        let group = place / size;
        let index = place % size;
        if let Some(last) = runs.last_mut().filter(|last| last.group == group && last.index + last.len == index) {
            if last.len == 1 {
                last.stride = bit - last.bit;
            }
            if bit == last.bit + last.len * last.stride {
                last.len += 1;
                continue;
            }
        }
        runs.push(Run { group, index, bit, stride: 1, len: 1 });
    }
    runs
}

/// The bits that are in one check only.
fn lone_bits(graph: &Graph) -> usize {
    let mut degrees = vec![0u32; graph.bits];
    for &bit in &graph.members {
        degrees[bit as usize] += 1;
    }
    degrees.iter().filter(|&&degree| degree == 1).count()
}

impl Circulants {
    /// The structure with the largest circulants, if there is any.
    pub fn of(graph: &Graph) -> Option<Self> {
        if graph.members.is_empty() {
            return None;
        }
        let checks = graph.check_count();
        let message = (graph.column(graph.bits - 1) + 1).saturating_sub(checks);
        let lone_bits = lone_bits(graph).min(checks);
        let dealings = (LEAST_SIZE..=checks.min(LARGEST_SIZE)).rev().flat_map(|size| {
            let forms = [Form::Blocks, Form::Accumulator, Form::TwoParts];
            let forms = forms.into_iter().filter(move |&form| form == Form::Blocks || checks.is_multiple_of(size));
            forms.map(move |form| {
                let second_part = if form == Form::TwoParts { lone_bits / size * size } else { 0 };
                Dealing { graph, form, size, message, first_part: checks - second_part }
            })
        });
        dealings.filter(Dealing::passes_trials).take(MOST_COUNTS).find_map(|dealing| dealing.circulants())
    }

    pub fn count(&self) -> usize {
        self.layers.iter().map(Vec::len).sum()
    }
}
