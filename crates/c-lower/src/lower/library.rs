//! What the C standard, POSIX and the compilers say of their own functions.

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Known {
    /// It does not return.
    Ends,
    /// It does not return unless its first argument is 0.
    EndsUnlessZero,
    /// Its result depends on its arguments and the memory.
    Reads,
    /// Its result depends on its arguments alone.
    Computes,
    /// It gives the address of `errno`.
    LocatesErrno,
    /// It does nothing with a null pointer.
    Frees,
    Fills,
    Copies,
}

/// What is known of a function, its number of parameters unless that varies, and whether the standard reserves its name.
pub(super) fn known(name: &str) -> Option<(Known, Option<usize>, bool)> {
    let (standard, other) = (|known, count| Some((known, Some(count), true)), |known| Some((known, None, false)));
    match name.strip_prefix("__builtin_").unwrap_or(name) {
        "abort" => standard(Known::Ends, 0),
        "exit" | "_Exit" | "quick_exit" | "thrd_exit" => standard(Known::Ends, 1),
        "longjmp" => standard(Known::Ends, 2),
        "trap" | "unreachable" if name.starts_with("__") => standard(Known::Ends, 0),
        "_exit" | "_longjmp" | "siglongjmp" | "pthread_exit" | "err" | "errx" | "verr" | "verrx"
        | "__stack_chk_fail" => other(Known::Ends),
        _ if is_failed_assertion(name) => other(Known::Ends),
        "error" => other(Known::EndsUnlessZero),
        "strlen" | "wcslen" => standard(Known::Reads, 1),
        "strcmp" | "strchr" | "strrchr" | "strstr" | "strspn" | "strcspn" | "strpbrk" | "strnlen" | "wcscmp"
        | "wcschr" => standard(Known::Reads, 2),
        "strncmp" | "memcmp" | "memchr" => standard(Known::Reads, 3),
        // These read the locale, which is memory too.
        "isalnum" | "isalpha" | "isblank" | "iscntrl" | "isdigit" | "isgraph" | "islower" | "isprint" | "ispunct"
        | "isspace" | "isupper" | "isxdigit" | "tolower" | "toupper" => standard(Known::Reads, 1),
        "strcasecmp" | "strncasecmp" | "strchrnul" | "memrchr" | "memmem" | "rawmemchr" | "__ctype_get_mb_cur_max" => {
            other(Known::Reads)
        }
        "abs" | "labs" | "llabs" | "fabs" | "fabsf" | "floor" | "ceil" | "trunc" => standard(Known::Computes, 1),
        "__errno_location" => standard(Known::LocatesErrno, 0),
        "__ctype_b_loc" | "__ctype_tolower_loc" | "__ctype_toupper_loc" => standard(Known::Computes, 0),
        "htonl" | "htons" | "ntohl" | "ntohs" | "__bswap_16" | "__bswap_32" | "__bswap_64" => other(Known::Computes),
        "free" => standard(Known::Frees, 1),
        "memset" => standard(Known::Fills, 3),
        "memcpy" | "memmove" => standard(Known::Copies, 3),
        _ => None,
    }
}

/// Its arguments only spell the assertion and say where it stands.
pub(crate) fn is_failed_assertion(name: &str) -> bool {
    matches!(name, "__assert_fail" | "__assert_rtn" | "__assert_func" | "__assert")
}

pub(super) fn returns_twice(name: &str) -> bool {
    matches!(
        name.trim_start_matches('_'),
        "setjmp" | "sigsetjmp" | "builtin_setjmp" | "vfork" | "getcontext" | "savectx"
    )
}

pub(super) fn uses_float_environment(name: &str) -> bool {
    let ends = ["round", "env", "except", "exceptflag", "mode"];
    let starts = ["feset", "feget", "fetest", "feclear", "fehold", "feupdate", "feenable"];
    starts.iter().filter_map(|start| name.strip_prefix(start)).any(|rest| ends.contains(&rest))
}

pub(super) fn reads_canary(name: &str) -> bool {
    matches!(name, "__readfsqword" | "__readgsdword")
}
