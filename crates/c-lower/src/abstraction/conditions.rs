//! Conditions, those of `#if` too.

use super::cases::{Alternatives, Matching, equality, selected, selects};
use super::glossary::Phrase;
use super::lifetimes::Usage;
use super::state::{Abstraction, Numbering};
use super::version::Version;
use katdiff_c_syntax::PresenceCondition;
use katdiff_c_syntax::tree::{Expr, ExprId, Operator, Part, Stmt, StmtId, Unary, Variable};
use katdiff_c_syntax::types::Type;
use katdiff_core::input::deeper;
use katdiff_ir::Int;

/// The action that ends a run in which a condition faults.
pub const FAULT: &str = "a fault";
/// What the test of whether an expression faults starts with.
pub const FAULT_IN: &str = "a fault in";
/// Each setting that is kept in a flag doubles the states. Any others may change at each action, which only adds runs.
const MAX_KEPT_SETTINGS: usize = 6;

/// A condition that has no `&&`, `||` or `!` at the top, in a form that its variants share.
#[derive(Clone, Copy)]
struct Leaf {
    subject: ExprId,
    /// `None` asks whether the subject is not zero.
    against: Option<(Operator, ExprId)>,
    negated: bool,
}

impl Leaf {
    fn phrase(self, version: &Version) -> Phrase {
        match self.against {
            None => version.expr(self.subject),
            Some((Operator::Equal, other)) => equality(version, self.subject, other, Matching::Comparison),
            Some((operator, other)) => version.comparison(self.subject, operator, other),
        }
    }
}

impl<'a> Abstraction<'a> {
    fn is_zero(&self, mut id: ExprId) -> bool {
        while let Expr::Cast(operand) = self.from[id] {
            id = operand;
        }
        !self.is_blinding() && self.from[id] == Expr::Number(0)
    }

    /// Whether a cast leaves its operand's truth as it is. The reader makes one of `__builtin_expect`.
    fn keeps_truth(&self, ty: Type, operand: ExprId) -> bool {
        match (ty.int(), self.from.ty(operand).int()) {
            _ if ty == Type::BOOL => true,
            _ if self.is_blinding() => ty.int() == Some(Int::I64) && self.is_truth_value(operand),
            (Some(to), Some(from)) => to.bits >= from.bits || self.is_truth_value(operand),
            _ => false,
        }
    }

    /// An expression that is nonzero when this one is.
    pub fn condition(&mut self, id: ExprId) -> ExprId {
        let (from, mut before) = (self.from, Vec::new());
        self.reach(Part::Expr(id));
        let last = deeper(|| match from[id] {
            Expr::Binary(operator @ (Operator::Equal | Operator::NotEqual), left, right)
                if self.is_zero(left) || self.is_zero(right) =>
            {
                let cond = self.condition(if self.is_zero(right) { left } else { right });
                if operator == Operator::Equal { self.not(cond) } else { cond }
            }
            Expr::Unary(Unary::Not, operand) => {
                let cond = self.condition(operand);
                self.not(cond)
            }
            Expr::And(left, right) => {
                let both = Expr::And(self.condition(left), self.second_operand(id, right));
                self.expr(both)
            }
            Expr::Or(left, right) | Expr::Choose(left, None, right) => {
                let either = Expr::Or(self.condition(left), self.second_operand(id, right));
                self.expr(either)
            }
            Expr::Choose(cond, Some(then), otherwise) => {
                let [cond, then, otherwise] = [cond, then, otherwise].map(|operand| self.condition(operand));
                self.choice(cond, then, otherwise)
            }
            Expr::Cast(operand) if self.keeps_truth(from.ty(id), operand) => self.condition(operand),
            Expr::Comma(first, second) => {
                self.effect(first, &mut before);
                self.condition(second)
            }
            Expr::Block(body)
                if self.version().is_some_and(|version| version.scopes.ends(body).is_empty())
                    && let Stmt::Block(items) = from[body]
                    && let Some((&last, earlier)) = from[items].split_last()
                    && let Stmt::Expr(value) = from[last] =>
            {
                before.extend(earlier.iter().map(|&item| self.statement(item)));
                self.condition(value)
            }
            Expr::Assign(None, target, value) if self.flag(target).is_some_and(|flag| self.may_assign(flag, value)) => {
                self.effect(id, &mut before);
                self.copy(target)
            }
            Expr::Setting(when) => self.setting(when),
            _ if self.is_followed(id) => self.copy(id),
            _ => self.leaf(id, &mut before),
        });
        self.after(before, last)
    }

