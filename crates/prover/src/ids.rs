//! The indices into the prover's tables.

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        katdiff_ir::define_index_type! {
            $(#[$doc])*
            #[derive(Default)]
            pub(crate) struct $name = u32;
        }
    )*};
}

ids! {
    /// A symbolic term: a bit-vector or a memory. Equal terms have equal numbers, and operands have lower ones.
    Expr,
    SymbolId,
    OperationId,
    /// An object of either side. Two objects that are paired have the same.
    PairedObject,
    /// A path condition: a conjunction, named by its last conjunct. The default is the empty one.
    Path,
    /// A cut point of one side. The cut points of a loop have consecutive numbers.
    CutId,
}

impl Expr {
    pub const FALSE: Expr = Expr::from_raw_unchecked(0);
    pub const TRUE: Expr = Expr::from_raw_unchecked(1);
}

impl CutId {
    pub const FIRST: CutId = CutId::from_raw_unchecked(0);
    /// Past all cut points.
    pub const MAX: CutId = CutId::from_raw_unchecked(u32::MAX);
}
