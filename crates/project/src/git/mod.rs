//! Reads a repository through the `git` command. Nothing is written, fetched, or run on the repository's behalf.
//!
//! ```no_run
//! use katdiff_project::git::Repository;
//! use katdiff_project::tree::Tree;
//!
//! let repository = Repository::discover(".".as_ref())?;
//! let [old, new] = repository.revisions(&["main...topic"])?;
//! let tree = repository.tree(&new);
//! for path in repository.changes(&old, &new, &["src".into()])?.into_iter().filter_map(|change| change.new) {
//!     println!("{}: {} bytes", path.display(), tree.read(&path)?.len());
//! }
//! # Ok::<(), katdiff_project::Error>(())
//! ```

mod changes;
mod history;
mod objects;
mod program;
mod repository;
mod stored;
mod work_tree;

pub use changes::Change;
pub use history::Commit;
pub use objects::ObjectId;
pub use repository::{Repository, Revision};
