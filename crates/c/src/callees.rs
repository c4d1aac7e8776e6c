//! Compares a definition together with the static functions and the objects that it uses.
//!
//! A static function that does the same on both sides stays a call. Any other is inlined. While a
//! function is being compared, calls of it count as the same, so recursion ends.

use crate::lower::{Lowered, Plan, lower, lower_object};
use crate::plans::{floats_match, plan, reaches};
use crate::settings::Settings;
use crate::source::{FunctionRef, Source};
use crate::{abstraction, bodies};
use katdiff_c_syntax::changes::Changes;
use katdiff_c_syntax::tree::{Function, Storage};
use katdiff_core::input::deeper;
use katdiff_core::{Budget, Error, Options, Outcome, Reason, Side, Verdict};
use katdiff_prover::{self as values, Effort};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::Mutex;

/// How many static functions or objects of one side are tried as the new name of one of the other.
const MOST_CANDIDATES: usize = 4;
/// When all else has failed, functions with at most this many nodes are inlined into one with fewer instructions than that.
const SMALL: usize = 120;
const LARGE: usize = 2000;
/// A caller and a callee with more nodes than this are not compared together only to show a change in context.
const MOST_FOR_CONTEXT: usize = 300;
/// How many macros a reason names.
const MOST_NAMED: usize = 4;

/// The pairs of names that could not be shown the same, which all proofs about two files share.
#[derive(Default)]
pub(crate) struct Unlike(Mutex<FxHashMap<[String; 2], Cause>>);

#[derive(Clone, Copy, PartialEq)]
enum Cause {
    /// Following their values failed, and would again.
    Unproved,
    Other,
}

impl Unlike {
    fn cause(&self, names: [&str; 2]) -> Option<Cause> {
        self.0.lock().ok()?.get(&names.map(String::from)).copied()
    }