    /// A global has no line of its own, and is nearer to its operator than to what came before.
    fn second_operand(&mut self, whole: ExprId, operand: ExprId) -> ExprId {
        self.reach(Part::Expr(whole));
        self.condition(operand)
    }

    fn leaf(&mut self, id: ExprId, before: &mut Vec<StmtId>) -> ExprId {
        self.hoist_jumps(id, before);
        let Some(version) = self.version() else {
            return self.stand_in("pbool", Usage::of(id), |version| version.expr(id));
        };
        let mut leaf = self.normal_form(id, version);
        // What is compared with a constant is the action, as it is in a switch.
        if leaf.against.is_none_or(|(_, other)| version.is_constant(other) && version.faults(other).is_empty()) {
            leaf.subject = self.evaluated(leaf.subject, before);
        } else if version.has_effects(id) {
            before.push(self.action(Usage::of(id), |version| leaf.phrase(version)));
        } else {
            self.may_fault(id, before);
        }
        let test = match leaf.against {
            None => self.is_nonzero(leaf.subject),
            Some((Operator::Equal, other)) => self.matches(leaf.subject, other, Matching::Comparison),
            Some(_) => None,
        };
        let test = test.unwrap_or_else(|| self.stand_in("pbool", Usage::of(id), |version| leaf.phrase(version)));
        if leaf.negated { self.not(test) } else { test }
    }

    /// Appends what evaluating a test's subject does, and returns what is tested then:
    /// `(c = next()) == EOF` is the statement `c = next()` and a test of `c`.
    pub fn evaluated(&mut self, id: ExprId, before: &mut Vec<StmtId>) -> ExprId {
        let Some(version) = self.version().filter(|version| version.has_effects(id)) else {
            self.may_fault(id, before);
            return id;
        };
        self.perform(id, before);
        version.assigned_variable(id).unwrap_or(id)
    }

    /// Whether an expression faults is a test of its own, so `p->x && p` is not `p && p->x`.
    fn may_fault(&mut self, id: ExprId, before: &mut Vec<StmtId>) {
        let Some(version) = self.version().filter(|_| self.is_strict()) else { return };
        for part in version.faults(id) {
            let faults = self.stand_in("pbool", Usage::of(part), |version| version.expr(part).after(FAULT_IN));
            let fault = self.call("pact", None, |_| Phrase::new(FAULT.into(), FAULT));
            let end = [Stmt::Expr(fault), Stmt::Return(None)].map(|stmt| self.stmt(stmt));
            let end = self.block(&end);
            before.push(self.stmt(Stmt::If(faults, end, None)));
        }
    }

    fn normal_form(&self, id: ExprId, version: &Version) -> Leaf {
        use Operator::*;
        let (mut operator, mut subject, mut other) = match self.from[id] {
            Expr::Binary(operator, left, right) if operator.compares() => (operator, left, right),
            _ => return Leaf { subject: id, against: None, negated: false },
        };
        // A constant goes right, what some switch looks at goes left, and the rest is sorted.
        let rank = |id: ExprId| {
            (self.constant(id).is_some(), version.is_constant(id), self.alternatives(id).is_none(), version.expr(id))
        };
        if (version.is_constant(subject) || !version.has_effects(id)) && rank(other) < rank(subject) {
            (operator, subject, other) = (operator.mirrored(), other, subject);
        }
        let is_ordered = || version.is_ordered(subject) && version.is_ordered(other);
        let (operator, negated) = match operator {
            NotEqual => (Equal, true),
            GreaterEqual if is_ordered() => (Less, true),
            LessEqual if is_ordered() => (Greater, true),
            _ => (operator, false),
        };
        Leaf { subject, against: Some((operator, other)), negated }
    }

