//! What a recorded command leaves open, because some of its flags have no model.

use super::command::CompileCommand;

/// How the flags start that define no macro and leave the meaning of C as it is, without their `-f`, `-m` or `no-`.
#[rustfmt::skip]
const HARMLESS: &[&str] = &[
    "asynchronous-unwind-tables", "align-", "analyzer", "caret-diagnostics", "color-diagnostics", "common",
    "conserve-stack", "data-sections", "debug-", "delete-null-pointer-checks", "diagnostics-", "fat-lto-objects",
    "file-prefix-map", "function-sections", "ident", "inline-", "ipa-", "jump-tables", "lto", "macro-prefix-map", "max-errors",
    "message-length", "omit-", "optimize-sibling-calls", "plt", "profile-", "record-gcc-switches", "red-zone",
    "semantic-interposition", "signed-zeros", "stack-check", "stack-clash-protection", "stack-usage", "strict-",
    "test-coverage", "tree-", "unroll-", "unwind-tables", "var-tracking", "visibility", "builtin-",
];

/// How the flags start that change what C means, or where its headers are, in a way that has no model.
#[rustfmt::skip]
const UNMODELLED: &[&str] = &[
    "-fsingle-precision-constant", "-cl-single-precision-constant", "-fshort-double", "-mdouble=", "-ftrapv",
    "-frounding-math", "-fsignaling-nans", "-fwide-exec-charset=", "-fplugin", "-fpass-plugin", "-traditional",
    "-iwithprefix", "-ivfsoverlay", "-xc++", "-xobjective-c", "-xcuda", "-xassembler", "-ObjC", "-TP", "-Tp",
];

fn is_unmodelled(flag: &str) -> bool {
    let charset = flag.strip_prefix("-fexec-charset=");
    UNMODELLED.iter().any(|start| flag.starts_with(start))
        || charset.is_some_and(|name| !name.to_ascii_lowercase().starts_with("utf"))
}

impl CompileCommand {
    fn all_flags(&self) -> impl Iterator<Item = &str> {
        self.dialect_flags.iter().chain(&self.other_flags).map(String::as_str)
    }

    /// A flag, or a compiler of C++, under which the file does not mean what it is read as.
    pub fn unmodelled(&self) -> Option<&str> {
        let compiles_cxx = self.compiler.rsplit(['/', '\\']).next().is_some_and(|name| name.contains("++"))
            && !self.all_flags().any(|flag| flag == "-xc");
        self.all_flags().find(|flag| is_unmodelled(flag)).or(compiles_cxx.then_some(&self.compiler))
    }

    /// The flags that no compiler is given, and that may change its macros.
    pub fn dropped_flags(&self) -> impl Iterator<Item = &str> {
        self.other_flags.iter().map(String::as_str).filter(|flag| {
            let name = flag.strip_prefix("-f").or(flag.strip_prefix("-m")).map(|name| name.trim_start_matches("no-"));
            name.map_or(flag.contains("-specs"), |name| !HARMLESS.iter().any(|start| name.starts_with(start)))
        })
    }

    /// Whether the last of `-fNAME` and `-fno-NAME` is the first, if the command has either.
    pub fn switch(&self, name: &str) -> Option<bool> {
        let own = self.all_flags().filter_map(|flag| flag.strip_prefix("-f"));
        own.filter(|flag| flag.trim_start_matches("no-") == name).last().map(|flag| flag == name)
    }
}
