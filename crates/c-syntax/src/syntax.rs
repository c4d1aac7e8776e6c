//! Facts about the language that both the preprocessor and the parser need.

use crate::promises::Promise;
use crate::words::{Word, w};
use katdiff_ir::Operator;

/// The precedence of a binary operator, and its arithmetic unless it is `&&` or `||`.
#[inline]
pub(crate) fn binary_operator(word: Word) -> Option<(u8, Option<Operator>)> {
    let (precedence, operator) = match word {
        w::OR => return Some((1, None)),
        w::AND => return Some((2, None)),
        w::BAR => (3, Operator::BitOr),
        w::CARET => (4, Operator::BitXor),
        w::AMPERSAND => (5, Operator::BitAnd),
        w::EQUAL => (6, Operator::Equal),
        w::NOT_EQUAL => (6, Operator::NotEqual),
        w::LESS => (7, Operator::Less),
        w::GREATER => (7, Operator::Greater),
        w::LESS_EQUAL => (7, Operator::LessEqual),
        w::GREATER_EQUAL => (7, Operator::GreaterEqual),
        w::SHL => (8, Operator::Shl),
        w::SHR => (8, Operator::Shr),
        w::PLUS => (9, Operator::Add),
        w::MINUS => (9, Operator::Sub),
        w::STAR => (10, Operator::Mul),
        w::SLASH => (10, Operator::Div),
        w::PERCENT => (10, Operator::Rem),
        _ => return None,
    };
    Some((precedence, Some(operator)))
}

/// For `=` and the like, the arithmetic that it does first.
#[inline]
pub(crate) fn assignment_operator(word: Word) -> Option<Option<Operator>> {
    Some(Some(match word {
        w::ASSIGN => return Some(None),
        w::STAR_ASSIGN => Operator::Mul,
        w::SLASH_ASSIGN => Operator::Div,
        w::PERCENT_ASSIGN => Operator::Rem,
        w::PLUS_ASSIGN => Operator::Add,
        w::MINUS_ASSIGN => Operator::Sub,
        w::SHL_ASSIGN => Operator::Shl,
        w::SHR_ASSIGN => Operator::Shr,
        w::AMPERSAND_ASSIGN => Operator::BitAnd,
        w::CARET_ASSIGN => Operator::BitXor,
        w::BAR_ASSIGN => Operator::BitOr,
        _ => return None,
    }))
}

/// The attributes of gcc and clang that steer only messages, instrumentation and the choice of code, so that even a
/// wrong one leaves the meaning as it is.
#[rustfmt::skip]
const HARMLESS_ATTRIBUTES: &[&str] = &[
    "always_inline", "analyzer_noreturn", "annotate", "artificial", "availability", "cold", "deprecated",
    "designated_init", "diagnose_if", "error", "fallthrough", "fd_arg", "fd_arg_read", "fd_arg_write", "flag_enum",
    "flatten", "format", "format_arg", "gnu_inline", "hot", "likely", "maybe_unused", "minsize", "no_icf",
    "no_instrument_function", "no_profile_instrument_function", "no_sanitize", "no_sanitize_address",
    "no_sanitize_coverage", "no_sanitize_memory", "no_sanitize_thread", "no_sanitize_undefined",
    "no_thread_safety_analysis", "noclone", "nodebug", "nodiscard", "noinline", "noipa", "nomerge", "nonstring",
    "null_terminated_string_arg", "sentinel", "tainted_args", "unavailable", "unlikely", "unused", "warn_if_not_aligned",
    "warn_unused_result", "warning",
];

/// They decide how a function is called.
#[rustfmt::skip]
const CALLING_CONVENTIONS: &[&str] = &[
    "aarch64_sve_pcs", "aarch64_vector_pcs", "cmse_nonsecure_call", "fastcall", "interrupt", "ms_abi",
    "no_callee_saved_registers", "no_caller_saved_registers", "nocf_check", "pcs", "preserve_all", "preserve_most",
    "preserve_none", "regcall", "regparm", "sseregparm", "stdcall", "swiftasynccall", "swiftcall", "sysv_abi", "thiscall",
    "vectorcall",
];

/// The attributes that mean something, and that gcc and clang both have.
const OTHER_ATTRIBUTES: [&str; 18] = [
    "alias",
    "aligned",
    "cleanup",
    "constructor",
    "destructor",
    "ifunc",
    "mode",
    "nonnull",
    "noreturn",
    "packed",
    "returns_twice",
    "section",
    "target",
    "transparent_union",
    "vector_size",
    "visibility",
    "weak",
    "weakref",
];

pub(crate) fn is_harmless_attribute(name: &str) -> bool {
    HARMLESS_ATTRIBUTES.contains(&name)
}

pub(crate) fn is_calling_convention(name: &str) -> bool {
    CALLING_CONVENTIONS.contains(&name)
}

/// What `__has_attribute(operand)` and its like give. The compiler is not asked, so this is how a recent gcc answers.
pub(crate) fn compiler_has(test: &str, operand: &str) -> u64 {
    let name = operand.trim_matches('_');
    match (test, name) {
        ("__has_c_attribute" | "__has_attribute", "deprecated" | "fallthrough" | "maybe_unused") => 201_904,
        ("__has_c_attribute" | "__has_attribute", "nodiscard") => 202_003,
        ("__has_attribute", _) => {
            #[rustfmt::skip]
            let only_later_or_clang = [
                "analyzer_noreturn", "annotate", "availability", "diagnose_if", "flag_enum", "minsize", "nodebug", "nomerge",
                "no_sanitize_memory", "no_thread_safety_analysis", "null_terminated_string_arg", "align_value",
                "counted_by", "noescape", "nonnull_if_nonzero", "fd_arg", "fd_arg_read", "fd_arg_write",
            ];
            let is_known = is_harmless_attribute(name)
                || OTHER_ATTRIBUTES.contains(&name)
                || Promise::of_attribute(name, "").is_some();
            (is_known && !only_later_or_clang.contains(&name)).into()
        }
        ("__has_builtin", _) => {
            let only_clang =
                ["builtin_assume", "builtin_rotate", "builtin_stdc", "builtin_fclose", "builtin_addc", "builtin_subc"];
            (name.starts_with("builtin_")
                && (name == "builtin_assume_aligned" || !only_clang.iter().any(|start| name.starts_with(start))))
            .into()
        }
        _ => 0,
    }
}
