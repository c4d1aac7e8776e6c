//! The paper's construction: symbolic derivatives, label extraction and jump resolution.

use super::closure::{Lead, accumulate, merged};
use super::translate::{Start, Translator};
use super::valuation::Valuation;
use super::{Automaton, State, Step};
use crate::guard::{Guard, Guards};
use crate::outcome::Reason;
use crate::syntax::{Action, Cond, Form, Program, Terms};
use katdiff_base::deeper;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A guard, and the action and next state, or `None` to accept.
type Transition = (Guard, Option<(Action, State)>);

/// An index into `Derivatives::expressions`.
type Id = u32;

/// What is left of a program.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Expression {
    Skip,
    Whole(Program),
    /// The parts of a sequence from one index up to another.
    Parts(u32, u32),
    /// A while loop. A do-while loop becomes one after its first round, sharing the body.
    Loop(Cond, Program),
    Seq(Id, Id),
    Unfold(Id, Id),
}

/// The paper's continuations, and transitions.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Effect {
    Normal(Valuation),
    Break(Valuation),
    Continue(Valuation),
    Return,
    Jump(u32, Valuation),
    Act(Action, Valuation, Id),
}

type Effects = Vec<(Guard, Effect)>;

enum Meaning {
    Derive(Valuation, Id),
    /// Part of the chain of branches that spells out a derivative.
    Known(Step),
}

/// The automaton of a well-formed program.
pub(crate) struct Derivatives<'a> {
    terms: &'a Terms,
    translator: Translator<'a>,
    expressions: Vec<Expression>,
    ids: FxHashMap<Expression, Id>,
    derived: FxHashMap<(Valuation, Id), Rc<Effects>>,
    /// The total length of `derived`.
    stored_effects: usize,
    /// Each part's parent and its place there. A part with a label in it occurs once.
    parents: FxHashMap<Program, (Program, u32)>,
    labels: FxHashMap<u32, Program>,
    states: Vec<Meaning>,
    numbers: FxHashMap<(Valuation, Id), State>,
}

const SKIP: Id = 0;

impl<'a> Derivatives<'a> {
    pub fn new(terms: &'a Terms, program: Program, start: &'a Start) -> Self {
        let mut automaton = Derivatives {
            terms,
            translator: Translator::new(terms, start, &[]),
            expressions: vec![Expression::Skip],
            ids: FxHashMap::default(),
            derived: FxHashMap::default(),
            stored_effects: 0,
            parents: FxHashMap::default(),
            labels: FxHashMap::default(),
            states: Vec::new(),
            numbers: FxHashMap::default(),
        };
        let mut pending = if terms.labels.count() > 0 { vec![program] } else { Vec::new() };
        while let Some(parent) = pending.pop() {
            if let Form::Label(label) = terms.form(parent) {
                automaton.labels.insert(label, parent);
            }
            for (place, child) in (0..).zip(terms.children(parent)) {
                automaton.parents.insert(child, (parent, place));
                pending.push(child);
            }
        }
        let whole = automaton.intern(Expression::Whole(program));
        automaton.state(Valuation::EMPTY, whole);
        automaton
    }

    fn intern(&mut self, expression: Expression) -> Id {
        match expression {
            Expression::Seq(SKIP, rest) | Expression::Unfold(SKIP, rest) | Expression::Seq(rest, SKIP) => rest,
            Expression::Parts(first, end) if first == end => SKIP,
            Expression::Whole(program) if let Form::While(cond, body) = self.terms.form(program) => {
                self.intern(Expression::Loop(cond, body))
            }
            _ => *self.ids.entry(expression).or_insert_with(|| {
                self.expressions.push(expression);
                self.expressions.len() as Id - 1
            }),
        }
    }

    fn state(&mut self, valuation: Valuation, id: Id) -> State {
        *self.numbers.entry((valuation, id)).or_insert_with(|| {
            self.states.push(Meaning::Derive(valuation, id));
            self.states.len() as State - 1
        })
    }

