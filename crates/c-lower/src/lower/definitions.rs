//! Whole definitions, with their variants under open conditionals.

use super::functions::signature;
use super::library;
use super::state::{Counts, Exit, Frame, Home, Lowering, Modes, Place};
use crate::body::Body;
use crate::hints::Hints;
use crate::settings::Settings;
use crate::source::{FunctionRef, Source};
use katdiff_base::Error;
use katdiff_c_syntax::PresenceCondition;
use katdiff_c_syntax::tree::{Expr, Function, Part, Stmt};
use katdiff_c_syntax::types::Types;
use katdiff_ir::code::{Code, Effect, Instruction, Passed, Storage as ObjectStorage};
use katdiff_ir::{IndexVec, Origin, Presence, Semantics, Variant};
use rustc_hash::FxHashMap;

pub(crate) fn lower_function(function: FunctionRef, modes: Modes) -> Body {
    let (source, declarations) = (function.source, &modes.hints.declarations);
    let mut globals = function.variants().flat_map(|tree| &tree.globals);
    if !globals.any(|global| global.traits.is_none() && declarations.contains_key(&global.name)) {
        return Lowering::run(
            Some(source),
            &source.unit.types,
            &Vec::from_iter(function.variants()),
            modes,
            Lowering::entry,
        );
    }
    let mut types = source.unit.types.clone();
    let trees: Vec<Function> = function.variants().map(|tree| retyped(tree, &mut types, modes.hints)).collect();
    Lowering::run(Some(source), &types, &Vec::from_iter(&trees), modes, Lowering::entry)
}

/// A hint gives a function its type and nothing else, so it is still taken for the library's if it has such a name.
fn retyped(tree: &Function, types: &mut Types, hints: &Hints) -> Function {
    let mut new = tree.retyped(types, &|name, types| Some(hints.declarations.get(name)?.in_table(types)));
    for id in tree.exprs_in(Part::Stmt(tree.body)) {
        if let Expr::Global(index) = tree[id]
            && types.is_function(new.ty(id))
        {
            new.globals[index as usize].traits = tree.globals[index as usize].traits;
        }
    }
    new
}

/// A tree of integers and primitives alone, which needs no table of types. Its result is not compared.
pub(crate) fn skeleton(function: &Function, path: &str) -> Result<Code, Error> {
    let (settings, hints) = (&Settings::default(), &Hints::default());
    let modes = Modes { settings, semantics: Semantics::Skeleton, origin: Origin::Source, hints };
    let Body { function, error, .. } = Lowering::run(None, &Types::default(), &[function], modes, |this| {
        this.code.files.push((this.code.end(), path.into()));
        this.entry()
    });
    let mut code = function.code;
    code.drop_result();
    code.tidy();
    error.map_or(Ok(code), Err)
}

/// A function that gives an object its first value, and shows its size.
pub(crate) fn lower_object(source: &Source, name: &str, modes: Modes) -> Body {
    // A definition without an initialiser only counts where there is none with one.
    let mut trees: Vec<&Function> = source.object(name).collect();
    trees.sort_by_key(|object| !matches!(object[object.body], Stmt::Declare(_, Some(_))));
    Lowering::run(Some(source), &source.unit.types, &trees, modes, |this| {
        let function = this.frame.function;
        // Its compound literals live as long as it does.
        for (index, home) in this.frame.homes.clone().into_iter().enumerate().skip(1) {
            this.frame.homes[index] = home.or_else(|| {
                Some(Home::Object(this.object(
                    "a compound literal",
                    format!("literal {index}"),
                    ObjectStorage::Global(None),
                )))
            });
        }
        let (ty, object) =
            (function.variables[0].ty, this.object(name, "the object".into(), ObjectStorage::Global(None)));
        let (address, size) = (this.address(object), this.size(ty));
        match function[function.body] {
            Stmt::Declare(_, Some(value)) => this.initialise(Place::at(address), ty.plain(), value),
            _ => this.zero(address, ty),
        }
        this.emit(Instruction::Return(Some((size, Passed::Exactly))));
    })
}

impl<'a> Frame<'a> {
    fn new(function: &'a Function) -> Self {
        Frame {
            function,
            homes: vec![None; function.variables.len()],
            is_in_memory: Vec::new(),
            is_unset: Vec::new(),
            static_values: FxHashMap::default(),
            effectful: Default::default(),
            call_types: FxHashMap::default(),
            named: FxHashMap::default(),
            label_positions: FxHashMap::default(),
            block_labels: FxHashMap::default(),
            exits: [Exit::Nowhere; 2],
            switches: Vec::new(),
            scopes: Vec::new(),
            visible: Vec::new(),
            within: Vec::new(),
        }
    }
}

