//! Walks both sides in step, which builds their product program on the fly, and compares their observations.

mod aligner;
mod loops;
mod mismatch;
mod observer;

pub(super) use aligner::Aligner;
pub(super) use mismatch::{AnsweredCall, Mismatch, MismatchKind};
