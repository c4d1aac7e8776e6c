//! A C file as a part of a program, and its definitions.

use crate::body::Body;
use crate::hints::Hints;
use crate::lower::{Modes, lower_function, lower_object};
use crate::settings::Settings;
use crate::source::{FunctionRef, Source};
use katdiff_base::Error;
use katdiff_c_syntax::tree::{Function, Storage};
use katdiff_ir::{Origin, Semantics};
use std::hash::{Hash, Hasher};

#[derive(Clone, Copy)]
pub struct Module<'a> {
    pub source: &'a Source,
    pub settings: &'a Settings,
    /// Tells it from the program's other files. The two versions of a file have the same.
    pub key: &'a str,
}

/// A function, or an object at file scope.
#[derive(Clone, Copy)]
pub struct Symbol<'a> {
    pub module: Module<'a>,
    pub name: &'a str,
    /// `None` for an object.
    pub function: Option<FunctionRef<'a>>,
}

impl<'a> Module<'a> {
    pub fn symbol(self, name: &str) -> Option<Symbol<'a>> {
        self.source.function(name).map(|function| self.function(function)).or_else(|| self.object(name))
    }

    pub fn function(self, function: FunctionRef<'a>) -> Symbol<'a> {
        Symbol { module: self, name: function.name(), function: Some(function) }
    }

    pub fn object(self, name: &str) -> Option<Symbol<'a>> {
        Some(Symbol { module: self, name: &self.source.object(name).next()?.name, function: None })
    }
}

impl<'a> Symbol<'a> {
    /// One for each definition that some configuration gives it.
    pub fn trees(self) -> Vec<&'a Function> {
        self.function
            .map_or_else(|| self.module.source.object(self.name).collect(), |function| function.variants().collect())
    }

    /// Whether only its own file can name it, in some configuration.
    pub fn is_static(self) -> bool {
        self.trees().iter().any(|tree| tree.traits.is_static)
    }

    /// Whether it holds something from one call to the next, so that two copies of it differ from one.
    pub fn has_state(self) -> bool {
        let mut variables = self.trees().into_iter().flat_map(|tree| &tree.variables);
        self.function.is_none() || variables.any(|variable| variable.storage == Storage::Static)
    }
}

impl PartialEq for Symbol<'_> {
    fn eq(&self, other: &Self) -> bool {
        (self.name, self.module.key) == (other.name, other.module.key)
    }
}

impl Eq for Symbol<'_> {}

impl Hash for Symbol<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

impl katdiff_ir::Symbol for Symbol<'_> {
    type Hints = Hints;
    type Body = Body;

    fn neighbour(self, name: &str) -> Option<Self> {
        self.module.symbol(name)
    }

    fn has_unread_neighbour(self, name: &str) -> bool {
        self.module.source.unit.unread.contains(name)
    }

    fn lower(self, semantics: Semantics, origin: Origin, hints: &Hints) -> Result<Body, Error> {
        let modes = Modes { settings: self.module.settings, semantics, origin, hints };
        Ok(match self.function {
            Some(function) => lower_function(function, modes),
            None => lower_object(self.module.source, self.name, modes),
        })
    }
}
