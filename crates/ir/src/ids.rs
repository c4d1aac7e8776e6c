//! The indices into the tables of a function's code.

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        index_vec::define_index_type! {
            $(#[$doc])*
            #[derive(Default)]
            pub struct $name = u32;
            DISPLAY_FORMAT = "{}";
        }
    )*};
}

ids! {
    /// The position of an instruction.
    Pc,
    TermId,
    VarId,
    ObjectId,
    ApplicationId,
    ConditionId,
    /// The text that says why something has no model.
    ReasonId,
}

impl Pc {
    /// Where every function starts.
    pub const ENTRY: Pc = Pc::from_raw_unchecked(0);
    /// Past all instructions.
    pub const MAX: Pc = Pc::from_raw_unchecked(u32::MAX);

    /// The positions from `start` up to `end`.
    pub fn between(start: Pc, end: Pc) -> impl DoubleEndedIterator<Item = Pc> + Clone {
        (start.raw()..end.raw()).map(Pc::from_raw)
    }
}
