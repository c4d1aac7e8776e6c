//! The spellings of tokens, interned. Punctuation and keywords have fixed numbers.

use katdiff_base::Names;
use std::sync::LazyLock;

/// A spelling in one file's [`Words`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Word(pub(crate) u32);

macro_rules! fixed_words {
    ($($name:ident $text:literal)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms, dead_code)]
        enum Fixed { $($name),* }
        const SPELLINGS: &[&str] = &[$($text),*];
        /// The fixed words by name.
        #[allow(dead_code, reason = "some keywords count only by the range that they lie in")]
        pub(crate) mod w {
            $(pub const $name: super::Word = super::Word(super::Fixed::$name as u32);)*
        }
    };
}

fixed_words! {
    END "" OPEN "(" CLOSE ")" OPEN_BRACE "{" CLOSE_BRACE "}" OPEN_SQUARE "[" CLOSE_SQUARE "]" SEMICOLON ";" COMMA ","
    COLON ":" QUESTION "?" DOT "." ARROW "->" ELLIPSIS "..." HASH "#" PASTE "##" AT "@" NOT "!" TILDE "~"
    INCREMENT "++" DECREMENT "--" AND "&&" OR "||" STAR "*" SLASH "/" PERCENT "%" PLUS "+" MINUS "-" SHL "<<" SHR ">>"
    LESS "<" GREATER ">" LESS_EQUAL "<=" GREATER_EQUAL ">=" EQUAL "==" NOT_EQUAL "!=" AMPERSAND "&" CARET "^" BAR "|"
    ASSIGN "=" STAR_ASSIGN "*=" SLASH_ASSIGN "/=" PERCENT_ASSIGN "%=" PLUS_ASSIGN "+=" MINUS_ASSIGN "-="
    SHL_ASSIGN "<<=" SHR_ASSIGN ">>=" AMPERSAND_ASSIGN "&=" CARET_ASSIGN "^=" BAR_ASSIGN "|="

    // Keywords that start a declaration, from VOID to EXTENSION.
    VOID "void" CHAR "char" SHORT "short" INT "int" LONG "long" FLOAT "float" DOUBLE "double" SIGNED "signed"
    UNSIGNED "unsigned" BOOL "_Bool" COMPLEX "_Complex" INT8 "__int8" INT16 "__int16" INT32 "__int32" INT64 "__int64"
    INT128 "__int128" BIT_INT "_BitInt" STRUCT "struct" UNION "union" ENUM "enum" TYPEOF "__typeof__"
    TYPEOF_UNQUAL "__typeof_unqual__" AUTO_TYPE "__auto_type"
    CONST "const" VOLATILE "volatile" RESTRICT "__restrict" ATOMIC "_Atomic"
    TYPEDEF "typedef" EXTERN "extern" STATIC "static" AUTO "auto" REGISTER "register" THREAD_LOCAL "_Thread_local"
    INLINE "__inline" NORETURN "_Noreturn" ALIGNAS "_Alignas" ATTRIBUTE "__attribute__" DECLSPEC "__declspec"
    EXTENSION "__extension__"

    // The other keywords, up to IMAG.
    IF "if" ELSE "else" WHILE "while" DO "do" FOR "for" SWITCH "switch" CASE "case" DEFAULT "default" BREAK "break"
    CONTINUE "continue" RETURN "return" GOTO "goto" ASM "__asm__" STATIC_ASSERT "_Static_assert" LABEL "__label__"
    SIZEOF "sizeof" ALIGNOF "_Alignof" GNU_ALIGNOF "__alignof__" GENERIC "_Generic" REAL "__real__" IMAG "__imag__"

    // Other spellings of keywords.
    CONST_2 "__const" CONST_3 "__const__" VOLATILE_2 "__volatile" VOLATILE_3 "__volatile__" RESTRICT_2 "__restrict__"
    SIGNED_2 "__signed" SIGNED_3 "__signed__" INLINE_2 "__inline__" INLINE_3 "__forceinline" COMPLEX_2 "__complex__"
    TYPEOF_2 "__typeof" ATTRIBUTE_2 "__attribute" ASM_2 "__asm" ASM_3 "_asm"
    GNU_ALIGNOF_2 "__alignof" THREAD_LOCAL_2 "__thread" REAL_2 "__real" IMAG_2 "__imag" NORETURN_2 "__noreturn"

    // Keywords only in later editions, unless the file uses them as names.
    NEW_INLINE "inline" NEW_RESTRICT "restrict" NEW_TYPEOF "typeof" NEW_TYPEOF_UNQUAL "typeof_unqual" NEW_ASM "asm"
    NEW_ALIGNAS "alignas" NEW_ALIGNOF "alignof" NEW_STATIC_ASSERT "static_assert" NEW_THREAD_LOCAL "thread_local"
    CONSTEXPR "constexpr"

    DEFINED "defined" VA_ARGS "__VA_ARGS__" VA_OPT "__VA_OPT__" ZERO "0" ONE "1"
    OPERATOR "operator" STATIC_CAST "static_cast" REINTERPRET_CAST "reinterpret_cast" CONCAT "CONCAT" OUT "out"
    LETTER_S "s" LETTER_U "u" LETTER_M "m"
    // Macros that the preprocessor computes, from LINE to MSVC_PRAGMA.
    LINE "__LINE__" FILE "__FILE__" COUNTER "__COUNTER__" INCLUDE_LEVEL "__INCLUDE_LEVEL__" PRAGMA "_Pragma"
    MSVC_PRAGMA "__pragma"
}

