//! Where the lifetime of each variable ends.

use katdiff_c_syntax::tree::{Expr, Function, Name, Part, Stmt, StmtId, Storage};
use katdiff_c_syntax::types::Types;
use katdiff_core::input::deeper;
use rustc_hash::FxHashMap;

/// Past this many ends of a lifetime in one function, listing them costs too much.
const MAX_ENDS: usize = 1 << 21;

pub(super) struct Scopes {
    /// For each variable, how many others of its name live around it.
    pub hides: Vec<u32>,
    /// The variables that end before a jump, or after any other statement, innermost first.
    ends: FxHashMap<StmtId, Vec<u32>>,
}

#[derive(Default)]
struct Scope {
    parent: usize,
    variables: Vec<u32>,
}

struct Survey<'a> {
    function: &'a Function,
    types: &'a Types,
    /// Each comes after its parent. The first has the parameters.
    scopes: Vec<Scope>,
    /// The innermost block, and the innermost scope, which may start at a declaration in that block.
    block: usize,
    current: usize,
    /// The scopes that `break` and `continue` stay in.
    exits: [usize; 2],
    /// Each statement that leaves a scope, with that scope and the one that it goes to.
    moves: Vec<(StmtId, usize, usize)>,
    gotos: Vec<(StmtId, usize, Name)>,
    labels: FxHashMap<Name, usize>,
}

impl Scopes {
    /// `None` if the function is too large.
    pub fn of(function: &Function, types: &Types) -> Option<Scopes> {
        let is_parameter = |&variable: &u32| function.variables[variable as usize].storage == Storage::Parameter;
        let parameters = (0..function.variables.len() as u32).filter(is_parameter).collect();
        let (moves, gotos, labels) = Default::default();
        let scopes = vec![Scope { parent: 0, variables: parameters }];
        let mut survey = Survey { function, types, scopes, block: 0, current: 0, exits: [0; 2], moves, gotos, labels };
        survey.visit(Part::Stmt(function.body));
        Some(Scopes { hides: survey.hides(), ends: survey.ends()? })
    }

    pub fn ends(&self, id: StmtId) -> &[u32] {
        self.ends.get(&id).map_or(&[], Vec::as_slice)
    }
}

impl Survey<'_> {
    fn open(&mut self) -> usize {
        self.scopes.push(Scope { parent: self.current, variables: Vec::new() });
        self.current = self.scopes.len() - 1;
        self.current
    }

    fn in_block(&mut self, id: StmtId, work: impl FnOnce(&mut Self)) {
        let (block, outer) = (self.block, self.current);
        self.block = self.open();
        work(self);
        self.moves.push((id, self.current, outer));
        (self.block, self.current) = (block, outer);
    }

    fn children(&mut self, part: Part) {
        self.function.children(part).into_iter().for_each(|child| deeper(|| self.visit(child)));
    }

    fn visit(&mut self, part: Part) {
        let id = match part {
            Part::Stmt(id) => id,
            Part::Expr(id) => {
                if let Expr::Literal(variable, _) = self.function[id] {
                    self.scopes[self.block].variables.push(variable);
                }
                return self.children(part);
            }
        };
        match self.function[id] {
            Stmt::Block(_) => return self.in_block(id, |this| this.children(part)),
            Stmt::If(..) => return self.in_block(id, |this| this.branches(id, 0)),
            Stmt::Switch(..) => return self.in_block(id, |this| this.branches(id, 1)),
            Stmt::While(..) | Stmt::Do(..) | Stmt::For(..) => return self.in_block(id, |this| this.branches(id, 2)),
            _ => self.children(part),
        }
        match self.function[id] {
            Stmt::Declare(variable, _) => {
                let own = &self.function.variables[variable as usize];
                // These live from their declaration on, and the others for their whole block.
                let starts_here =
                    own.decoration.is_some() || self.types.is_array(own.ty) && self.types.size(own.ty).is_none();
                let scope = if starts_here { self.open() } else { self.block };
                self.scopes[scope].variables.push(variable);
            }
            Stmt::Label(name) => _ = self.labels.insert(name, self.current),
            Stmt::Goto(name) => self.gotos.push((id, self.current, name)),
            Stmt::Break => self.moves.push((id, self.current, self.exits[0])),
            Stmt::Continue => self.moves.push((id, self.current, self.exits[1])),
            Stmt::Return(_) => self.moves.push((id, self.current, 0)),
            _ => {}
        }
    }

    /// C makes a block of each branch, with or without braces. The statement takes the first `exits` of `break` and `continue`.
    fn branches(&mut self, id: StmtId, exits: usize) {
        for child in self.function.children(Part::Stmt(id)) {
            let outer = self.exits;
            deeper(|| match child {
                Part::Expr(_) => self.visit(child),
                Part::Stmt(branch) => {
                    self.exits[..exits].fill(self.current);
                    self.in_block(branch, |this| this.visit(child))
                }
            });
            self.exits = outer;
        }
    }

    fn hides(&self) -> Vec<u32> {
        let (mut hides, mut path) = (vec![0; self.function.variables.len()], Vec::new());
        let name = |variable: &u32| self.function.variables[*variable as usize].name.as_str();
        let mut around = FxHashMap::<&str, u32>::default();
        for (index, scope) in self.scopes.iter().enumerate() {
            while let Some(ended) = path.pop_if(|last: &mut usize| *last != scope.parent) {
                self.scopes[ended].variables.iter().for_each(|each| *around.entry(name(each)).or_default() -= 1);
            }
            scope.variables.iter().for_each(|each| hides[*each as usize] = *around.entry(name(each)).or_default());
            scope.variables.iter().for_each(|each| *around.entry(name(each)).or_default() += 1);
            path.push(index);
        }
        hides
    }

    fn ends(&self) -> Option<FxHashMap<StmtId, Vec<u32>>> {
        // The nearest scope, from each outwards, that has variables.
        let mut nearest = vec![0; self.scopes.len()];
        for (index, scope) in self.scopes.iter().enumerate() {
            nearest[index] = if scope.variables.is_empty() { nearest[scope.parent] } else { index };
        }
        let has_cleanups = self.function.variables.iter().any(|variable| variable.decoration.is_some());
        let gotos = self.gotos.iter().filter_map(|&(id, from, name)| Some((id, from, *self.labels.get(&name)?)));
        let (mut ends, mut steps) = (FxHashMap::<StmtId, Vec<u32>>::default(), 0);
        for (id, from, to) in self.moves.iter().copied().chain(gotos) {
            let (mut from, mut to) = (nearest[from], nearest[to]);
            while from != to && (has_cleanups || !matches!(self.function[id], Stmt::Return(_))) {
                if from > to {
                    ends.entry(id).or_default().extend(self.scopes[from].variables.iter().rev());
                    steps += self.scopes[from].variables.len();
                    from = nearest[self.scopes[from].parent];
                } else {
                    (to, steps) = (nearest[self.scopes[to].parent], steps + 1);
                }
                (steps <= MAX_ENDS).then_some(())?;
            }
        }
        Some(ends)
    }
}
