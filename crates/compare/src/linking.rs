//! Makes one piece of code of each side of a comparison, in which one key stands for the same thing on both.

use crate::adapters;
use crate::hints::{borrowed, clearings};
use crate::interfaces::users;
use crate::matching::Matching;
use katdiff_c_lower::{Body, Hints, Module, Reach, Symbol, Use, value_type};
use katdiff_core::{Error, Side};
use katdiff_ir::code::{Code, Instruction, Term};
use katdiff_ir::{Function, Inlined, Origin, Policy, Program, Semantics, StaticLocal};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use std::rc::Rc;

/// A body's use of a function or an object that is still there after inlining.
pub(crate) struct Reference<'a> {
    pub user: Symbol<'a>,
    pub name: String,
    pub usage: Use,
}

/// All uses of one key.
#[derive(Default)]
pub(crate) struct References<'a> {
    pub calls: usize,
    /// There is at least one.
    pub all: Vec<Reference<'a>>,
}

pub(crate) struct Linked<'a> {
    pub code: Code,
    /// The definition itself, and then those that are inlined in it.
    pub bodies: Vec<(Symbol<'a>, Rc<Body>)>,
    pub references: BTreeMap<String, References<'a>>,
    /// A function that is taken not to return on a decompiler's word alone.
    pub guessed_noreturn: Option<String>,
}

/// Two definitions with their programs, and the callees that are inlined in them so far.
pub(crate) struct Linker<'m, 'a> {
    pub roots: [Symbol<'a>; 2],
    pub programs: [Program<'m, Symbol<'a>>; 2],
    /// By their keys, for both sides.
    pub inlined: FxHashSet<String>,
    matching: &'m Matching<'a>,
}

struct Keys<'k, 'a> {
    linker: &'k Linker<'k, 'a>,
    side: usize,

    /// For the right side, the definitions that do the same as one of the left.
    pairs: &'k [[Symbol<'a>; 2]],
}

impl<'a> Keys<'_, 'a> {
    /// Whether a definition is static, and not one that the other side's files all know by its name.
    fn is_private(&self, side: usize, symbol: Symbol<'a>) -> bool {
        let matching = self.linker.matching;
        let is_external = |other: Symbol<'a>| {
            !other.is_static() && matching.may_change_linkage(if side == 0 { [symbol, other] } else { [other, symbol] })
        };
        symbol.is_static() && !matching.counterpart(side, symbol.module).symbol(symbol.name).is_some_and(is_external)
    }

    /// Most keys are plain names. Only what another file keeps to itself, or has under the name of a static of this one,
    /// needs more.
    fn own(&self, module: Module, name: &str, is_static: bool) -> String {
        let [left, right] = self.linker.roots.map(|root| root.module);
        let is_hidden = || [left, right].iter().any(|root| root.symbol(name).is_some_and(Symbol::is_static));
        match is_static {
            _ if module.key == left.key && left.key == right.key => name.into(),
            true => format!("{name} in {}", module.key),
            false if left.key == right.key && is_hidden() => format!("{name} elsewhere"),
            false => name.into(),
        }
    }
}

impl<'a> Policy<Symbol<'a>> for Keys<'_, 'a> {
    fn key(&self, user: Symbol<'a>, name: &str) -> String {
        let own = user.module.symbol(name).filter(|&symbol| self.is_private(self.side, symbol));

        let is_meant = |right: Symbol<'a>| right.name == name && own.map_or(!right.is_static(), |own| own == right);
        match self.pairs.iter().find(|pair| is_meant(pair[1])) {
            Some([left, _]) => self.own(left.module, left.name, self.is_private(0, *left)),
            None => self.own(user.module, name, own.is_some()),
        }
    }

    fn inlines(&self, key: &str) -> bool {
        self.linker.inlined.contains(key)
    }
}

impl<'a> Linked<'a> {
    fn new(Inlined { code, bodies }: Inlined<Symbol<'a>>, keys: &dyn Policy<Symbol<'a>>) -> Self {
        let mut references = BTreeMap::<String, References>::new();
        for (user, body) in &bodies {
            for (name, usage) in &body.uses {
                let reference = Reference { user: *user, name: name.clone(), usage: usage.clone() };
                references.entry(keys.key(*user, name)).or_default().all.push(reference);
            }
        }
        for (instruction, _) in &code.instructions {
            if let Instruction::Call(call) = instruction
                && let Term::Address(callee) = code.term(call.callee).0
                && let Some(own) = references.get_mut(&code.objects[callee].key)
            {
                own.calls += 1;
            }
        }
        references.retain(|key, own| !keys.inlines(key) || own.calls > 0 || own.is_addressed());
        Linked { code, bodies, references, guessed_noreturn: None }
    }

    pub fn function(&self) -> &Function {
        &self.bodies[0].1.function
    }
}

impl References<'_> {
    pub fn is_addressed(&self) -> bool {
        self.all.iter().any(|reference| reference.usage.is_addressed)
    }
}

