//! What the environment says of a campaign, and the options of its checks.

use katdiff_core::{Options, Traces};
use std::path::Path;
use std::time::Duration;

pub fn number(variable: &str, default: u64) -> u64 {
    std::env::var(variable).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{variable} is no number")))
}

pub fn options() -> Options {
    let mut options = Options::default();
    options.traces = Traces::Infinite;
    options.timeout = Some(Duration::from_secs(10));
    options
}

pub fn keep(name: &str, files: &[String; 2]) {
    let Some(root) = std::env::var_os("KATDIFF_TEST_KEEP") else { return };
    let folder = Path::new(&root).join(name);
    std::fs::create_dir_all(&folder).expect("a writable folder");
    for (file, text) in ["left.c", "right.c"].into_iter().zip(files) {
        std::fs::write(folder.join(file), text).expect("a writable folder");
    }
}
