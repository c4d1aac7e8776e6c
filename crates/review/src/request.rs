//! What the user asks of a comparison.

use crate::certificates::Certificates;
use katdiff_c::Settings;
use katdiff_core::{Options, Traces};
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub settings: Settings,
    pub options: Options,
    /// Without a choice, all runs count in ordinary C, and elsewhere those that return.
    pub traces: Option<Traces>,
    /// If there are any, nothing else is compared.
    pub functions: Vec<String>,
    /// A compilation database. Without one, the usual places are searched.
    pub database: Option<PathBuf>,
    /// Headers, in the old tree, whose names are used outside it.
    pub api: Vec<PathBuf>,
    /// 0 means one for each core.
    pub jobs: usize,
    /// Whether a difference keeps its sources, so that a driver can be written for it.
    pub keeps_sources: bool,
    pub certificates: Arc<Certificates>,
}

impl Request {
    pub fn options(&self, is_ordinary_c: bool) -> Options {
        let mut options = self.options.clone();
        options.traces = self.traces.unwrap_or(if is_ordinary_c { Traces::Infinite } else { Traces::Finite });
        options
    }

    pub(crate) fn selects(&self, name: &str) -> bool {
        self.functions.is_empty() || self.functions.iter().any(|wanted| wanted == name)
    }
}
