//! Where each register of a quasi-cyclic frame is read and written.
//!
//! A group of bits is kept turned as its last circulant left it, and followed by its own start. So a circulant reads
//! whole registers at any offset, and writes them in line, to another of the group's three buffers. After an iteration
//! every group is back in its first buffer, its home, and turned as it was before.

use super::MAX_FRAMES;
use crate::ldpc::circulants::{Circulant, Circulants};
use std::ops::Range;
use std::sync::OnceLock;

/// Each group has so many buffers, and when flooding one more for its beliefs as the iteration began.
const BUFFERS: usize = 3;

/// One edge of `width` parity checks: offsets among the beliefs.
#[derive(Clone, Copy)]
pub struct Port {
    /// What the checks hear.
    pub heard: u32,
    /// The beliefs that their answer changes, and where those then go.
    pub from: u32,
    pub to: u32,
}

/// One circulant.
pub struct Column {
    /// The start of the buffer that it writes.
    pub buffer: u32,
    /// Where its group is read at home, for the layer's first check.
    pub home: usize,
    pub home_turn: usize,
    /// Where its mask starts, in steps, unless all its ones are there.
    pub mask: Option<usize>,
    /// Whether the circulant before it has the same group. Its answers then wait until that one's are written.
    pub is_repeat: bool,
    /// Whether its answers change the very beliefs that were heard.
    pub is_direct: bool,
}

pub struct Layer {
    pub columns: Vec<Column>,
    /// Step by step, a port for each column. The messages stand in the same order.
    pub ports: Range<usize>,
    /// Whether it has neither masks nor repeats.
    pub is_plain: bool,
}

pub struct Plan {
    /// The checks that are taken in one step.
    pub width: usize,
    pub steps: usize,
    /// The length of a buffer.
    pub stride: usize,
    /// The homes of all groups come first, and are this long together.
    pub homes: usize,
    /// The length of all buffers. When flooding, the copy of the homes comes last.
    pub len: usize,
    /// For each group at home, the index of the bit that stands first.
    pub turns: Vec<usize>,
    pub layers: Vec<Layer>,
    pub ports: Vec<Port>,
    /// For each circulant that lacks ones, whether each check of each step has its one.
    pub masks: Vec<bool>,
}

/// A code's plans, layered and flooding, for each power of two as a width. Making one takes a tenth of a frame's time.
#[derive(Default)]
pub struct Plans([[OnceLock<Plan>; 2]; MAX_FRAMES.ilog2() as usize + 1]);

impl Plans {
    pub fn get(&self, circulants: &Circulants, width: usize, is_flooding: bool) -> &Plan {
        self.0[width.ilog2() as usize][usize::from(is_flooding)]
            .get_or_init(|| Plan::new(circulants, width, is_flooding))
    }
}

/// Where a group is now.
#[derive(Clone, Copy)]
struct Whereabouts {
    buffer: usize,
    turn: usize,
    moves_left: usize,
}

/// A group stays in its buffer for a circulant of the same shift, unless the next one has yet to hear it there.
fn must_move(layer: &[Circulant], at: usize, turn: usize) -> bool {
    layer[at].shift != turn || layer.get(at + 1).is_some_and(|next| next.group == layer[at].group)
}

impl Whereabouts {
    fn at_home(circulants: &Circulants) -> Vec<Self> {
        let mut groups = vec![Self { buffer: 0, turn: 0, moves_left: 0 }; circulants.groups];
        for circulant in circulants.layers.iter().flatten() {
            groups[circulant.group].turn = circulant.shift;
        }
        for layer in &circulants.layers {
            for (at, circulant) in layer.iter().enumerate() {
                let group = &mut groups[circulant.group];
                group.moves_left += usize::from(must_move(layer, at, group.turn));
                group.turn = circulant.shift;
            }
        }
        groups
    }

    /// Between the first two buffers, but through the third if the moves are odd in number.
    fn move_on(&mut self) {
        self.moves_left -= 1;
        self.buffer = match (self.buffer, self.moves_left) {
            (0, _) => 1,
            (_, 1) => 2,
            _ => 0,
        };
    }
}

impl Plan {
    fn new(circulants: &Circulants, width: usize, is_flooding: bool) -> Self {
        let size = circulants.size;
        let steps = size.div_ceil(width);
        let stride = (steps + 1) * width;
        let homes = circulants.groups * stride;
        let mut groups = Whereabouts::at_home(circulants);
        let turns: Vec<usize> = groups.iter().map(|group| group.turn).collect();
        let mut ports = Vec::with_capacity(circulants.count() * steps);
        let mut masks = Vec::new();
        let mut layers = Vec::new();
        let wrapped = |index: usize| if index < size { index } else { index - size };
        for layer in &circulants.layers {
            let first_port = ports.len();
            ports.resize(first_port + layer.len() * steps, Port { heard: 0, from: 0, to: 0 });
            let mut columns = Vec::with_capacity(layer.len());
            let mut as_layer_began = groups[0];
            for (at, circulant) in layer.iter().enumerate() {
                let is_repeat = at > 0 && layer[at - 1].group == circulant.group;
                let group = &mut groups[circulant.group];
                let before = *group;
                if !is_repeat {
                    as_layer_began = before;
                }
                if must_move(layer, at, group.turn) {
                    group.move_on();
                }
                group.turn = circulant.shift;
                let home = Whereabouts { buffer: 0, turn: turns[circulant.group], moves_left: 0 };
                let heard = if is_flooding { Whereabouts { buffer: BUFFERS, ..home } } else { as_layer_began };
                let start = |place: Whereabouts| place.buffer * homes + circulant.group * stride;
                let first_index = |place: Whereabouts| wrapped(circulant.shift + size - place.turn);
                for step in 0..steps {
                    let offset =
                        |place: Whereabouts| (start(place) + wrapped(first_index(place) + step * width)) as u32;
                    ports[first_port + step * layer.len() + at] =
                        Port { heard: offset(heard), from: offset(before), to: offset(*group) };
                }
                let mask = (!circulant.present.is_empty()).then_some(masks.len() / width);
                masks.extend(circulant.present.iter().cycle().take(steps * width));
                columns.push(Column {
                    buffer: start(*group) as u32,
                    is_direct: !is_flooding && !is_repeat && mask.is_none(),
                    home: start(home),
                    home_turn: first_index(home),
                    mask,
                    is_repeat,
                });
            }
            let is_plain = columns.iter().all(|column| column.mask.is_none() && !column.is_repeat);
            layers.push(Layer { columns, ports: first_port..ports.len(), is_plain });
        }
        let len = (BUFFERS + usize::from(is_flooding)) * homes;
        Self { width, steps, stride, homes, len, turns, layers, ports, masks }
    }
}
