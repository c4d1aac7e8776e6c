//! Programs as they were written: an arena of terms and the names they use.

use katdiff_base::Names;

/// A primitive test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Test(pub(crate) u32);

impl Test {
    /// The test's number. Tests are numbered from 0 in order of first use.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A primitive action.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Action(pub(crate) u32);

/// An indicator variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Variable(pub(crate) u32);

/// A condition in a program, over tests and indicator variables. `!` negates it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cond(u32);

impl Cond {
    /// Never holds.
    pub const FALSE: Cond = Cond(0);
    /// Always holds.
    pub const TRUE: Cond = Cond(1);

    pub(crate) fn index(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub(crate) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub(super) fn negated_if(self, negate: bool) -> Cond {
        Cond(self.0 ^ u32::from(negate))
    }
}

impl std::ops::Not for Cond {
    type Output = Cond;

    fn not(self) -> Cond {
        Cond(self.0 ^ 1)
    }
}

/// A condition without its negation.
#[derive(Clone, Copy, Debug)]
pub(crate) enum CondForm {
    False,
    Test(Test),
    /// An index into `Terms::values`.
    Is(Variable, u32),
    And {
        left: Cond,
        right: Cond,
        reads_variables: bool,
    },
}

/// A program in a [`Terms`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Program(u32);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Form {
    Action(Action),
    Assert(Cond),
    /// A range of `Terms::parts`, never empty.
    Seq(u32, u32),
    If(Cond, Program, Program),
    While(Cond, Program),
    Do(Cond, Program),
    Unfold(Program, Program),
    /// An index into `Terms::values`.
    Set(Variable, u32),
    Break,
    Continue,
    Return,
    Goto(u32),
    Label(u32),
}

/// Holds programs and their names. Two programs are compared within one `Terms`, and an id is
/// meaningful only in the `Terms` that made it.
///
/// ```
/// use katdiff_core::{Options, Terms, check};
///
/// let mut terms = Terms::new();
/// let b = terms.test("b");
/// let (b, p, q) = (terms.holds(b), terms.act("p"), terms.act("q"));
/// let left = terms.if_else(b, p, q);
/// let right = terms.if_else(!b, q, p);
/// assert!(check(&terms, left, right, &Options::default())?.verdict.is_equivalent());
/// # Ok::<(), katdiff_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Terms {
    pub(crate) tests: Names,
    pub(crate) actions: Names,
    pub(crate) variables: Names,
    pub(crate) labels: Names,
    /// Operands come before the conditions that use them.
    pub(super) conds: Vec<CondForm>,
    /// The condition of each test.
    test_conds: Vec<Cond>,
    /// Each program with its source line.
    pub(super) programs: Vec<(Form, u32)>,
    pub(super) parts: Vec<Program>,
    values: Vec<i64>,
}

impl Default for Terms {
    fn default() -> Self {
        Terms::new()
    }
}

impl Terms {
    /// An empty table.
    pub fn new() -> Self {
        Terms {
            tests: Names::default(),
            actions: Names::default(),
            variables: Names::default(),
            labels: Names::default(),
            conds: vec![CondForm::False],
            test_conds: Vec::new(),
            programs: Vec::new(),
            parts: Vec::new(),
            values: Vec::new(),
        }
    }

    /// The test of this name.
    #[inline]
    pub fn test(&mut self, name: &str) -> Test {
        let test = Test(self.tests.intern(name));
        if test.index() == self.test_conds.len() {
            let cond = self.add_cond(CondForm::Test(test));
            self.test_conds.push(cond);
        }
        test
    }

    /// The action of this name.
    #[inline]
    pub fn action(&mut self, name: &str) -> Action {
        Action(self.actions.intern(name))
    }

    /// A test's name.
    pub fn test_name(&self, test: Test) -> &str {
        self.tests.name(test.0)
    }

    /// A test that is none of the others, for a caller that keeps its own table. [`Terms::test`] does not find it.
    pub fn new_test(&mut self, name: &str) -> Test {
        let test = Test(self.tests.add_unlisted(name));
        let cond = self.add_cond(CondForm::Test(test));
        self.test_conds.push(cond);
        test
    }

    /// Likewise an action.
    pub fn new_action(&mut self, name: &str) -> Action {
        Action(self.actions.add_unlisted(name))
    }

    /// An action's name.
    pub fn action_name(&self, action: Action) -> &str {
        self.actions.name(action.0)
    }

    /// The condition that a test is true.
    pub fn holds(&self, test: Test) -> Cond {
        self.test_conds[test.index()]
    }

    /// `(= variable value)`.
    pub fn equals(&mut self, variable: &str, value: i64) -> Cond {
        let form = CondForm::Is(self.variable(variable), self.add_value(value));
        self.add_cond(form)
    }

    /// `(and left right)`.
    #[inline]
    pub fn and(&mut self, left: Cond, right: Cond) -> Cond {
        let reads_variables = !self.values.is_empty() && (self.reads_variables(left) || self.reads_variables(right));
        self.add_cond(CondForm::And { left, right, reads_variables })
    }

    /// `(or left right)`.
    #[inline]
    pub fn or(&mut self, left: Cond, right: Cond) -> Cond {
        !self.and(!left, !right)
    }

    /// The program that performs one action.
    pub fn act(&mut self, name: &str) -> Program {
        let action = self.action(name);
        self.add(Form::Action(action), 0)
    }

    /// `(test cond)`: goes on if the condition holds, and has no trace otherwise.
    pub fn assert(&mut self, cond: Cond) -> Program {
        self.add(Form::Assert(cond), 0)
    }