impl Word {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }

    pub(crate) fn is_keyword(self) -> bool {
        (w::VOID..=w::IMAG).contains(&self)
    }

    pub(crate) fn starts_declaration(self) -> bool {
        (w::VOID..w::EXTENSION).contains(&self)
    }

    pub(crate) fn is_type_keyword(self) -> bool {
        (w::VOID..=w::AUTO_TYPE).contains(&self)
    }

    pub(crate) fn is_qualifier(self) -> bool {
        (w::CONST..=w::ATOMIC).contains(&self)
    }

    pub(crate) fn is_computed_macro(self) -> bool {
        (w::LINE..=w::MSVC_PRAGMA).contains(&self)
    }

    /// Whether the preprocessor or the parser may replace it.
    #[inline]
    pub(crate) fn is_special(self) -> bool {
        self.is_computed_macro() || self == w::OPERATOR || (w::CONST_2..=w::NEW_INLINE).contains(&self)
    }

    /// The keyword that this is another spelling of, or else itself.
    #[inline]
    pub(crate) fn standard(self) -> Word {
        match self {
            w::CONST_2 | w::CONST_3 => w::CONST,
            w::VOLATILE_2 | w::VOLATILE_3 => w::VOLATILE,
            w::RESTRICT_2 => w::RESTRICT,
            w::SIGNED_2 | w::SIGNED_3 => w::SIGNED,
            w::INLINE_2 | w::INLINE_3 | w::NEW_INLINE => w::INLINE,
            w::COMPLEX_2 => w::COMPLEX,
            w::TYPEOF_2 => w::TYPEOF,
            w::ATTRIBUTE_2 => w::ATTRIBUTE,
            w::ASM_2 | w::ASM_3 => w::ASM,
            w::GNU_ALIGNOF_2 => w::GNU_ALIGNOF,
            w::THREAD_LOCAL_2 => w::THREAD_LOCAL,
            w::REAL_2 => w::REAL,
            w::IMAG_2 => w::IMAG,
            w::NORETURN_2 => w::NORETURN,
            same => same,
        }
    }

    /// The keyword that this is where the file does not declare it.
    pub(crate) fn later_keyword(self) -> Option<Word> {
        Some(match self {
            w::NEW_RESTRICT => w::RESTRICT,
            w::NEW_TYPEOF => w::TYPEOF,
            w::NEW_TYPEOF_UNQUAL => w::TYPEOF_UNQUAL,
            w::NEW_ASM => w::ASM,
            w::NEW_ALIGNAS => w::ALIGNAS,
            w::NEW_ALIGNOF => w::ALIGNOF,
            w::NEW_STATIC_ASSERT => w::STATIC_ASSERT,
            w::NEW_THREAD_LOCAL => w::THREAD_LOCAL,
            _ => return None,
        })
    }
}

/// All the spellings of one file.
#[derive(Clone, Debug)]
pub struct Words(Names);

impl Default for Words {
    fn default() -> Self {
        static FIXED: LazyLock<Names> = LazyLock::new(|| {
            let mut names = Names::default();
            SPELLINGS.iter().for_each(|text| _ = names.intern(text));
            names
        });
        Words(FIXED.clone())
    }
}

impl Words {
    #[inline]
    pub(crate) fn intern(&mut self, text: &str) -> Word {
        Word(self.0.intern(text))
    }

    /// For a number outside a directive, which is only ever read. A generated file has a million distinct ones.
    #[inline]
    pub(crate) fn number(&mut self, text: &str) -> Word {
        const MANY_WORDS: usize = 1 << 14;
        if text.len() > 3 && self.0.count() > MANY_WORDS { Word(self.0.add_unlisted(text)) } else { self.intern(text) }
    }

    /// The word with this spelling, if the file has it.
    pub fn find(&self, text: &str) -> Option<Word> {
        self.0.find(text).map(Word)
    }

    #[inline]
    pub fn text(&self, word: Word) -> &str {
        self.0.name(word.0)
    }
}

/// Macros that say that the text is read as another language, so that no build of C defines them.
pub const NEVER_DEFINED: [&str; 3] = ["__cplusplus", "__ASSEMBLER__", "__ASSEMBLY__"];

/// Whether a name that nothing declares is that of a function which compilers have built in.
pub fn is_compilers_function(name: &str) -> bool {
    ["__builtin", "__atomic", "__sync", "__c11"].iter().any(|start| name.starts_with(start))
}

/// Whether it is the name of an attribute by which a declaration defines a symbol.
pub fn defines_symbol(attribute: &str) -> bool {
    matches!(attribute.trim_matches('_'), "alias" | "ifunc" | "weakref" | "symver")
}

/// Whether an undeclared name that is called may be a macro, as `CHECK` and `Py_CLEAR` are.
pub fn may_be_macro(name: &str) -> bool {
    let ends_in_capitals = |end: &str| end.len() > 2 && end.bytes().all(|byte| byte.is_ascii_uppercase());
    looks_like_macro(name) || name.rsplit('_').next().is_some_and(ends_in_capitals)
}

/// Whether a name is spelled as macros usually are.
pub fn looks_like_macro(name: &str) -> bool {
    !name.contains(char::is_lowercase) || name.starts_with("__")
}

#[inline]
pub fn in_name(byte: u8) -> bool {
    const TABLE: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], 0u8);
        while byte < 128 {
            table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$';
            byte += 1;
        }
        table
    };
    TABLE[usize::from(byte)]
}
