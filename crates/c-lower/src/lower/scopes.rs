//! Where variables live, and what happens when their scopes are entered and left.

use super::state::{Ending, Home, Label, Lowering, Place, Scope};
use katdiff_c_syntax::Digest;
use katdiff_c_syntax::tree::{Expr, ExprId, Function, Name, Part, Stmt, StmtId, Storage, Unary};
use katdiff_core::input::deeper;
use katdiff_ir::code::{Effect, Instruction, ObjectId, Passed, Storage as ObjectStorage};
use katdiff_ir::{Int, Operator, StaticLocal};

/// The variable that an lvalue is, or is a part of.
pub(super) fn root(function: &Function, mut id: ExprId) -> Option<u32> {
    loop {
        match function[id] {
            Expr::Local(variable) => return Some(variable),
            Expr::Member(inner, _) => id = inner,
            _ => return None,
        }
    }
}

impl Lowering<'_> {
    /// Looks through the function once: for the variables that need an address, for effects, and for labels.
    pub(super) fn survey(&mut self) {
        let function = self.frame.function;
        let resumes = function.globals.iter().any(|global| {
            global.traits.is_some_and(|traits| traits.returns_twice) || katdiff_ir::library::returns_twice(&global.name)
        });
        let needs_memory = function.variables.iter().map(|variable| {
            let is_special = (variable.ty.is_volatile() || resumes) && !self.is_skeleton();
            is_special || variable.decoration.is_some() || self.is_aggregate(variable.ty)
        });
        self.frame.is_in_memory = needs_memory.collect();
        let mut is_assigned: Vec<bool> =
            function.variables.iter().map(|variable| variable.storage == Storage::Parameter).collect();
        self.visit(Part::Stmt(function.body), &mut is_assigned, &mut 0);
        self.frame.is_unset = is_assigned.iter().map(|&is_assigned| !is_assigned).collect();
        for (index, variable) in (0..).zip(&function.variables) {
            // It may be an array, such as a `jmp_buf`.
            self.frame.is_in_memory[index as usize] |=
                self.types.is_opaque(variable.ty) && !is_assigned[index as usize];
            // A second return finds each variable as the run has left it, so every call may see them all.
            if resumes && !self.is_skeleton() && variable.storage != Storage::Static && !variable.name.is_empty() {
                let (name, key) = (
                    &variable.name,
                    format!(
                        "{} {} {}",
                        function.name,
                        variable.name,
                        function.variables[..index as usize].iter().filter(|each| each.name == variable.name).count()
                    ),
                );
                self.frame.homes[index as usize] =
                    Some(Home::Object(self.object(name, key, ObjectStorage::Global(None))));
            }
        }
    }

    /// Whether the part has effects.
    fn visit(&mut self, part: Part, is_assigned: &mut [bool], labels: &mut u32) -> bool {
        let (function, first_label) = (self.frame.function, *labels);
        let mut has_effects = false;
        function.for_children(part, |child| has_effects |= deeper(|| self.visit(child, is_assigned, labels)));
        match part {
            Part::Expr(id) => {
                match function[id] {
                    Expr::Unary(Unary::Address, whole) | Expr::Member(whole, _) => {
                        root(function, whole)
                            .into_iter()
                            .for_each(|variable| self.frame.is_in_memory[variable as usize] = true);
                    }
                    Expr::Index(base, _)
                        if let Expr::Local(variable) = function[base]
                            && self.types.is_opaque(function.ty(base)) =>
                    {
                        self.frame.is_in_memory[variable as usize] |= self.types.size(function.ty(base)).is_some();
                    }
                    Expr::Literal(variable, _) => {
                        (self.frame.is_in_memory[variable as usize], is_assigned[variable as usize]) = (true, true)
                    }
                    Expr::Assign(_, target, _) | Expr::Step(_, target, _)
                        if let Expr::Local(variable) = function[target] =>
                    {
                        is_assigned[variable as usize] = true
                    }
                    _ => {}
                }
                has_effects |= matches!(
                    function[id],
                    Expr::Assign(..) | Expr::Step(..) | Expr::Call(..) | Expr::Block(_) | Expr::Literal(..)
                ) || function.ty(id).is_volatile()
                    || matches!(function[id], Expr::Binary(Operator::Div | Operator::Rem, _, divisor) if !matches!(function[divisor], Expr::Number(1..)));
                if has_effects && !self.is_skeleton() {
                    self.frame.effectful.insert(id);
                }
            }
            Part::Stmt(id) => match function[id] {
                Stmt::Declare(variable, Some(value)) => {
                    is_assigned[variable as usize] |=
                        !matches!(function[value], Expr::Fill(_) | Expr::Opaque(..) | Expr::String(_))
                }
                Stmt::Label(name) => (_, *labels) = (self.frame.label_positions.insert(name, *labels), *labels + 1),
                Stmt::Case(..) | Stmt::Default => *labels += 1,
                Stmt::Expr(_) | Stmt::Declare(..) | Stmt::Return(_) => {}
                _ if *labels > first_label => _ = self.frame.block_labels.insert(id, first_label..*labels),
                _ => {}
            },
        }
        has_effects
    }

    pub(super) fn home(&mut self, index: u32) -> Home {
        if let Some(home) = self.frame.homes[index as usize] {
            return home;
        }
        let variable = &self.frame.function.variables[index as usize];
        let home = if variable.storage == Storage::Static {
            Home::Object(self.static_object(index))
        } else if self.frame.is_in_memory.get(index as usize) == Some(&true) {
            Home::Object(self.slot(&variable.name, variable.ty))
        } else {
            Home::Variable(self.code.add_variable(&variable.name, self.machine_type(variable.ty).unwrap_or(Int::U64)))
        };
        *self.frame.homes[index as usize].insert(home)
    }

    fn initialiser(&self, index: u32) -> Option<ExprId> {
        let function = self.frame.function;
        function.parts().find_map(|part| match part {
            Part::Stmt(id)
                if let Stmt::Declare(declared, value) = function[id]
                    && declared == index =>
            {
                value
            }
            _ => None,
        })
    }

    fn static_identity(&self, index: u32, depth: u32) -> Digest {
        const DEEPEST: u32 = 4;
        let function = self.frame.function;
        let variable = &function.variables[index as usize];
        let value = self
            .initialiser(index)
            .filter(|&value| function.constant(value, self.types).is_none_or(|constant| constant.0 != 0))
            .zip(self.source)
            .map(|(value, source)| {
                let inner = |other: u32| {
                    Digest::of((
                        &function.variables[other as usize].name,
                        function.variables[..other as usize]
                            .iter()
                            .filter(|each| each.name == function.variables[other as usize].name)
                            .count(),
                        (depth < DEEPEST && other != index).then(|| self.static_identity(other, depth + 1)),
                    ))
                };
                function.digest(value, self.types, &source.unit.conditions, &inner)
            });
        Digest::of((self.types.digest(variable.ty), &variable.decoration, value))
    }

    /// Adds the variant's static locals to the function's.
    pub(super) fn list_static_locals(&mut self) {
        for (index, variable) in
            (0..).zip(&self.frame.function.variables).filter(|each| each.1.storage == Storage::Static)
        {
            let object =
                if let Some(Home::Object(object)) = self.frame.homes[index as usize] { Some(object) } else { None };
            let (name, identity) = (variable.name.clone(), self.static_identity(index, 0).to_string());
            self.body.function.static_locals.push(StaticLocal { name, identity, object });
        }
    }

    fn static_object(&mut self, index: u32) -> ObjectId {
        let (function, identity) = (self.frame.function, self.static_identity(index, 0));
        let variable = &function.variables[index as usize];
        let is_alike = |&other: &u32| {
            let earlier = &function.variables[other as usize];
            earlier.storage == Storage::Static
                && earlier.name == variable.name
                && self.static_identity(other, 0) == identity
        };
        let key = StaticLocal::key(&identity.to_string(), &variable.name, (0..index).filter(is_alike).count());
        let is_constant = variable.ty.is_const() && !variable.ty.is_volatile();
        let value = self.initialiser(index).map(|value| (function, value));
        let storage = if is_constant {
            self.constant_storage(&variable.name, variable.ty, value)
        } else {
            value.into_iter().for_each(|value| self.note_first_value(&key, variable.ty, value));
            ObjectStorage::Global(None)
        };

        self.object(&variable.name, key, storage)
    }

    pub(super) fn place_of(&mut self, variable: u32) -> Place {
        match self.home(variable) {
            Home::Variable(variable) => Place::Variable(variable),
            Home::Object(object) => Place::at(self.address(object)),
        }
    }

    /// Opens a scope, for a statement or for the parameters.
    pub(super) fn open_scope(&mut self, owner: Option<StmtId>) {
        let labels =
            owner.map_or(0..u32::MAX, |owner| self.frame.block_labels.get(&owner).cloned().unwrap_or_default());
        self.frame.scopes.push(Scope { endings: Vec::new(), labels, visible: self.frame.visible.len() });
    }

    pub(super) fn close_scope(&mut self) {
        self.end_scopes(self.frame.scopes.len() - 1, |_| true);
        let outer = self.frame.scopes.pop().map_or(0, |scope| scope.visible);
        self.frame.visible.truncate(outer);
    }

    /// Notes what ends with the current scope of the variables that a statement of it declares.
    pub(super) fn foresee(&mut self, id: StmtId) {
        let function = self.frame.function;
        match function[id] {
            Stmt::Only(_, inner) => deeper(|| self.foresee(inner)),
            Stmt::Sequence(items) => function[items].iter().for_each(|&item| deeper(|| self.foresee(item))),
            Stmt::Declare(index, _) if function.variables[index as usize].storage != Storage::Static => {
                let can_be_skipped = self.frame.scopes.last().is_some_and(|scope| !scope.labels.is_empty());
                match self.home(index) {
                    Home::Variable(variable) if can_be_skipped => self.add_ending(Ending::Unset(variable)),
                    Home::Variable(_) => {}
                    Home::Object(slot) => {
                        self.end_with_scope(slot);
                        if can_be_skipped && matches!(self.code.objects[slot].storage, ObjectStorage::Slot(_)) {
                            self.emit(Instruction::Begin(slot));
                        }
                    }
                }
                if function.variables[index as usize].decoration.is_some() {
                    let (flag, zero) = (self.temporary(Int::I32), self.code.constant(0, Int::I32));
                    self.emit(Instruction::Assign(flag, zero));
                    self.add_ending(Ending::Cleanup(index, flag));
                }
            }
            _ => {}
        }
    }

    fn add_ending(&mut self, ending: Ending) {
        self.frame.scopes.last_mut().into_iter().for_each(|scope| scope.endings.push(ending));
    }

    pub(super) fn end_with_scope(&mut self, object: ObjectId) {
        if matches!(self.code.objects[object].storage, ObjectStorage::Slot(_)) {
            self.add_ending(Ending::End(object));
        }
    }

    /// Starts the life of a variable.
    pub(super) fn begin(&mut self, index: u32) -> Place {
        let is_parameter = self.frame.function.variables[index as usize].storage == Storage::Parameter;
        self.frame.visible.extend(is_parameter.then_some(index));
        // Where a jump can lead to its declaration again, it is still the same object.
        let may_live = self.frame.scopes.last().is_some_and(|scope| !scope.labels.is_empty()) && !is_parameter;
        match self.home(index) {
            Home::Variable(_) if is_parameter => {}
            Home::Object(_) if may_live => {}
            Home::Variable(variable) => self.emit(Instruction::Unset(variable)),
            Home::Object(slot) if matches!(self.code.objects[slot].storage, ObjectStorage::Slot(_)) => {
                self.emit(Instruction::Begin(slot));
                if is_parameter {
                    self.end_with_scope(slot);
                }
            }
            Home::Object(_) => {}
        }
        self.place_of(index)
    }

    pub(super) fn declare(&mut self, index: u32, value: Option<ExprId>) {
        let function = self.frame.function;
        let variable = &function.variables[index as usize];
        self.frame.visible.extend((!variable.name.is_empty() && !self.is_skeleton()).then_some(index));
        self.body.unexplained.extend(
            variable
                .decoration
                .iter()
                .flat_map(|text| text.split(|c: char| !c.is_alphanumeric() && c != '_'))
                .map(String::from),
        );
        if variable.storage == Storage::Static {
            self.frame
                .static_values
                .extend(value.filter(|_| variable.decoration.is_none()).map(|value| (index, value)));
            for id in value.into_iter().flat_map(|value| function.exprs_in(Part::Expr(value))) {
                if let Expr::Global(global) = function[id] {
                    self.note_use(&function.globals[global as usize]).is_addressed = true;
                }
            }
            return;
        }
        let place = if value.is_some() && matches!(self.home(index), Home::Variable(_)) {
            self.place_of(index)
        } else {
            self.begin(index)
        };
        if let Some(value) = value {
            self.initialise(place, variable.ty, value);
            self.touch("a volatile write", place, variable.ty);
        }
        if self.types.is_array(variable.ty)
            && self.types.size(variable.ty).is_none()
            && let Place::Memory { address, .. } = place
        {
            // The size of a variable array is part of what a callee may rely on.
            let size = self.size(variable.ty);
            if value.is_none() && !self.is_skeleton() {
                self.store_blob(Place::at(address), variable.ty, size, None);
            }
        }
        let flag =
            self.frame.scopes.last().into_iter().flat_map(|scope| &scope.endings).find_map(|ending| match *ending {
                Ending::Cleanup(own, flag) if variable.decoration.is_some() && own == index => Some(flag),
                _ => None,
            });
        if let Some(flag) = flag {
            let one = self.code.constant(1, Int::I32);
            self.emit(Instruction::Assign(flag, one));
        }
    }

    /// Ends the scopes from the innermost down to the one at `depth`.
    fn end_scopes(&mut self, depth: usize, selects: fn(Ending) -> bool) {
        let endings: Vec<Ending> = self.frame.scopes[depth..]
            .iter()
            .flat_map(|scope| &scope.endings)
            .copied()
            .filter(|&ending| selects(ending))
            .collect();
        for ending in endings.into_iter().rev() {
            match ending {
                Ending::Unset(variable) => _ = self.code.instructions.push((Instruction::Unset(variable), 0)),
                Ending::End(slot) => self.emit(Instruction::End(slot)),
                Ending::Cleanup(index, flag) => {
                    let (variable, is_reached) = (&self.frame.function.variables[index as usize], self.code.read(flag));
                    let (name, Place::Memory { address, .. }) =
                        (variable.decoration.as_deref().unwrap_or_default(), self.place_of(index))
                    else {
                        continue;
                    };
                    self.only_if(is_reached, |this| this.event(name, &[(address, Passed::Exactly)], &[], Effect::Any));
                }
            }
        }
    }

    /// What must run before the function returns.
    pub(super) fn clean_up(&mut self) {
        self.end_scopes(0, |ending| matches!(ending, Ending::Cleanup(..)));
    }

    /// Ending a thread runs the cleanups on its stack, but only in a build with `-fexceptions`.
    pub(super) fn unwind_for(&mut self, callee: &str) {
        let mut endings = self.frame.scopes.iter().flat_map(|scope| &scope.endings);
        if matches!(callee, "pthread_exit" | "thrd_exit") && endings.any(|each| matches!(each, Ending::Cleanup(..))) {
            self.event("the cleanups that unwinding may run", &[], &[], Effect::Any);
            self.clean_up();
        }
    }

    pub(super) fn leave_to(&mut self, target: Label, depth: usize) {
        let line = self.line;
        self.end_scopes(depth, |_| true);
        self.line = line;
        self.emit(Instruction::Jump(target));
    }

    pub(super) fn go_to(&mut self, name: Name) {
        let (fresh, line) = (self.label(), self.line);
        let label = self.frame.named.entry(name).or_default();
        label.first_use = if label.entry.is_none() { line } else { label.first_use };
        let (target, position) =
            (*label.entry.get_or_insert(fresh), self.frame.label_positions.get(&name).copied().unwrap_or(0));
        let is_backward = !self.frame.named[&name].definitions.is_empty();
        let depth = self.frame.scopes.partition_point(|scope| scope.labels.contains(&position));
        if is_backward
            && self.frame.scopes[..depth]
                .iter()
                .flat_map(|scope| &scope.endings)
                .any(|ending| matches!(ending, Ending::Cleanup(..)))
        {
            self.stuck("a jump back in the scope of a variable with an attribute");
        }
        self.leave_to(target, depth);
    }
}
