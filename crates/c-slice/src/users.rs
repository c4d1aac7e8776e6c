//! Finds the files of a tree that an edit of its headers can affect, without preprocessing any.

use crate::files::Files;
use crate::impact::{Depth, Impact};
use crate::index::Index;
use crate::outlines::Outlines;
use std::sync::Arc;

/// What an edit does to a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exposure {
    Unaffected,
    /// Some of its text may mean something else. Whatever uses that text is affected in its own right.
    Affected,
    /// So may any file that includes it.
    Contagious,
}

/// For each file, given by its path and its old and new text. They are taken as if one unit included them all, which
/// finds all that any unit would.
pub fn exposures(texts: &[(String, [Arc<str>; 2])], outlines: &Outlines) -> Vec<Exposure> {
    let mut files = Files::default();
    let ids: Vec<_> = texts
        .iter()
        .map(|(path, texts)| [0, 1].map(|side| files.add(side, path, &texts[side], false, outlines)))
        .collect();
    let index = Index::new(&files);
    let impact = Impact::of_edits(&index, true);
    let mut found = index_vec::index_vec![Exposure::Unaffected; files.all.len()];
    for (&id, &depth) in &impact.pieces {
        let is_contagious = files.piece(id).declaration().is_some_and(|own| {
            // Only reading a unit shows what its macros declare, and each has its own copy of a public definition.
            depth == Depth::Head && !index.is_plain(id) || depth > Depth::Context && own.defines && !own.is_static
        });
        let exposure = &mut found[files.owner(id)];
        *exposure = (*exposure).max(if is_contagious { Exposure::Contagious } else { Exposure::Affected });
    }
    impact.restructured.iter().for_each(|&file| found[file] = Exposure::Contagious);
    // The text of a file without a guard may be part of a declaration in the file that includes it.
    for (id, file) in
        files.all.iter_enumerated().filter(|(_, file)| file.outline.is_irregular || !file.outline.is_guarded())
    {
        let has_text =
            file.pieces().any(|(id, piece)| piece.declaration().is_some() && impact.pieces.contains_key(&id));
        if has_text {
            found[id] = Exposure::Contagious;
        }
    }
    ids.into_iter().map(|[old, new]| found[old].max(found[new])).collect()
}
