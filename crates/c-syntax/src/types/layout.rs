//! Places the members of a record, as the System V ABI does.

use super::records::{Field, Position, RecordId};
use super::table::{Kind, Length, Types};
use crate::digest::{Digest, Digester};
use crate::settings::{Settings, When};

impl Types {
    /// The size and alignment of a member, in bits.
    fn extent(&self, field: &Field) -> Option<(u64, u64)> {
        let (size, alignment) = match self.kind(field.ty) {
            Kind::Array(element, Length::Absent) => (0, self.layout(element)?.1),
            _ => self.layout(field.ty)?,
        };
        (field.unexplained.is_none() && size < 1 << 48).then_some((8 * size, 8 * alignment))
    }

    /// `pack` is the limit that `#pragma pack` sets. `unexplained` stands for whatever else may steer the layout.
    pub(crate) fn lay_out(
        &mut self,
        record: RecordId,
        when: When,
        (least_alignment, pack): (u64, Option<u64>),
        unexplained: Option<Digest>,
        settings: &Settings,
    ) {
        let (is_union, mut digester) = (self[record].is_union, Digester::default());
        let is_plain = unexplained.is_none() && self[record].definitions == 1;
        let (mut end, mut alignment) = (is_plain.then_some(0u64), 8 * least_alignment);
        digester.add((is_union, least_alignment, pack, unexplained, (!is_plain).then_some(self[record].digest)));
        for id in self[record].fields.clone() {
            let field = &self[id];
            digester.add((&field.name, self.digest(field.ty), field.width, field.least_alignment, field.is_packed));
            digester.add((field.unexplained, (field.when != when).then(|| settings.fingerprint(field.when))));
            let start = if is_union { Some(0) } else { end };
            let Some((start, (size, natural))) = start.zip(self.extent(field).filter(|_| field.when == when)) else {
                self[id].position = if start == Some(0) && field.width.is_none() && field.unexplained.is_none() {
                    Position::Bytes(0)
                } else {
                    Position::Unknown
                };
                end = None;
                continue;
            };
            let limited = |alignment: u64| pack.map_or(alignment, |pack| alignment.min(8 * pack));
            // On a bit-field, gcc lets the pragma outweigh the attribute.
            let is_packed = field.is_packed && !(field.is_bit_field() && pack.is_some());
            let own = limited(if is_packed { 8 } else { natural }.max(8 * field.least_alignment));
            let (position, after) = match field.width {
                None => (Position::Bytes(start.next_multiple_of(own) / 8), start.next_multiple_of(own) + size),
                Some(0) => (Position::Bits(start, 0), start.next_multiple_of(natural)),
                Some(width) => {
                    let asked = if field.least_alignment > 1 { limited(8 * field.least_alignment) } else { 1 };
                    let start = start.next_multiple_of(asked);
                    let straddles = start % natural + u64::from(width) > size && !field.is_packed && pack.is_none();
                    let start = if straddles { start.next_multiple_of(natural) } else { start };
                    (Position::Bits(start, width), start + u64::from(width))
                }
            };
            if field.width.is_none() || !field.name.is_empty() {
                alignment = alignment.max(own);
            }
            (self[id].position, end) = (position, end.map(|end| end.max(after)).filter(|&end| end < 1 << 56));
        }
        self[record].layout = end.map(|end| (end.next_multiple_of(alignment) / 8, alignment / 8));
        self[record].digest = digester.finish();
    }
}
