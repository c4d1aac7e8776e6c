//! Inlining: makes one piece of code of a function and the callees that a policy chooses.

use crate::code::{Call, Code, Effect, Instruction, ObjectId, Pc, Storage, Term, TermId, VarId};
use crate::function::{Function, Presence, RESULT, Variant};
use crate::import::Import;
use crate::operation::Meaning;
use crate::program::{Program, Symbol};
use crate::rewrite::add_stuck;
use index_vec::IndexVec;
use katdiff_base::{Error, deeper};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::rc::Rc;

/// Past this many instructions no more functions are inlined.
const MOST_INSTRUCTIONS: usize = 200_000;

/// Decides what the names in a body become. `user` is the definition that has the name.
pub trait Policy<S> {
    /// What the other side knows the function or object by.
    fn key(&self, user: S, name: &str) -> String;
    /// Whether the body of a function takes the place of its calls.
    fn inlines(&self, key: &str) -> bool;
}

pub struct Inlined<S: Symbol> {
    /// It is not yet [tidy](Code::tidy). The objects and parameters of the outermost function keep their ids.
    pub code: Code,
    /// The functions that are in it, each once, the outermost first.
    pub bodies: Vec<(S, Rc<S::Body>)>,
}

struct Inliner<'p, 'a, S: Symbol> {
    program: &'p Program<'a, S>,
    policy: &'p dyn Policy<S>,
    done: Inlined<S>,
    /// The objects that are no slots, by their keys.
    objects: FxHashMap<String, ObjectId>,
    /// The functions that are being copied. A call of one stays a call, so that recursion ends.
    open: Vec<S>,
}

/// A call whose callee is being copied.
struct Site<'c> {
    /// In the terms and variables of the new code.
    call: &'c Call,
    key: &'c str,
    /// The configurations that have the caller.
    presence: Option<Presence>,
}

impl<S: Symbol> Program<'_, S> {
    /// If `is_present`, the configurations that lack `root` are of no account.
    ///
    /// # Errors
    ///
    /// `root` is not a program.
    pub fn inline(&self, root: S, is_present: bool, policy: &dyn Policy<S>) -> Result<Inlined<S>, Error> {
        let body = self.body(root)?;
        let done = Inlined { code: (*body).as_ref().code.blank(), bodies: Vec::new() };
        let mut inliner = Inliner { program: self, policy, done, objects: FxHashMap::default(), open: Vec::new() };
        inliner.copy(root, &body, None, is_present);
        Ok(inliner.done)
    }
}

impl<S: Symbol> Inliner<'_, '_, S> {
    fn emit(&mut self, instruction: Instruction, line: u32) -> Pc {
        self.done.code.instructions.push((instruction, line))
    }

    fn enter_file(&mut self, file: &str) {
        let code = &mut self.done.code;
        if code.files.last().is_none_or(|last| last.1 != file) {
            code.files.push((code.end(), file.into()));
        }
    }

    fn stuck(&mut self, line: u32, cause: &str) {
        let code = &mut self.done.code;
        let stuck = add_stuck(code, format!("{}:{line}: {cause}", code.file(code.end())));
        self.emit(stuck, line);
    }

    /// The objects of a function, in the new code.
    fn import_objects(&mut self, symbol: S, function: &Function, site: Option<&Site>) -> IndexVec<ObjectId, ObjectId> {
        let returned = site.and_then(|site| {
            let mut fitting = function.variants.iter().filter(|variant| self.fits(site.call, variant));
            fitting.find_map(|variant| variant.returned_record.as_ref())
        });
        let imported = function.code.objects.iter_enumerated().map(|(id, object)| {
            let mut object = returned.filter(|_| object.key == RESULT).map_or(object, |record| &record.slot).clone();
            let all = &mut self.done.code.objects;
            if matches!(object.storage, Storage::Slot(_)) {
                return all.push(object);
            } else if object.is_symbol() {
                object.key = self.policy.key(symbol, &object.name);
            } else if let Some(site) =
                site.filter(|_| function.static_locals.iter().any(|each| each.object == Some(id)))
            {
                // All callers of the function share it.
                object.key = format!("{} of {}", object.key, site.key);
            }
            match self.objects.get(&object.key).filter(|_| site.is_some()) {
                Some(&known) => {
                    all[known].storage = all[known].storage.weaker(&object.storage);
                    known
                }
                None => *self.objects.entry(object.key.clone()).insert_entry(all.push(object)).get(),
            }
        });
        imported.collect()
    }

