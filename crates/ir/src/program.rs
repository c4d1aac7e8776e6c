//! One side of a comparison: all its definitions, whose bodies are lowered when they are first needed.

use crate::function::Function;
use crate::semantics::{Origin, Semantics};
use katdiff_base::Error;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::hash::Hash;
use std::rc::Rc;

/// A front end's handle for one definition. It lowers that definition alone, and knows nothing of the other side.
pub trait Symbol: Copy + Eq + Hash {
    /// Facts that the definition lacks and its lowering needs, such as the types of names that a decompiler left out.
    type Hints;
    /// The function, with whatever else the front end has to say of it.
    type Body: AsRef<Function>;

    /// The definition of a name in the file that has this one.
    fn neighbour(self, name: &str) -> Option<Self>;

    /// Whether that file has a definition of the name which was not read.
    fn has_unread_neighbour(self, _name: &str) -> bool {
        false
    }

    /// # Errors
    ///
    /// It is not a program.
    fn lower(self, semantics: Semantics, origin: Origin, hints: &Self::Hints) -> Result<Self::Body, Error>;
}

/// Gives all definitions of an external name, in any file.
pub type Loader<'a, S> = Box<dyn Fn(&str) -> Vec<S> + 'a>;

pub struct Program<'a, S: Symbol> {
    pub semantics: Semantics,
    pub origin: Origin,
    hints: S::Hints,
    loader: Loader<'a, S>,
    bodies: RefCell<FxHashMap<S, Rc<S::Body>>>,
}

impl<'a, S: Symbol> Program<'a, S> {
    /// A program in which no name leads to another file.
    pub fn new(semantics: Semantics, origin: Origin, hints: S::Hints) -> Self {
        Program { semantics, origin, hints, loader: Box::new(|_| Vec::new()), bodies: RefCell::default() }
    }

    pub fn with_loader(self, loader: Loader<'a, S>) -> Self {
        Program { loader, ..self }
    }

    /// The same program under other hints.
    pub fn with_hints(self, change: impl FnOnce(S::Hints) -> S::Hints) -> Self {
        Program { hints: change(self.hints), bodies: RefCell::default(), ..self }
    }

    /// What a name means where `user` stands, as a linker would have it. `None` unless there is just one such definition.
    pub fn resolve(&self, user: S, name: &str) -> Option<S> {
        let elsewhere = || if let [only] = (self.loader)(name)[..] { Some(only) } else { None };
        user.neighbour(name).or_else(|| (!user.has_unread_neighbour(name)).then(elsewhere)?)
    }

    /// # Errors
    ///
    /// The definition is not a program.
    pub fn body(&self, symbol: S) -> Result<Rc<S::Body>, Error> {
        if let Some(known) = self.bodies.borrow().get(&symbol) {
            return Ok(known.clone());
        }
        let body = Rc::new(symbol.lower(self.semantics, self.origin, &self.hints)?);
        self.bodies.borrow_mut().insert(symbol, body.clone());
        Ok(body)
    }
}
