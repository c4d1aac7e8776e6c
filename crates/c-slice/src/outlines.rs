//! Remembers outlines, so that a run scans each text once however many files include it.

use crate::edits::{Edits, Fate};
use crate::outline::{Content, Outline, Piece, outline};
use katdiff_base::Memo;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// A key that stands for one allocation, and keeps it from being used again.
struct Address<T: ?Sized>(Arc<T>);

impl<T: ?Sized> Hash for Address<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.0).cast::<u8>().hash(state);
    }
}

impl<T: ?Sized> PartialEq for Address<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T: ?Sized> Eq for Address<T> {}

/// What the slices of one run share. Threads may share it too.
#[derive(Default)]
pub struct Outlines {
    by_address: Memo<Address<str>, Arc<Outline>>,
    by_text: Memo<Arc<str>, Arc<Outline>>,
    edits: Memo<[Address<Outline>; 2], Arc<Edits>>,
}

impl Outlines {
    /// Scans a text ahead of its use, as another thread can.
    pub fn prepare(&self, text: &Arc<str>) {
        self.of(text);
    }

    /// Whether two texts have the same directives and declarations, and differ at most in the bodies of functions.
    pub fn differ_only_in_bodies(&self, texts: [&Arc<str>; 2]) -> bool {
        let outlines = texts.map(|text| self.of(text));
        let edits = self.edits(outlines.each_ref());
        let is_matched = |(piece, fate): (&Piece, &Fate)| match piece.content {
            Content::Branch(_) | Content::Joined | Content::Message => true,
            _ => *fate != Fate::Unmatched,
        };
        (0..2).all(|side| {
            !outlines[side].is_irregular && outlines[side].pieces.iter().zip(&edits.fates[side]).all(is_matched)
        })
    }

    /// Equal texts get the very same outline.
    pub(crate) fn of(&self, text: &Arc<str>) -> Arc<Outline> {
        self.by_address.get(Address(text.clone()), || self.by_text.get(text.clone(), || Arc::new(outline(text))))
    }

    pub(crate) fn edits(&self, outlines: [&Arc<Outline>; 2]) -> Arc<Edits> {
        let compare = || Arc::new(Edits::between(outlines.map(|outline| &**outline)));
        self.edits.get(outlines.map(|outline| Address(outline.clone())), compare)
    }
}
