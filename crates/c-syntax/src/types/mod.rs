//! C's types, with the sizes and layouts of one target.

mod id;
mod layout;
mod promotions;
mod records;
mod rules;
mod table;

pub use id::Type;
pub use promotions::{CInteger, operand_types};
pub use records::{Field, FieldId, Position, Record, RecordId};
pub use table::{Length, Signature, TypeKind, Types};
