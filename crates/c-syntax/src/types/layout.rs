//! Places the members of a record, as the target's compilers do.

use super::records::{Field, Position, RecordId};
use super::table::{Length, TypeKind, Types};
use crate::digest::{Digest, Digester};
use crate::presence::{PresenceCondition, PresenceConditions};
use crate::target::{BitFields, DataModel};
use rustc_hash::FxHashMap;

/// A record whose first members have been placed. All its numbers count bits.
struct Placement {
    model: DataModel,
    is_union: bool,
    /// The limit that `#pragma pack` or `-fpack-struct` sets on the alignment of members.
    pack: Option<u64>,
    end: u64,
    alignment: u64,
    /// After a bit-field under Microsoft's rules, the size of its unit and how much of that is free.
    unit: Option<(u64, u64)>,
}

/// What the placing of a member needs to know of its type.
#[derive(Clone, Copy)]
struct Extent {
    size: u64,
    alignment: u64,
    /// Whether an attribute inside the type may have asked for that alignment.
    is_asked_for: bool,
}

impl Placement {
    fn limited(&self, alignment: u64) -> u64 {
        self.pack.map_or(alignment, |pack| alignment.min(pack))
    }

    /// Whether compilers for the target disagree on the member, or have rules for it that are not modelled.
    fn is_disputed(&self, field: &Field, extent: Extent) -> bool {
        let (is_aligned, is_packed) = (field.least_alignment > 1, field.is_packed || self.pack.is_some());
        let is_unusual = is_aligned || field.width == Some(0);
        let under_microsofts_rules = match field.width {
            None => self.model.is_msvc() && is_packed && (is_aligned || extent.is_asked_for),
            Some(_) if self.model.is_msvc() => is_aligned,
            Some(_) => is_aligned || field.is_packed || self.is_union || is_packed && is_unusual,
        };
        self.model.pack.is_some() && is_unusual
            || self.model.bit_fields == BitFields::Microsoft && under_microsofts_rules
    }

    fn place(&mut self, field: &Field, extent: Extent) -> Option<Position> {
        if self.is_disputed(field, extent) {
            return None;
        }
        // On a bit-field, gcc lets the pragma outweigh the attribute.
        let is_packed = field.is_packed && !(field.is_bit_field() && self.pack.is_some() && !self.model.is_msvc());
        let own = self.limited(if is_packed { 8 } else { extent.alignment }.max(8 * field.least_alignment));
        let start = if self.is_union { 0 } else { self.end };
        let (position, after, alignment) = match field.width {
            None => {
                let start = start.next_multiple_of(own);
                self.unit = None;
                (Position::Bytes(start / 8), start + extent.size, own)
            }
            Some(width) if self.model.bit_fields == BitFields::Microsoft => {
                let (first, after, alignment) = self.in_unit(start, width.into(), extent.size, own);
                (Position::Bits(first, width), after, if self.is_union { 8 } else { alignment })
            }
            Some(width) => {
                let asked = if field.least_alignment > 1 { self.limited(8 * field.least_alignment) } else { 1 };
                let start = start.next_multiple_of(asked);
                let straddles = start % extent.alignment + u64::from(width) > extent.size;
                let is_moved = width == 0 || straddles && !field.is_packed && self.pack.is_none();
                let start = if is_moved { start.next_multiple_of(extent.alignment) } else { start };
                let counts = !field.name.is_empty() || self.model.bit_fields == BitFields::Aapcs;
                let alignment = if width == 0 { extent.alignment } else { own };
                (Position::Bits(start, width), start + u64::from(width), if counts { alignment } else { 8 })
            }
        };
        (self.end, self.alignment) = (self.end.max(after), self.alignment.max(alignment));
        (self.end < 1 << 56).then_some(position)
    }

