//! Path conditions, as a tree of conjuncts.

use crate::ids::{Expr, Path};
use crate::terms::{Op, TermTable, signed};
use katdiff_ir::IndexVec;
use rustc_hash::FxHashMap;

/// How deep in a condition known parts are looked for.
const DEEPEST: u32 = 6;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// The outcome of a branch. Paths that part at one exclude each other.
    Branch,
    /// Something that holds here, and may be forgotten.
    Known,
    /// A loop invariant starts here. The state stands for many, so its path may hold together with any other.
    Generalised,
}

struct Conjunct {
    holds: Expr,
    role: Role,
    parent: Path,
    /// An ancestor, chosen so that any other is found in logarithmic time.
    far: Path,
    depth: u32,
}

pub(crate) struct Paths {
    conjuncts: IndexVec<Path, Conjunct>,
    /// For a term, the paths that start to know its value, each with that value.
    facts: FxHashMap<Expr, Vec<(Path, u64)>>,
}

impl Default for Paths {
    fn default() -> Self {
        let root =
            Conjunct { holds: Expr::TRUE, role: Role::Known, parent: Path::default(), far: Path::default(), depth: 0 };
        Paths { conjuncts: katdiff_ir::index_vec![root], facts: FxHashMap::default() }
    }
}

impl Paths {
    fn last(&self, path: Path) -> &Conjunct {
        &self.conjuncts[path]
    }

    fn at_depth(&self, mut path: Path, depth: u32) -> Path {
        while self.last(path).depth > depth {
            let last = self.last(path);
            path = if self.last(last.far).depth >= depth { last.far } else { last.parent };
        }
        path
    }

    pub fn extends(&self, path: Path, start: Path) -> bool {
        start <= path && self.at_depth(path, self.last(start).depth) == start
    }

    pub fn common(&self, left: Path, right: Path) -> Path {
        let depth = self.last(left).depth.min(self.last(right).depth);
        let (mut left, mut right) = (self.at_depth(left, depth), self.at_depth(right, depth));
        while left != right {
            let [a, b] = [left, right].map(|path| self.last(path));
            (left, right) = if a.far == b.far { (a.parent, b.parent) } else { (a.far, b.far) };
        }
        left
    }

    /// The conjuncts after `start`, last first.
    pub fn since(&self, path: Path, start: Path) -> impl Iterator<Item = (Expr, Role)> {
        let paths = std::iter::successors(Some(path), |&path| Some(self.last(path).parent));
        paths.take_while(move |&path| path != start).map(|path| (self.last(path).holds, self.last(path).role))
    }

    pub fn with(&mut self, parent: Path, holds: Expr, role: Role, terms: &TermTable) -> Path {
        if holds == Expr::TRUE && role != Role::Generalised {
            return parent;
        }
        let (near, far) = (self.last(parent), self.last(self.last(parent).far));
        let far = if near.depth - far.depth == far.depth - self.last(far.far).depth { far.far } else { parent };
        self.conjuncts.push(Conjunct { holds, role, parent, far, depth: self.last(parent).depth + 1 });
        let (path, mut pending) = (self.conjuncts.last_idx(), vec![(holds, 0)]);
        while let Some((holds, depth)) = pending.pop() {
            let (atom, is_plain) = terms.literal(holds);
            self.facts.entry(atom).or_default().push((path, is_plain.into()));
            match terms.op(atom) {
                Op::And if is_plain && depth < DEEPEST => {
                    pending.extend([0, 1].map(|index| (terms.operand(atom, index), depth + 1)))
                }
                Op::Equal if is_plain && let Some(number) = terms.known(terms.operand(atom, 1)) => {
                    self.facts.entry(terms.operand(atom, 0)).or_default().push((path, number))
                }
                _ => {}
            }
        }
        path
    }

    fn value(&self, path: Path, term: Expr) -> Option<u64> {
        // A term that very many paths have asked about is looked for among the latest.
        const LATEST: usize = 64;
        let all = self.facts.get(&term)?;
        all[..all.partition_point(|fact| fact.0 <= path)]
            .iter()
            .rev()
            .take(LATEST)
            .find(|fact| self.extends(path, fact.0))
            .map(|fact| fact.1)
    }

    /// Whether a condition holds, if that can be read off the conjuncts without a solver.
    pub fn decide(&self, path: Path, cond: Expr, terms: &TermTable) -> Option<bool> {
        self.decide_within(path, cond, terms, DEEPEST)
    }

    fn decide_within(&self, path: Path, cond: Expr, terms: &TermTable, depth: u32) -> Option<bool> {
        let (atom, is_plain) = terms.literal(cond);
        let operands = || {
            Some((
                self.value(path, terms.operand(atom, 0))?,
                terms.known(terms.operand(atom, 1))?,
                terms.width(terms.operand(atom, 0)),
            ))
        };
        let holds = match terms.op(atom) {
            _ if let Some(bit) = terms.known(atom).or_else(|| self.value(path, atom)) => bit == 1,
            Op::And if depth > 0 => {
                match [0, 1].map(|index| self.decide_within(path, terms.operand(atom, index), terms, depth - 1)) {
                    [Some(false), _] | [_, Some(false)] => false,
                    [first, second] => first? && second?,
                }
            }
            Op::Equal => operands().map(|(left, right, _)| left == right)?,
            Op::Less(true) => operands().map(|(left, right, width)| signed(left, width) < signed(right, width))?,
            Op::Less(false) => operands().map(|(left, right, _)| left < right)?,
            _ => return None,
        };
        Some(holds == is_plain)
    }
}
