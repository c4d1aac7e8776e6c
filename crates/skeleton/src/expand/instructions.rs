//! What each instruction makes of a frame.

use super::diagram::{Built, Diagram, ONE, Shape};
use super::expander::Expander;
use super::frames::Frame;
use super::values::Evaluated;
use super::words;
use crate::vocabulary::Vocabulary;
use katdiff_core::graph::Node;
use katdiff_ir::Int;
use katdiff_ir::code::{Instruction, Pc, TermId, VarId, case_target};

/// A variable with more values than this is no flag.
const MAX_FLAG_VALUES: usize = 16;
/// A held value with no more cases than this is made concrete before an action.
const MAX_SETTLED_VALUES: usize = 16;

impl Expander<'_> {
    /// Runs up to the first instruction that needs a node, and returns that node.
    pub(super) fn run(&mut self, mut frame: Frame) -> Built<Node> {
        let code = self.code;
        loop {
            self.round.comparisons.clear();
            if let Some(variable) = self.unloaded_flag(&frame) {
                return self.load_flag(frame, variable);
            }
            let next = frame.pc + 1;
            let target = match code.instructions[frame.pc].0 {
                Instruction::Assign(variable, value) => {
                    let value = self.evaluate_as(&frame, value, code.variables[variable].ty)?;
                    if self.plan.flags.contains_key(&variable) {
                        return self.assign_flag(frame, variable, Some(value));
                    }
                    self.store(&mut frame, variable, value);
                    next
                }
                Instruction::Unset(variable) if self.plan.flags.contains_key(&variable) => {
                    return self.assign_flag(frame, variable, None);
                }
                Instruction::Unset(variable) => {
                    self.forget(&mut frame, variable);
                    next
                }
                Instruction::Jump(target) => target,
                Instruction::Branch(value, targets) => match self.evaluate(&frame, value)? {
                    Evaluated::Known(value) => targets[usize::from(value != 0)],
                    Evaluated::Symbolic(bits) => {
                        let truth = self.diagrams.is_nonzero(&bits)?;
                        return self.split(frame, truth, |this, frame, truth| {
                            this.go_to(frame, targets[truth as usize]).map(Node::Jump)
                        });
                    }
                },
                Instruction::Switch(value, ref cases, default) => {
                    match (self.evaluate(&frame, value)?, code.term(value).1) {
                        (Evaluated::Known(value), ty) => case_target(cases, default, ty.number(value)),
                        (Evaluated::Symbolic(bits), ty) => {
                            let targets = self.case_targets(&bits, ty, cases, default)?;
                            return self.split(frame, targets, |this, frame, target| {
                                this.go_to(frame, Pc::from_raw(target as u32)).map(Node::Jump)
                            });
                        }
                    }
                }
                Instruction::Test(number, [no, yes]) => {
                    return self.enumerate(frame, number, |this, frame, number| {
                        let cond = this.vocabulary.cond(code.number(number), None);
                        Ok(Node::Branch(cond, this.go_to(frame.clone(), yes)?, this.go_to(frame, no)?))
                    });
                }
                Instruction::Select(variable, number) => {
                    return self.enumerate(frame, number, |this, mut frame, number| {
                        let value = this.select(&frame, code.number(number))?;
                        this.store(&mut frame, variable, value);
                        this.go_to(frame, next).map(Node::Jump)
                    });
                }
                Instruction::Load(variable, ref access)
                    if code.constants.is_empty() || !code.is_number(access.address) =>
                {
                    let value = self.missing(&frame, "a memory read", code.variables[variable].ty);
                    if self.plan.flags.contains_key(&variable) {
                        return self.assign_flag(frame, variable, Some(value));
                    }
                    self.store(&mut frame, variable, value);
                    next
                }
                Instruction::Order(_)
                | Instruction::Begin(_)
                | Instruction::End(_)
                | Instruction::Escape(_)
                | Instruction::Trap(..) => next,
                Instruction::Store(ref access, _) if code.is_in_slot(access.address) => next,
                Instruction::Store(..) => return Ok(self.unknown(frame.pc, "a write to memory has no model")),
                Instruction::Call(ref call) => {
                    return Ok(self.unknown(frame.pc, &format!("the call of `{}` has no model", call.name)));
                }
                Instruction::Load(variable, ref access) => {
                    return self.enumerate(frame, access.address, |this, mut frame, address| {
                        let Some(value) = code.load(variable, address) else {
                            return Ok(this.unknown(frame.pc, "a memory read has no model"));
                        };
                        this.store(&mut frame, variable, Evaluated::Known(value));
                        this.go_to(frame, next).map(Node::Jump)
                    });
                }
                Instruction::Act(number) => return self.act(frame, number),
                Instruction::Return(Some((value, _))) => {
                    let ty = code.term(value).1;
                    return self.enumerate(frame, value, |this, _, value| {
                        let action = this.vocabulary.terms.action(&Vocabulary::returned(ty.number(ty.convert(value))));
                        Ok(Node::Act(action, this.round.graph.add(Node::Accept)))
                    });
                }
                Instruction::Return(None) => return Ok(Node::Accept),
                Instruction::Reject => return Ok(Node::Reject),
                Instruction::Stuck(reason) => {
                    return Ok(self.round.graph.unknown(code.reasons[reason].clone()));
                }
            };
            self.advance(&mut frame, target);
            if self.is_join[target] {
                return self.enter(frame).map(Node::Jump);
            }
        }
    }

    fn case_targets(&mut self, bits: &[Diagram], ty: Int, cases: &[(i128, i128, Pc)], default: Pc) -> Built {
        let mut targets = self.diagrams.value(default.raw().into());
        for &(low, high, target) in cases {
            let [low, high] = [low, high].map(|bound| words::constant(bound as u64, ty));
            let inside = if low == high {
                self.diagrams.equal(bits, &low)?
            } else {
                let (below, above) =
                    (self.diagrams.less(bits, &low, ty.signed)?, self.diagrams.less(&high, bits, ty.signed)?);
                let outside = self.diagrams.or(below, above)?;
                self.diagrams.not(outside)?
            };
            let target = self.diagrams.value(target.raw().into());
            targets = self.diagrams.choose(inside, target, targets)?;
        }
        Ok(targets)
    }

    fn act(&mut self, frame: Frame, number: TermId) -> Built<Node> {
        if let Some(distinction) = self.unsettled(&frame)? {
            return self.split(frame, distinction, |this, frame, _| this.enter(frame).map(Node::Jump));
        }
        self.enumerate(frame, number, |this, mut frame, number| {
            let next = frame.pc + 1;
            this.advance(&mut frame, next);
            for (variable, bits) in frame.words().to_vec() {
                let value = Evaluated::from_bits(this.restricted(&bits, &frame)?, this.code.variables[variable].ty);
                this.store(&mut frame, variable, value);
            }
            if frame.constraint() != ONE || !frame.words().is_empty() {
                let mut read = this.live_slots(&frame);
                this.diagrams.add_slots(frame.constraint(), &mut read);
                frame.held_mut().stale = read;
            }
            Ok(Node::Act(this.vocabulary.action(this.code.number(number)), this.enter(frame)?))
        })
    }

    /// A distinction between the current selectors' values that must be made before an action.
    fn unsettled(&mut self, frame: &Frame) -> Built<Option<Diagram>> {
        let mut candidates = Vec::new();
        for slot in self.live_slots(frame).into_iter().filter(|&slot| !frame.is_stale(slot)) {
            candidates.extend(self.plan.partitions.get(&slot));
        }
        for (_, bits) in frame.words() {
            let mut slots = Vec::new();
            bits.iter().for_each(|&bit| self.diagrams.add_slots(bit, &mut slots));
            // A value that depends on two selectors cannot be settled slot by slot.
            if slots.len() > 1 && !slots.iter().any(|&slot| frame.is_stale(slot)) {
                let cases = self.diagrams.number(bits, frame.constraint(), &mut { MAX_SETTLED_VALUES })?;
                candidates.extend(cases.filter(|&cases| {
                    self.diagrams.classes(cases).is_ok_and(|classes| {
                        classes.iter().all(|class| matches!(self.diagrams.shape(class.0), Shape::Evaluated(_)))
                    })
                }));
            }
        }
        for candidate in candidates {
            let restricted = self.diagrams.restrict(candidate, frame.constraint())?;
            if matches!(self.diagrams.shape(restricted), Shape::Fork(..)) {
                return Ok(Some(candidate));
            }
        }
        Ok(None)
    }

    fn unloaded_flag(&self, frame: &Frame) -> Option<VarId> {
        if self.plan.flags.is_empty() {
            return None;
        }
        let is_loaded = |variable: VarId| {
            self.round.frames.valuations.get(frame.known, variable.raw()).is_some() || frame.word(variable).is_some()
        };
        self.code
            .reads(frame.pc)
            .into_iter()
            .find(|variable| self.plan.flags.contains_key(variable) && !is_loaded(*variable))
    }

    /// Asks the core which value a flag has. The core's variable holds an index into the values.
    fn load_flag(&mut self, frame: Frame, variable: VarId) -> Built<Node> {
        let loaded = |this: &mut Self, value| {
            let mut frame = frame.clone();
            this.store(&mut frame, variable, value);
            this.enter(frame)
        };
        let unset = self.unset(&frame, variable);
        let mut node = Node::Jump(loaded(self, unset)?);
        for (index, value) in (0..).zip(self.plan.flags[&variable].clone()) {
            let cond = self.vocabulary.terms.equals(&variable.to_string(), index);
            node = Node::Branch(cond, loaded(self, Evaluated::Known(value))?, self.round.graph.add(node));
        }
        Ok(node)
    }

    fn assign_flag(&mut self, frame: Frame, variable: VarId, value: Option<Evaluated>) -> Built<Node> {
        let values = self.plan.flags.entry(variable).or_default();
        let index = match value {
            None => None,
            Some(Evaluated::Known(value)) if values.contains(&value) => values.iter().position(|&known| known == value),
            _ if !self.round.may_learn => {
                return Ok(self.unknown(frame.pc, "the values of the flags here outgrow the state budget"));
            }
            Some(Evaluated::Known(value)) if values.len() < MAX_FLAG_VALUES => {
                values.push(value);
                self.round.has_learned = true;
                Some(values.len() - 1)
            }
            Some(_) => {
                self.plan.flags.remove(&variable);
                self.round.has_learned = true;
                return self.run(frame);
            }
        };
        let next = frame.pc + 1;
        let next = self.go_to(frame, next)?;
        Ok(self.set_flag(variable, index, next))
    }

    pub(super) fn set_flag(&mut self, variable: VarId, index: Option<usize>, next: u32) -> Node {
        self.round.graph.set(
            self.vocabulary.terms.variable(&variable.to_string()),
            index.map_or(-1, |index| index as i64),
            next,
        )
    }
}
