//! A symbolic state: the terms that both sides hold, for all runs that reach a pair of cut points.

use crate::ids::{CutId, Expr, PairedObject, Path};
use katdiff_ir::code::VarId;
use std::collections::BTreeMap;

/// A few terms by number, in ascending order.
#[derive(Clone, Default)]
pub(crate) struct Bindings<K>(pub Vec<(K, Expr)>);

impl<K: Copy + Ord> Bindings<K> {
    fn place(&self, key: K) -> Result<usize, usize> {
        self.0.binary_search_by_key(&key, |binding| binding.0)
    }

    pub fn get(&self, key: K) -> Option<Expr> {
        Some(self.0[self.place(key).ok()?].1)
    }

    pub fn set(&mut self, key: K, value: Expr) {
        match self.place(key) {
            Ok(at) => self.0[at].1 = value,
            Err(at) => self.0.insert(at, (key, value)),
        }
    }

    pub fn remove(&mut self, key: K) -> Option<Expr> {
        Some(self.0.remove(self.place(key).ok()?).1)
    }
}

#[derive(Clone)]
pub(crate) struct SideState {
    /// The cut point that it waits at.
    pub at: CutId,
    /// The variables that are live and set.
    pub variables: Bindings<VarId>,
    /// The memory that callers and callees can reach.
    pub memory: Expr,
    /// The memory of each living slot whose address has not escaped.
    pub private: Bindings<PairedObject>,
    /// The slots whose address has escaped, in ascending order.
    pub escaped: Vec<PairedObject>,
    /// The conditions under which it has faulted since the sides were last compared, in ascending order.
    pub faults: Vec<Expr>,
}

#[derive(Clone)]
pub(crate) struct State {
    pub path: Path,
    pub sides: [SideState; 2],
    /// A term that stands for the latest call, since a call may change which addresses fault.
    pub epoch: Expr,
    /// How many of the enclosing loops, innermost first, have begun a round in which the right has not yet moved.
    /// A round may not end so, or the left could loop forever while the right goes on.
    pub unmatched_loops: u32,
    /// How many heads of loops the right has passed since the left last moved.
    pub lead: u32,
}

/// A place in a state that holds a term.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Location {
    Epoch,
    Memory(usize),
    Slot(usize, PairedObject),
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

    pub fn get(&self, location: Location) -> Option<Expr> {
        match location {
            Location::Epoch => Some(self.epoch),
            Location::Memory(side) => Some(self.sides[side].memory),
            Location::Slot(side, slot) => self.sides[side].private.get(slot),
            Location::Variable(side, variable) => self.sides[side].variables.get(variable),
        }
    }

    pub fn set(&mut self, location: Location, value: Expr) {
        match location {
            Location::Epoch => self.epoch = value,
            Location::Memory(side) => self.sides[side].memory = value,
            Location::Slot(side, slot) => self.sides[side].private.set(slot, value),
            Location::Variable(side, variable) => self.sides[side].variables.set(variable, value),
        }
    }
}

/// States by their two cut points.
pub(crate) type States = BTreeMap<[CutId; 2], State>;
