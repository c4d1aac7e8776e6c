//! Tells a decompiler's text from a person's, once for each file.

use crate::settings::Settings;
use crate::source::{FunctionRef, Source};
use katdiff_c_syntax::dialect::Dialect;
use katdiff_c_syntax::tree::Storage;
use katdiff_ir::Origin;

fn is_numbered(name: &str, stems: &[&str], radix: u32) -> bool {
    stems
        .iter()
        .filter_map(|stem| name.strip_prefix(stem))
        .any(|rest| !rest.is_empty() && rest.chars().all(|c| c.is_digit(radix) || c == '_'))
}

/// Whether a machine has made up its names. A program's own `v1` and `a1` come with headers or prototypes.
fn has_made_up_names(function: FunctionRef) -> bool {
    let (tree, files) = (function.usual(), &function.source.unit.files);
    let is_certain = |name: &str| {
        is_numbered(name, &["param_", "iVar", "uVar", "lVar", "cVar", "bVar", "pcVar", "piVar", "puVar"], 10)
    };
    let is_likely = |name: &str| is_numbered(name, &["a", "arg", "param"], 10);
    let mut parameters = tree.variables.iter().filter(|variable| variable.storage == Storage::Parameter).peekable();
    let has_own_headers = files.iter().any(|file| file.text.is_some() && !file.is_system)
        || files.missing.iter().any(|missing| !missing.name.contains("defs.h") && missing.name.starts_with('"'));
    !has_own_headers
        && (is_address(&tree.name)
            || tree.globals.iter().any(|global| is_address(&global.name))
            || tree.variables.iter().any(|variable| is_certain(&variable.name))
            || parameters.peek().is_some()
                && (files.dialect != Dialect::C || files.iter().all(|file| !file.is_system || file.text.is_none()))
                && parameters.all(|parameter| is_likely(&parameter.name))
                && tree.globals.iter().all(|global| global.traits.is_none()))
}

fn is_address(name: &str) -> bool {
    name.bytes().filter(u8::is_ascii_digit).count() > 1
        && name.len() > 7
        && (name.starts_with("fn") || name.matches('_').count() == 1)
        && is_numbered(name, &["FUN_", "sub_", "fun_", "function_", "fn", "DAT_"], 16)
}

impl Source {
    /// Whether no function is `static`, and a decompiler has made up the names in at least half, or in any if the text is
    /// in its dialect. Such text says nothing of linkage, of the objects that it uses, or of headers.
    pub fn is_decompiled(&self) -> bool {
        *self.is_decompiled.get_or_init(|| {
            let made_up = || self.functions().filter(|&function| has_made_up_names(function)).count();
            let enough = if self.unit.files.dialect == Dialect::C { self.functions().count().div_ceil(2) } else { 1 };
            !self.functions().any(FunctionRef::is_static) && made_up() >= enough.max(1)
        })
    }

    fn names_addresses(&self) -> bool {
        let mut trees = self.functions().map(FunctionRef::usual);
        trees.any(|tree| is_address(&tree.name) || tree.globals.iter().any(|global| is_address(&global.name)))
    }
}

fn origin(is_decompiled: bool) -> Origin {
    if is_decompiled { Origin::Decompiler } else { Origin::Source }
}

impl Settings {
    /// People call their parameters `arg1` too, so two such files are taken for source unless they name addresses.
    #[doc(hidden)]
    pub fn origins(&self, sources: [&Source; 2]) -> [Origin; 2] {
        let guessed = || match sources.map(Source::is_decompiled) {
            [true, true] => [sources.into_iter().any(Source::names_addresses); 2],
            others => others,
        };
        self.decompiled.unwrap_or_else(guessed).map(origin)
    }

    /// Against machine code, a dialect is enough.
    #[doc(hidden)]
    pub fn origin_against_machine_code(&self, source: &Source) -> Origin {
        let guessed = || source.unit.files.dialect != Dialect::C || source.is_decompiled();
        origin(self.decompiled.map_or_else(guessed, |sides| sides.contains(&true)))
    }
}
