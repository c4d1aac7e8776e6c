//! What the walk knows at a pair of stops.

use crate::solve::Path;
use crate::terms::Value;
use katdiff_ir::code::VarId;

/// A few terms by number, in ascending order.
#[derive(Clone, Default)]
pub(super) struct Bindings<K>(pub Vec<(K, Value)>);

impl<K: Copy + Ord> Bindings<K> {
    fn place(&self, key: K) -> Result<usize, usize> {
        self.0.binary_search_by_key(&key, |binding| binding.0)
    }

    pub fn get(&self, key: K) -> Option<Value> {
        Some(self.0[self.place(key).ok()?].1)
    }

    pub fn set(&mut self, key: K, value: Value) {
        match self.place(key) {
            Ok(at) => self.0[at].1 = value,
            Err(at) => self.0.insert(at, (key, value)),
        }
    }

    pub fn remove(&mut self, key: K) -> Option<Value> {
        Some(self.0.remove(self.place(key).ok()?).1)
    }
}

#[derive(Clone)]
pub(super) struct Side {
    /// The position of the stop that it waits at.
    pub at: u32,
    /// Those that are live and set.
    pub variables: Bindings<VarId>,
    /// All that others can reach.
    pub memory: Value,
    /// The memory of each living slot whose address has not escaped.
    pub private: Bindings<u32>,
    /// The slots whose address has, in ascending order.
    pub escaped: Vec<u32>,
    /// Since the sides last agreed, it has faulted if one of these holds. In ascending order.
    pub faults: Vec<Value>,
}

#[derive(Clone)]
pub(super) struct State {
    pub path: Path,
    pub sides: [Side; 2],
    /// Stands for the latest call.
    pub epoch: Value,
    /// How many of the enclosing loops, innermost first, have begun a round in which the right has not yet moved.
    pub idle_loops: u32,
    /// How many heads of loops the right has passed since the left last moved.
    pub lead: u32,
}

/// A place in a state that holds a term.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Location {
    Epoch,
    Memory(usize),
    Slot(usize, u32),
    Variable(usize, VarId),
}

impl State {
    pub fn locations(&self) -> impl Iterator<Item = Location> {
        let of_side = |side: usize| {
            let slots = self.sides[side].private.0.iter().map(move |each| Location::Slot(side, each.0));
            let variables = self.sides[side].variables.0.iter().map(move |each| Location::Variable(side, each.0));
            [Location::Memory(side)].into_iter().chain(slots).chain(variables)
        };
        [Location::Epoch].into_iter().chain(of_side(0)).chain(of_side(1))
    }

    pub fn get(&self, location: Location) -> Option<Value> {
        match location {
            Location::Epoch => Some(self.epoch),
            Location::Memory(side) => Some(self.sides[side].memory),
            Location::Slot(side, slot) => self.sides[side].private.get(slot),
            Location::Variable(side, variable) => self.sides[side].variables.get(variable),
        }
    }

    pub fn set(&mut self, location: Location, value: Value) {
        match location {
            Location::Epoch => self.epoch = value,
            Location::Memory(side) => self.sides[side].memory = value,
            Location::Slot(side, slot) => self.sides[side].private.set(slot, value),
            Location::Variable(side, variable) => self.sides[side].variables.set(variable, value),
        }
    }
}
