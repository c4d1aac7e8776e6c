//! Two graphs in the verifier's terms.

use crate::automaton::graph::{Graph, Node};
use crate::syntax::{Cond, CondForm, Terms};
use katdiff_base::Names;
use katdiff_verify as verifier;
use katdiff_verify::Programs;

/// A name as a certificate spells it. One that is not a single word is replaced by its number.
pub(super) fn word(names: &Names, id: u32) -> String {
    let name = names.name(id);
    let is_word = !name.is_empty() && !name.starts_with('#') && !name.contains(|c: char| c.is_ascii_whitespace());
    if is_word { name.into() } else { format!("#{id}") }
}

pub(super) struct Lowered<'a> {
    pub terms: &'a Terms,
    pub programs: Programs,
    /// Where each side's nodes start in the verifier's one graph.
    starts: [u32; 2],
}

impl<'a> Lowered<'a> {
    pub fn new(terms: &'a Terms, graphs: [&Graph; 2]) -> Self {
        let reference = |cond: Cond| 2 * cond.index() as u32 + u32::from(cond.is_negated());
        let conds = terms.cond_forms().iter().map(|&form| match form {
            CondForm::False => verifier::Cond::False,
            CondForm::Test(test) => verifier::Cond::Test(test.0),
            CondForm::Is(variable, value) => verifier::Cond::Is(variable.0, terms.value(value)),
            CondForm::And { left, right, .. } => verifier::Cond::And(reference(left), reference(right)),
        });
        let starts = [0, graphs[0].nodes.len() as u32];
        let mut nodes = Vec::new();
        for (graph, start) in graphs.into_iter().zip(starts) {
            nodes.extend(graph.nodes.iter().map(|&node| match node {
                Node::Accept => verifier::Node::Accept,
                Node::Reject => verifier::Node::Reject,
                Node::Unknown(_) => verifier::Node::Unknown,
                Node::Jump(next) => verifier::Node::Jump(start + next),
                Node::Act(action, next) => verifier::Node::Act(action.0, start + next),
                Node::Set(variable, value, next) => {
                    verifier::Node::Set(variable.0, graph.values[value as usize], start + next)
                }
                Node::Branch(cond, then, otherwise) => {
                    verifier::Node::Branch(reference(cond), [start + otherwise, start + then])
                }
            }));
        }
        let words = |names: &Names| (0..names.count() as u32).map(|id| word(names, id)).collect();
        let programs = Programs::new(conds.collect(), &nodes, starts, words(&terms.tests), words(&terms.variables));
        Lowered { terms, programs, starts }
    }

    /// The verifier's number for a node of one side's graph, if any path leads to it.
    pub fn number(&self, side: usize, node: u32) -> Option<u32> {
        self.programs.number(self.starts[side] + node)
    }

    pub fn variable(&self, variable: u32) -> String {
        word(&self.terms.variables, variable)
    }
}
