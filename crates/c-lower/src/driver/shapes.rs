//! Types that are passed as the program's are, and need none of its declarations.

use crate::lower::leaves;
use katdiff_c_syntax::types::{Type, Types};

/// A scalar in a value.
#[derive(Clone, Copy)]
struct Part {
    offset: u64,
    bytes: u64,
    /// As `katdiff_show` takes it.
    kind: char,
    /// Of the integer that it points to, or 0.
    target_bytes: u64,
}

#[derive(Clone)]
pub(super) struct Shape {
    /// What stands before a name that is declared with it.
    pub spelling: String,
    parts: Vec<Part>,
}

fn part(offset: u64, ty: Type, types: &Types) -> Part {
    let kind = if ty.is_float() {
        'f'
    } else if ty.int().is_some_and(|int| int.signed) {
        's'
    } else {
        'u'
    };
    let target_bytes = types.target(ty).and_then(Type::int).map_or(0, |int| int.bytes());
    let is_number = ty.int().is_some() || ty.is_float();
    Part { offset, bytes: types.size(ty).filter(|_| is_number).unwrap_or(8), kind, target_bytes }
}

fn scalar(Part { bytes, kind, .. }: Part) -> Option<String> {
    let name = match (kind, bytes) {
        ('f', 4) => return Some("float".into()),
        ('f', _) => return Some("double".into()),
        (_, 1) => "char",
        (_, 2) => "short",
        (_, 4) => "int",
        (_, 8) => "long long",
        _ => return None,
    };
    Some(format!("{} {name}", if kind == 's' { "signed" } else { "unsigned" }))
}

impl Shape {
    /// A record gets a `typedef`, which is added to `text`.
    pub fn of(ty: Type, types: &Types, text: &mut String) -> Shape {
        let mut scalars = Vec::new();
        if ty.plain() == Type::VOID {
            return Shape { spelling: "void".into(), parts: Vec::new() };
        }
        let Some((size, alignment)) = types.layout(ty).filter(|_| types.record(ty).is_some()) else {
            let only = part(0, ty, types);
            return Shape { spelling: scalar(only).unwrap_or("katdiff_word".into()), parts: vec![only] };
        };
        leaves(types, ty, 0, &mut scalars);
        let parts: Vec<Part> = scalars.into_iter().map(|(offset, ty)| part(offset, ty, types)).collect();
        // Padding that the compiler adds itself must stay none, or a float could move to another register.
        let (mut members, mut end) = (String::new(), 0u64);
        for &part in &parts {
            let Some(spelling) = scalar(part) else { continue };
            if end.next_multiple_of(part.bytes) < part.offset {
                members += &format!(" char gap{end}[{}];", part.offset - end);
            }
            members += &format!(" {spelling} at{};", part.offset);
            end = part.offset + part.bytes;
        }
        if end.next_multiple_of(alignment) < size {
            members += &format!(" char rest[{}];", size - end);
        }
        let spelling = format!("katdiff_record{}", text.len());
        *text += &format!("typedef struct __attribute__((aligned({alignment}))) {{{members} }} {spelling};\n");
        Shape { spelling, parts }
    }

    pub fn count(&self) -> usize {
        self.parts.len()
    }

    /// The statements that print a variable.
    pub fn shown(&self, name: &str) -> String {
        let each = self.parts.iter().map(|Part { offset, bytes, kind, target_bytes }| {
            format!("  katdiff_argument((char *)&{name} + {offset}, {bytes}, '{kind}', {target_bytes});\n")
        });
        each.collect()
    }

    /// The statements that give a variable the next values of the run.
    pub fn given(&self, name: &str) -> String {
        let each = self
            .parts
            .iter()
            .map(|part| format!("  katdiff_give((char *)&{name} + {}, {});\n", part.offset, part.bytes));
        each.collect()
    }
}
