//! A macro that the old side never mentions has its default, since no build can have defined it.

use crate::outline::tokens;
use rustc_hash::FxHashSet;
use std::cell::LazyCell;

/// The macros that a new text defines right after asking whether they are defined, and that the old one lacks.
pub fn new_defaults([old, new]: [&str; 2]) -> Vec<String> {
    let words: Vec<&[u8]> = tokens(if new.contains("ifndef") { new } else { "" }, true).map(|token| token.0).collect();
    let defaults = words.windows(6).filter_map(|window| match *window {
        [b"#", b"ifndef", asked, b"#", b"define", name] if asked == name => str::from_utf8(name).ok(),
        _ => None,
    });
    let known = LazyCell::new(|| FxHashSet::from_iter(tokens(old, true).map(|token| token.0)));
    defaults.filter(|name| !known.contains(name.as_bytes())).map(String::from).collect()
}
