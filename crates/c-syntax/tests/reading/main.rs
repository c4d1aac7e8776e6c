//! Tests of the reader through its interface.

mod compiler;
mod configurations;
mod dialects;
mod guesses;
mod identity;
mod machine;
mod outline;
mod retyping;
mod strain;
mod targets;