    /// `(seq parts...)`. With no parts it does nothing.
    pub fn seq(&mut self, parts: &[Program]) -> Program {
        let form = self.seq_form(parts.iter().copied());
        self.add(form, 0)
    }

    /// `(if cond then otherwise)`.
    pub fn if_else(&mut self, cond: Cond, then: Program, otherwise: Program) -> Program {
        self.add(Form::If(cond, then, otherwise), 0)
    }

    /// `(while cond body)`.
    pub fn while_loop(&mut self, cond: Cond, body: Program) -> Program {
        self.add(Form::While(cond, body), 0)
    }

    /// `(do body cond)`.
    pub fn do_while(&mut self, body: Program, cond: Cond) -> Program {
        self.add(Form::Do(cond, body), 0)
    }

    /// `(unfold first rest)`: in `first`, a break skips `rest` and a continue goes to it.
    pub fn unfold(&mut self, first: Program, rest: Program) -> Program {
        self.add(Form::Unfold(first, rest), 0)
    }

    /// `(set variable value)`.
    pub fn set(&mut self, variable: &str, value: i64) -> Program {
        let form = Form::Set(self.variable(variable), self.add_value(value));
        self.add(form, 0)
    }

    /// `(break)`.
    pub fn break_loop(&mut self) -> Program {
        self.add(Form::Break, 0)
    }

    /// `(continue)`.
    pub fn continue_loop(&mut self) -> Program {
        self.add(Form::Continue, 0)
    }

    /// `(return)`.
    pub fn return_now(&mut self) -> Program {
        self.add(Form::Return, 0)
    }

    /// `(goto label)`.
    pub fn goto(&mut self, label: &str) -> Program {
        let label = self.labels.intern(label);
        self.add(Form::Goto(label), 0)
    }

    /// `(label label)`.
    pub fn label(&mut self, label: &str) -> Program {
        let label = self.labels.intern(label);
        self.add(Form::Label(label), 0)
    }

    /// The indicator variable of this name.
    pub fn variable(&mut self, name: &str) -> Variable {
        Variable(self.variables.intern(name))
    }

    pub(super) fn seq_form(&mut self, parts: impl Iterator<Item = Program>) -> Form {
        let start = self.parts.len() as u32;
        self.parts.extend(parts);
        match self.parts.len() as u32 {
            end if end == start => Form::Assert(Cond::TRUE),
            end => Form::Seq(start, end),
        }
    }

    pub(super) fn add(&mut self, form: Form, line: u32) -> Program {
        self.programs.push((form, line));
        Program(self.programs.len() as u32 - 1)
    }

    fn add_cond(&mut self, form: CondForm) -> Cond {
        self.conds.push(form);
        Cond((self.conds.len() as u32 - 1) << 1)
    }

    pub(super) fn add_value(&mut self, value: i64) -> u32 {
        self.values.push(value);
        self.values.len() as u32 - 1
    }

    pub(crate) fn form(&self, program: Program) -> Form {
        self.programs[program.0 as usize].0
    }

    pub(crate) fn line(&self, program: Program) -> u32 {
        self.programs[program.0 as usize].1
    }

    pub(crate) fn parts(&self, start: u32, end: u32) -> &[Program] {
        &self.parts[start as usize..end as usize]
    }

    /// The programs directly inside this one, in source order.
    pub(crate) fn children(&self, program: Program) -> impl Iterator<Item = Program> {
        let (listed, own): (&[Program], _) = match self.form(program) {
            Form::Seq(start, end) => (self.parts(start, end), [None, None]),
            Form::If(_, first, second) | Form::Unfold(first, second) => (&[], [Some(first), Some(second)]),
            Form::While(_, body) | Form::Do(_, body) => (&[], [Some(body), None]),
            _ => (&[], [None, None]),
        };
        listed.iter().copied().chain(own.into_iter().flatten())
    }

    pub(crate) fn value(&self, index: u32) -> i64 {
        self.values[index as usize]
    }

    pub(crate) fn cond_form(&self, cond: Cond) -> CondForm {
        self.conds[cond.index()]
    }

    pub(crate) fn cond_forms(&self) -> &[CondForm] {
        &self.conds
    }

    pub(crate) fn program_count(&self) -> usize {
        self.programs.len()
    }

    pub(crate) fn cond_count(&self) -> usize {
        self.conds.len()
    }

    pub(crate) fn reads_variables(&self, cond: Cond) -> bool {
        matches!(self.cond_form(cond), CondForm::Is(..) | CondForm::And { reads_variables: true, .. })
    }

    /// Calls `visit` once for each distinct part of `cond` that `enter` admits.
    pub(crate) fn visit_cond(&self, cond: Cond, enter: impl Fn(Cond) -> bool, mut visit: impl FnMut(CondForm)) {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut pending = vec![cond];
        while let Some(cond) = pending.pop() {
            if enter(cond) && seen.insert(cond.index()) {
                let form = self.cond_form(cond);
                if let CondForm::And { left, right, .. } = form {
                    pending.extend([right, left]);
                }
                visit(form);
            }
        }
    }

    /// For each variable, the values that conditions compare it with, and then one other.
    /// No program can tell two of the others apart.
    pub(crate) fn distinct_values(&self) -> Vec<Vec<i64>> {
        let mut values = vec![Vec::new(); self.variables.count()];
        for form in &self.conds {
            if let CondForm::Is(variable, value) = *form {
                values[variable.0 as usize].push(self.value(value));
            }
        }
        for compared in &mut values {
            compared.sort_unstable();
            compared.dedup();
            let other = (0..).find(|value| compared.binary_search(value).is_err());
            compared.extend(other);
        }
        values
    }
}
