//! What names mean. Under open conditionals one name may have several meanings.

use crate::digest::Digest;
use crate::presence::{PresenceCondition, PresenceConditions};
use crate::tree::{ExprId, Traits};
use crate::types::Type;
use crate::words::Word;

/// The value of an enumerator: a number, plus a constant that is only known by its digest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Enumerator {
    pub base: Option<Digest>,
    pub value: u64,
    pub ty: Type,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Meaning {
    Type(Type),
    Constant(Enumerator),
    Global(Type, Traits),
    Local(u32),
    /// While a prototype is read.
    Parameter(Type),
    /// An argument of a decompiler's helper.
    Argument(ExprId),
    /// A label that `__label__` makes local, by a number of its own.
    Label(usize),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Space {
    Ordinary,
    Tag,
    Label,
}

struct Binding {
    key: usize,
    when: PresenceCondition,
    meaning: Meaning,
    /// One more than the index of the binding that it hides, or 0.
    hidden: u32,
}

#[derive(Default)]
pub(super) struct Scopes {
    /// By key, as `Binding::hidden`.
    latest: Vec<u32>,
    bindings: Vec<Binding>,
    /// The first binding of the innermost scope.
    pub start: usize,
}

fn key(space: Space, name: Word) -> usize {
    3 * name.index() + space as usize
}

/// Attributes vary with the compiler far more often than types do, and are no reason to fork where a name is used.
fn essence(meaning: Meaning, is_exact: bool) -> Meaning {
    match meaning {
        Meaning::Global(ty, traits) => {
            let unexplained = traits.unexplained.filter(|_| is_exact);
            Meaning::Global(ty, Traits { does_not_return: false, is_system: false, unexplained, ..traits })
        }
        same => same,
    }
}

pub(super) struct Found {
    pub meaning: Option<Meaning>,
    /// Whether all the configurations that were asked about declare the name.
    pub is_everywhere: bool,
}

/// How a name is looked up.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Search {
    /// For a use, whose traits sum up those of all configurations.
    Use,
    /// For a declaration that adds to what is known.
    Earlier,
    /// Likewise, in the innermost scope alone.
    InScope,
}

impl Scopes {
    pub fn len(&self) -> usize {
        self.bindings.len()
    }

    pub fn bind(&mut self, space: Space, name: Word, when: PresenceCondition, meaning: Meaning) {
        let key = key(space, name);
        if self.latest.len() <= key {
            self.latest.resize(2 * key + 1, 0);
        }
        let hidden = std::mem::replace(&mut self.latest[key], self.bindings.len() as u32 + 1);
        self.bindings.push(Binding { key, when, meaning, hidden });
    }

    pub fn truncate(&mut self, length: usize) {
        for binding in self.bindings.drain(length.min(self.bindings.len())..).rev() {
            self.latest[binding.key] = binding.hidden;
        }
    }

    /// The bindings of a name from `first` on, innermost first.
    fn chain(&self, space: Space, name: Word, first: usize) -> impl Iterator<Item = &Binding> {
        let binding = move |index: u32| (index as usize > first).then(|| &self.bindings[index as usize - 1]);
        std::iter::successors(self.latest.get(key(space, name)).and_then(|&index| binding(index)), move |each| {
            binding(each.hidden)
        })
    }

    /// What a name means in the configurations of `when`, or a set on which that depends. Where only some
    /// configurations declare it, the others are taken to mean the same, unless it is local or this machine's is one.
    #[inline]
    pub fn find(
        &self,
        space: Space,
        name: Word,
        when: PresenceCondition,
        search: Search,
        conditions: &mut PresenceConditions,
    ) -> Result<Found, PresenceCondition> {
        let (mut rest, mut found, is_exact) = (when, None::<Meaning>, search != Search::Use);
        for binding in self.chain(space, name, if search == Search::InScope { self.start } else { 0 }) {
            if binding.when == PresenceCondition::ALWAYS && found.is_none() {
                return Ok(Found { meaning: Some(binding.meaning), is_everywhere: true });
            }
            if !conditions.meets(rest, binding.when) {
                continue;
            }
            if found.is_some_and(|found| essence(found, is_exact) != essence(binding.meaning, is_exact)) {
                return Err(rest);
            }
            (found, rest) = (found.or(Some(binding.meaning)), conditions.and(rest, !binding.when));
            if rest == PresenceCondition::NEVER {
                break;
            }
        }
        let is_elsewhere = |meaning| matches!(meaning, Meaning::Local(_)) || conditions.holds_here(rest);
        if rest != PresenceCondition::NEVER && search == Search::Use && found.is_some_and(is_elsewhere) {
            return Err(rest);
        }
        if let Some(Meaning::Global(_, traits)) = &mut found
            && !is_exact
        {
            self.sum_up(name, traits, conditions);
        }
        Ok(Found { meaning: found, is_everywhere: rest == PresenceCondition::NEVER })
    }

    /// A compiler that lacks `noreturn` does not make a function return, so this machine's declaration says whether
    /// it does. The attributes without a model count with the configurations that have them.
    pub fn sum_up(&self, name: Word, traits: &mut Traits, conditions: &mut PresenceConditions) {
        let (mut rest, mut kinds) = (PresenceCondition::ALWAYS, Vec::<(Option<Digest>, PresenceCondition)>::new());
        for binding in self.chain(Space::Ordinary, name, 0) {
            let own = conditions.and(rest, binding.when);
            if let Meaning::Global(_, declared) = binding.meaning
                && own != PresenceCondition::NEVER
            {
                if conditions.holds_here(own) {
                    (traits.does_not_return, traits.is_system) = (declared.does_not_return, declared.is_system);
                }
                match kinds.iter_mut().find(|kind| kind.0 == declared.unexplained) {
                    Some(kind) => kind.1 = conditions.or(kind.1, own),
                    None => kinds.push((declared.unexplained, own)),
                }
            }
            rest = conditions.and(rest, !own);
            if rest == PresenceCondition::NEVER {
                break;
            }
        }
        if kinds.len() > 1 {
            let mut kinds: Vec<_> =
                kinds.into_iter().map(|(kind, when)| (kind, conditions.fingerprint(when))).collect();
            kinds.sort_unstable();
            traits.unexplained = Some(Digest::of(kinds));
        }
    }

    /// Whether it is a type, if all its meanings agree on that. This needs no fork on which type it is.
    pub fn is_type(&self, name: Word) -> Option<bool> {
        let mut all =
            self.chain(Space::Ordinary, name, 0).map(|each| (matches!(each.meaning, Meaning::Type(_)), each.when));
        let (first, when) = all.next()?;
        (when == PresenceCondition::ALWAYS || all.all(|each| each.0 == first)).then_some(first)
    }

    /// The global of a name, even if a local hides it.
    pub fn global(&self, name: Word) -> Option<(Type, Traits)> {
        self.chain(Space::Ordinary, name, 0)
            .find_map(|each| if let Meaning::Global(ty, traits) = each.meaning { Some((ty, traits)) } else { None })
    }

    pub fn is_bound_in(&self, name: Word, when: PresenceCondition, conditions: &mut PresenceConditions) -> bool {
        self.chain(Space::Ordinary, name, 0).any(|each| conditions.meets(each.when, when))
    }

    pub fn is_bound(&self, name: Word) -> bool {
        self.chain(Space::Ordinary, name, 0).next().is_some()
    }
}
