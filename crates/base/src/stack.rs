//! Recursion on users' input, which may be nested a million deep.

/// The deepest nesting of parentheses that is read.
pub const MAX_NESTING: usize = 1_000_000;

/// Runs `work` with enough stack for one more level of recursion on the input.
#[inline]
pub fn deeper<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 8 << 20, work)
}
