//! Finds the compiler's words in a recorded line, without running a shell.

use super::dialect::{is_compiler_name, is_msvc_name};
use crate::error::{Error, Result};
use crate::files;
use std::path::{Path, PathBuf};

/// Programs that only start the next one.
const LAUNCHERS: &[&str] =
    &["env", "exec", "nice", "time", "ccache", "sccache", "buildcache", "distcc", "icecc", "sh", "bash", "libtool"];
/// Ends response files that name each other.
const MAX_RESPONSE_FILES: usize = 200;

/// One program of a line.
pub struct Invocation {
    pub folder: PathBuf,
    /// Such as `LC_ALL=C`.
    pub assignments: Vec<String>,
    pub program: String,
    pub arguments: Vec<String>,
}

pub fn is_assignment(word: &str) -> bool {
    word.split_once('=').is_some_and(|(name, _)| name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_'))
}

/// The words of each program of a line such as `cd x && gcc a.c`.
pub fn split(line: &str) -> Result<Vec<Vec<String>>> {
    let is_msvc = line.split([' ', '"']).take_while(|word| !word.starts_with('-')).take(8).any(is_msvc_name);
    let escaped = escape_backslashes(line, is_msvc);
    let (mut quote, mut is_escaped) = (None, false);
    let ends_program = |c: char| {
        match (std::mem::take(&mut is_escaped), quote, c) {
            (true, ..) => {}
            (_, None | Some('"'), '\\') => is_escaped = true,
            (_, None, '"' | '\'') => quote = Some(c),
            (_, None, ';' | '&' | '|') => return true,
            _ => quote = quote.filter(|&open| open != c),
        }
        false
    };
    escaped.split(ends_program).map(|part| shlex::split(part).ok_or_else(|| Error::NotACommand(line.into()))).collect()
}

/// On Windows a backslash escapes only a quote.
fn escape_backslashes(text: &str, is_msvc: bool) -> String {
    if is_msvc { text.replace('\\', "\\\\").replace("\\\\\"", "\\\"") } else { text.into() }
}

/// The program of a line that most likely compiles `file`.
pub fn compilation(programs: Vec<Vec<String>>, folder: &Path, file: &Path) -> Option<Invocation> {
    let (mut folder, mut found) = (folder.to_owned(), Vec::new());
    for words in programs {
        let is_launcher = |word: &str| LAUNCHERS.contains(&word.rsplit('/').next().unwrap_or_default());
        let start = words.iter().position(|word| !(is_assignment(word) || is_launcher(word) || word.starts_with('-')));
        let (before, rest) = words.split_at(start.unwrap_or(words.len()));
        match rest {
            [] => {}
            [cd, .., target] if cd == "cd" => folder.push(target),
            [program, arguments @ ..] => found.push(Invocation {
                folder: folder.clone(),
                assignments: before.iter().filter(|word| is_assignment(word)).cloned().collect(),
                program: program.clone(),
                arguments: arguments.into(),
            }),
        }
    }
    found.into_iter().rev().max_by_key(|each| {
        let names_file = each.arguments.iter().any(|word| Path::new(word).file_name() == file.file_name());
        (is_compiler_name(&each.program) || is_msvc_name(&each.program), names_file)
    })
}

/// Puts the words of each `@file` in its place.
pub fn expand_response_files(words: &[String], folder: &Path, is_msvc: bool) -> Result<Vec<String>> {
    let (mut expanded, mut waiting, mut opened) = (Vec::new(), Vec::from_iter(words.iter().rev().cloned()), 0);
    while let Some(word) = waiting.pop() {
        // As in gcc, the word stays if there is no such file. A build may have removed it.
        let Some(path) = word.strip_prefix('@').map(|name| folder.join(name)).filter(|path| path.is_file()) else {
            expanded.push(word);
            continue;
        };
        opened += 1;
        if opened > MAX_RESPONSE_FILES {
            return Err(Error::about(path, "response files include each other without end"));
        }
        let inner = shlex::split(&escape_backslashes(&files::read(&path)?, is_msvc));
        waiting.extend(inner.ok_or_else(|| Error::about(&path, "a quote is not closed"))?.into_iter().rev());
    }
    Ok(expanded)
}