    fn fits(&self, call: &Call, variant: &Variant) -> bool {
        call.declared.as_ref().is_some_and(|declared| declared.fits(&variant.signature, self.program.semantics))
    }

    fn copy(&mut self, symbol: S, body: &Rc<S::Body>, site: Option<&Site>, is_present: bool) {
        let (function, first_slot) = ((**body).as_ref(), self.done.code.objects.next_idx());
        if self.done.bodies.iter().all(|known| known.0 != symbol) {
            self.done.bodies.push((symbol, body.clone()));
        }
        let objects = self.import_objects(symbol, function, site);
        let (old, import) = (&function.code, Import::new(&function.code, objects, &mut self.done.code));
        let slots = self.done.code.objects.iter_enumerated().skip(first_slot.index());
        let slots: Vec<ObjectId> =
            slots.filter(|each| matches!(each.1.storage, Storage::Slot(_))).map(|each| each.0).collect();
        let parameters: Vec<VarId> = old.parameters.iter().map(|&each| import.variable(each)).collect();
        match site {
            Some(site) => self.bind(site.call, &parameters, &import),
            None => self.done.code.parameters = parameters,
        }

        self.open.push(symbol);
        let (mut positions, mut own, mut exits) = (IndexVec::<Pc, Pc>::new(), Vec::new(), Vec::new());
        let mut variant = None;
        for (pc, (instruction, line)) in old.instructions.iter_enumerated() {
            self.enter_file(old.file(pc));
            positions.push(self.done.code.end());
            if let Some(entered) = function.variants.iter().find(|each| each.entry == pc) {
                variant = Some(entered);
                site.inspect(|site| self.enter_variant(function, entered, site.call, &import, *line));
            }
            let instruction =
                function.without_last_guard(pc).filter(|_| is_present).unwrap_or_else(|| instruction.clone());
            match (import.instruction(instruction), site) {
                (_, Some(_)) if function.absence == Some(pc) => {
                    self.stuck(*line, "a call of a function that only some configurations define has no model")
                }
                (Instruction::Return(value), Some(site)) => {
                    self.give_results(site.call, value.map(|value| value.0), variant, &import, *line);
                    exits.push(self.emit(Instruction::Jump(Pc::MAX), *line));
                }
                (Instruction::Call(call), _) if self.inline(symbol, &call, variant, &import, *line) => {}
                (instruction, _) => {
                    let at = self.emit(instruction, *line);
                    self.done.code.notes.extend(old.notes.get(&pc).map(|note| (at, note.clone())));
                    own.push(at);
                }
            }
        }
        self.open.pop();
        let (end, instructions) = (self.done.code.end(), &mut self.done.code.instructions);
        own.into_iter().for_each(|at| instructions[at].0.targets_mut(|target| *target = positions[*target]));
        exits.into_iter().for_each(|at| instructions[at].0 = Instruction::Jump(end));
        if site.is_some() {
            self.end_lives(old, &slots, &import);
        }
    }