    /// A bit-field under Microsoft's rules: its first bit, the end of its unit, and the alignment that it asks for.
    fn in_unit(&mut self, start: u64, width: u64, size: u64, alignment: u64) -> (u64, u64, u64) {
        let aligned = start.next_multiple_of(alignment);
        match self.unit.take() {
            None if width == 0 => (start, start, 8),
            Some(_) if width == 0 => (aligned, if self.is_union { size } else { aligned }, alignment),
            Some((unit, free)) if unit == size && width <= free && !self.is_union => {
                self.unit = Some((unit, free - width));
                (start - free, start, if self.model.is_msvc() { 8 } else { alignment })
            }
            _ => {
                self.unit = Some((size, size - width));
                (aligned, aligned + size, alignment)
            }
        }
    }

    /// Size and alignment in bytes. Microsoft's compiler gives an empty record a size by rules of its own.
    fn finish(self) -> Option<(u64, u64)> {
        (self.end > 0 || !self.model.is_msvc())
            .then(|| (self.end.next_multiple_of(self.alignment) / 8, self.alignment / 8))
    }
}

impl Types {
    fn extent(&self, field: &Field) -> Option<Extent> {
        let (size, alignment) = match self.kind(field.ty) {
            TypeKind::Array(element, Length::Absent) => (0, self.layout(element)?.1),
            _ => self.layout(field.ty)?,
        };
        let innermost = self.innermost_element(field.ty);
        let is_asked_for =
            self.record(innermost).map_or(self.is_opaque(innermost), |record| self[record].has_asked_alignment);
        let is_known = field.unexplained.is_none() && size < 1 << 48;
        is_known.then(|| Extent { size: 8 * size, alignment: 8 * alignment, is_asked_for })
    }

    /// `pack` is the limit that `#pragma pack` sets. `unexplained` stands for whatever else may steer the layout.
    pub(crate) fn lay_out(
        &mut self,
        record: RecordId,
        when: PresenceCondition,
        (asked_alignment, pack): (u64, Option<u64>),
        unexplained: Option<Digest>,
        conditions: &PresenceConditions,
    ) {
        let (model, is_union, mut digester) = (self.model(), self[record].is_union, Digester::default());
        let pack = pack.or(model.pack.map(u64::from)).map(|bytes| 8 * bytes);
        let is_plain = unexplained.is_none() && self[record].definitions == 1;
        let alignment = 8 * asked_alignment.max(1);
        let mut placement = is_plain.then_some(Placement { model, is_union, pack, end: 0, alignment, unit: None });
        let mut has_asked_alignment = asked_alignment > 0;
        digester.add((is_union, alignment, pack, unexplained, (!is_plain).then_some(self[record].shape)));
        digester.add(model.bit_fields);
        let (mut names, mut ranks, mut hides_names) = (Digester::default(), FxHashMap::default(), false);
        names.add((!is_plain).then_some(self[record].digest));
        for (rank, id) in self[record].fields.clone().into_iter().enumerate() {
            let field = &self[id];
            names.add((&field.name, self.digest(field.ty)));
            // A name can be that of another member in each configuration, also inside an anonymous one.
            digester.add(*ranks.entry(field.name.clone()).or_insert(rank));
            hides_names |= field.name.is_empty() && (field.when != when || self[record].definitions > 1);
            digester.add((self.shape(field.ty), field.width, field.least_alignment, field.is_packed));
            digester.add((field.unexplained, (field.when != when).then(|| conditions.fingerprint(field.when))));

            let is_first = is_union || placement.as_ref().is_some_and(|placement| placement.end == 0);
            let extent = self.extent(field).filter(|_| field.when == when);
            has_asked_alignment |= field.least_alignment > 1 || extent.is_some_and(|extent| extent.is_asked_for);
            let position =
                placement.as_mut().zip(extent).and_then(|(placement, extent)| placement.place(field, extent));
            placement = placement.filter(|_| position.is_some());
            self[id].position = position.unwrap_or(match field.width {
                _ if !is_first => Position::Unknown,
                None if field.unexplained.is_none() => Position::Bytes(0),
                _ => Position::Unknown,
            });
        }
        self[record].layout = placement.and_then(Placement::finish);
        let digest = Digest::of((digester.finish(), names.finish()));
        (self[record].digest, self[record].shape) = (digest, if hides_names { digest } else { digester.finish() });
        self[record].has_asked_alignment = has_asked_alignment;
    }
}
