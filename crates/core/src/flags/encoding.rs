//! Tests and indicator variables as BDD variables.

use crate::automaton::graph::{Graph, Node};
use crate::automaton::liveness::Access;
use crate::automaton::survey::accesses;
use crate::automaton::translate::{Start, given_start};
use crate::budget::Budget;
use crate::guard::Atom;
use crate::guard::bdd::{apply, variables};
use crate::options::Options;
use crate::outcome::Reason;
use crate::syntax::{Cond, CondForm, Terms, Test, Variable};
use biodivine_lib_bdd::{Bdd, BddPartialValuation, BddValuation, BddVariable, BddVariableSet, op_function};
use katdiff_base::deeper;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// What gets BDD variables.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Owner {
    Test(Test),
    /// A variable on one side.
    Register(Variable, usize),
}

/// What one BDD variable stands for.
#[derive(Clone, Copy)]
pub(crate) enum Meaning {
    Test(Test),
    Bit { side: usize, variable: Variable, bit: usize },
}

/// Where an owner goes in the order: the actions before it, then the test that controls it.
type Rank = (u32, u32);

pub(super) struct Encoding<'a> {
    terms: &'a Terms,
    pub budget: &'a Budget,
    pub variables: BddVariableSet,
    pub tests: Vec<(Test, BddVariable)>,
    first_bits: FxHashMap<Owner, usize>,
    /// A variable's bits hold an index into its list, where the last entry stands for all others.
    values: Vec<Vec<i64>>,
    given: Start,
    /// The variables that a side reads.
    read: Vec<Variable>,
}

/// A set such as "each flag on the left equals its twin on the right" is small only if twins are
/// neighbours in the order. Twins are set at the same point of a run, under the same test.
fn ranks(terms: &Terms, graphs: [&Graph; 2]) -> FxHashMap<Owner, Rank> {
    let mut ranks = FxHashMap::default();
    for (side, graph) in graphs.into_iter().enumerate() {
        let mut seen = vec![false; graph.nodes.len()];
        let mut pending = VecDeque::from([(0, 0, None)]);
        while let Some((at, actions, mut control)) = pending.pop_front() {
            if std::mem::replace(&mut seen[at as usize], true) {
                continue;
            }
            let node = graph.nodes[at as usize];
            match (node, control) {
                (Node::Branch(cond, ..), _) => terms.visit_cond(
                    cond,
                    |_| true,
                    |form| {
                        if let CondForm::Test(test) = form {
                            control = Some((actions, test.0));
                            ranks.entry(Owner::Test(test)).or_insert((actions, test.0));
                        }
                    },
                ),
                (Node::Set(variable, ..), Some(rank)) => {
                    ranks.entry(Owner::Register(variable, side)).or_insert(rank);
                }
                _ => {}
            }
            for next in node.successors().into_iter().flatten() {
                match node {
                    Node::Act(..) => pending.push_back((next, actions + 1, control)),
                    _ => pending.push_front((next, actions, control)),
                }
            }
        }
    }
    ranks
}

fn bit_count(values: &[i64]) -> usize {
    values.len().next_power_of_two().trailing_zeros() as usize
}

impl<'a> Encoding<'a> {
    pub fn new(terms: &'a Terms, graphs: [&Graph; 2], options: &Options, budget: &'a Budget) -> Result<Self, Reason> {
        let values = terms.distinct_values();
        let ranks = ranks(terms, graphs);
        let tests = (0..terms.tests.count() as u32).map(Test);
        let registers =
            (0..values.len() as u32).flat_map(|variable| [0, 1].map(|side| Owner::Register(Variable(variable), side)));
        let mut owners: Vec<Owner> = tests.clone().map(Owner::Test).chain(registers).collect();
        owners.sort_by_key(|&owner| {
            let twin =
                if let Owner::Register(variable, side) = owner { Owner::Register(variable, 1 - side) } else { owner };
            (ranks.get(&owner).or(ranks.get(&twin)).copied(), owner)
        });
        let (mut first_bits, mut count) = (FxHashMap::default(), 0);
        for owner in owners {
            first_bits.insert(owner, count);
            count += if let Owner::Register(variable, _) = owner { bit_count(&values[variable.0 as usize]) } else { 1 };
        }
        let variables = variables(count)?;
        let tests = tests.map(|test| (test, BddVariable::from_index(first_bits[&Owner::Test(test)]))).collect();
        let accesses = graphs.into_iter().flat_map(|graph| accesses(terms, graph));
        let mut read: Vec<Variable> =
            accesses.filter(|access| access.2 == Access::Read).map(|access| Variable(access.0)).collect();
        read.sort_unstable();
        read.dedup();
        Ok(Encoding { terms, budget, variables, tests, first_bits, values, given: given_start(terms, options), read })
    }

