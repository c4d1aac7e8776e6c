//! What the C standard, POSIX and the compilers say of their own functions. To teach katdiff another, add it to [`TABLE`].

use crate::integer::Int;
use crate::operation::Scalar;
use Behaviour::*;
use rustc_hash::FxHashMap;
use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Behaviour {
    /// It does not return.
    Ends,
    /// The same, and its arguments only spell an assertion and say where it stands.
    FailsAssertion,
    /// It does not return unless its first argument is 0.
    EndsUnlessZero,
    /// Compilers take it to do the same, but a setting can make it return.
    SeemsToEnd,
    /// Its result depends on its arguments and the memory.
    Reads,
    /// Its result depends on its arguments alone.
    Computes,
    /// It gives the address of `errno`.
    LocatesErrno,
    /// It gives a new block of memory, and changes no other.
    Allocates,
    /// It does nothing with a null pointer.
    Frees,
    Fills,
    Copies,
    /// It may do anything, but a compiler may put other code or other calls in its place.
    Builtin,
    /// Only its prototype is known.
    Other,
}

/// Who defines a name. A program may have a function of its own by a name that is only `CUSTOMARY`.
const RESERVED: bool = true;
const CUSTOMARY: bool = false;

/// Each entry of a row is a list of names with their parameters: `i` is an `int`, `w` is as wide as a pointer, `q` has
/// 64 bits, `f` is a `float` and `d` a `double`. `b` is a `w` that is only borrowed, though the first may be returned.
/// A last `P` or `S` is a format of `printf` or `scanf`, which says what follows, and after a last `.` anything may.
const TABLE: &[(Behaviour, bool, &str)] = &[
    (Ends, RESERVED, "abort() exit,_Exit,quick_exit,thrd_exit(i) longjmp(wi) __builtin_trap,__builtin_unreachable()"),
    (Ends, CUSTOMARY, "_exit(i) _longjmp,siglongjmp,__longjmp_chk(wi) err,errx(iP) verr,verrx(iww)"),
    (Ends, CUSTOMARY, "pthread_exit,__pthread_unwind_next,__fortify_fail(w) __stack_chk_fail,__chk_fail()"),
    (Ends, CUSTOMARY, "__libc_start_main(.) __assert_perror_fail(iwiw) __cxa_throw(www) _Unwind_Resume(w)"),
    (
        Ends,
        CUSTOMARY,
        "__cxa_rethrow,__cxa_bad_cast,__cxa_bad_typeid,__cxa_throw_bad_array_new_length,_ZSt9terminatev()",
    ),
    (FailsAssertion, CUSTOMARY, "__assert_fail(wwiw) __assert_rtn,__assert_func,__assert(.)"),
    (EndsUnlessZero, CUSTOMARY, "error(iiP)"),
    (SeemsToEnd, CUSTOMARY, "error_at_line(iiwiP)"),
    (Reads, RESERVED, "strlen,wcslen(w) strcmp,strstr,strspn,strcspn,strpbrk,strnlen,wcscmp(ww)"),
    (Reads, RESERVED, "strchr,strrchr,wcschr(wi) strncmp,memcmp(www) memchr(wiw)"),
    // These read the locale, which is memory too.
    (Reads, RESERVED, "isalnum,isalpha,isblank,iscntrl,isdigit,isgraph,islower,isprint,ispunct,isspace(i)"),
    (Reads, RESERVED, "isupper,isxdigit,tolower,toupper(i)"),
    (Reads, CUSTOMARY, "strcasecmp(ww) strncasecmp,bcmp(www) strchrnul,rawmemchr(wi) memrchr(wiw) memmem(wwww)"),
    (Reads, CUSTOMARY, "__ctype_get_mb_cur_max()"),
    (Computes, RESERVED, "abs(i) labs(w) llabs(q) fabs,floor,ceil,trunc(d) fabsf(f)"),
    (Computes, RESERVED, "__ctype_b_loc,__ctype_tolower_loc,__ctype_toupper_loc()"),
    (Computes, CUSTOMARY, "htonl,htons,ntohl,ntohs,__bswap_16,__bswap_32(i) __bswap_64(q)"),
    (LocatesErrno, RESERVED, "__errno_location()"),
    (Allocates, RESERVED, "malloc(w) calloc(ww)"),
    (Frees, RESERVED, "free(w)"),
    (Fills, RESERVED, "memset(bib)"),
    (Copies, RESERVED, "memcpy,memmove(bbb)"),
    (
        Builtin,
        RESERVED,
        "printf(P) fprintf,sprintf(bP) snprintf(bbP) vprintf(bb) vfprintf,vsprintf(bbb) vsnprintf(bbbb)",
    ),
    (Builtin, RESERVED, "puts(b) putchar(i) fputs(bb) fputc,putc(iw) fwrite(bbbb) getchar() getc(w)"),
    (Builtin, RESERVED, "strcpy,strcat,strndup(bb) realloc(ww) strncpy,strncat(bbb) strdup,atoi,atol,atoll,atof(b)"),
    (Builtin, RESERVED, "strtol,strtoul,strtoll,strtoull(wbi) strtod(wb) bsearch(wwwww)"),
    (
        Builtin,
        RESERVED,
        "sqrt,sin,cos,exp,log,round,rint(d) pow,fmin,fmax,copysign(dd) ldexp(di) sqrtf,floorf,ceilf(f)",
    ),
    (Builtin, CUSTOMARY, "stpcpy,bzero(bb) mempcpy(bbb) __printf_chk(iP) __fprintf_chk(wiP) __sprintf_chk(bibP)"),
    (Builtin, CUSTOMARY, "__snprintf_chk(bbibP) __memcpy_chk,__memmove_chk,__strncpy_chk(bbbb) __memset_chk(bibb)"),
    (Builtin, CUSTOMARY, "__strcpy_chk,__strcat_chk(bbb) __vfprintf_chk(wiww) __vsnprintf_chk(wwiwww)"),
    (Other, RESERVED, "scanf,__isoc99_scanf,__isoc23_scanf(S) fscanf,sscanf,__isoc99_fscanf,__isoc99_sscanf(bS)"),
    (Other, RESERVED, "fopen,rename,strcoll(bb) strtok,setbuf,aligned_alloc,difftime(ww) freopen(www)"),
    (Other, RESERVED, "fread(bwww) qsort(wwww)"),
    (Other, RESERVED, "fclose,fflush,feof,ferror,clearerr,fgetc,ftell,rewind,remove,perror,getenv,system,atexit(w)"),
    (Other, RESERVED, "fgets(bib) ungetc,signal,setlocale(iw) fseek(wwi) setvbuf(wwiw) strerror,raise,srand(i)"),
    (Other, RESERVED, "rand,clock,tmpfile,localeconv() time,mktime,gmtime,localtime(b) strftime(bbbb)"),
    (Other, RESERVED, "tan,asin,acos,atan,log2,log10(d) atan2,fmod,hypot(dd) frexp,modf(db) sinf,cosf,expf,logf(f)"),
    (Other, CUSTOMARY, "read,write(ibb) close,dup,isatty,fsync,sleep,usleep(i) dup2,kill(ii) open,open64(bi.)"),
    (Other, CUSTOMARY, "lseek(iwi) lseek64(iqi) fstat,fstat64,fdopen(ib) stat,stat64,lstat,fopen64(bb) access(bi)"),
    (Other, CUSTOMARY, "unlink,fileno,opendir,readdir,closedir,pthread_mutex_lock,pthread_mutex_unlock(w)"),
    (Other, CUSTOMARY, "getpid,fork() mmap(wwiiiw) munmap(ww) getopt(iww) getopt_long(iwwww) dcgettext(wwi)"),
    (Other, CUSTOMARY, "warn,warnx(P) dprintf,syslog(iP) asprintf(bP) __cxa_finalize(w) __cxa_atexit(www)"),
    (
        Other,
        CUSTOMARY,
        "clock_gettime(ib) gettimeofday,nanosleep(bb) localtime_r,gmtime_r(bw) pipe(b) waitpid(ibi) poll(bwi)",
    ),
    (Other, CUSTOMARY, "bind,connect(ibi) accept,getsockname(ibb) getsockopt(iiibb) setsockopt(iiibi) send,recv(ibwi)"),
];

