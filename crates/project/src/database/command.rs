//! A compiler's flags, from words and back to words.

use super::dialect::{ROOTS, is_dialect_flag, is_msvc_name};
use super::shell::expand_response_files;
use crate::error::{Error, Result};
use std::ffi::{OsStr, OsString};
use std::path::{Component, Path, PathBuf};

/// A macro that the command line sets.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Macro {
    /// `NAME`, `NAME=VALUE` or `NAME(PARAMETERS)=VALUE`.
    Define(String),
    /// `NAME`.
    Undefine(String),
}

impl Macro {
    /// What follows `-D` or `-U`.
    pub fn text(&self) -> &str {
        let (Macro::Define(text) | Macro::Undefine(text)) = self;
        text
    }

    pub(super) fn name(&self) -> &str {
        self.text().split(['=', '(']).next().unwrap_or_default()
    }
}

/// How one file is preprocessed. Paths are absolute and hold no `.` or `..`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CompileCommand {
    /// Where the compiler ran.
    pub folder: PathBuf,
    pub file: PathBuf,
    /// As it was recorded, without launchers such as `ccache`. Only [`crate::host`] may decide to run it.
    pub compiler: String,
    /// In order: a later one wins.
    pub macros: Vec<Macro>,
    /// The names of the macros on which the file's commands disagree.
    pub varying_macros: Vec<String>,
    /// `-iquote`
    pub quote_folders: Vec<PathBuf>,
    /// `-I`
    pub include_folders: Vec<PathBuf>,
    /// `-isystem`
    pub system_folders: Vec<PathBuf>,
    /// `-idirafter`
    pub after_folders: Vec<PathBuf>,
    /// `-include` and `-imacros`. One that is in none of the command's folders, such as `stdint.h`, stays as written.
    pub forced_includes: Vec<PathBuf>,
    /// Harmless flags that change the predefined macros or the system's folders. Each is one word.
    pub dialect_flags: Vec<String>,
    /// The other flags that may bear on its meaning, such as `-f...`, `-m...` and `-xc++`. No compiler is given them.
    pub other_flags: Vec<String>,
}

#[derive(Clone, Copy)]
enum Meaning {
    Define,
    Undefine,
    Quote,
    Include,
    System,
    After,
    Forced,
    /// With the flag's usual spelling.
    Dialect(&'static str),
    /// The value is a word for the preprocessor.
    Forwarded,
}

/// The value is the rest of the word, or else the next word.
const WITH_VALUE: &[(&str, Meaning)] = &[
    ("-D", Meaning::Define),
    ("--define-macro", Meaning::Define),
    ("-U", Meaning::Undefine),
    ("--undefine-macro", Meaning::Undefine),
    ("-iquote", Meaning::Quote),
    ("-I", Meaning::Include),
    ("--include-directory-after", Meaning::After),
    ("--include-directory", Meaning::Include),
    ("-isystem-after", Meaning::After),
    ("-isystem", Meaning::System),
    ("-idirafter", Meaning::After),
    ("-include", Meaning::Forced),
    ("--include", Meaning::Forced),
    ("-imacros", Meaning::Forced),
    ("--sysroot", Meaning::Dialect("--sysroot=")),
    ("-isysroot", Meaning::Dialect("-isysroot")),
    ("--target", Meaning::Dialect("--target=")),
    ("-target", Meaning::Dialect("--target=")),
    ("--std", Meaning::Dialect("-std=")),
    ("-Xpreprocessor", Meaning::Forwarded),
    ("-Xclang", Meaning::Forwarded),
];
const MSVC_WITH_VALUE: &[(&str, Meaning)] = &[
    ("-FI", Meaning::Forced),
    ("-external:I", Meaning::System),
    ("-imsvc", Meaning::System),
    ("-std:", Meaning::Dialect("-std=")),
];

/// Their values could be mistaken for flags. Safety does not depend on this list.
#[rustfmt::skip]
const IGNORED_WITH_VALUE: &[&str] =
    &["-o", "-MF", "-MT", "-MQ", "-Xlinker", "-Xassembler", "-Xanalyzer", "-mllvm", "-include-pch"];

/// How the flags start that are kept although no compiler is given them.
const OTHER_FAMILIES: &[&str] =
    &["-f", "-m", "-x", "-i", "-cl-", "-specs", "--specs", "-traditional", "-ObjC", "-TP", "-Tp"];

/// The absolute path without `.` and `..`.
pub(super) fn located(folder: &Path, path: impl AsRef<Path>) -> PathBuf {
    let mut result = PathBuf::new();
    for part in folder.join(path).components() {
        if part != Component::ParentDir {
            result.push(part);
            continue;
        }
        // A build folder may be a link to another disk, where `..` is not the folder that holds the link.
        if result.is_symlink() {
            result = result.canonicalize().unwrap_or(result);
        }
        result.pop();
    }
    result
}

impl CompileCommand {
    /// Adds what a compiler's arguments say about preprocessing, and drops the rest. Their paths start at `folder`.
    pub fn add_flags(&mut self, arguments: &[String], folder: &Path) -> Result<()> {
        let folder = &std::path::absolute(Path::new(".").join(folder)).map_err(Error::io(folder))?;
        let is_msvc = is_msvc_name(&self.compiler);
        let known = self.forced_includes.len();
        let forwarded = self.add_words(&expand_response_files(arguments, folder, is_msvc)?, folder, is_msvc);
        self.add_words(&expand_response_files(&forwarded, folder, false)?, folder, false);
        // A folder that is also a system's is only searched as that.
        self.include_folders.retain(|own| !self.system_folders.contains(own) && !self.after_folders.contains(own));
        let searched = [&self.quote_folders, &self.include_folders, &self.system_folders, &self.after_folders];
        for header in &mut self.forced_includes[known..] {
            let places = [folder].into_iter().chain(searched.into_iter().flatten());
            if let Some(found) = places.map(|place| located(place, &header)).find(|place| place.is_file()) {
                *header = found;
            } else if !header.to_string_lossy().starts_with(char::is_alphanumeric) {
                *header = located(folder, &header);
            }
        }
        Ok(())
    }

