//! Defines the names that a decompiler's text takes for granted.

use crate::source::FunctionRef;
use katdiff_c_syntax::dialect::Dialect;
use katdiff_c_syntax::dialect::helpers::{UNKNOWN_BITS, helper};
use katdiff_c_syntax::dialect::names::{Known, is_ignored, known_type_in};
use katdiff_c_syntax::types::CInteger;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// The reader takes these for keywords, so no file lists them among its names.
const KEYWORDS: &str = "#if __INCLUDE_LEVEL__ && !defined _MSC_VER
#define __int8 char
#define __int16 short
#define __int32 int
#define __int64 long long
#define __noreturn
#endif
";

pub(super) fn definitions<'a>(functions: impl Iterator<Item = FunctionRef<'a>>) -> String {
    let (mut lines, mut seen) = (BTreeSet::new(), FxHashSet::default());
    for unit in functions.map(FunctionRef::unit).filter(|&unit| seen.insert(std::ptr::from_ref(unit))) {
        let declared: FxHashSet<_> = unit.items.iter().flat_map(|item| &item.declares).collect();
        let functions = unit.functions.iter();
        let variables: FxHashSet<&str> = functions.flat_map(|each| &each.variables).map(|each| &*each.name).collect();
        let own = unit.items.iter().filter(|item| unit.files.is_own(item.file, item.line));
        let names = own.flat_map(|item| &item.mentions).filter(|name| !declared.contains(name));
        let names = names.map(|&name| unit.words.text(name)).filter(|name| !variables.contains(name));
        lines.extend(names.filter_map(|name| definition(name, unit.files.dialect)).map(|line| line + "\n"));
    }
    [KEYWORDS.to_owned()].into_iter().chain(lines).collect()
}

fn definition(name: &str, dialect: Dialect) -> Option<String> {
    Some(match (name, known_type_in(dialect, name), helper(name)) {
        ("bool", ..) => "#define bool _Bool".into(),
        ("true" | "TRUE", ..) => format!("#define {name} 1"),
        ("false" | "FALSE", ..) => format!("#define {name} 0"),
        ("NULL", ..) => "#include <stddef.h>".into(),
        ("INT_MAX" | "INT_MIN" | "UINT_MAX", ..) => "#include <limits.h>".into(),
        ("code", ..) => "typedef void code();".into(),
        ("_UNKNOWN", ..) => "typedef char _UNKNOWN;".into(),
        ("char16_t" | "char32_t", ..) => "#include <uchar.h>".into(),
        (_, Some(Known::Int(_)), _) if name.ends_with("_t") => "#include <stdint.h>\n#include <stddef.h>".into(),
        (_, Some(Known::Int(ty)), _) => format!("typedef {} {name};", ty.spelling().replace("long long", "long")),
        (_, _, Some(template)) => {
            let parameters = (0..).map(|index| format!("${index}")).take_while(|name| template.contains(name));
            let parameters = parameters.collect::<Vec<_>>().join(", ");
            let unknown =
                if template.contains(UNKNOWN_BITS) { format!("\nenum {{ {UNKNOWN_BITS} }};") } else { String::new() };
            format!("#define {name}({parameters}) {template}{unknown}").replace('$', "arg")
        }
        _ if is_ignored(name) => format!("#undef {name}\n#define {name}"),
        _ => return None,
    })
}
