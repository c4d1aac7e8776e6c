//! The start and the end of a lifetime are actions. This drops those that no run can notice, so that
//! a declaration may move.

use super::variables::{mentioned, resumes};
use super::version::Version;
use katdiff_c_syntax::Digest;
use katdiff_c_syntax::tree::{Expr, ExprId, Part, Stmt, Unary};
use katdiff_ir::code::{Code, Instruction, Pc, Term};
use rustc_hash::FxHashMap;

/// What an action or a test does with the variables.
#[derive(Clone, Copy)]
pub(super) enum Usage {
    Runs(Part),
    Compares(ExprId, ExprId),
    /// Gives a whole variable a value.
    Sets(u32, ExprId),
    Forgets(u32),
}

impl Usage {
    pub fn of(id: ExprId) -> Usage {
        Usage::Runs(Part::Expr(id))
    }

    /// What it evaluates.
    pub fn parts(self) -> impl Iterator<Item = Part> {
        let parts = match self {
            Usage::Runs(part) => [Some(part), None],
            Usage::Compares(left, right) => [left, right].map(|id| Some(Part::Expr(id))),
            Usage::Sets(_, value) => [Some(Part::Expr(value)), None],
            Usage::Forgets(_) => [None; 2],
        };
        parts.into_iter().flatten()
    }

    pub fn set(self) -> Option<u32> {
        if let Usage::Sets(variable, _) = self { Some(variable) } else { None }
    }

    /// Whether it may go through a pointer.
    fn touches_memory(self, version: &Version) -> bool {
        let function = &*version.function;
        let touches = |part| match part {
            Part::Stmt(id) => matches!(function[id], Stmt::Opaque(..)),
            Part::Expr(id) => match function[id] {
                Expr::Global(index) => function.globals[index as usize].traits.is_none(),
                other => matches!(other, Expr::Unary(Unary::Dereference, _) | Expr::Index(..) | Expr::Call(..)),
            },
        };
        matches!(self, Usage::Forgets(variable) if function.variables[variable as usize].decoration.is_some())
            || self.parts().any(|root| function.walk(root, |_| true).any(touches))
    }
}

/// The instructions that concern the variables of one identity.
#[derive(Default)]
struct Places {
    reads: Vec<Pc>,
    sets: Vec<Pc>,
    forgets: Vec<Pc>,
    is_addressed: bool,
}

/// Searches that cost only as much as they find.
struct Flood {
    /// For each instruction, the last search that reached it.
    reached: Vec<u32>,
    search: u32,
}

impl Flood {
    /// Goes on from `starts` along `edges`. It reaches `stops` but does not pass them, unless it starts there.
    fn run(&mut self, edges: &[Vec<Pc>], starts: &[Pc], stops: &[Pc]) {
        self.search += 1;
        let mut pending = starts.to_vec();
        while let Some(pc) = pending.pop() {
            for &next in &edges[pc.index()] {
                if std::mem::replace(&mut self.reached[next.index()], self.search) != self.search
                    && stops.binary_search(&next).is_err()
                {
                    pending.push(next);
                }
            }
        }
    }

    fn has(&self, pc: Pc) -> bool {
        self.reached[pc.index()] == self.search
    }
}

/// Keeps the action only where the variable was used before, and what it held may be read after.
pub(super) fn drop_unnoticed(code: &mut Code, version: &Version, usages: &[(i32, Usage)]) {
    let function = &*version.function;
    if resumes(function) {
        return;
    }
    let mut by_number = FxHashMap::<i32, (Vec<Pc>, Option<Usage>)>::default();
    for (pc, (instruction, _)) in code.instructions.iter_enumerated() {
        if let Instruction::Act(term) | Instruction::Test(term, _) | Instruction::Select(_, term) = *instruction
            && let Term::Constant(number) = code.term(term).0
        {
            by_number.entry(number as i32).or_default().0.push(pc);
        }
    }
    // Equal numbers mean the same, so one usage speaks for all.
    usages.iter().for_each(|&(number, usage)| by_number.entry(number).or_default().1 = Some(usage));
    let (mut all, mut touching) = (FxHashMap::<Digest, Places>::default(), Vec::new());
    for (pcs, usage) in by_number.values().filter_map(|(pcs, usage)| Some((pcs, (*usage)?))) {
        let identity = |variable: u32| version.identities[variable as usize];
        for variable in usage.parts().flat_map(|part| mentioned(function, part)) {
            all.entry(identity(variable)).or_default().reads.extend(pcs);
        }
        match usage {
            Usage::Sets(variable, _) => all.entry(identity(variable)).or_default().sets.extend(pcs),
            Usage::Forgets(variable) if function.variables[variable as usize].decoration.is_none() => {
                all.entry(identity(variable)).or_default().forgets.extend(pcs)
            }
            _ => {}
        }
        touching.extend(if usage.touches_memory(version) { &pcs[..] } else { &[] });
    }
    for (identity, _) in version.identities.iter().zip(&version.addressed).filter(|each| *each.1) {
        all.entry(*identity).or_default().is_addressed = true;
    }
    let count = code.instructions.len();
    let successors: Vec<Vec<Pc>> = code.instructions.indices().map(|pc| code.successors(pc).collect()).collect();
    let mut predecessors = vec![Vec::new(); count];
    code.instructions
        .indices()
        .zip(&successors)
        .for_each(|(pc, next)| next.iter().for_each(|&next| predecessors[next.index()].push(pc)));
    let [mut touched_later, mut flood] = [(); 2].map(|()| Flood { reached: vec![0; count], search: 0 });
    touched_later.run(&predecessors, &touching, &[]);
    for Places { reads, mut sets, mut forgets, is_addressed } in
        all.into_values().filter(|each| !each.forgets.is_empty())
    {
        sets.sort_unstable();
        forgets.sort_unstable();
        flood.run(&predecessors, &reads, &sets);
        let is_needed = |&pc: &Pc| flood.has(pc) || is_addressed && touched_later.has(pc);
        let needed: Vec<bool> = forgets.iter().map(is_needed).collect();
        if needed.contains(&true) {
            flood.run(&successors, &[reads, sets].concat(), &forgets);
        }
        for (&pc, _) in forgets.iter().zip(needed).filter(|&(&pc, is_needed)| !(is_needed && flood.has(pc))) {
            code.instructions[pc] = (Instruction::Jump(pc + 1), 0);
        }
    }
}
