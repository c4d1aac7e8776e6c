//! The comments by which decompilers say what the code does.

use super::recognise::Dialect;

/// Binary Ninja's indirect jump has an expression between these.
pub(crate) const JUMP: [&str; 2] = ["/* jump ->", "*/"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Remark {
    NextCallNeverReturns,
    /// Nothing comes here, so a call before it does not return.
    Unreachable,
    Nothing,
    Jump,
    /// An instruction or a value that the decompiler has no model of.
    Unknown,
}

impl Remark {
    /// What a comment that counts means.
    pub fn of(comment: &str) -> Remark {
        match comment.trim_end() {
            "/* WARNING: Subroutine does not return */" | "// WARNING: Subroutine does not return" => {
                Remark::NextCallNeverReturns
            }
            "/* do not return */" | "/* no return */" | "/* unreachable */" | "// UNREACHABLE" => Remark::Unreachable,
            "/* nop */" => Remark::Nothing,
            _ if comment == JUMP[0] => Remark::Jump,
            _ => Remark::Unknown,
        }
    }
}

/// How much of a comment is a token, if it counts.
pub(crate) fn length(dialect: Dialect, before: &str, comment: &str, after: &str) -> Option<usize> {
    let counts = match (dialect, Remark::of(comment)) {
        (Dialect::Ghidra, Remark::NextCallNeverReturns) => before.trim_end().ends_with([';', '{', '}', ':']),
        (Dialect::Angr, Remark::Unreachable) => comment == "/* do not return */" && before.ends_with("); "),
        (Dialect::RetDec, Remark::Unreachable) => comment.starts_with("//"),
        (Dialect::BinaryNinja, _) if comment.starts_with(JUMP[0]) => return Some(JUMP[0].len()),
        (Dialect::BinaryNinja, Remark::Unreachable | Remark::Nothing) => comment.starts_with("/*"),
        (Dialect::BinaryNinja, _) => {
            comment.starts_with("/*")
                && (after.starts_with([';', ',', ')'])
                    || comment == "/* undefined */"
                    || comment.contains("unimplemented"))
        }
        _ => false,
    };
    counts.then_some(comment.len())
}
