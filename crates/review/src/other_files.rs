//! Accounts for the changed files that are not C. Code in a language that is built and linked with C is unknown, and
//! the rest is named in a note.

use crate::ledger::Ledger;
use crate::line::{Finding, Line};
use crate::outline::mentions;
use crate::plain_text::{have_same_tokens, may_be_c};
use katdiff_c_syntax::looks_like_macro;
use katdiff_project::files::has_extension;
use katdiff_project::git::Change;
use katdiff_project::headers::Project;
use katdiff_project::tree::Tree;
use std::path::{Path, PathBuf};

const CXX: &[&str] = &["cc", "cp", "cpp", "cxx", "c++", "hh", "hpp", "hxx", "h++", "ipp", "tcc", "tpp", "cppm", "ino"];

/// The last extension of a file from which a build makes a source, as in `config.h.in`.
#[rustfmt::skip]
const TEMPLATES: &[&str] = &[
    "in", "cmake", "cmakein", "meson", "m4", "tmpl", "tpl", "template", "j2", "jinja", "jinja2", "erb", "mako", "generic",
];

const LANGUAGES: [(&str, &[&str]); 6] = [
    ("C++", CXX),
    ("Objective-C", &["m", "mm"]),
    ("code for a GPU", &["cu", "cuh", "cl", "hip"]),
    ("assembly", &["s", "sx", "asm", "nasm"]),
    ("a grammar", &["y", "yy", "ypp", "l", "ll", "lex", "lpp", "rl", "re", "gperf", "peg"]),
    ("a template", &["hin", "cin"]),
];

/// Documents, scripts and build files, which C hardly ever includes.
#[rustfmt::skip]
const RARELY_INCLUDED: &[&str] = &[
    "md", "txt", "rst", "adoc", "texi", "html", "1", "3", "po", "pot", "png", "svg", "pdf",
    "sh", "bat", "py", "pl", "pm", "perl", "rb", "lua", "tcl", "js", "go", "rs", "java", "cc", "cpp",
    "am", "ac", "m4", "mk", "mak", "cmake", "build", "json", "yml", "yaml", "toml", "xml", "conf", "cfg", "lock",
];

/// Likewise, of the files without an extension, those whose names start so.
#[rustfmt::skip]
const RARELY_INCLUDED_NAMES: &[&str] = &[
    ".", "authors", "change", "configure", "copying", "gnumakefile", "install", "kconfig", "license", "maintainers",
    "makefile", "news", "readme", "release", "test", "thanks", "todo",
];

/// What a file holds, if that is code which becomes a part of a C program and is not C.
pub fn foreign_language(path: &Path) -> Option<&'static str> {
    let own = |path: &Path| LANGUAGES.iter().find(|each| has_extension(path, each.1)).map(|each| each.0);
    let made = Path::new(path.file_stem()?);
    let makes_source = has_extension(made, &["c", "h", "inc"])
        || own(made).is_some()
        || ["_h", "-h"].iter().any(|end| made.to_string_lossy().ends_with(end));
    own(path).or((has_extension(path, TEMPLATES) && makes_source).then_some("a template"))
}

fn is_rarely_included(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    match path.extension() {
        Some(_) => has_extension(path, RARELY_INCLUDED),
        None => RARELY_INCLUDED_NAMES.iter().any(|start| name.starts_with(start)),
    }
}

/// Whether a changed file is worth a search of the whole tree for its includers.
pub fn may_be_included(path: &Path, tree: &dyn Tree) -> bool {
    !has_extension(path, &["c"]) && (!is_rarely_included(path) || tree.read(path).is_ok_and(|text| may_be_c(&text)))
}

pub fn unknown_file(file: &str, cause: &str) -> Line {
    Line::new(file, file, Finding::Unknown(format!("{file}: {cause}")))
}

/// The lines for those of the changes that no comparison has covered. The ledger gets the files that need no line.
pub fn account_for(changes: &[Change], projects: &[Project; 2], ledger: &mut Ledger) -> Vec<Line> {
    let mut lines = Vec::new();
    for change in changes {
        let sides = [(1, &change.new), (0, &change.old)].map(|(side, path)| Some((&projects[side], path.as_deref()?)));
        let all = || sides.into_iter().flatten();
        let Some((project, path)) = all().find(|each| !has_extension(each.1, &["c", "h"])) else { continue };
        let (file, is_read) = (project.name(path), all().any(|(project, path)| ledger.has_read(&project.name(path))));
        let is_same = || match sides.map(|side| side.and_then(|(project, path)| project.tree.read(path).ok())) {
            [Some(new), Some(old)] => old == new || has_extension(path, CXX) && have_same_tokens([&old, &new]),
            _ => false,
        };
        let cause = match foreign_language(path) {
            Some(_) if is_same() => None,
            Some(language) => Some(format!("it changed, and {language} is not compared")),
            None if is_read => continue,
            None if has_extension(path, &["inc", "def", "inl"]) => {
                Some("it changed, and no C that includes it was found".into())
            }
            None if !is_rarely_included(path) && all().any(|(project, path)| !project.tree.has(path)) => {
                Some("this link changed, and the files behind it are not compared".into())
            }
            None => None,
        };
        match cause {
            Some(cause) => lines.push(unknown_file(&file, &cause)),
            None => ledger.other_files.push(file),
        }
    }
    lines
}

/// One line for the files in other languages that include a changed header, and name a macro or type that changed.
pub fn foreign_users(includers: &[PathBuf], changes: &[Change], tree: &dyn Tree, ledger: &Ledger) -> Option<Line> {
    let headers: Vec<String> =
        changes.iter().flat_map(|each| &each.new).map(|path| path.display().to_string()).collect();
    let mut names: Vec<&str> = headers.iter().flat_map(|header| ledger.used_from(header)).collect();
    names.sort_unstable();
    includers.iter().find_map(|path| {
        let (text, language) = (tree.read(path).ok()?, foreign_language(path)?);
        // A changed prototype shows where its function is defined.
        let is_function = |name: &str| !looks_like_macro(name) && text.contains(&format!("{name}("));
        let name = names.iter().find(|name| mentions(&text, name) && !is_function(name))?;
        let cause = format!("it uses `{name}`, which changed, and {language} is not compared");
        Some(unknown_file(&path.display().to_string(), &cause))
    })
}
