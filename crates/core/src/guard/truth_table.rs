//! Decides small queries by evaluating every row, 64 rows at a time.

use super::circuit::{Circuit, Gate, Guard};

/// Past these sizes a SAT call is cheaper.
const MAX_INPUTS: usize = 12;
const MAX_GATES: usize = 256;

/// The first six inputs vary within a word.
const COLUMNS: [u64; 6] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

/// Where the descent from the guards stops.
#[derive(Clone, Copy, PartialEq)]
enum Depth {
    /// At gates that two of the guards share. Rewritten guards mostly differ only above those.
    /// Such inputs are not independent, so only "no row" is a proof.
    SharedGates,
    Tests,
}

/// Scratch space, kept to avoid allocating for each query.
#[derive(Default)]
pub(super) struct TruthTables {
    /// Gates still to expand, ascending, each with a bit for every guard that reaches it.
    frontier: Vec<(usize, u64)>,
    inputs: Vec<usize>,
    /// Descending, so operands come last.
    gates: Vec<(usize, Guard, Guard)>,
    /// Each gate's place in `words`; valid only for the gates of the current query.
    slots: Vec<u16>,
    words: Vec<u64>,
}

impl TruthTables {
    /// `None` if the query is too large.
    pub fn satisfiable(&mut self, circuit: &Circuit, guards: &[Guard]) -> Option<bool> {
        self.has_row(circuit, guards, |tables| guards.iter().fold(!0, |all, &guard| all & tables.word(guard)))
    }

    /// `None` if the query is too large.
    pub fn equal(&mut self, circuit: &Circuit, left: Guard, right: Guard) -> Option<bool> {
        self.has_row(circuit, &[left, right], |tables| tables.word(left) ^ tables.word(right)).map(|differ| !differ)
    }

    fn has_row(&mut self, circuit: &Circuit, guards: &[Guard], rows: impl Fn(&Self) -> u64) -> Option<bool> {
        for depth in [Depth::SharedGates, Depth::Tests] {
            if self.descend(circuit, guards, depth) {
                let found = self.search(&rows);
                let is_test = |&gate: &usize| matches!(circuit.gate(Guard::of_gate(gate)), Gate::Test(_));
                if !found || self.inputs.iter().all(is_test) {
                    return Some(found);
                }
            }
        }
        None
    }

    /// Collects inputs and gates. False if there are too many.
    fn descend(&mut self, circuit: &Circuit, guards: &[Guard], depth: Depth) -> bool {
        if guards.len() > 64 {
            return false;
        }
        self.frontier.clear();
        self.inputs.clear();
        self.gates.clear();
        for (number, &guard) in guards.iter().enumerate() {
            self.reach(guard, 1 << number);
        }
        while let Some((gate, reached_by)) = self.frontier.pop() {
            match circuit.gate(Guard::of_gate(gate)) {
                Gate::False => {}
                Gate::And(left, right) if depth == Depth::Tests || reached_by.is_power_of_two() => {
                    self.gates.push((gate, left, right));
                    self.reach(left, reached_by);
                    self.reach(right, reached_by);
                }
                _ => self.inputs.push(gate),
            }
            if self.inputs.len() > MAX_INPUTS || self.gates.len() > MAX_GATES {
                return false;
            }
        }
        self.slots.resize(circuit.gate_count(), 0);
        let used = self.inputs.iter().chain(self.gates.iter().map(|(gate, ..)| gate));
        for (slot, &gate) in (1..).zip(used) {
            self.slots[gate] = slot;
        }
        self.words.resize(1 + self.inputs.len() + self.gates.len(), 0);
        true
    }

    fn reach(&mut self, guard: Guard, reached_by: u64) {
        let at = self.frontier.iter().rposition(|&(gate, _)| gate <= guard.index());
        match at {
            Some(at) if self.frontier[at].0 == guard.index() => self.frontier[at].1 |= reached_by,
            _ => self.frontier.insert(at.map_or(0, |at| at + 1), (guard.index(), reached_by)),
        }
    }

    fn search(&mut self, rows: impl Fn(&Self) -> u64) -> bool {
        let input_count = self.inputs.len();
        (0..1u64 << input_count.saturating_sub(COLUMNS.len())).any(|block| {
            for input in 0..input_count {
                let outer = || (block >> (input - COLUMNS.len()) & 1).wrapping_neg();
                self.words[1 + input] = COLUMNS.get(input).copied().unwrap_or_else(outer);
            }
            for at in (0..self.gates.len()).rev() {
                let (_, left, right) = self.gates[at];
                self.words[1 + input_count + at] = self.word(left) & self.word(right);
            }
            rows(self) != 0
        })
    }

    /// Slot 0 is the constant's, and its word stays zero.
    #[inline]
    fn word(&self, guard: Guard) -> u64 {
        self.words[usize::from(self.slots[guard.index()])] ^ u64::from(guard.is_negated()).wrapping_neg()
    }
}
