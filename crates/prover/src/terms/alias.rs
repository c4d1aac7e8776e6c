//! Alias analysis. Any two accesses may overlap unless the form of their addresses says otherwise: types say nothing.

use super::linear::Linear;
use super::table::{Extent, Op, TermTable, mask, signed};
use crate::ids::{Expr, PairedObject};
use crate::terms::range;
use katdiff_ir::Meaning;
use katdiff_ir::code::Storage;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Overlap {
    None,
    /// The first starts this many bytes after the second.
    At(i64),
    Unknown,
}

/// The object that an address lies in, if its form shows one.
pub(crate) fn base(terms: &TermTable, address: Expr) -> Option<PairedObject> {
    let object = |value: Expr| if let Op::Object(object) = terms.op(value) { Some(object) } else { None };
    if terms.op(address) != Op::Sum {
        return object(address);
    }
    let parts = terms.linear(&[(address, 1)]).parts;
    // In `out + (end - p)`, the object of `end` only cancels that of `p`.
    let has_pointer = |sign: u64| {
        parts.iter().any(|part| part.1 == sign && object(part.0).is_none() && may_be_pointer(terms, part.0))
    };
    if has_pointer(1) && has_pointer(mask(terms.pointer_bits())) {
        return None;
    }
    let mut objects = parts.iter().filter(|part| object(part.0).is_some() || terms.mentions_slot(part.0));
    objects.next().filter(|only| only.1 == 1 && objects.next().is_none()).and_then(|only| object(only.0))
}

fn may_be_pointer(terms: &TermTable, part: Expr) -> bool {
    match terms.op(part) {
        Op::Extend(_) => false,
        Op::Apply(id) => !matches!(terms.operations[id].meaning, Meaning::Offset(_) | Meaning::Size),
        _ => true,
    }
}

/// The least and the greatest value of a sum of narrow indices, if it cannot wrap around.
fn bounds(terms: &TermTable, sum: &Linear) -> Option<[i128; 2]> {
    let mut bounds = [i128::from(signed(sum.constant, terms.pointer_bits())); 2];
    for &(part, factor) in &sum.parts {
        let Op::Extend(is_signed) = terms.op(part) else { return None };
        let factor = i128::from(i32::try_from(signed(factor, terms.pointer_bits())).ok()?);
        let [a, b] = range(terms.width(terms.operand(part, 0)), is_signed).map(|end| end * factor);
        bounds = [bounds[0] + a.min(b), bounds[1] + a.max(b)];
    }
    bounds.iter().all(|bound| bound.abs() < 1 << (terms.pointer_bits() - 2)).then_some(bounds)
}

/// Whether an address is that of an object, with indices that are too narrow to leave it.
pub(crate) fn stays_in_object(terms: &TermTable, address: Expr) -> bool {
    let Some(object) = base(terms, address) else { return false };
    let mut offset = terms.linear(&[(address, 1)]);
    offset.parts.retain(|part| terms.op(part.0) != Op::Object(object));
    let limits = bounds(terms, &offset).zip(terms.objects[object].size());
    offset.parts.is_empty() || limits.is_some_and(|([least, greatest], size)| least >= 0 && greatest < size.into())
}

/// Whether an access lies so far from its pointer that it cannot be inside an object of this size. Compilers rely
/// on that, so it is used against machine code, and only there.
fn is_past(terms: &TermTable, (address, extent): (Expr, Extent), size: u64) -> bool {
    const FURTHEST_MEMBER: u64 = 4096;
    let Linear { constant: offset @ 1..FURTHEST_MEMBER, parts } = terms.linear(&[(address, 1)]) else {
        return false;
    };
    let is_pointer = |value: Expr| terms.is_parameter(value) || matches!(terms.op(value), Op::Load(_));
    terms.is_machine()
        && matches!(parts[..], [(only, 1)] if is_pointer(only))
        && extent.size().is_some_and(|own| offset + own > size)
}

pub(crate) fn overlap(terms: &TermTable, first: (Expr, Extent), second: (Expr, Extent)) -> Overlap {
    let storage = |address| base(terms, address).map(|object| (object, &terms.objects[object]));
    match [storage(first.0), storage(second.0)] {
        [Some(a), Some(b)] if a.0 == b.0 => {}
        [Some((_, Storage::Slot(_))), Some(_)] | [Some(_), Some((_, Storage::Slot(_)))] => return Overlap::None,
        [Some((_, Storage::Global(_))), Some((_, Storage::Global(_)))] => return Overlap::None,
        // What the caller gave cannot point to a local.
        [Some((_, Storage::Slot(_))), None] if !terms.is_late(second.0) => return Overlap::None,
        [None, Some((_, Storage::Slot(_)))] if !terms.is_late(first.0) => return Overlap::None,
        [Some((_, &Storage::Global(Some(size)))), None] if is_past(terms, second, size) => return Overlap::None,
        [None, Some((_, &Storage::Global(Some(size))))] if is_past(terms, first, size) => return Overlap::None,
        _ => {}
    }
    let difference = terms.linear(&[(first.0, 1), (second.0, u64::MAX)]);
    let distance = signed(difference.constant, terms.pointer_bits());
    if difference.parts.is_empty() {
        let lower = if distance >= 0 { second.1 } else { first.1 };
        return if lower.size().is_some_and(|size| size <= distance.unsigned_abs()) {
            Overlap::None
        } else {
            Overlap::At(distance)
        };
    }
    if let Some([least, greatest]) = bounds(terms, &difference)
        && (second.1.size().is_some_and(|size| least >= size.into())
            || first.1.size().is_some_and(|size| -greatest >= size.into()))
    {
        return Overlap::None;
    }
    let group = |value| {
        if let Op::Apply(id) = terms.op(value)
            && let Meaning::Offset(group) = terms.operations[id].meaning
        {
            Some(group)
        } else {
            None
        }
    };
    let is_member = |sign: u64, own| {
        difference.parts.iter().filter(|part| part.1 == sign && group(part.0) == Some(own)).count() == 1
    };
    let are_members = difference.parts.iter().all(|part| group(part.0).is_some())
        && distance == 0
        && difference
            .parts
            .iter()
            .filter_map(|part| group(part.0))
            .any(|own| own.is_some() && is_member(1, own) && is_member(mask(terms.pointer_bits()), own));
    if are_members { Overlap::None } else { Overlap::Unknown }
}