    /// False if the call stays one.
    fn inline(&mut self, caller: S, call: &Call, variant: Option<&Variant>, import: &Import, line: u32) -> bool {
        let Term::Address(object) = self.done.code.term(call.callee).0 else { return false };
        let key = self.done.code.objects[object].key.clone();
        if call.declared.is_none()
            || !self.policy.inlines(&key)
            || self.done.code.instructions.len() > MOST_INSTRUCTIONS
        {
            return false;
        }
        let Some(callee) = self.program.resolve(caller, &call.name).filter(|callee| !self.open.contains(callee)) else {
            return false;
        };
        match self.program.body(callee) {
            Ok(body) if (*body).as_ref().code.target == self.done.code.target => {
                let site = Site { call, key: &key, presence: variant.map(|variant| variant.presence) };
                let presence = (*body).as_ref().presence;
                let is_present = presence == Presence::ALWAYS || site.presence == Some(presence);
                import.cancel_receipts(&call.results, &mut self.done.code);
                deeper(|| self.copy(callee, &body, Some(&site), is_present));
            }
            Ok(_) => self.stuck(line, &format!("`{}` is built for another target", call.name)),
            Err(error) => self.stuck(line, &format!("`{}` cannot be read: {error}", call.name)),
        }
        true
    }

    /// A value as it was before it was prepared for a callee or a caller that is not known.
    fn unwrapped(&self, value: TermId) -> TermId {
        match self.done.code.term(value).0 {
            Term::Apply(index)
                if let (operation, operands) = &self.done.code.applications[index]
                    && operation.meaning == Meaning::Pass =>
            {
                operands[0]
            }
            _ => value,
        }
    }

    fn bind(&mut self, call: &Call, parameters: &[VarId], import: &Import) {
        import.cancel_receipts(parameters, &mut self.done.code);
        for (&parameter, argument) in parameters.iter().zip(&call.arguments) {
            self.emit(Instruction::Assign(parameter, self.unwrapped(argument.0)), 0);
        }
    }

    fn enter_variant(&mut self, function: &Function, variant: &Variant, call: &Call, import: &Import, line: u32) {
        if !self.fits(call, variant) {
            return self
                .stuck(line, &format!("a call of `{}` that does not fit its definition has no model", function.name));
        }
        if let Some(attributes) = &variant.attributes {
            let code = &mut self.done.code;
            let place = format!("{}:{line}", code.file(code.end()));
            let event = code.event(&format!("`{}` with attributes /* {attributes} */", function.name), &place);
            self.emit(event, line);
        }
        let result = function.code.objects.position(|object| object.key == RESULT);
        if let Some(result) = result.filter(|_| variant.returned_record.is_some()) {
            self.emit(Instruction::Begin(import.object(result)), line);
        }
    }

    fn give_results(
        &mut self,
        call: &Call,
        value: Option<TermId>,
        variant: Option<&Variant>,
        import: &Import,
        line: u32,
    ) {
        let record = variant.and_then(|variant| variant.returned_record.as_ref());
        for (index, &result) in call.results.iter().enumerate().filter(|_| call.effect != Effect::Ends) {
            let instruction = match (record.and_then(|record| record.parts.get(index)), value) {
                (Some((access, ty)), _) => {
                    let part = self.done.code.add_variable("", *ty);
                    self.emit(Instruction::Load(part, import.access(access.clone()).into()), line);
                    Instruction::Assign(result, self.done.code.read(part))
                }
                (None, Some(value)) => Instruction::Assign(result, self.unwrapped(value)),
                (None, None) => Instruction::Unset(result),
            };
            self.emit(instruction, line);
        }
    }

    /// A return ends the lives of the callee's locals, so that the next call does not find their values.
    fn end_lives(&mut self, callee: &Code, slots: &[ObjectId], import: &Import) {
        let declared = callee.instructions.iter().filter_map(|each| match each.0 {
            Instruction::Unset(variable) if !callee.variables[variable].name.is_empty() => {
                Some(import.variable(variable))
            }
            _ => None,
        });
        let endings = BTreeSet::from_iter(declared).into_iter().map(Instruction::Unset);
        endings.chain(slots.iter().map(|&slot| Instruction::End(slot))).for_each(|ending| _ = self.emit(ending, 0));
    }
}