    /// By BDD variable.
    pub fn meanings(&self) -> Vec<Meaning> {
        let mut meanings = vec![Meaning::Test(Test(0)); self.variables.num_vars().into()];
        for (&owner, &first) in &self.first_bits {
            match owner {
                Owner::Test(test) => meanings[first] = Meaning::Test(test),
                Owner::Register(variable, side) => {
                    for bit in 0..bit_count(&self.values[variable.0 as usize]) {
                        meanings[first + bit] = Meaning::Bit { side, variable, bit };
                    }
                }
            }
        }
        meanings
    }

    /// The bits of a variable that holds `value`.
    pub fn bits(&self, side: usize, variable: Variable, value: i64) -> Vec<(BddVariable, bool)> {
        let values = &self.values[variable.0 as usize];
        let index = values[..values.len() - 1].binary_search(&value).unwrap_or(values.len() - 1);
        let first = self.first_bits[&Owner::Register(variable, side)];
        (0..bit_count(values)).map(|bit| (BddVariable::from_index(first + bit), index >> bit & 1 == 1)).collect()
    }

    fn cube(&self, bits: &[(BddVariable, bool)]) -> Bdd {
        self.variables.mk_conjunctive_clause(&BddPartialValuation::from_values(bits))
    }

    pub fn and(&self, left: &Bdd, right: &Bdd) -> Result<Bdd, Reason> {
        apply(left, right, op_function::and, self.budget)
    }

    pub fn or(&self, left: &Bdd, right: &Bdd) -> Result<Bdd, Reason> {
        apply(left, right, op_function::or, self.budget)
    }

    pub fn cond(&self, side: usize, cond: Cond) -> Result<Bdd, Reason> {
        let plain = match self.terms.cond_form(cond) {
            CondForm::False => self.variables.mk_false(),
            CondForm::Test(test) => self.variables.mk_var(self.tests[test.index()].1),
            CondForm::Is(variable, value) => self.cube(&self.bits(side, variable, self.terms.value(value))),
            CondForm::And { left, right, .. } => {
                deeper(|| self.and(&self.cond(side, left)?, &self.cond(side, right)?))?
            }
        };
        Ok(if cond.is_negated() { plain.not() } else { plain })
    }

    /// Picks starting values, equal on both sides, and a first atom in `set`.
    pub fn starting_point(&self, set: &Bdd) -> Result<Option<(BddValuation, Start)>, Reason> {
        let support = set.support_set();
        let both = |variable, value| [self.bits(0, variable, value), self.bits(1, variable, value)].concat();
        let choices = |variable: Variable| match self.given.get(&variable.0) {
            Some(&given) => vec![given],
            None => self.values[variable.0 as usize].clone(),
        };
        let matters = |variable: &Variable| both(*variable, 0).iter().any(|(bit, _)| support.contains(bit));
        let mut allowed = set.clone();
        for variable in self.read.iter().copied().filter(matters) {
            let mut equal = self.variables.mk_false();
            for value in choices(variable) {
                equal = self.or(&equal, &self.cube(&both(variable, value)))?;
            }
            allowed = self.and(&allowed, &equal)?;
        }
        let Some(mut point) = allowed.first_valuation() else { return Ok(None) };
        let mut start = Start::default();
        for &variable in &self.read {
            let choices = choices(variable);
            let held = choices
                .iter()
                .find(|&&value| both(variable, value).iter().all(|&(bit, value)| point.value(bit) == value));
            let value = *held.unwrap_or(&choices[0]);
            both(variable, value).into_iter().for_each(|(bit, value)| point.set_value(bit, value));
            if value != 0 || matters(&variable) {
                start.insert(variable.0, value);
            }
        }
        Ok(Some((point, start)))
    }

    pub fn atom(&self, point: &BddValuation) -> Atom {
        self.tests.iter().filter(|&&(_, bit)| point.value(bit)).map(|&(test, _)| test).collect()
    }
}
