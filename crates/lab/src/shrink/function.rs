//! Edits of a C function's syntax tree.

use super::focus::surroundings;
use super::shrinker::{Reducible, Shrinker};
use super::tidy::{is_block, remove, renumber, repair};
use katdiff_c::FunctionRef;
use katdiff_c::skeleton::{Expr, ExprId, Function, Part, Stmt, StmtId, Tree};
use katdiff_core::Witness;
use katdiff_project::{Error, Result};
use std::cmp::Reverse;

#[derive(Clone, PartialEq)]
pub(super) enum Edit {
    Remove(Vec<StmtId>),
    Replace(StmtId, Stmt),
    /// Replaces a statement by one that it holds.
    Unwrap(StmtId, StmtId),
    /// Replaces an expression by one of its operands.
    Lift(ExprId, ExprId),
}

/// The text of the smallest interesting function found. A `witness` against it shows where to look first.
pub fn shrink_function(
    source: FunctionRef,
    path: &str,
    witness: Option<&Witness>,
    shrinker: &Shrinker,
) -> Result<String> {
    let tree = Tree::of(source).map_err(|error| Error::in_file(path, error))?;
    let tree = tree.ok_or_else(|| Error::about(path, "only a skeleton can be shrunk; blind it first"))?;
    let text = tree.text();
    if !(shrinker.is_interesting)(&text) {
        return Err(Error::about(
            path,
            format!("`{}` is no longer interesting once it is printed on its own", tree.function.name),
        ));
    }
    (shrinker.on_progress)(&text)?;
    let near = witness.into_iter().flat_map(|witness| surroundings(&tree, witness));
    let mut last = 0;
    // A candidate is worth a test if it is much larger than the last, and much smaller than the whole.
    let mut worthwhile = near.filter(|near| {
        let is_new = 4 * near.size() > 5 * last && 5 * near.size() < 4 * tree.size();
        last = if is_new { near.size() } else { last };
        is_new
    });
    let start = worthwhile.find(|near| (shrinker.is_interesting)(&near.text())).unwrap_or_else(|| tree.clone());
    (shrinker.on_progress)(&start.text())?;
    let best = shrinker.reduce(start)?;
    let mut tidy = best.clone();
    renumber(&mut tidy.function);
    // The numbers themselves may be what a compiler or decompiler trips over.
    let text = if (shrinker.is_interesting)(&tidy.text()) { tidy.text() } else { best.text() };
    (shrinker.on_progress)(&text)?;
    Ok(text)
}

fn weight(function: &Function, part: Part) -> usize {
    function.walk(part, |_| true).filter(|&inner| !is_block(function, inner)).count()
}

/// Halves, quarters and so on, down to single statements.
fn removals(function: &Function, items: &[StmtId]) -> Vec<Edit> {
    let declares = |item: StmtId| matches!(function[item], Stmt::Declare(..));
    let is_removable = |&item: &StmtId| match function[item] {
        Stmt::Sequence(inner) if function[inner].iter().copied().any(declares) => false,
        _ => !declares(item) && weight(function, Part::Stmt(item)) > 0,
    };
    let items: Vec<StmtId> = items.iter().copied().filter(is_removable).collect();
    let lengths = std::iter::successors(Some(items.len().max(1)), |&length| (length > 1).then(|| length.div_ceil(2)));
    lengths.flat_map(|length| items.chunks(length)).map(|chunk| Edit::Remove(chunk.to_vec())).collect()
}

fn edits_of(function: &Function, part: Part) -> Vec<Edit> {
    let id = match part {
        Part::Stmt(id) => id,
        Part::Expr(id) if matches!(function[id], Expr::Call(..) | Expr::Assign(..) | Expr::Step(..)) => {
            return Vec::new();
        }
        Part::Expr(id) => {
            let operands = function
                .children(part)
                .into_iter()
                .filter_map(|child| if let Part::Expr(child) = child { Some(child) } else { None });
            return operands.map(|operand| Edit::Lift(id, operand)).collect();
        }
    };
    let (only, with) = (|inner: StmtId| Edit::Unwrap(id, inner), |stmt: Stmt| Edit::Replace(id, stmt));
    match function[id] {
        Stmt::Block(items) | Stmt::Sequence(items) => removals(function, &function[items]),
        Stmt::If(cond, then, Some(otherwise)) => {
            vec![only(then), only(otherwise), with(Stmt::If(cond, then, None)), with(Stmt::If(cond, otherwise, None))]
        }
        Stmt::If(_, body, None) | Stmt::Switch(_, body) | Stmt::Do(body, _) | Stmt::For(None, None, body) => {
            vec![only(body)]
        }
        Stmt::While(cond, body) | Stmt::For(Some(cond), None, body) => {
            vec![only(body), with(Stmt::If(cond, body, None))]
        }
        Stmt::For(cond, Some(_), body) => {
            vec![only(body), with(cond.map_or(Stmt::For(None, None, body), |cond| Stmt::While(cond, body)))]
        }
        _ => Vec::new(),
    }
}

impl Reducible for Tree {
    type Edit = Edit;

    fn edits(&self) -> Vec<Edit> {
        let mut edits: Vec<Edit> = self.function.parts().flat_map(|part| edits_of(&self.function, part)).collect();
        edits.sort_by_cached_key(|edit| {
            Reverse(self.size().saturating_sub(self.edited(edit).map_or(usize::MAX, |edited| edited.size())))
        });
        edits
    }

    fn edited(&self, edit: &Edit) -> Option<Self> {
        let mut edited = self.clone();
        let function = &mut edited.function;
        match *edit {
            Edit::Remove(ref items) => items.iter().for_each(|&item| remove(function, item)),
            Edit::Replace(id, stmt) => function[id] = stmt,
            Edit::Unwrap(id, inner) => function[id] = Stmt::Block(function.add_stmts(&[inner])),
            Edit::Lift(id, operand) => {
                function[id] = function[operand];
                function.set_type(id, function.ty(operand));
            }
        }
        repair(function);
        edited.is_well_formed().then_some(edited)
    }

    /// A loop counts for more than the `if` that may replace it.
    fn size(&self) -> usize {
        let function = &self.function;
        let loops = function
            .parts()
            .filter(|&part| matches!(part, Part::Stmt(id) if matches!(function[id], Stmt::While(..) | Stmt::For(..))));
        weight(function, Part::Stmt(function.body)) + loops.count()
    }

    fn text(&self) -> String {
        self.to_c().expect("edits add nothing that cannot be printed")
    }
}
