//! Looks for one small edit that makes a decompiler's text right.
//!
//! How a wrong text goes astray depends on the program around the fault, but what mends it seldom does. A check takes
//! so little time that every edit can be tried.

use katdiff_c::skeleton::{CInteger, Expr, ExprId, Function, Int, Part, Stmt, StmtId, Tree, Type, Unary};

/// The number of edits is quadratic in this.
const MOST_STATEMENTS: usize = 70;

pub struct Repair {
    /// What is wrong, in words that do not depend on the program.
    pub kind: String,
    /// What to change, by the lines of the text.
    pub advice: String,
}

/// A statement that is no block of others, with the statements around it from the outermost on.
struct Spot {
    id: StmtId,
    around: Vec<StmtId>,
    /// Whether its block, or the code of its case, ends with it.
    is_last: bool,
}

/// Where a jump may go.
#[derive(Clone, Copy)]
enum Target {
    Before(StmtId),
    After(StmtId),
}

fn spots(function: &Function) -> Vec<Spot> {
    let (mut found, mut pending) = (Vec::new(), vec![Spot { id: function.body, around: Vec::new(), is_last: true }]);
    while let Some(spot) = pending.pop() {
        let is_block = matches!(function[spot.id], Stmt::Block(_) | Stmt::Sequence(_));
        let around = [&spot.around[..], if is_block { &[] } else { std::slice::from_ref(&spot.id) }].concat();
        let mut is_last = spot.is_last || !is_block;
        for part in function.children(Part::Stmt(spot.id)).into_iter().rev() {
            let Part::Stmt(id) = part else { continue };
            pending.push(Spot { id, around: around.clone(), is_last });
            let mut inside = function.walk(part, |_| true).filter_map(statement).map(|inner| function[inner]);
            let first = inside.find(|inner| !matches!(inner, Stmt::Block(_) | Stmt::Sequence(_)));
            is_last = !is_block || matches!(first, Some(Stmt::Case(..) | Stmt::Default));
        }
        let is_spot = match function[spot.id] {
            Stmt::Block(items) => function[items].is_empty(),
            Stmt::Empty => spot.is_last,
            other => !matches!(other, Stmt::Sequence(_) | Stmt::Declare(_, None)),
        };
        found.extend(is_spot.then_some(spot));
    }
    found
}

fn statement(part: Part) -> Option<StmtId> {
    if let Part::Stmt(id) = part { Some(id) } else { None }
}

fn name(stmt: Stmt) -> &'static str {
    match stmt {
        Stmt::While(..) | Stmt::Do(..) | Stmt::For(..) => "loop",
        Stmt::Switch(..) => "switch",
        Stmt::If(..) => "branch",
        Stmt::Break => "break",
        Stmt::Continue => "continue",
        Stmt::Goto(_) => "goto",
        Stmt::Return(_) => "return",
        _ => "",
    }
}

fn is_jump(stmt: Stmt) -> bool {
    matches!(stmt, Stmt::Break | Stmt::Continue | Stmt::Goto(_) | Stmt::Return(_))
}

fn insert(function: &mut Function, place: Target, stmt: Stmt) {
    let (Target::Before(id) | Target::After(id)) = place;
    let [old, new] = [function[id], stmt].map(|stmt| function.add_stmt(stmt, 0));
    let items = if matches!(place, Target::Before(_)) { [new, old] } else { [old, new] };
    function[id] = Stmt::Sequence(function.add_stmts(&items));
}

/// The condition of a statement or the value that it stores, and their operands.
fn conditions(function: &Function, id: StmtId) -> Vec<ExprId> {
    let cond = match function[id] {
        Stmt::If(cond, ..) | Stmt::While(cond, _) | Stmt::Do(_, cond) | Stmt::For(Some(cond), ..) => cond,
        Stmt::Expr(whole) if let Expr::Assign(None, _, value) = function[whole] => value,
        _ => return Vec::new(),
    };
    let operands = function.exprs_in(Part::Expr(cond)).flat_map(|inner| match function[inner] {
        Expr::And(left, right) | Expr::Or(left, right) => vec![left, right],
        _ => Vec::new(),
    });
    [cond].into_iter().chain(operands).collect()
}

