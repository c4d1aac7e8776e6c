//! The standard's headers for a target whose own are not installed.

use super::model::DataModel;

const STDARG: &str = "typedef __builtin_va_list va_list;
#define va_start(list, last) __builtin_va_start(list, last)
#define va_end(list) __builtin_va_end(list)
#define va_arg(list, type) __builtin_va_arg(list, type)
#define va_copy(to, from) __builtin_va_copy(to, from)
";

const STDBOOL: &str = "#define bool _Bool\n#define true 1\n#define false 0\n#define __bool_true_false_are_defined 1\n";

const STDDEF: &str = "#define NULL ((void *)0)\n#define offsetof(type, member) __builtin_offsetof(type, member)\n";

const STRING: &str = "#include <stddef.h>
void *memcpy(void *, const void *, size_t), *memmove(void *, const void *, size_t), *memset(void *, int, size_t);
void *memchr(const void *, int, size_t);
int memcmp(const void *, const void *, size_t);
int strcmp(const char *, const char *), strncmp(const char *, const char *, size_t);
char *strcpy(char *, const char *), *strncpy(char *, const char *, size_t);
char *strcat(char *, const char *), *strncat(char *, const char *, size_t);
char *strchr(const char *, int), *strrchr(const char *, int), *strstr(const char *, const char *);
size_t strlen(const char *), strspn(const char *, const char *), strcspn(const char *, const char *);
";

const STDLIB: &str = "#include <stddef.h>
void *malloc(size_t), *calloc(size_t, size_t), *realloc(void *, size_t), free(void *);
__attribute__((noreturn)) void abort(void), exit(int);
int abs(int), atoi(const char *);
long labs(long), strtol(const char *, char **, int);
unsigned long strtoul(const char *, char **, int);
";

/// The text of a standard header.
pub(crate) struct StandIn {
    pub text: String,
    /// Whether the real one has more, so that it still counts as missing.
    pub is_partial: bool,
}

impl DataModel {
    pub(crate) fn header(self, name: &str) -> Option<StandIn> {
        let (text, is_partial) = match name {
            "stdarg.h" => (STDARG.into(), false),
            "stdbool.h" => (STDBOOL.into(), false),
            "stddef.h" => (self.typedef_lines(false) + STDDEF, false),
            "stdint.h" => (self.typedef_lines(true) + &self.integer_limits(), false),
            "limits.h" => (self.limits(), false),
            "inttypes.h" => ("#include <stdint.h>\n".into(), true),
            "stdio.h" => ("#include <stddef.h>\n".into(), true),
            "stdlib.h" => (STDLIB.into(), true),
            "string.h" => (STRING.into(), true),
            _ => return None,
        };
        Some(StandIn { text: format!("#pragma once\n{text}"), is_partial })
    }

    /// The `int_fastN_t` are left out, since C libraries for one target disagree on them.
    fn typedef_lines(self, of_stdint: bool) -> String {
        let own = self.typedefs().into_iter().filter(|each| each.0.contains("INT") == of_stdint);
        own.map(|(stem, ty)| format!("typedef {} {}_t;\n", ty.name(), stem.to_lowercase())).collect()
    }

    fn integer_limits(self) -> String {
        let each = self.typedefs().into_iter().map(|(stem, ty)| {
            let mut lines = format!("#define {stem}_MAX {}\n", ty.max());
            if ty.int.signed || stem == "WCHAR" {
                lines += &format!("#define {stem}_MIN {}\n", ty.min());
            }
            if stem.contains("INT") && !stem.contains("LEAST") && !stem.ends_with("PTR") {
                let suffix = ty.suffix();
                lines += &format!("#define {stem}_C(c) c{}{suffix}\n", if suffix.is_empty() { "" } else { " ## " });
            }
            lines
        });
        each.collect()
    }

    fn limits(self) -> String {
        let ranks = [("SHRT", "short"), ("INT", "int"), ("LONG", "long"), ("LLONG", "long long")];
        let each = ranks.into_iter().map(|(stem, rank)| {
            let ty = self.ranked(rank);
            let (min, max, unsigned) = (ty.min(), ty.max(), ty.with_sign(false).max());
            format!("#define {stem}_MIN {min}\n#define {stem}_MAX {max}\n#define U{stem}_MAX {unsigned}\n")
        });
        let plain = self.ranked("char").with_sign(!self.has_unsigned_char);
        let chars = "#define CHAR_BIT 8\n#define SCHAR_MIN (-128)\n#define SCHAR_MAX 127\n#define UCHAR_MAX 255\n";
        format!(
            "{chars}#define CHAR_MIN {}\n#define CHAR_MAX {}\n{}",
            plain.min(),
            plain.max(),
            each.collect::<String>()
        )
    }
}
