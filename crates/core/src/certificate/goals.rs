//! Proves the verifier's goals from the bottom of the circuit up, so that each proof can use the equalities below it.

use super::cofactor::{Cone, Images};
use super::lemmas::{ClauseId, Lemmas};
use super::script::Failure;
use super::solver::{Answer, Definition, Question, Solver};
use crate::budget::Budget;
use katdiff_base::deeper;
use katdiff_verify::writing::{Circuit, Lit};
use rustc_hash::{FxHashMap, FxHashSet};

/// A lemma, or `None` for a clause that needs no proof.
type Proof = Option<ClauseId>;

const FALSE_GOAL: &str = "two states of one class do not act alike";

/// Derives the empty clause. `hints` are pairs of literals that are likely equal.
pub(super) fn refute(circuit: &mut Circuit, hints: Vec<[Lit; 2]>, budget: &Budget) -> Result<Lemmas, Failure> {
    let goals = circuit.goals().to_vec();
    // Higher variable first, so that an equality's two clauses are neighbours.
    let ordered = |[a, b]: [Lit; 2]| [a.max(b), a.min(b)];
    let mut clauses: Vec<[Lit; 2]> = goals.iter().map(|goal| ordered([!goal.premise, goal.conclusion])).collect();
    clauses.extend(hints.into_iter().filter(|[a, b]| a != b).flat_map(|[a, b]| [[!a, b], [a, !b]].map(ordered)));
    clauses.retain(|clause| !clause.contains(&Lit::TRUE));
    clauses.sort_unstable_by_key(|&clause| (clause.map(Lit::variable), clause));
    clauses.dedup();
    let mut prover = Prover {
        circuit,
        budget,
        solver: Solver::default(),
        lemmas: Lemmas::default(),
        equalities: FxHashMap::default(),
        settled: FxHashSet::default(),
    };
    let mut proofs = FxHashMap::default();
    for group in clauses.chunk_by(|a, b| a.map(Lit::variable) == b.map(Lit::variable)) {
        let Some(found) = prover.prove(group)? else { continue };
        proofs.extend(group.iter().copied().zip(found));
        let [high, low] = group[0];
        let converse = if low == Lit::FALSE { Some(None) } else { proofs.get(&[!high, !low]).copied() };
        if let Some(converse) = converse {
            prover.equalities.entry(high.variable()).or_insert([proofs[&group[0]], converse]);
            prover.settled.extend([high.variable(), low.variable()]);
        }
    }
    let (mut units, mut refuted) = (Vec::new(), FxHashSet::default());
    for goal in goals.iter().filter(|goal| refuted.insert(goal.failure)) {
        let proof = *proofs.get(&ordered([!goal.premise, goal.conclusion])).ok_or(FALSE_GOAL)?;
        units.extend(prover.derive(&[!goal.failure], proof.as_slice(), [goal.failure.variable(); 2])?);
    }
    prover.lemmas.add([], units.into_iter().chain([ClauseId::GOALS]));
    Ok(prover.lemmas)
}

struct Prover<'a> {
    circuit: &'a mut Circuit,
    budget: &'a Budget,
    solver: Solver,
    lemmas: Lemmas,
    /// For a variable, the lemmas that make it equal to a lower one.
    equalities: FxHashMap<usize, [Proof; 2]>,
    /// Both ends of each equality. A later question seldom needs what is below them.
    settled: FxHashSet<usize>,
}

impl Prover<'_> {
    /// Proves clauses over the same two variables. `None` if one is false.
    fn prove(&mut self, clauses: &[[Lit; 2]]) -> Result<Option<Vec<Proof>>, Failure> {
        let (mut proofs, mut is_patient) = (Vec::new(), false);
        while let Some(clause) = clauses.get(proofs.len()) {
            let define =
                |variable| self.equalities.get(&variable).map_or(Definition::Clauses, |&ids| Definition::Lemmas(ids));
            let question = Question { circuit: self.circuit, clause, given: &[], define, is_patient };
            match self.solver.prove(&question, &mut self.lemmas, self.budget)? {
                Answer::Proved(proof) => proofs.push(proof),
                Answer::False => return Ok(None),
                Answer::TooHard => {
                    let is_root = |variable| clause.iter().any(|lit| lit.variable() == variable);
                    let is_input = |variable| self.settled.contains(&variable) && !is_root(variable);
                    let cone = Cone::new(clause.to_vec(), self.circuit, is_input);
                    if let Some(input) = cone.splitting_input(self.circuit) {
                        let rest = deeper(|| self.split(&clauses[proofs.len()..], &cone, input))?;
                        return Ok(rest.map(|rest| [proofs, rest].concat()));
                    }
                    is_patient = true;
                }
            }
        }
        Ok(Some(proofs))
    }

    /// Proves the clauses for each value of an input, on a copy of the cone that is simplified for that value.
    fn split(&mut self, clauses: &[[Lit; 2]], cone: &Cone, input: Lit) -> Result<Option<Vec<Proof>>, Failure> {
        let mut halves = vec![Vec::new(); clauses.len()];
        for assumed in [input, !input] {
            // For a gate that changes, the lemmas that it equals its image where `assumed` holds.
            let (mut images, mut links) = (Images::new(assumed), FxHashMap::<usize, [Proof; 2]>::default());
            let links_of = |links: &FxHashMap<usize, [Proof; 2]>, lits: &[Lit]| -> Vec<ClauseId> {
                lits.iter().filter_map(|lit| links.get(&lit.variable())).flatten().flatten().copied().collect()
            };
            for &(variable, operands) in &cone.gates {
                let [condition, then, otherwise] = operands.map(|lit| images.of(lit));
                let (gate, image) = (Lit(2 * variable as u32), self.circuit.ite(condition, then, otherwise));
                if image != gate {
                    let (given, gates) = (links_of(&links, &operands), [variable, image.variable()]);
                    let forwards = self.derive(&[!assumed, !gate, image], &given, gates)?;
                    links.insert(variable, [forwards, self.derive(&[!assumed, gate, !image], &given, gates)?]);
                    images.set(variable, image);
                }
            }
            self.budget.allow(self.circuit.variable_count())?;
            let simpler: Vec<[Lit; 2]> = clauses.iter().map(|clause| clause.map(|lit| images.of(lit))).collect();
            let Some(proofs) = self.prove(&simpler)? else { return Ok(None) };
            for ((clause, proof), halves) in clauses.iter().zip(proofs).zip(&mut halves) {
                let given = [links_of(&links, clause), Vec::from_iter(proof)].concat();
                halves.extend(self.derive(&[!assumed, clause[0], clause[1]], &given, [0; 2])?);
            }
        }
        let proofs = clauses.iter().zip(halves).map(|(clause, halves)| self.derive(clause, &halves, [0; 2]));
        proofs.collect::<Result<_, _>>().map(Some)
    }

    /// Proves a clause that follows from some lemmas and the clauses of two gates.
    fn derive(&mut self, clause: &[Lit], given: &[ClauseId], gates: [usize; 2]) -> Result<Proof, Failure> {
        let define = |variable| if gates.contains(&variable) { Definition::Clauses } else { Definition::Nothing };
        let question = Question { circuit: self.circuit, clause, given, define, is_patient: true };
        match self.solver.prove(&question, &mut self.lemmas, self.budget)? {
            Answer::Proved(proof) => Ok(proof),
            Answer::False | Answer::TooHard => Err("a lemma does not follow from its parts".into()),
        }
    }
}
