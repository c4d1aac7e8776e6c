//! Counts the uses of types that are alike on one target and not on another.

/// A type as the source names it, through any typedefs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NamedType {
    Long,
    /// `size_t` and its like.
    PointerSized,
    /// `long long`, `int64_t` and their like.
    Exact64,
    Char,
    /// `signed char` or `unsigned char`, whichever `char` is here.
    CharWithSign,
}

impl NamedType {
    /// Of a typedef of the system, whose definition holds only for this machine.
    pub(crate) fn of_system_typedef(name: &str) -> Option<NamedType> {
        match name {
            "size_t" | "ssize_t" | "ptrdiff_t" | "intptr_t" | "uintptr_t" => Some(NamedType::PointerSized),
            "intmax_t" | "uintmax_t" => Some(NamedType::Exact64),
            _ => name.trim_end_matches("_t").ends_with("64").then_some(NamedType::Exact64),
        }
    }
}

/// How often some text has each of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    uses: [u32; 5],
    /// The uses that are casts or constants.
    conversions: [u32; 5],
}

impl Tally {
    pub(crate) fn count(&mut self, ty: NamedType) {
        self.uses[ty as usize] += 1;
    }

    pub(crate) fn count_conversion(&mut self, ty: NamedType) {
        self.conversions[ty as usize] += 1;
    }

    pub(crate) fn add(&mut self, other: Tally) {
        for at in 0..self.uses.len() {
            self.uses[at] += other.uses[at];
            self.conversions[at] += other.conversions[at];
        }
    }

    /// Whether an edit puts one of two types in the place of the other, or adds or drops a conversion between them.
    pub(crate) fn exchanges([left, right]: [Tally; 2], types: [NamedType; 2]) -> bool {
        let types = types.map(|ty| ty as usize);
        let [first, second] = types.map(|at| left.uses[at].cmp(&right.uses[at]));
        first.is_ne() && first == second.reverse()
            || types.iter().all(|&at| left.uses[at] + right.uses[at] > 0)
                && types.iter().any(|&at| left.conversions[at] != right.conversions[at])
    }
}
