//! Identifiers as numbers that all files and threads agree on without a shared table.

/// The FNV-1a hash of an identifier. Two that collide are taken for one, which only makes a slice larger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Name(u64);

impl Name {
    pub const EMPTY: Name = Name(0xcbf2_9ce4_8422_2325);

    // A macro's body also mentions these, which no identifier is spelled like, to say what it can do.
    /// It joins two tokens into one.
    pub const PASTES: Name = Name::of("##");
    /// It holds a `;` or a brace, so one use may declare anything.
    pub const DECLARES: Name = Name::of(";");
    /// It opens a brace or sets `#pragma pack`, and so changes the meaning of the text after it.
    pub const STEERS: Name = Name::of("{");

    pub const fn of(text: &str) -> Name {
        let (mut name, mut at) = (Name::EMPTY, 0);
        while at < text.len() {
            (name, at) = (name.then(text.as_bytes()[at]), at + 1);
        }
        name
    }

    /// The name with one more letter.
    #[inline]
    pub const fn then(self, letter: u8) -> Name {
        Name((self.0 ^ letter as u64).wrapping_mul(0x0100_0000_01b3))
    }
}