impl<'m, 'a> Linker<'m, 'a> {
    pub fn new(matching: &'m Matching<'a>, roots: [Symbol<'a>; 2]) -> Self {
        let origins = matching.settings.origins(roots.map(|root| root.module.source));
        let semantics = if origins.contains(&Origin::Decompiler) { Semantics::Decompiled } else { Semantics::Source };
        let programs = [0, 1].map(|side| {
            let functions = roots[side].function.zip(roots[1 - side].function);
            let hints = functions.map_or_else(Hints::default, |(own, other)| borrowed(own, origins[side], other));
            // What `memset` cleared, an initialiser in its place may not.
            let leaves_padding =
                side == 1 && semantics == Semantics::Source && clearings(roots[1]) < clearings(roots[0]);
            let hints = Hints { leaves_padding, ..hints };
            Program::new(semantics, origins[side], hints)
                .with_loader(Box::new(move |name| matching.definitions(side, name)))
        });
        Linker { roots, programs, inlined: FxHashSet::default(), matching }
    }

    /// From now on, the macros that were not found use all this, and the types that were not found are `volatile`.
    pub fn in_worst_case(self, macros: &BTreeMap<String, Reach>) -> Self {
        let worst = |hints| Hints { worst_case: Some(macros.clone()), ..hints };
        Linker { programs: self.programs.map(|program| program.with_hints(worst)), ..self }
    }

    /// `pairs` are the definitions that are known to do the same.
    pub fn link(&self, pairs: &[[Symbol<'a>; 2]]) -> Result<[Linked<'a>; 2], Error> {
        let bodies = [0, 1].map(|side| {
            let body = self.programs[side].body(self.roots[side])?;
            body.error.clone().map_or(Ok(body), |error| Err(error.on(Side::BOTH[side])))
        });
        let [left, right] = bodies;
        // Where both sides lack it there is nothing to compare, and the agenda reports an object that only one lacks.
        let is_present = left?.function.presence == right?.function.presence || self.roots[0].function.is_none();
        let side = |side: usize| {
            let keys = Keys { linker: self, side, pairs: if side == 1 { pairs } else { &[] } };
            Ok::<_, Error>(Linked::new(self.programs[side].inline(self.roots[side], is_present, &keys)?, &keys))
        };
        Ok([side(0)?, side(1)?])
    }

    /// The static locals that only the function itself can reach: its own, and those of a helper that only it calls and
    /// that only its side has.
    fn private_locals(&self, side: usize, linked: &Linked<'a>) -> Vec<StaticLocal> {
        let (root, mut locals) = (self.roots[side], linked.function().static_locals.clone());
        for (helper, body) in linked.bodies[1..].iter().filter(|each| !each.1.function.static_locals.is_empty()) {
            let is_private = helper.is_static()
                && helper.module.key == root.module.key
                && self.matching.namesake(side, *helper).is_none()
                && users(helper.name, &root.module.source.unit).all(|user| user.name == root.name)
                && linked.references.values().flat_map(|own| &own.all).all(|reference| reference.name != helper.name);
            for local in body.function.static_locals.iter().filter(|_| is_private) {
                let key =
                    local.object.map(|object| format!("{} of {}", body.function.code.objects[object].key, helper.name));
                let object = key.and_then(|key| linked.code.objects.position(|object| object.key == key));
                locals.push(StaticLocal { object, ..local.clone() });
            }
        }
        locals
    }

    /// Makes the two sides ready for the prover.
    pub fn finish(&self, sides: &mut [Linked<'a>; 2]) {
        self.adapt(sides);
        sides.iter_mut().for_each(|side| side.code.tidy());
    }

    /// Gives what the two sides share the same form on both.
    pub fn adapt(&self, sides: &mut [Linked<'a>; 2]) {
        let locals = [0, 1].map(|side| self.private_locals(side, &sides[side]));
        let bodies = sides.each_ref().map(|side| side.bodies[0].1.clone());
        for (side, Linked { code, guessed_noreturn, .. }) in sides.iter_mut().enumerate() {
            adapters::match_static_locals(code, &locals[side], &locals[1 - side]);
            if let Some(other) = self.roots[1 - side].function.filter(|_| code.semantics == Semantics::Decompiled) {
                let (tree, is_decompiled) = (other.usual(), code.origin == Origin::Decompiler);
                adapters::pass_in_registers(
                    code,
                    &bodies[side].function,
                    &adapters::in_register_order(&bodies[1 - side].function),
                );
                if is_decompiled && self.programs[1 - side].origin == Origin::Source {
                    adapters::narrow_result(code, &value_type(tree.returns, &other.unit().types));
                }
                let endings =
                    tree.globals.iter().filter(|global| global.traits.is_some_and(|traits| traits.does_not_return));
                let ended = adapters::end_at_calls(code, &Vec::from_iter(endings.map(|global| global.name.as_str())));
                // For the source it is only the decompiler's guess, and a wrong one drops code.
                *guessed_noreturn = ended.filter(|_| !is_decompiled);
            }
        }
    }
}