    fn known(&mut self, step: Step) -> State {
        self.states.push(Meaning::Known(step));
        self.states.len() as State - 1
    }

    /// Label extraction: what is left of the program at a label.
    fn extract(&mut self, label: u32) -> Id {
        let (mut part, mut left) = (self.labels[&label], SKIP);
        while let Some(&(parent, place)) = self.parents.get(&part) {
            part = parent;
            let around = match self.terms.form(parent) {
                Form::Seq(first, end) => Expression::Seq(left, self.intern(Expression::Parts(first + place + 1, end))),
                Form::While(cond, body) | Form::Do(cond, body) => {
                    Expression::Unfold(left, self.intern(Expression::Loop(cond, body)))
                }
                Form::Unfold(_, rest) if place == 0 => Expression::Unfold(left, self.intern(Expression::Whole(rest))),
                _ => continue,
            };
            left = self.intern(around);
        }
        left
    }

    fn derive(&mut self, valuation: Valuation, id: Id, guards: &mut Guards) -> Result<Rc<Effects>, Reason> {
        if let Some(effects) = self.derived.get(&(valuation, id)) {
            return Ok(effects.clone());
        }
        guards.budget.allow(self.stored_effects + self.derived.len())?;
        let effects = Rc::new(deeper(|| match self.expressions[id as usize] {
            Expression::Skip => Ok(vec![(Guard::TRUE, Effect::Normal(valuation))]),
            Expression::Whole(program) => self.derive_whole(valuation, program, guards),
            Expression::Parts(first, end) => {
                let head = self.intern(Expression::Whole(self.terms.parts(first, end)[0]));
                let rest = self.intern(Expression::Parts(first + 1, end));
                self.compose(valuation, head, rest, false, guards)
            }
            Expression::Seq(first, rest) => self.compose(valuation, first, rest, false, guards),
            Expression::Unfold(first, rest) => self.compose(valuation, first, rest, true, guards),
            Expression::Loop(cond, body) => self.derive_loop(valuation, cond, body, id, guards),
        })?);
        self.stored_effects += effects.len();
        self.derived.insert((valuation, id), effects.clone());
        Ok(effects)
    }

    /// The effects of an expression under a guard.
    fn guarded(&mut self, guard: Guard, valuation: Valuation, id: Id, guards: &mut Guards) -> Result<Effects, Reason> {
        if guard == Guard::FALSE {
            return Ok(Vec::new());
        }
        let effects = self.derive(valuation, id, guards)?;
        Ok(effects.iter().map(|&(inner, effect)| (guards.and(guard, inner), effect)).collect())
    }

    fn derive_whole(&mut self, valuation: Valuation, program: Program, guards: &mut Guards) -> Result<Effects, Reason> {
        let always = |effect| Ok(vec![(Guard::TRUE, effect)]);
        let same_as = match self.terms.form(program) {
            Form::Action(action) => return always(Effect::Act(action, valuation, SKIP)),
            Form::Break => return always(Effect::Break(valuation)),
            Form::Continue => return always(Effect::Continue(valuation)),
            Form::Return => return always(Effect::Return),
            Form::Goto(label) => return always(Effect::Jump(label, valuation)),
            Form::Label(_) => return always(Effect::Normal(valuation)),
            Form::Set(variable, value) => {
                let value = Some(self.terms.value(value));
                return always(Effect::Normal(self.translator.valuations.with(valuation, variable.0, value)));
            }
            Form::Assert(cond) => {
                let guard = self.translator.guard(cond, valuation, guards)?;
                return merged([(guard, Effect::Normal(valuation))], guards);
            }
            Form::If(cond, then, otherwise) => {
                let guard = self.translator.guard(cond, valuation, guards)?;
                let mut effects = Vec::new();
                for (guard, arm) in [(guard, then), (!guard, otherwise)] {
                    let arm = self.intern(Expression::Whole(arm));
                    effects.extend(self.guarded(guard, valuation, arm, guards)?);
                }
                return merged(effects, guards);
            }
            Form::Seq(first, end) => Expression::Parts(first, end),
            Form::While(cond, body) => Expression::Loop(cond, body),
            Form::Do(cond, body) => {
                Expression::Unfold(self.intern(Expression::Whole(body)), self.intern(Expression::Loop(cond, body)))
            }
            Form::Unfold(first, rest) => {
                Expression::Unfold(self.intern(Expression::Whole(first)), self.intern(Expression::Whole(rest)))
            }
        };
        let same_as = self.intern(same_as);
        self.guarded(Guard::TRUE, valuation, same_as, guards)
    }

