//! Answers questions about a path. It may fail to prove what is true, and never proves what is false.

use super::blast::{Blaster, Depth};
use super::paths::{Paths, Role};
use super::simulate::Simulation;
use crate::ids::{Expr, Path};
use crate::rules::Rewriter;
use crate::terms::Op;
use katdiff_core::{Budget, Reason};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// Only this many of a path's last conjuncts are used, which keeps long functions linear.
const MOST_CONJUNCTS: usize = 400;
const MOST_CHOSEN: usize = 64;
const MOST_UNKNOWNS: usize = 256;
/// The most gates for a question whose answer only saves time, and for one that a proof needs.
const FEW_GATES: usize = 2500;
const MOST_GATES: usize = 30_000;
/// How many cases two terms are taken apart into.
const MOST_CASES: usize = 200;

pub(crate) struct Solver<'a> {
    pub terms: Rewriter,
    pub paths: Paths,
    pub budget: &'a Budget,
    /// The gates that have been given to the solver.
    pub work: usize,
    /// Past this much work it proves nothing more.
    pub effort: usize,
    /// Whether it may look into loads, products and operations.
    pub may_go_deep: bool,
    /// Whether some question was given up because it may not.
    pub was_shallow: bool,
    simulation: Simulation,
    unknowns: FxHashMap<(Expr, bool), Rc<[Expr]>>,
    refuted: FxHashMap<(Vec<Expr>, bool), bool>,
}

impl<'a> Solver<'a> {
    pub fn new(terms: Rewriter, effort: usize, budget: &'a Budget) -> Self {
        let (paths, simulation, unknowns, refuted) = Default::default();
        Solver {
            terms,
            paths,
            budget,
            work: 0,
            effort,
            may_go_deep: true,
            was_shallow: false,
            simulation,
            unknowns,
            refuted,
        }
    }

    pub fn assume(&mut self, path: Path, holds: Expr, role: Role) -> Path {
        self.paths.with(path, holds, role, &self.terms)
    }

    pub fn decide(&self, path: Path, cond: Expr) -> Option<bool> {
        self.paths.decide(path, cond, &self.terms)
    }

    /// The terms of a condition that the bit-blaster treats as unknowns. If `is_deep`, also those in their operands.
    fn unknowns(&mut self, cond: Expr, is_deep: bool) -> Rc<[Expr]> {
        let terms = &mut self.terms;
        let found = self.unknowns.entry((cond, is_deep)).or_insert_with(|| {
            let (mut pending, mut seen, mut found) = (vec![cond], FxHashSet::default(), Vec::new());
            while let Some(value) =
                pending.pop().filter(|_| found.len() < MOST_UNKNOWNS && seen.len() < 16 * MOST_UNKNOWNS)
            {
                match terms.op(value) {
                    _ if !seen.insert(value) => {}
                    Op::Faults => {
                        let (canonical, pointer) = terms.faulting(value);
                        found.push(canonical);
                        pending.extend(pointer);
                    }
                    Op::Symbol(_) | Op::Object(_) => found.extend((terms.width(value) > 0).then_some(value)),
                    Op::Load(_) | Op::Apply(_) | Op::Product | Op::Divide(..) => {
                        found.push(value);
                        let is_read = is_deep || matches!(terms.op(value), Op::Apply(_)) && terms.width(value) == 1;
                        pending.extend(terms.operands(value).iter().filter(|_| is_read));
                    }
                    _ => pending.extend(terms.operands(value).iter()),
                }
            }
            found.into()
        });
        found.clone()
    }

    /// A condition, with the latest conjuncts of the path that share unknowns with it, or with those.
    fn slice(&mut self, path: Path, cond: Expr, is_deep: bool) -> Vec<Expr> {
        let mut chosen = vec![cond];
        let mut wanted: FxHashSet<Expr> = self.unknowns(cond, is_deep).iter().copied().collect();
        let conjuncts = self.paths.since(path, Path::default()).take(MOST_CONJUNCTS);
        let mut rest: Vec<Expr> = conjuncts.map(|conjunct| conjunct.0).collect();
        for _ in 0..2 {
            let before = chosen.len();
            rest.retain(|&conjunct| {
                let is_related = chosen.len() < MOST_CHOSEN
                    && self.unknowns(conjunct, is_deep).iter().any(|unknown| wanted.contains(unknown));
                chosen.extend(is_related.then_some(conjunct));
                !is_related
            });
            chosen[before..].iter().for_each(|&conjunct| wanted.extend(self.unknowns(conjunct, is_deep).iter()));
        }
        chosen
    }

    /// Whether the conditions cannot all hold.
    fn refute(&mut self, conditions: Vec<Expr>, is_deep: bool) -> Result<bool, Reason> {
        self.budget.tick()?;
        if self.work > self.effort || self.simulation.satisfies(&conditions, &mut self.terms) {
            return Ok(false);
        }
        if is_deep && !self.may_go_deep {
            self.was_shallow = true;
            return Ok(false);
        }
        let key = (conditions, is_deep);
        if let Some(&known) = self.refuted.get(&key) {
            return Ok(known);
        }
        let mut is_refuted = false;
        let cheap = [(Depth::Boolean, MOST_GATES), (Depth::Shallow, FEW_GATES)];
        for (depth, most_gates) in
            if is_deep { [(Depth::Congruent, MOST_GATES), (Depth::Exact, MOST_GATES)] } else { cheap }
        {
            let mut blaster = Blaster::new(&mut self.terms, depth, most_gates);
            is_refuted = blaster.refutes(&key.0, self.budget)?;
            self.work += blaster.work();
            let multiplies = |&unknown: &Expr| matches!(blaster.terms.op(unknown), Op::Product | Op::Divide(..));
            if is_refuted || is_deep && !blaster.unknowns.iter().any(multiplies) {
                break;
            }
        }
        Ok(*self.refuted.entry(key).or_insert(is_refuted))
    }

