//! The parser. `state` holds it; each other file adds one part of the grammar.

mod attributes;
mod builtins;
mod cursor;
mod declarations;
mod declarators;
mod enums;
mod expressions;
mod forks;
mod guess;
mod helpers;
mod initialisers;
mod items;
mod members;
mod operators;
mod parameters;
mod primary;
mod records;
mod remarks;
mod scopes;
mod specifiers;
mod state;
mod statements;
mod trace;
mod unread;

pub(crate) use state::Parser;