    fn add(&self, names: [&str; 2], cause: Cause) {
        self.0.lock().into_iter().for_each(|mut all| _ = all.entry(names.map(String::from)).or_insert(cause));
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Definition<'a> {
    Functions([FunctionRef<'a>; 2]),
    Objects([&'a str; 2]),
}

impl<'a> Definition<'a> {
    fn names(self) -> [&'a str; 2] {
        match self {
            Definition::Functions(functions) => functions.map(FunctionRef::name),
            Definition::Objects(names) => names,
        }
    }
}

enum Finding {
    Same,
    /// It does the same itself, but for this reason that may not be enough.
    Doubt(String),
    Unproved(Box<[Lowered; 2]>),
    /// Its statements are not the same.
    Literal(Box<Outcome>),
}

pub(crate) struct Proof<'a> {
    sources: [&'a Source; 2],
    settings: &'a Settings,
    changes: &'a Changes,
    options: &'a Options,
    budget: Budget,
    /// The pairs of names that are being compared, or were found the same while those were.
    alike: Vec<[&'a str; 2]>,
    unlike: &'a Unlike,
}

fn unknown(reason: String) -> Outcome {
    Verdict::Unknown(Reason::Unsupported(reason)).into()
}

/// The names in a definition that may be those of functions or objects.
fn mentioned(tree: &Function) -> impl Iterator<Item = &str> {
    let names = tree.globals.iter().map(|global| &global.name).chain(&tree.unexplained);
    let decorations = tree.variables.iter().filter_map(|variable| variable.decoration.as_deref());
    names.map(String::as_str).chain(decorations.flat_map(|text| text.split(['(', ')', ' '])))
}

impl<'a> Proof<'a> {
    pub fn new(
        sources: [&'a Source; 2],
        settings: &'a Settings,
        changes: &'a Changes,
        unlike: &'a Unlike,
        options: &'a Options,
    ) -> Self {
        Proof { sources, settings, changes, options, budget: Budget::new(options), alike: Vec::new(), unlike }
    }

    pub fn outcome(mut self, definition: Definition<'a>) -> Result<Outcome, Error> {
        self.alike.push(definition.names());
        let finding = match self.compare(definition) {
            Ok(Ok(finding)) => finding,
            Ok(Err(reason)) => return Ok(Verdict::Unknown(reason).into()),
            Err(error) => return Err(error),
        };
        Ok(match finding {
            Finding::Same => Verdict::EQUIVALENT.into(),
            Finding::Doubt(reason) => unknown(reason),
            Finding::Literal(outcome) => *outcome,
            Finding::Unproved(sides) => {
                let outcome = self.explain(definition, &sides);
                let is_open = matches!(outcome.verdict, Verdict::Unknown(_));
                // Where values cannot decide, the statements may still be the same.
                let is_literal =
                    |this: &mut Self, functions| matches!(this.compare_statements(functions), Ok(Finding::Same));
                if is_open && matches!(definition, Definition::Functions(functions) if is_literal(&mut self, functions))
                {
                    return Ok(Verdict::EQUIVALENT.into());
                }
                outcome
            }
        })
    }

    /// Runs the bodies of the callees too, where a difference is only confirmed without them.
    fn explain(&mut self, definition: Definition<'a>, sides: &[Lowered; 2]) -> Outcome {
        let mut outcome =
            values::explain([&sides[0].code, &sides[1].code], self.effort(definition), self.options, &self.budget);
        if let Definition::Functions(functions @ [left, right]) = definition
            && let Some(inlined) = bodies::to_run(&outcome, functions)
            && let mut plans =
                [plan(left, right), plan(right, left)].map(|own| Plan { inlined: inlined.clone(), ..own })
            && let Ok(sides) = self.lowered(definition, &mut plans)
        {
            let mut whole =
                values::explain([&sides[0].code, &sides[1].code], self.effort(definition), self.options, &self.budget);
            bodies::assume(&mut whole, self.sources);
            if bodies::is_confirmed(&whole) {
                return whole;
            }
        }
        bodies::assume(&mut outcome, self.sources);
        outcome
    }

    fn effort(&self, definition: Definition<'a>) -> Effort {
        let [left, right] = definition.names();
        if left == right && !self.changes.definitions.contains(left) { Effort::Brief } else { Effort::Full }
    }

    fn trees(&self, definition: Definition<'a>, side: usize) -> Vec<&'a Function> {
        match definition {
            Definition::Functions(functions) => functions[side].variants().collect(),
            Definition::Objects(names) => self.sources[side].object(names[side]).collect(),
        }
    }

    fn place(&self, definition: Definition<'a>, cause: &str) -> String {
        let tree = self.trees(definition, 1).first().copied();
        tree.map_or(cause.into(), |tree| {
            format!("{}:{}: {cause}", self.sources[1].unit.files[tree.file].path, tree.lines.0)
        })
    }

    /// The definition of a name on one side, if what it holds is part of its users.
    fn part(&self, side: usize, name: &str) -> Option<(&'a str, Option<FunctionRef<'a>>)> {
        match self.sources[side].function(name) {
            Some(function) => {
                function.variants().any(|each| each.traits.is_static).then_some((function.name(), Some(function)))
            }
            None => self.sources[side].object(name).next().map(|object| (object.name.as_str(), None)),
        }
    }

    /// Whether two static functions, or two objects, are the same.
    fn are_alike(&mut self, names: [&str; 2]) -> bool {
        let definition = match [0, 1].map(|side| self.part(side, names[side])) {
            [Some((_, Some(left))), Some((_, Some(right)))] => Definition::Functions([left, right]),
            [Some((left, None)), Some((right, None))] => Definition::Objects([left, right]),
            [None, None] => return true,
            // Its own line shows a function that became static, and an object that came or went.
            _ => {
                return names[0] == names[1]
                    && self.sources.iter().all(|source| source.function(names[0]).is_some())
                    && !self.changes.definitions.contains(names[0]);
            }
        };
        let (names, known) = (definition.names(), self.alike.len());
        if self.alike.contains(&names) || self.unlike.cause(names).is_some() {
            return self.alike.contains(&names);
        }
        self.alike.push(names);
        let is_alike =
            self.have_one_shape(definition) && matches!(deeper(|| self.compare(definition)), Ok(Ok(Finding::Same)));
        if !is_alike {
            self.alike.truncate(known);
            self.unlike.add(names, Cause::Other);
        }
        is_alike
    }

    /// Whether calls pass and get the same kinds of value.
    fn have_one_shape(&self, definition: Definition<'a>) -> bool {
        let [left, right] = [0, 1].map(|side| {
            let types = &self.sources[side].unit.types;
            let shape = |tree: &Function| {
                let parameters = tree
                    .variables
                    .iter()
                    .filter(|variable| variable.storage == Storage::Parameter)
                    .map(|variable| variable.ty);
                let kinds = parameters
                    .chain([tree.returns])
                    .map(|ty| (!types.is_pointer(ty)).then(|| types.digest(ty.plain())));
                (kinds.collect::<Vec<_>>(), tree.is_variadic)
            };
            self.trees(definition, side).into_iter().map(shape).collect::<BTreeSet<_>>()
        });
        left == right
    }

    fn compare(&mut self, definition: Definition<'a>) -> Result<Result<Finding, Reason>, Error> {
        let [left, right] = definition.names();
        let trees = [0, 1].map(|side| self.trees(definition, side));
        let faults = || {
            (0..2).flat_map(|side| {
                trees[side].iter().filter_map(move |tree| Some(tree.fault.clone()?.on(Side::BOTH[side])))
            })
        };
        if left == right
            && !self.changes.definitions.contains(left)
            && faults().next().is_none()
            && !trees[0].is_empty()
        {
            let mut mentioned = trees[0].iter().flat_map(|tree| mentioned(tree));
            if self.changes.definitions.is_empty() || mentioned.all(|name| self.are_alike([name; 2])) {
                return Ok(Ok(Finding::Same));
            }
        }
        if let Definition::Functions(functions) = definition
            && self.settings.literal
        {
            return self.compare_statements(functions).map(Ok);
        }
        let mut plans = match definition {
            Definition::Functions([left, right]) => [plan(left, right), plan(right, left)],
            Definition::Objects(_) => [(); 2].map(|()| Plan { may_be_absent: true, ..Plan::default() }),
        };
        let mut first = None;
        for attempt in 0..3 {
            let sides = self.lowered(definition, &mut plans)?;
            if self.unlike.cause([left, right]) == Some(Cause::Unproved) {
                return Ok(Ok(Finding::Unproved(sides.into())));
            }
            match values::prove([&sides[0].code, &sides[1].code], self.effort(definition), self.options, &self.budget) {
                Ok(true) => {
                    return match self.doubt(definition, &sides, &plans) {
                        Some(reason) => Ok(Ok(Finding::Doubt(reason))),
                        None => self.compare_warily(definition, &sides, plans),
                    };
                }
                Ok(false) => {}
                Err(reason) => return Ok(Err(reason)),
            }
            let stages = if sides[0].code.instructions.len() < LARGE { 2 } else { 1 };
            let has_more = (attempt..stages).any(|stage| self.inline_more(&sides, &mut plans, stage == 1));
            // What the user wrote as calls is best shown as calls, unless only one side makes them.
            if attempt == 0 || first.is_none() {
                first = Some(sides);
            }
            if !has_more || self.effort(definition) == Effort::Brief {
                break;
            }
        }
        self.unlike.add([left, right], Cause::Unproved);
        Ok(Ok(first.map_or(Finding::Doubt(String::new()), |sides| Finding::Unproved(sides.into()))))
    }

    /// Proves two sides again, with the worst that headers which were not found may hold.
    fn compare_warily(
        &mut self,
        definition: Definition<'a>,
        sides: &[Lowered; 2],
        plans: [Plan; 2],
    ) -> Result<Result<Finding, Reason>, Error> {
        let macros = reaches(sides, self.sources);
        let names: Vec<String> = macros.keys().take(MOST_NAMED).map(|name| format!("`{name}`")).collect();
        let lvalue = sides.iter().find_map(|side| side.doubtful_lvalue.as_ref());
        let risks = [
            (!names.is_empty()).then(|| {
                format!("a macro that was not found ({}) jumps, uses a local or spells its arguments", names.join(", "))
            }),
            lvalue.map(|text| format!("a type that was not found, as that of `{text}`, is volatile")),
        ];
        let risks: Vec<String> = risks.into_iter().flatten().collect();
        if risks.is_empty() {
            return Ok(Ok(Finding::Same));
        }
        let sides = self.lowered(definition, &mut plans.map(|plan| Plan { wary: Some(macros.clone()), ..plan }))?;
        let holds =
            values::prove([&sides[0].code, &sides[1].code], self.effort(definition), self.options, &self.budget);
        let cause = format!("it does the same unless {}", risks.join(", or "));
        Ok(holds.map(|holds| if holds { Finding::Same } else { Finding::Doubt(self.place(definition, &cause)) }))
    }

    fn compare_statements(&mut self, functions: [FunctionRef<'a>; 2]) -> Result<Finding, Error> {
        let outcome = abstraction::compare(functions, self.settings, self.options)?;
        if !outcome.verdict.is_equivalent() {
            return Ok(Finding::Literal(outcome.into()));
        }
        let (trees, changes) = (functions.into_iter().flat_map(FunctionRef::variants), self.changes);
        let unexplained =
            trees.clone().flat_map(|tree| &tree.unexplained).find(|name| changes.declarations.contains(*name));
        let changed = unexplained
            .map(String::as_str)
            .or_else(|| trees.flat_map(mentioned).find(|name| !self.are_alike([name; 2])));
        Ok(changed.map_or(Finding::Same, |name| {
            let cause = format!("the control flow is the same, but `{name}`, which it uses, has changed");
            Finding::Doubt(self.place(Definition::Functions(functions), &cause))
        }))
    }

    /// Lowers both sides, and again while that shows more static functions that must be inlined or were renamed.
    fn lowered(&mut self, definition: Definition<'a>, plans: &mut [Plan; 2]) -> Result<[Lowered; 2], Error> {
        loop {
            for [left, right] in self.alike.iter().filter(|[left, right]| left != right) {
                plans[1].keys.insert((*right).into(), (*left).into());
            }
            let side = |side: usize| {
                let found = match definition {
                    Definition::Functions(functions) => lower(functions[side], self.settings, &plans[side]),
                    Definition::Objects(names) => {
                        lower_object(self.sources[side], names[side], self.settings, &plans[side])
                    }
                };
                found.map_err(|error| error.on(Side::BOTH[side]))
            };
            let (sides, known) = ([side(0)?, side(1)?], self.alike.len());
            self.pair_renamed(&sides);
            if self.alike[known..].iter().any(|[left, right]| left != right) {
                continue;
            }
            let mut has_changed = false;
            for (side, name) in (0..2).flat_map(|side| {
                sides[side].uses.iter().filter(|each| each.1.calls > 0).map(move |each| (side, each.0))
            }) {
                // A callee that only this file defines says what the other side's call of it cannot.
                let is_defined_once =
                    self.sources[1 - side].function(name).is_none() && !sides[1 - side].uses.contains_key(name);
                let is_part =
                    self.part(side, name).is_some() || self.sources[side].function(name).is_some() && is_defined_once;
                let is_elsewhere = self.sources[1 - side].function(name).is_none()
                    && !is_defined_once
                    && plans[1 - side].is_decompiled[0];
                let can_be_inlined =
                    self.sources.iter().filter_map(|source| source.function(name)).all(FunctionRef::can_be_inlined);
                if is_part
                    && can_be_inlined
                    && !is_elsewhere
                    && !self.is_paired(side, name)
                    && (is_defined_once || self.is_worth_inlining(name, definition) && !self.are_alike([name; 2]))
                {
                    has_changed |= plans[0].inlined.insert(name.clone()) | plans[1].inlined.insert(name.clone());
                }
            }
            if !has_changed {
                return Ok(sides);
            }
        }
    }

    /// Whether a callee that differs is inlined. Its own line shows that it does, so a large one that only passes a
    /// change on, or whose caller has not changed, stays a call and makes that caller `unknown`.
    fn is_worth_inlining(&self, name: &str, caller: Definition<'a>) -> bool {
        let [Some(left), Some(right)] = self.sources.map(|source| source.function(name)) else { return true };
        let is_edited = self.changes.definitions.contains(name);
        let mut nodes = self.trees(caller, 1).into_iter().chain([right.usual()]).flat_map(Function::parts);
        is_edited && self.effort(caller) == Effort::Full
            || !self.have_one_shape(Definition::Functions([left, right]))
            || nodes.nth(MOST_FOR_CONTEXT).is_none()
    }

    fn is_paired(&self, side: usize, name: &str) -> bool {
        self.alike.iter().any(|pair| pair[side] == name)
    }

    /// Finds the static functions and objects that only one side has, and the other has under another name.
    fn pair_renamed(&mut self, sides: &[Lowered; 2]) {
        let lonely = |this: &Self, side: usize| {
            let other = this.sources[1 - side];
            let is_own = |name: &str| {
                this.sources[side].object(name).all(|object| object.traits.is_static)
                    && other.function(name).is_none()
                    && other.object(name).next().is_none()
            };
            let names = sides[side].uses.keys().filter(|name| {
                is_own(name) && !sides[1 - side].uses.contains_key(*name) && !this.is_paired(side, name)
            });
            names.filter_map(|name| Some(this.part(side, name)?.0)).take(MOST_CANDIDATES).collect::<Vec<_>>()
        };
        for left in lonely(self, 0) {
            for right in lonely(self, 1) {
                let is_addressed = sides[0].uses[left].is_addressed || sides[1].uses[right].is_addressed;
                if self.is_sole_match([left, right], is_addressed) && self.are_alike([left, right]) {
                    break;
                }
            }
        }
    }

    /// All users must agree on which is which, unless it is a function that is only called and has no state.
    /// So it needs the same position among those that only its side has.
    fn is_sole_match(&self, names: [&str; 2], is_addressed: bool) -> bool {
        let functions = [0, 1].map(|side| self.sources[side].function(names[side]));
        let has_state = |function: &FunctionRef| {
            function.variants().flat_map(|each| &each.variables).any(|variable| variable.storage == Storage::Static)
        };
        if functions.iter().flatten().any(|function| function.presence() != 1) {
            return false;
        }
        if functions.iter().all(|function| function.is_some_and(|function| !has_state(&function))) && !is_addressed {
            return true;
        }
        let [left, right] = [0, 1].map(|side| {
            let (unit, other) = (&self.sources[side].unit, self.sources[1 - side]);
            let all = if functions[side].is_some() { &unit.functions } else { &unit.objects };
            let mut lonely = all
                .iter()
                .filter(|each| other.function(&each.name).is_none() && other.object(&each.name).next().is_none());
            lonely.position(|each| each.name == names[side])
        });
        left == right
    }

    /// Adds the functions that one side calls more often than the other, or all small ones.
    fn inline_more(&self, sides: &[Lowered; 2], plans: &mut [Plan; 2], takes_small: bool) -> bool {
        let mut has_changed = false;
        for (side, (name, own)) in (0..2).flat_map(|side| sides[side].uses.iter().map(move |each| (side, each))) {
            let Some(function) =
                self.sources[side].function(name).filter(|function| own.calls > 0 && function.can_be_inlined())
            else {
                continue;
            };
            let calls = sides[1 - side].uses.get(name).map_or(0, |other| other.calls);
            let is_small = || function.is_static() && function.usual().parts().nth(SMALL).is_none();
            let can_match = self.sources[1 - side].function(name).map_or(calls == 0, FunctionRef::can_be_inlined);
            let is_renamed = self.alike.iter().any(|pair| pair[side] == name && pair[0] != pair[1]);
            if can_match && !is_renamed && (calls != own.calls || takes_small && is_small()) {
                has_changed |= plans[0].inlined.insert(name.clone()) | plans[1].inlined.insert(name.clone());
            }
        }
        has_changed
    }

    /// Why two definitions that do the same may still differ.
    fn doubt(&mut self, definition: Definition<'a>, sides: &[Lowered; 2], plans: &[Plan; 2]) -> Option<String> {
        let is_decompiled = plans[0].is_decompiled.contains(&true);
        let heads = [0, 1].map(|side| {
            let types = &self.sources[side].unit.types;
            let head = |tree: &Function| {
                let parameters = tree.variables.iter().filter(|variable| variable.storage == Storage::Parameter);
                let kinds = parameters
                    .enumerate()
                    .filter(|(_, each)| {
                        each.ty.is_float() || types.record(each.ty).is_some() || types.is_opaque(each.ty)
                    })
                    .map(|(index, each)| (index, types.digest(each.ty.plain())));
                let named = tree.variables.iter().filter(|variable| variable.storage == Storage::Parameter).count();
                let object = tree.variables.first().filter(|_| matches!(definition, Definition::Objects(_)));
                let alignment =
                    object.and_then(|object| types.layout(object.ty)).map(|layout| layout.1).filter(|&own| own > 8);
                (tree.traits.unexplained, kinds.collect::<Vec<_>>(), tree.is_variadic.then_some(named), alignment)
            };
            self.trees(definition, side).into_iter().map(head).collect::<BTreeSet<_>>()
        });
        if heads[0] != heads[1] && plans[0].is_decompiled[0] == plans[0].is_decompiled[1] {
            return Some(
                self.place(definition, "it does the same, but its attributes or the kinds of its parameters differ"),
            );
        }
        if let Some(name) = sides.iter().find_map(|side| side.guessed_noreturn.as_ref()) {
            let cause = format!(
                "it does the same if `{name}` does not return, as the decompiler says; pass --noreturn {name} if so"
            );
            return Some(self.place(definition, &cause));
        }
        if let Definition::Functions(functions) = definition
            && is_decompiled
            && !floats_match(functions)
        {
            return Some(self.place(definition, "it does the same, but a parameter is a float on only one side"));
        }
        for (side, (name, own)) in (0..2).flat_map(|side| sides[side].uses.iter().map(move |each| (side, each))) {
            let other = sides[1 - side].uses.get(name);
            if other
                .is_some_and(|other| !other.traits.is_empty() && !own.traits.is_empty() && other.traits != own.traits)
            {
                return Some(
                    self.place(
                        definition,
                        &format!("it does the same, but `{name}` is declared with other attributes"),
                    ),
                );
            }
            // What only one side names has been shown not to matter, and a decompiler's text need not define all that it uses.
            let is_shared = other.is_some() && !(is_decompiled && self.part(1 - side, name).is_none());
            if is_shared && !self.are_alike([name; 2]) {
                return Some(
                    self.place(definition, &format!("it does the same, but `{name}`, which it uses, has changed")),
                );
            }
        }
        let mut unexplained = sides.iter().flat_map(|side| &side.unexplained);
        let changed =
            unexplained.find(|name| self.changes.declarations.contains(*name) || !self.are_alike([name; 2]))?;
        Some(self.place(definition, &format!("`{changed}` has changed, and is named in text that has no model")))
    }
}
