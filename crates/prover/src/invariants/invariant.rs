//! What a loop invariant is made of.

use crate::execute::{Executor, Location, State};
use crate::ids::{CutId, Expr, PairedObject, Path};
use crate::pairing::Pairing;
use crate::terms::{Op, SymbolKind};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// A new unknown that stands for whatever one location holds at the start of a round, and that location.
pub(super) type Representative = (Expr, Location);

/// What holds whenever the left is at the head of a loop and the right is at a given cut point.
pub(crate) struct LoopInvariant {
    /// The state that enters the loop, and then the states that came back and broke an earlier guess.
    pub(super) samples: Vec<State>,
    /// The general state, which has a term over the representatives at each location that varies. With it comes the
    /// path that all samples extend. It is `None` while the guess is out of date.
    pub(super) general: Option<(State, Path)>,
    pub(super) representatives: Vec<Representative>,
    /// Conditions over the representatives, such as bounds.
    pub(super) facts: Vec<Expr>,
    /// The locations that some state has brought back changed.
    pub(super) varying: BTreeSet<Location>,
    /// Whether some states have come by paths that do not pass the first sample.
    pub(super) has_other_ways: bool,
}

impl LoopInvariant {
    pub fn new(entry: State) -> LoopInvariant {
        LoopInvariant {
            samples: vec![entry],
            general: None,
            representatives: Vec::new(),
            facts: Vec::new(),
            varying: BTreeSet::new(),
            has_other_ways: false,
        }
    }

    /// The cut point at which the right waits.
    pub fn right(&self) -> CutId {
        self.samples[0].sides[1].at
    }

    /// Starts from another first state. The samples that came back from the old one no longer apply.
    pub fn enter_again(&mut self, entry: State) {
        self.samples.truncate(if self.has_other_ways { usize::MAX } else { 1 });
        self.samples[0] = entry;
        self.general = None;
    }

    /// The private slots whose addresses a state has in a representative's place. The unknown would hide such an
    /// address from the alias analysis, so those slots must escape.
    pub(super) fn hidden_slots(&self, executor: &mut Executor, state: &State) -> Vec<(usize, PairedObject)> {
        let values: Vec<Expr> = self.representatives.iter().map(|each| executor.held(state, each.1)).collect();
        let slots = values.into_iter().flat_map(|value| executor.solver.terms.slots_in(value));
        slots
            .flat_map(|slot| [(0, slot), (1, slot)])
            .filter(|&(side, slot)| state.sides[side].private.get(slot).is_some())
            .collect()
    }

    /// One line for each location that varies and for each fact. Those that are not listed keep their first values.
    pub fn describe(&self, executor: &Executor, pairing: &Pairing) -> String {
        let (terms, codes) = (&executor.solver.terms, executor.flows.map(|flow| &flow.code));
        let general = self.general.as_ref().map_or(&self.samples[0], |general| &general.0);
        let sides = [0, 1].map(|side| if executor.is_swapped == (side == 1) { "left" } else { "right" });
        let spelled = |location| match location {
            Location::Epoch => "epoch".into(),
            Location::Memory(side) => format!("{}.memory", sides[side]),
            Location::Slot(side, slot) => format!("{}.{}", sides[side], pairing.spellings[slot]),
            Location::Variable(side, variable) => format!("{}.{}", sides[side], codes[side].variables[variable].name),
        };
        let name = |leaf| match terms.op(leaf) {
            Op::Object(object) => Some(format!("&{}", pairing.spellings[object])),
            Op::Symbol(id) if let SymbolKind::Parameter(index) = terms.symbols[id] => {
                Some(format!("argument{}", index + 1))
            }
            _ => self.representatives.iter().find(|each| each.0 == leaf).map(|each| spelled(each.1)),
        };
        let [own, other] = [0, 1]
            .map(|side| format!("{} line {}", sides[side], codes[side].line(executor.cut_point(general, side).pc)));
        let equations = self.varying.iter().filter_map(|&location| {
            let (own, form) = (spelled(location), terms.show(general.get(location)?, &name));
            Some(if own == form { format!("  {own} is any value\n") } else { format!("  {own} = {form}\n") })
        });
        let facts = self.facts.iter().map(|&fact| format!("  {}\n", terms.show(fact, &name)));
        format!("at {own} and {other}:\n{}", equations.chain(facts).collect::<String>())
    }
}

/// What a state has in the place of a representative, which may be narrower than its location.
pub(super) fn represented(executor: &mut Executor, (unknown, location): Representative, state: &State) -> Expr {
    let whole = executor.held(state, location);
    executor.solver.terms.truncate(whole, executor.solver.terms.width(unknown))
}

/// The substitution that puts the values of one state in the place of the representatives.
pub(super) struct Instance {
    oldest: Expr,
    replaced: FxHashMap<Expr, Expr>,
}

impl Instance {
    pub fn new(executor: &mut Executor, representatives: &[Representative], state: &State) -> Instance {
        let replaced: FxHashMap<Expr, Expr> =
            representatives.iter().map(|&each| (each.0, represented(executor, each, state))).collect();
        Instance { oldest: replaced.keys().copied().min().unwrap_or_else(|| executor.terms().fresh(1)), replaced }
    }

    pub fn of(&mut self, executor: &mut Executor, general: Expr) -> Expr {
        executor.terms().substitute(general, self.oldest, &mut self.replaced)
    }
}
