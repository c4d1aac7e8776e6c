//! What both sides of a run are given. Whatever was not chosen beforehand is made up when it is first needed.

use crate::terms::mask;
use katdiff_core::{Answer, Cell, Replay};
use katdiff_ir::{Operation, Target};
use rustc_hash::FxHashMap;

/// What was chosen beforehand.
#[derive(Default)]
pub(crate) struct Inputs {
    pub arguments: FxHashMap<usize, u64>,
    pub settings: FxHashMap<String, bool>,
    pub unset: FxHashMap<String, u64>,
    pub memory: Vec<Cell>,
    pub answers: Vec<Answer>,
    /// The results of operations without a model, by name and operands.
    pub operations: FxHashMap<(String, Vec<u64>), u64>,
    /// What is made up depends on it. With 0, it is as plain as can be.
    pub seed: u64,
    /// Numbers that the programs mention.
    pub numbers: Vec<u64>,
    /// Whether the run looks for undefined behaviour of the right side, and for no other divergence.
    pub seeks_undefined: bool,
}

pub(super) struct World {
    pub inputs: Inputs,
    pub target: Target,
    /// The bytes of the first memory that have been chosen.
    pub bytes: FxHashMap<u64, u8>,
    /// What the run has used so far.
    pub replay: Replay,
    pub described: Vec<(String, String)>,
    pub assumptions: Vec<String>,
    state: u64,
    pointers: u64,
}

/// A number as a person would write it.
pub(super) fn shown(value: u64, bits: u8, is_signed: bool) -> String {
    let (value, number) = (value & mask(bits), crate::terms::signed(value, bits));
    match number {
        -99_999..0 if is_signed && bits > 1 => number.to_string(),
        _ if value < 1 << 20 => value.to_string(),
        _ => format!("{value:#x}"),
    }
}

/// The address and the value of each byte of a cell.
pub(super) fn bytes_of(cell: &Cell, target: Target) -> impl Iterator<Item = (u64, u8)> {
    (0..).map(|offset| cell.address.wrapping_add(offset)).zip(target.byte_order.bytes(cell.value, cell.bytes))
}

impl World {
    pub fn new(inputs: Inputs, target: Target) -> World {
        let mut world = World {
            target,
            state: inputs.seed,
            inputs,
            bytes: FxHashMap::default(),
            replay: Replay::default(),
            described: Vec::new(),
            assumptions: Vec::new(),
            pointers: 0,
        };
        for cell in std::mem::take(&mut world.inputs.memory) {
            world.choose(&cell);
        }
        world
    }

    fn random(&mut self, below: u64) -> u64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.state ^ self.state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb).rotate_left(29) % below
    }

    /// A value of some bits. If it `may_point` and is as wide as a pointer, it mostly points into the heap.
    pub fn made_up(&mut self, bits: u8, may_point: bool) -> u64 {
        let is_plain = self.inputs.seed == 0;
        if bits == self.target.pointer_bits && may_point && (is_plain || self.random(4) > 0) {
            self.pointers += if is_plain { 1 } else { self.random(4).min(1) };
            return Replay::HEAP.start + (1 << 18) + (self.pointers % 96) * 4096;
        }
        let value = match if is_plain { 0 } else { self.random(12) } {
            0 | 1 => 0,
            2..6 => self.random(5),
            6..9 if !self.inputs.numbers.is_empty() => {
                let index = self.random(self.inputs.numbers.len() as u64);
                self.inputs.numbers[index as usize].wrapping_add(self.random(3)).wrapping_sub(1)
            }
            9 => self.random(4).wrapping_neg(),
            10 => [0.5f64, -0.0, f64::NAN, 1e17, 3.0, -2.5, 0.1]
                .map(|float| if bits == 32 { (float as f32).to_bits().into() } else { float.to_bits() })
                [self.random(7) as usize],
            _ => self.random(u64::MAX) >> self.random(64),
        };
        value & mask(bits)
    }

    /// Gives the bytes of a cell that have no value yet its value.
    pub fn choose(&mut self, cell: &Cell) {
        for (address, byte) in bytes_of(cell, self.target) {
            self.bytes.entry(address).or_insert(byte);
        }
    }

    pub fn describe(&mut self, name: String, value: String) {
        const MOST: usize = 200;
        if self.described.len() < MOST && !self.described.iter().any(|each| each.0 == name && each.1 == value) {
            self.described.push((name, value));
        }
    }

    pub fn assume(&mut self, what: String) {
        if !self.assumptions.contains(&what) {
            self.assumptions.push(what);
        }
    }

    pub fn setting(&mut self, name: &str, holds_here: bool) -> bool {
        let other = self.inputs.seed % 4 == 3 && self.random(3) == 0;
        let holds = *self.inputs.settings.entry(name.into()).or_insert(holds_here != other);
        if !self.replay.settings.iter().any(|each| each.0 == name) {
            self.replay.settings.push((name.into(), holds));
            if holds != holds_here {
                self.describe(format!("#if {name}"), holds.to_string());
            }
        }
        holds
    }

    pub fn operate(&mut self, operation: &Operation, operands: &[u64], bits: u8) -> u64 {
        let name = operation.name.split(" /* ").next().unwrap_or_default();
        if let Some(likely) = operation.guess(operands) {
            self.assume(match operation.meaning {
                katdiff_ir::Meaning::Either => "an order of evaluation that C leaves open".into(),
                katdiff_ir::Meaning::Offset(_) | katdiff_ir::Meaning::Size => {
                    "a layout for types whose definitions are not known".into()
                }
                _ => "that the types which are not known are like `long`".into(),
            });
            return likely;
        }
        let fresh = self.made_up(bits, false);
        let value = *self.inputs.operations.entry((operation.name.clone(), operands.into())).or_insert(fresh);
        let subject = if name.is_empty() { "a float that does not fit an integer".into() } else { format!("`{name}`") };
        self.assume(format!("that {subject} gives {}", shown(value, bits, true)));
        value
    }
}
