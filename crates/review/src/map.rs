//! Where the numbers of a blinded function came from.

use katdiff_project::files;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;

/// The version of the maps that are written and read.
pub const MAP_FORMAT: u32 = 1;

/// Leads a skeleton's numbers back to the source. Stored as `NAME.map.json` beside `NAME.c`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Map {
    pub format: u32,
    pub file: String,
    pub function: String,
    /// The source line of each number.
    pub lines: BTreeMap<i32, u32>,
}

impl Map {
    /// The map that lies beside a skeleton, if there is one.
    pub fn beside(skeleton: &Path) -> Option<Map> {
        let map: Map = serde_json::from_str(&files::read(&skeleton.with_extension("map.json")).ok()?).ok()?;
        (map.format == MAP_FORMAT).then_some(map)
    }

    /// `file:line` for a name such as `pact(7)`.
    pub fn place(&self, name: &str) -> Option<String> {
        let number = name.strip_prefix('p')?.split_once('(')?.1.strip_suffix(')')?.parse().ok()?;
        Some(format!("{}:{}", self.file, self.lines.get(&number)?))
    }
}
