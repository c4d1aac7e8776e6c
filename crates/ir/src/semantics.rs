//! The modes of a comparison. Each is chosen once, by name, and never inferred from the code.

/// What can be observed of a function, and so what `equivalent` means. Both sides of a comparison have the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Semantics {
    /// Only its tests and actions.
    Skeleton,
    /// Its calls, memory, result and faults, with every type as declared.
    #[default]
    Source,
    /// The same where a decompiler has guessed the types of one side, so that a value equals either extension of itself.
    Decompiled,
    /// The same in the flat memory of a binary, where values travel in registers.
    Machine,
}

impl Semantics {
    /// Whether the types of one side may be guesses.
    pub fn has_loose_types(self) -> bool {
        matches!(self, Semantics::Decompiled | Semantics::Machine)
    }
}

/// What one side was read from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Origin {
    /// Text that a person wrote. A compiler may exploit its undefined behaviour.
    #[default]
    Source,
    /// A decompiler's text, whose types are guesses and whose addresses are numbers.
    Decompiler,
    MachineCode,
}