impl<'a> Lowering<'a> {
    /// Lowers each tree for the configurations that have it. `body` must not fall through.
    fn run(
        source: Option<&'a Source>,
        types: &'a Types,
        trees: &[&'a Function],
        modes: Modes<'a>,
        mut body: impl FnMut(&mut Self),
    ) -> Body {
        let Modes { settings, semantics, origin, hints } = modes;
        let (byte_arguments, constants) = (settings.byte_arguments, settings.constants.clone());
        let mut this = Lowering {
            source,
            types,
            settings,
            hints,
            code: Code {
                target: types.model().target,
                semantics,
                origin,
                byte_arguments,
                constants,
                ..Code::default()
            },
            body: Body::new(katdiff_ir::Function::new(&trees[0].name, Code::default())),
            frame: Frame::new(trees[0]),
            line: 0,
            labels: IndexVec::new(),
            counts: Counts::default(),
            objects: FxHashMap::default(),
            conditions: FxHashMap::default(),
        };
        this.body.function.presence = this.presence(trees);
        let is_whole = this.body.function.presence == Presence::ALWAYS || this.is_skeleton();
        for (index, &tree) in trees.iter().enumerate() {
            this.variant(
                tree,
                if index + 1 == trees.len() && is_whole { PresenceCondition::ALWAYS } else { tree.when },
                &mut body,
            );
        }
        (this.line, this.body.function.absence) = (trees[0].lines.0, Some(this.code.end()));
        this.event("a configuration that lacks it", &[], &[], Effect::Ends);
        for (instruction, _) in &mut this.code.instructions {
            instruction.targets_mut(|label| *label = this.labels[*label]);
        }
        this.body.function.code = this.code;
        this.body
    }

    fn presence(&self, trees: &[&Function]) -> Presence {
        let parts = trees.iter().map(|tree| tree.when);
        self.source.map_or(Presence::ALWAYS, |source| Presence(source.unit.conditions.fingerprint_of_parts(parts)))
    }

    /// `when` are the configurations that reach it, of those that the earlier variants have left.
    fn variant(&mut self, function: &'a Function, when: PresenceCondition, body: &mut impl FnMut(&mut Self)) {
        (self.frame, self.line) = (Frame::new(function), function.lines.0);
        let path = self.source.map(|source| &source.unit.files[function.file].path);
        if let Some(path) = path.filter(|&path| self.code.files.last().is_none_or(|last| last.1 != *path)) {
            self.code.files.push((self.code.end(), path.clone()));
        }
        let ([next, start], guard) =
            ([(); 2].map(|()| self.label()), (when != PresenceCondition::ALWAYS).then(|| self.code.end()));
        if guard.is_some() {
            let cond = self.condition(when);
            self.fork(cond, [next, start]);
        }
        self.put(start);
        let variant = Variant {
            signature: signature(function, self.types),
            presence: self.presence(&[function]),
            guard,
            entry: self.code.end(),
            attributes: function.traits.unexplained.map(|attributes| attributes.to_string()),
            returned_record: self.returned_record(),
        };
        self.body.function.variants.push(variant);
        self.survey();
        if self.is_against_machine_code() {
            self.type_calls();
        }
        self.obstacles();
        body(self);
        self.resolve_labels();
        self.list_static_locals();
        self.put(next);
    }

    fn obstacles(&mut self) {
        let function = self.frame.function;
        self.doubt_linking(&function.name, function.traits);
        self.body.unexplained.extend(function.unexplained.iter().cloned());
        for global in function.globals.iter().filter(|global| function.unexplained.contains(&global.name)) {
            self.body.uses.entry(global.name.clone()).or_default().is_addressed = true;
        }
        if let Some(fault) = &function.fault {
            self.line = fault.line;
            self.stuck_on(&fault.message);
            self.body.error.get_or_insert(fault.clone());
        }
        if let Some(global) = function.globals.iter().find(|global| library::uses_float_environment(&global.name)) {
            self.stuck(&format!("what `{}` has to do with arithmetic", global.name));
        }
        for (when, obstacle) in &function.obstacles {
            let cond = self.condition(if *when == function.when { PresenceCondition::ALWAYS } else { *when });
            self.line = obstacle.line;
            self.only_if(cond, |this| _ = this.stuck_on(&obstacle.message));
        }
        self.line = function.lines.0;
    }
}