    /// Whether two terms, or two memories, are equal on a path. States that were merged are taken apart again
    /// where the terms differ, since each case is mostly settled by the normal form.
    pub fn are_equal(&mut self, path: Path, pair: [Expr; 2]) -> Result<bool, Reason> {
        let holds = |this: &mut Self, path, cond| match cond {
            Expr::FALSE => this.is_impossible(path),
            _ => this.proves(path, cond, true),
        };
        if self.in_all_cases(path, pair, MOST_CASES, holds)? {
            return Ok(true);
        }
        // A case that fails may be one that cannot be, which only the whole shows.
        if self.terms.diverging_condition(pair[0], pair[1]).is_none() {
            return Ok(false);
        }
        self.in_all_cases(path, pair, 0, |this, path, cond| this.proves(path, cond, true))
    }

    /// Whether simulation tells two terms apart, on no path in particular.
    pub fn may_differ(&mut self, left: Expr, right: Expr) -> bool {
        let conditions = self.terms.conditions_of_equality(left, right);
        conditions.into_iter().any(|same| {
            let differs = self.terms.not(same);
            self.simulation.satisfies(&[differs], &mut self.terms)
        })
    }

    /// Whether two terms have the same normal form in each case of their ites.
    pub fn have_one_form(&mut self, path: Path, pair: [Expr; 2]) -> Result<bool, Reason> {
        self.in_all_cases(path, pair, MOST_CASES / 4, |_, _, _| Ok(false))
    }

    fn in_all_cases(
        &mut self,
        path: Path,
        pair: [Expr; 2],
        most: usize,
        holds: fn(&mut Self, Path, Expr) -> Result<bool, Reason>,
    ) -> Result<bool, Reason> {
        let (mut pending, mut cases) = (vec![(path, pair)], 0);
        while let Some((path, [left, right])) = pending.pop() {
            cases += 1;
            let cond = if left == right { continue } else { self.terms.diverging_condition(left, right) };
            let Some(cond) = cond.filter(|_| cases < most) else {
                let mut conditions = self.terms.conditions_of_equality(left, right);
                conditions.retain(|&condition| self.decide(path, condition) != Some(true));
                if !conditions.is_empty() && cases > 1 && self.is_absurd(path)? {
                    continue;
                }
                for condition in conditions {
                    match holds(self, path, condition)? {
                        true => {}
                        // The conditions that lead to a case may contradict each other, whatever it is about.
                        false if cases > 1 && condition != Expr::FALSE && holds(self, path, Expr::FALSE)? => break,
                        false => return Ok(false),
                    }
                }
                continue;
            };
            let decided = self.decide(path, cond);
            for holds in [false, true].into_iter().filter(|&holds| decided != Some(!holds)) {
                let mut replaced = FxHashMap::from_iter([(cond, Rewriter::truth(holds))]);
                let case = [left, right].map(|side| self.terms.substitute(side, cond, &mut replaced));
                self.work += 10 * replaced.len();
                let outcome = if holds { cond } else { self.terms.not(cond) };
                let path = if case[0] == case[1] || decided.is_some() {
                    path
                } else {
                    self.assume(path, outcome, Role::Known)
                };
                pending.extend((case[0] != case[1]).then_some((path, case)));
            }
        }
        Ok(true)
    }

    /// Whether the last conjuncts of a path plainly contradict each other.
    fn is_absurd(&mut self, path: Path) -> Result<bool, Reason> {
        let conditions: Vec<Expr> =
            self.paths.since(path, Path::default()).take(MOST_CHOSEN).map(|conjunct| conjunct.0).collect();
        let mut blaster = Blaster::new(&mut self.terms, Depth::Boolean, FEW_GATES);
        let is_absurd = blaster.refutes(&conditions, self.budget)?;
        self.work += blaster.work();
        Ok(is_absurd)
    }

    /// Whether a condition holds on a path. Only if `is_deep` does it look into loads, products and operations.
    pub fn proves(&mut self, path: Path, cond: Expr, is_deep: bool) -> Result<bool, Reason> {
        if let Some(known) = self.decide(path, cond) {
            return Ok(known);
        }
        let negated = self.terms.not(cond);
        for is_deep in [false, true].into_iter().take(1 + usize::from(is_deep)) {
            let conditions = self.slice(path, negated, is_deep);
            if self.refute(conditions, is_deep)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the path's conjuncts contradict each other.
    pub fn is_impossible(&mut self, path: Path) -> Result<bool, Reason> {
        const LATEST: usize = 48;
        let mut latest: Vec<Expr> =
            self.paths.since(path, Path::default()).take(LATEST).map(|conjunct| conjunct.0).collect();
        if latest.contains(&Expr::FALSE) {
            return Ok(true);
        }
        for is_deep in [false, true] {
            let mut open = latest.clone();
            while let Some(first) = open.first().copied() {
                let conditions = self.slice(path, first, is_deep);
                open.retain(|conjunct| !conditions.contains(conjunct));
                if self.refute(conditions, is_deep)? {
                    return Ok(true);
                }
            }
            latest.truncate(LATEST / 8);
        }
        Ok(false)
    }
}