    /// What an effect of the first part means for `first ; rest` or `first ◁ rest`: a result,
    /// or the valuation with which `rest` starts.
    fn hand_over(&mut self, effect: Effect, rest: Id, unfolding: bool) -> Lead<Valuation, Effect> {
        match effect {
            Effect::Normal(valuation) => Lead::Silent(valuation),
            Effect::Continue(valuation) if unfolding => Lead::Silent(valuation),
            Effect::Break(valuation) if unfolding => Lead::Done(Effect::Normal(valuation)),
            Effect::Act(action, valuation, left) => {
                let join = if unfolding { Expression::Unfold } else { Expression::Seq };
                Lead::Done(Effect::Act(action, valuation, self.intern(join(left, rest))))
            }
            _ => Lead::Done(effect),
        }
    }

    fn compose(
        &mut self,
        valuation: Valuation,
        first: Id,
        rest: Id,
        unfolding: bool,
        guards: &mut Guards,
    ) -> Result<Effects, Reason> {
        let mut effects = Vec::new();
        for &(guard, effect) in self.derive(valuation, first, guards)?.iter() {
            match self.hand_over(effect, rest, unfolding) {
                Lead::Silent(valuation) => effects.extend(self.guarded(guard, valuation, rest, guards)?),
                Lead::Done(effect) => effects.push((guard, effect)),
            }
        }
        merged(effects, guards)
    }

    fn derive_loop(
        &mut self,
        valuation: Valuation,
        cond: Cond,
        body: Program,
        whole: Id,
        guards: &mut Guards,
    ) -> Result<Effects, Reason> {
        let body = self.intern(Expression::Whole(body));
        accumulate(valuation, guards, |valuation, guards| {
            let enter = self.translator.guard(cond, valuation, guards)?;
            let mut moves = vec![(!enter, Lead::Done(Effect::Normal(valuation)))];
            for (guard, effect) in self.guarded(enter, valuation, body, guards)? {
                moves.push((guard, self.hand_over(effect, whole, true)));
            }
            Ok(moves)
        })
    }

    /// Jump resolution. What remains are transitions, and `None` for acceptance.
    fn resolve(&mut self, valuation: Valuation, id: Id, guards: &mut Guards) -> Result<Vec<Transition>, Reason> {
        accumulate((valuation, id), guards, |(valuation, id), guards| {
            let effects = self.derive(valuation, id, guards)?;
            let mut lead = |effect| match effect {
                Effect::Jump(label, valuation) => Lead::Silent((valuation, self.extract(label))),
                Effect::Act(action, valuation, left) => Lead::Done(Some((action, self.state(valuation, left)))),
                // A well-formed program has no break or continue left at the top.
                _ => Lead::Done(None),
            };
            Ok(effects.iter().map(|&(guard, effect)| (guard, lead(effect))).collect())
        })
    }
}

impl Automaton for Derivatives<'_> {
    fn step(&mut self, state: State, guards: &mut Guards) -> Result<Step, Reason> {
        let (valuation, id) = match &self.states[state as usize] {
            Meaning::Derive(valuation, id) => (*valuation, *id),
            Meaning::Known(step) => return Ok(step.clone()),
        };
        let mut chain = self.known(Step::Reject);
        for (guard, result) in self.resolve(valuation, id, guards)?.into_iter().rev() {
            let taken = self.known(result.map_or(Step::Accept, |(action, next)| Step::Act(action, next)));
            chain = self.known(Step::Branch(guard, taken, chain));
        }
        Ok(Step::Jump(chain))
    }
}
