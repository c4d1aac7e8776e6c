//! `katdiff.toml`, which holds a project's settings. It is read from the old side, so that a change cannot switch off
//! its own check, and no setting runs a command.

use crate::arguments::triple;
use katdiff_project::{Error, Result};
use katdiff_review::Request;
use serde::Deserialize;
use std::path::{Component, Path, PathBuf};
use toml::Spanned;

pub const NAME: &str = "katdiff.toml";

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Config {
    target: Option<Spanned<String>>,
    wrapv: bool,
    accept: Vec<String>,
    ignore_calls: Vec<String>,
    api: Vec<PathBuf>,
    define: Vec<String>,
    undefine: Vec<String>,
    include: Vec<PathBuf>,
    pure: Vec<String>,
    noreturn: Vec<String>,
    sarif: Option<Spanned<PathBuf>>,
}

impl Config {
    /// `file` names it in messages.
    pub fn read(file: &Path, text: Option<&str>) -> Result<Self> {
        let text = text.unwrap_or_default();
        let failed = |at: usize, cause: &str| Error::on_line(file, 1 + text[..at].matches('\n').count() as u32, cause);
        let config: Config =
            toml::from_str(text).map_err(|error| failed(error.span().map_or(0, |span| span.start), error.message()))?;
        if let Some(target) = &config.target {
            triple(target.get_ref()).map_err(|cause| failed(target.span().start, &cause))?;
        }
        // A repository must not choose which of the user's files is overwritten.
        let is_plain = |path: &PathBuf| {
            matches!(Vec::from_iter(path.components())[..], [Component::Normal(_)])
                && path.extension().is_some_and(|end| end == "sarif")
                && !path.is_symlink()
        };
        match config.sarif.as_ref().filter(|path| !is_plain(path.get_ref())) {
            Some(path) => Err(failed(path.span().start, "`sarif` must be a plain name that ends in .sarif")),
            None => Ok(config),
        }
    }

    pub fn sarif(&self) -> Option<&Path> {
        self.sarif.as_ref().map(|path| path.get_ref().as_path())
    }

    /// The flags come after these settings, and so win. `root` is where the old side's files lie.
    pub fn apply(&self, root: &Path, request: &Request) -> Request {
        let mut request = request.clone();
        let settings = &mut request.settings;
        let is_open = |name: &&String| !settings.defines.iter().any(|own| own.split('=').next() == Some(name));
        let undefines = Vec::from_iter(self.undefine.iter().filter(is_open).cloned());
        let lists = [
            (&mut settings.accepted, &self.accept),
            (&mut settings.ignored_calls, &self.ignore_calls),
            (&mut settings.defines, &self.define),
            (&mut settings.undefines, &undefines),
            (&mut settings.pure, &self.pure),
            (&mut settings.noreturn, &self.noreturn),
        ];
        lists.into_iter().for_each(|(own, more)| drop(own.splice(..0, more.iter().cloned())));
        settings.include_folders.extend(self.include.iter().map(|folder| root.join(folder)));
        settings.target = settings.target.take().or(self.target.as_ref().map(|target| target.get_ref().clone()));
        settings.wrapv |= self.wrapv;
        request.api.extend_from_slice(&self.api);
        request
    }
}