    /// Returns the words that the compiler would forward to its preprocessor.
    fn add_words(&mut self, words: &[String], folder: &Path, is_msvc: bool) -> Vec<String> {
        let (mut words, mut forwarded) = (words.iter(), Vec::new());
        let mut first_include = self.forced_includes.len();
        while let Some(word) = words.next() {
            let flag =
                word.strip_prefix('/').filter(|_| is_msvc).map_or_else(|| word.clone(), |rest| format!("-{rest}"));
            let mut known = WITH_VALUE.iter().chain(if is_msvc { MSVC_WITH_VALUE } else { &[] });
            if flag == "--" || is_msvc && flag == "-link" {
                break;
            } else if IGNORED_WITH_VALUE.contains(&&*flag) && !is_msvc {
                words.next();
            } else if let Some(list) = flag.strip_prefix("-Wp,") {
                forwarded.extend(list.split(',').map(String::from));
            } else if let Some((name, meaning)) = known.find(|(name, _)| flag.starts_with(name)) {
                let value = match &flag[name.len()..] {
                    "" => words.next().map_or("", String::as_str),
                    rest if name.starts_with("--") || name.starts_with("-X") => rest.strip_prefix('=').unwrap_or(""),
                    rest => rest,
                };
                let known = self.forced_includes.len();
                forwarded.extend(self.add_value(*meaning, value, folder, is_msvc));
                // Every `-imacros` is read before every `-include`.
                if *name == "-imacros" && self.forced_includes.len() > known {
                    self.forced_includes[first_include..].rotate_right(1);
                    first_include += 1;
                }
            } else if flag == "-arch" && !is_msvc {
                let triple = format!("{}-apple-darwin", words.next().map_or("", String::as_str));
                self.add_value(Meaning::Dialect("--target="), &triple, folder, false);
            } else if let Some(limit) = flag.strip_prefix("-Zp").filter(|_| is_msvc) {
                self.add_value(
                    Meaning::Dialect("-fpack-struct="),
                    if limit.is_empty() { "1" } else { limit },
                    folder,
                    true,
                );
            } else if is_msvc && flag == "-J" {
                self.dialect_flags.push("-funsigned-char".into());
            } else if is_dialect_flag(&flag) {
                self.dialect_flags.push(flag);
            } else if flag == "-x" {
                self.other_flags.extend(words.next().map(|language| format!("-x{language}")));
            } else if OTHER_FAMILIES.iter().any(|start| flag.starts_with(start)) {
                self.other_flags.push(flag);
            }
        }
        forwarded
    }

    fn add_value(&mut self, meaning: Meaning, value: &str, folder: &Path, is_msvc: bool) -> Option<String> {
        let path = if is_msvc { value.replace('\\', "/") } else { value.into() };
        let root =
            self.dialect_flags.iter().rev().find_map(|flag| ROOTS.iter().find_map(|name| flag.strip_prefix(name)));
        let place = || match path.strip_prefix('=').or(path.strip_prefix("$SYSROOT")) {
            Some(rest) => located(Path::new(root.unwrap_or("/")), rest.trim_start_matches('/')),
            None => located(folder, &path),
        };
        // gcc hands `-D@x` to its preprocessor as two words, and the second would be read as a response file.
        let is_name = value.starts_with(|c: char| c.is_alphabetic() || c == '_' || c == '$');
        match meaning {
            _ if value.is_empty() || value == "-" => {}
            Meaning::Define => self.macros.extend(is_name.then(|| Macro::Define(value.into()))),
            Meaning::Undefine => self.macros.extend(is_name.then(|| Macro::Undefine(value.into()))),
            Meaning::Quote => self.quote_folders.push(place()),
            Meaning::Include => self.include_folders.push(place()),
            Meaning::System => self.system_folders.push(place()),
            Meaning::After => self.after_folders.push(place()),
            Meaning::Forced => self.forced_includes.push(path.into()),
            Meaning::Dialect(name) => {
                let flag =
                    if ROOTS.contains(&name) { format!("{name}{}", place().display()) } else { [name, value].concat() };
                self.dialect_flags.extend(is_dialect_flag(&flag).then_some(flag));
            }
            Meaning::Forwarded => return Some(value.into()),
        }
        None
    }

    /// The flags that make gcc or clang preprocess in this way.
    pub fn flags(&self) -> Vec<OsString> {
        let macros = self.macros.iter().map(|each| match each {
            Macro::Define(text) => format!("-D{text}").into(),
            Macro::Undefine(name) => format!("-U{name}").into(),
        });
        let paths = [
            ("-iquote", &self.quote_folders),
            ("-I", &self.include_folders),
            ("-isystem", &self.system_folders),
            ("-idirafter", &self.after_folders),
            ("-include", &self.forced_includes),
        ];
        let paths = paths.into_iter().flat_map(|(flag, paths)| paths.iter().map(move |path| (flag, path)));
        let paths = paths.flat_map(|(flag, path)| [OsStr::new(flag), path.as_os_str()].map(OsString::from));
        self.dialect_flags.iter().map(OsString::from).chain(macros).chain(paths).collect()
    }
}