#[derive(Clone, Copy, Debug)]
pub struct LibraryFunction {
    pub behaviour: Behaviour,
    /// Whether the standard keeps programs from defining the name.
    pub is_reserved: bool,
    letters: &'static str,
}

static BY_NAME: LazyLock<FxHashMap<&str, LibraryFunction>> = LazyLock::new(|| {
    let mut all = FxHashMap::default();
    for &(behaviour, is_reserved, row) in TABLE {
        for (names, letters) in row.split(' ').filter_map(|entry| entry.strip_suffix(')')?.split_once('(')) {
            all.extend(names.split(',').map(|name| (name, LibraryFunction { behaviour, is_reserved, letters })));
        }
    }
    all
});

impl LibraryFunction {
    pub fn named(name: &str) -> Option<Self> {
        BY_NAME.get(name).or_else(|| BY_NAME.get(name.strip_prefix("__builtin_")?)).copied()
    }

    pub fn never_returns(self) -> bool {
        matches!(self.behaviour, Ends | FailsAssertion)
    }

    pub fn is_variadic(self) -> bool {
        self.letters.ends_with(['P', 'S', '.'])
    }

    /// Whether it keeps no pointer that is passed at this position. The first may still be its result.
    pub fn only_borrows(self, position: usize) -> bool {
        let letters = self.letters.as_bytes();
        matches!(letters.get(position).or(letters.last().filter(|last| **last != b'b')), Some(b'b' | b'P' | b'S'))
    }

