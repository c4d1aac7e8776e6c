//! The other files of the two programs.

use katdiff_c_lower::Source;

/// The two versions of one file. A side that lacks it has an empty one.
#[derive(Clone, Copy)]
pub struct Versions<'a> {
    /// Tells it from the other files.
    pub key: &'a str,
    pub sources: [&'a Source; 2],
}

/// Finds files by the names in them, and reads them when they are first asked for.
pub trait Tree: Sync {
    /// A file that another method has given.
    fn file(&self, key: &str) -> Option<Versions<'_>>;

    /// The changed files in which a definition of the name may have come, gone or got another head. This is cheap.
    fn redefining(&self, name: &str) -> Vec<Versions<'_>>;

    /// All files that may define a function of this name.
    fn defining(&self, name: &str) -> Vec<Versions<'_>>;

    /// The C files that mention the name. `None` unless all that does so has changed and is compared.
    fn users(&self, name: &str) -> Option<Vec<Versions<'_>>> {
        self.users_beside(name, None)
    }

    /// The same, but the files that included this header need not have changed.
    fn users_beside(&self, name: &str, header: Option<&str>) -> Option<Vec<Versions<'_>>>;

    /// Whether another file may include this one, and so call its static functions.
    fn is_included(&self, key: &str) -> bool;

    /// Whether code outside the tree is known to use the name.
    fn is_public(&self, name: &str) -> bool;
}
