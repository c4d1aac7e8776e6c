//! An environment with the headers and macros of `cc`.

use katdiff_c_syntax::{Environment, Header, Include};
use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;

pub struct Machine {
    /// The project's folders and then the system's, each with whether it is the system's.
    folders: Vec<(PathBuf, bool)>,
    predefined: Arc<str>,
    prelude: String,
    pub is_complete: bool,
    texts: RefCell<HashMap<PathBuf, Option<Arc<str>>>>,
}

impl Machine {
    pub fn new(flags: &[String]) -> Machine {
        let (mut folders, mut prelude, mut included, mut others) = (Vec::new(), String::new(), String::new(), vec![]);
        let mut flags = flags.iter();
        while let Some(flag) = flags.next() {
            let Some(name) = ["-I", "-D", "-U", "-include"].into_iter().find(|name| flag.starts_with(name)) else {
                others.push(flag);
                continue;
            };
            let value = if flag == name { flags.next().unwrap() } else { &flag[name.len()..] };
            match (name, value.split_once('=').unwrap_or((value, "1"))) {
                ("-I", _) if folders.contains(&(PathBuf::from(value), false)) => {}
                ("-I", _) => folders.push((PathBuf::from(value), false)),
                ("-D", (name, body)) => prelude += &format!("#define {name} {body}\n"),
                ("-U", _) => prelude += &format!("#undef {value}\n"),
                _ => included += &format!("#include \"{value}\"\n"),
            }
        }
        let mut command = Command::new("cc");
        command.args(others).args(["-xc", "-E", "-dM", "-v", "-"]).env("LC_ALL", "C").stdin(Stdio::null());
        let output = command.output().expect("`cc` is installed");
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{log}");
        let listed =
            log.split_once("<...> search starts here:\n").unwrap().1.lines().take_while(|line| line.starts_with(' '));
        folders.extend(listed.map(|line| (PathBuf::from(line.trim()), true)));
        let (predefined, prelude) = (String::from_utf8_lossy(&output.stdout).into(), prelude + &included);
        Machine { folders, predefined, prelude, is_complete: false, texts: RefCell::default() }
    }

    fn header(&self, path: PathBuf, is_system: bool) -> Option<Header> {
        let read = |path: &PathBuf| Some(String::from_utf8_lossy(&std::fs::read(path).ok()?).into());
        let text = self.texts.borrow_mut().entry(path.clone()).or_insert_with_key(read).clone()?;
        let path = path.to_string_lossy().into();
        Some(if is_system { Header::system(path, text) } else { Header::new(path, text) })
    }
}

impl Environment for Machine {
    fn include(&self, include: Include) -> Option<Header> {
        let from = Path::new(include.from);
        let own = self.folders.iter().position(|(folder, _)| folder.join(include.name) == from);
        let first = own.filter(|_| include.is_next).map_or(0, |own| own + 1);
        let beside = from.parent().filter(|_| include.is_quoted && !include.is_next);
        let beside = beside.map(|folder| (folder.to_owned(), include.is_from_system));
        let mut folders = beside.iter().chain(&self.folders[first..]);
        folders.find_map(|(folder, is_system)| self.header(folder.join(include.name), *is_system))
    }

    fn predefined(&self) -> Option<Arc<str>> {
        Some(self.predefined.clone())
    }

    fn prelude(&self) -> String {
        self.prelude.clone()
    }

    fn is_complete(&self) -> bool {
        self.is_complete
    }
}