    /// Those that every call passes, where a pointer has the type `word`.
    pub fn parameters(self, word: Int) -> Vec<Scalar> {
        let scalar = |letter| match letter {
            'i' => Scalar::Int(Int::I32),
            'q' => Scalar::Int(Int::I64),
            'f' => Scalar::Float(32),
            'd' => Scalar::Float(64),
            _ => Scalar::Int(word),
        };
        self.letters.trim_end_matches('.').chars().map(scalar).collect()
    }

    /// The arguments that a format asks for. `None` if the function takes no format, or this one is unusual.
    pub fn formatted(self, format: &[u8], word: Int) -> Option<Vec<Scalar>> {
        let is_scan = self.letters.chars().last().filter(|last| matches!(last, 'P' | 'S'))? == 'S';
        let (mut arguments, mut rest) = (Vec::new(), format.iter().copied());
        while rest.any(|byte| byte == b'%') {
            let mut modifiers = String::new();
            let conversion = loop {
                match char::from(rest.next()?) {
                    modifier if "0123456789.*-+ #'hljzt".contains(modifier) => modifiers.push(modifier),
                    conversion => break conversion,
                }
            };
            let stars = modifiers.matches('*').count();
            let scalar = match conversion {
                '%' => continue,
                'm' if !is_scan => continue,
                '[' if is_scan => {
                    // The first character of a set may be `]`.
                    rest.next().filter(|&first| first != b'^').or_else(|| rest.next())?;
                    rest.find(|&byte| byte == b']').map(|_| Scalar::Int(word))?
                }
                's' | 'p' | 'n' => Scalar::Int(word),
                'c' => Scalar::Int(Int::I32),
                'd' | 'i' | 'u' | 'o' | 'x' | 'X' => Scalar::Int(match () {
                    _ if modifiers.contains("ll") || modifiers.contains('j') => Int::I64,
                    _ if modifiers.contains(['l', 'z', 't']) => word,
                    _ => Int::I32,
                }),
                _ if "aAeEfFgG".contains(conversion) => Scalar::Float(64),
                _ => return None,
            };
            if is_scan {
                arguments.extend((stars == 0).then_some(Scalar::Int(word)));
            } else {
                arguments.extend(std::iter::repeat_n(Scalar::Int(Int::I32), stars).chain([scalar]));
            }
        }
        Some(arguments)
    }
}

pub fn returns_twice(name: &str) -> bool {
    matches!(
        name.trim_start_matches('_'),
        "setjmp" | "sigsetjmp" | "builtin_setjmp" | "vfork" | "getcontext" | "swapcontext" | "savectx"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_entry_is_well_formed_and_no_name_comes_twice() {
        let entries = TABLE.iter().flat_map(|row| row.2.split(' '));
        assert_eq!(entries.map(|entry| entry.split(',').count()).sum::<usize>(), BY_NAME.len());
        for (name, function) in &*BY_NAME {
            let fixed = function.letters.strip_suffix(['P', 'S', '.']).unwrap_or(function.letters);
            assert!(fixed.chars().all(|letter| "iwbqfd".contains(letter)), "{name}");
        }
    }

    #[test]
    fn a_format_says_what_follows_it() {
        let asked = |name, format: &str| LibraryFunction::named(name).unwrap().formatted(format.as_bytes(), Int::U64);
        let [int, word] = [Int::I32, Int::U64].map(Scalar::Int);
        assert_eq!(asked("printf", "%d%% %-*s %5.2f %zu"), Some(vec![int, int, word, Scalar::Float(64), word]));
        assert_eq!(asked("sscanf", "%d %*d %[^]%d] %lf"), Some(vec![word; 3]));
        assert_eq!([asked("printf", "%2$d"), asked("printf", "%Lf"), asked("open", "%d")], [None, None, None]);
    }
}
