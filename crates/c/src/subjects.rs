//! What there is to compare in two versions of a file, so that a caller can leave no change unreported.
//!
//! ```
//! use katdiff_c::subjects::{Impact, Standing};
//! use katdiff_c::{Comparison, Settings, Source};
//!
//! let settings = Settings::default();
//! let old = Source::new("a.c", "int f(int n) { return 2 * n; }", &settings)?;
//! let new = Source::new("a.c", "static int g(int n) { return 2 * n; } int f(int n) { return g(n); }", &settings)?;
//! let found = Comparison::new([&old, &new], &settings).definitions();
//! assert_eq!((&*found[0].name, found[0].impact, found[0].standing), ("f", Impact::Edited, Standing::Comparable));
//! assert_eq!((&*found[1].name, found[1].standing), ("g", Standing::PartOfUsers));
//! # Ok::<(), katdiff_core::Error>(())
//! ```

pub use katdiff_compare::subjects::{Declaration, Definition, Impact, Span, Standing, Touch, Unexplained};