/// Its name, after its rank as the likely culprit of a wrong comparison.
fn operand_kind(operand: Expr) -> (u8, &'static str) {
    match operand {
        Expr::Binary(..) => (0, "the result of arithmetic"),
        Expr::Number(_) | Expr::Unary(Unary::Minus, _) => (2, "a constant"),
        _ => (1, "a value"),
    }
}

struct Search<'a> {
    tree: &'a Tree,
    spots: Vec<Spot>,
    is_right: &'a dyn Fn(&str) -> bool,
}

/// A skeleton is printed without parameters, but a decompiler may have made some up.
fn with_parameters_declared(tree: &Tree) -> Tree {
    let mut tree = tree.clone();
    let (body, function) = (tree.function.body, &mut tree.function);
    let is_declared = |function: &Function, variable| {
        function
            .parts()
            .filter_map(statement)
            .any(|id| matches!(function[id], Stmt::Declare(own, _) if own == variable))
    };
    for variable in 0..function.variables.len() as u32 {
        if !is_declared(function, variable) {
            insert(function, Target::Before(body), Stmt::Declare(variable, None));
        }
    }
    tree
}

/// The kinds of edit are tried from the one that explains most to the one that explains least.
pub fn repair(tree: &Tree, is_right: &dyn Fn(&str) -> bool) -> Option<Repair> {
    let tree = &with_parameters_declared(tree);
    let search = Search { tree, spots: spots(&tree.function), is_right };
    (search.spots.len() <= MOST_STATEMENTS).then_some(())?;
    [Search::uncast, Search::inverted, Search::misled, Search::constant, Search::missing, Search::needless]
        .iter()
        .find_map(|kind| search.spots.iter().find_map(|spot| kind(&search, spot)))
}