    pub fn alternatives(&self, subject: ExprId) -> Option<&'a Alternatives> {
        let Numbering::Shared(version, switched, _) = self.numbering else { return None };
        (!switched.is_empty()).then(|| switched.get(&version.expr(subject).meaning))?
    }

    pub fn selector(&mut self, subject: ExprId) -> ExprId {
        self.stand_in("pval", Usage::of(subject), |version| version.expr(subject))
    }

    /// The test of a subject, if some switch looks at it.
    fn is_nonzero(&mut self, subject: ExprId) -> Option<ExprId> {
        let version = self.version()?;
        Some(match self.alternatives(subject)? {
            Alternatives::Numbers => self.selector(subject),
            Alternatives::Tests(phrases) => {
                let is_zero = self.exclusive_test(phrases, selects(version, subject, 0), [subject; 2]);
                self.not(is_zero)
            }
        })
    }

    /// The test of an equality, if some switch shows that it excludes others.
    pub fn matches(&mut self, subject: ExprId, value: ExprId, matching: Matching) -> Option<ExprId> {
        let version = self.version()?;
        Some(match self.alternatives(subject)? {
            Alternatives::Numbers => {
                let number = selected(version, subject, value, matching)?;
                let equal = Expr::Binary(Operator::Equal, self.selector(subject), self.number(number));
                self.expr(equal)
            }
            Alternatives::Tests(phrases) => {
                self.exclusive_test(phrases, equality(version, subject, value, matching), [subject, value])
            }
        })
    }

    /// The test of one case, which fails wherever an earlier one of `phrases` holds.
    fn exclusive_test(&mut self, phrases: &[Phrase], own: Phrase, [subject, value]: [ExprId; 2]) -> ExprId {
        let earlier = phrases.iter().position(|each| each.meaning == own.meaning).map_or(&[][..], |at| &phrases[..at]);
        let own = self.stand_in("pbool", Usage::Compares(subject, value), |_| own);
        earlier.iter().fold(own, |all, earlier| {
            let other = self.call("pbool", None, |_| earlier.clone());
            let both = Expr::And(all, self.not(other));
            self.expr(both)
        })
    }

    /// Whether the configuration is one of these.
    pub fn setting(&mut self, when: PresenceCondition) -> ExprId {
        self.setting_within(when, MAX_KEPT_SETTINGS)
    }

    fn setting_within(&mut self, when: PresenceCondition, depth: usize) -> ExprId {
        let Some((settings, (setting, arms))) =
            self.version().and_then(|version| Some((&version.unit.conditions, version.unit.conditions.split(when)?)))
        else {
            return self.number((when == PresenceCondition::ALWAYS).into());
        };
        if depth == 0 {
            let fingerprint = settings.fingerprint(when);
            return self.call("pbool", None, |_| Phrase::new(format!("#if {} ...", setting.text), fingerprint));
        }
        if self.settings.len() < MAX_KEPT_SETTINGS && !self.settings.contains(&&*setting.text) {
            self.settings.push(&setting.text);
            self.into.variables.push(Variable::new(setting.text.clone(), Type::INT));
        }
        let holds = match self.settings.iter().position(|kept| *kept == setting.text) {
            Some(index) => self.expr(Expr::Local((self.from.variables.len() + index) as u32)),
            None => self.question(&setting.text),
        };
        let [without, with] = arms.map(|arm| self.setting_within(arm, depth - 1));
        self.choice(holds, with, without)
    }

    fn question(&mut self, text: &str) -> ExprId {
        self.call("pbool", None, |_| Phrase::new(format!("#if {text}"), ("#if", text)))
    }

    /// The statements that put the answers into their flags, once the body is made.
    pub fn read_settings(&mut self) -> Vec<StmtId> {
        self.line = self.from.lines.0;
        let flags = (self.from.variables.len() as u32..).zip(self.settings.clone());
        let declarations = flags.map(|(flag, text)| {
            let answer = self.question(text);
            self.stmt(Stmt::Declare(flag, Some(answer)))
        });
        declarations.collect()
    }
}