impl Search<'_> {
    fn mends(&self, edit: impl FnOnce(&mut Function)) -> bool {
        let mut edited = self.tree.clone();
        edit(&mut edited.function);
        edited.to_c().is_some_and(|text| (self.is_right)(&text))
    }

    fn line(&self, id: StmtId) -> u32 {
        self.tree.function.line(Part::Stmt(id))
    }

    /// Where a jump must go that `put` puts into the text, and the spot there.
    fn target(&self, put: impl Fn(&mut Function, Stmt)) -> Option<(&Spot, String)> {
        let function = &self.tree.function;
        // What follows a label, or the end of a branch, is also before some statement.
        let is_label = |id| matches!(function[id], Stmt::Label(_) | Stmt::Case(..) | Stmt::Default);
        let mut targets = self.spots.iter().flat_map(|spot| {
            let ends_body = spot.is_last && spot.around.last().is_none_or(|&outer| name(function[outer]) == "loop");
            let only_jumps = matches!(function[spot.id], Stmt::Break | Stmt::Continue | Stmt::Goto(_));
            let before = (!is_label(spot.id) && !only_jumps).then_some(Target::Before(spot.id));
            before.into_iter().chain(ends_body.then_some(Target::After(spot.id))).map(move |target| (spot, target))
        });
        let (spot, target) = targets.find(|&(_, target)| {
            self.mends(|function| {
                let label = function.add_name("katdiff_target");
                put(function, Stmt::Goto(label));
                insert(function, target, Stmt::Label(label));
            })
        })?;
        let side = if matches!(target, Target::Before(_)) { "the statement" } else { "what follows the statement" };
        Some((spot, format!("{side} on line {}", self.line(spot.id))))
    }

    /// The loops and switches around a spot, from the innermost on.
    fn enclosing(&self, spot: &Spot) -> impl Iterator<Item = (StmtId, &'static str)> {
        let names = spot.around.iter().rev().map(|&id| (id, name(self.tree.function[id])));
        names.filter(|&(_, name)| name != "branch")
    }

    fn uncast(&self, spot: &Spot) -> Option<Repair> {
        let function = &self.tree.function;
        let whole = match function[spot.id] {
            Stmt::Switch(selector, _) => selector,
            _ => *conditions(function, spot.id).first()?,
        };
        let compared = function.exprs_in(Part::Expr(whole)).flat_map(|id| match function[id] {
            Expr::Binary(_, left, right) => vec![left, right],
            _ => Vec::new(),
        });
        let mut operands =
            Vec::from_iter(compared.chain(matches!(function[spot.id], Stmt::Switch(..)).then_some(whole)));
        // Casting either side may mend a comparison, and the diagnosis must not depend on which is on the left.
        operands.sort_by_key(|&id| operand_kind(function[id]));
        let types = [32, 16, 8].into_iter().flat_map(|bits| [Int::unsigned(bits), Int::signed(bits)]);
        let (operand, ty) =
            operands.into_iter().flat_map(|id| types.clone().map(move |ty| (id, ty))).find(|&(id, ty)| {
                self.mends(|function| {
                    function[id] = Expr::Cast(function.add_expr(function[id], function.ty(id), 0));
                    function.set_type(id, Type::of(ty));
                })
            })?;
        let what = operand_kind(function[operand]).1;
        Some(Repair {
            kind: format!("{what} lacks a cast"),
            advice: format!("{what} on line {} is cast to `{}`", self.line(spot.id), ty.spelling()),
        })
    }

    fn inverted(&self, spot: &Spot) -> Option<Repair> {
        let function = &self.tree.function;
        conditions(function, spot.id).into_iter().filter(|&cond| !matches!(function[cond], Expr::Number(_))).find(
            |&cond| {
                self.mends(|function| {
                    let old = function.add_expr(function[cond], function.ty(cond), 0);
                    function[cond] = Expr::Unary(Unary::Not, old);
                })
            },
        )?;
        Some(Repair {
            kind: "a condition is inverted".into(),
            advice: format!("a condition or value on line {} is negated", self.line(spot.id)),
        })
    }

    fn constant(&self, spot: &Spot) -> Option<Repair> {
        let mut edits = conditions(&self.tree.function, spot.id).into_iter().flat_map(|cond| [(cond, 0), (cond, 1)]);
        let (_, value) = edits.find(|&(cond, value)| {
            self.mends(|function| {
                function[cond] = Expr::Number(value);
                function.set_type(cond, Type::INT);
            })
        })?;
        Some(Repair {
            kind: "a condition varies that should not".into(),
            advice: format!("a condition or value on line {} is replaced by {value}", self.line(spot.id)),
        })
    }

    fn misled(&self, spot: &Spot) -> Option<Repair> {
        let stmt = Some(self.tree.function[spot.id]).filter(|&stmt| is_jump(stmt))?;
        let (_, place) = self.target(|function, jump| function[spot.id] = jump)?;
        let left: Vec<&str> = self.enclosing(spot).map(|(_, name)| name).collect();
        let context = match (stmt, &left[..]) {
            (Stmt::Break, ["loop", "switch", ..]) => " of a loop in a switch",
            (Stmt::Break, ["loop", ..]) => " of a loop",
            (Stmt::Break, _) => " of a switch",
            _ => "",
        };
        Some(Repair {
            kind: format!("a `{}`{context} goes to the wrong place", name(stmt)),
            advice: format!("the `{}` on line {} is a jump to {place}", name(stmt), self.line(spot.id)),
        })
    }

    fn missing(&self, spot: &Spot) -> Option<Repair> {
        (spot.is_last && !is_jump(self.tree.function[spot.id])).then_some(())?;
        let (target, place) = self.target(|function, jump| insert(function, Target::After(spot.id), jump))?;
        let kind = match self.enclosing(spot).next() {
            Some((switch, "switch")) if target.around.contains(&switch) => "a case does not go on into another".into(),
            Some((outer, name)) if !target.around.contains(&outer) => format!("a jump out of a {name} is missing"),
            Some(_) => "a jump within a loop is missing".into(),
            None => "a jump is missing outside all loops and switches".into(),
        };
        let advice = format!("the statement on line {} is followed by a jump to {place}", self.line(spot.id));
        Some(Repair { kind, advice })
    }

    fn needless(&self, spot: &Spot) -> Option<Repair> {
        (matches!(self.tree.function[spot.id], Stmt::Expr(_)) && self.mends(|function| function[spot.id] = Stmt::Empty))
            .then(|| Repair {
                kind: "a statement is too many".into(),
                advice: format!("the statement on line {} is removed", self.line(spot.id)),
            })
    }
}
