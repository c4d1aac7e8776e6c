//! Proposes where in the frame each slot of the text lies. A wrong proposal only costs a proof.

use katdiff_core::input::deeper;
use katdiff_ir::code::{Code, ObjectId};
use katdiff_machine::passes::{FRAME, Slot, Touch, uses};
use std::collections::BTreeSet;
use std::ops::Range;

const MOST_STARTS: usize = 6;
const MOST_STEPS: usize = 20_000;
const MOST_PLACEMENTS: usize = 4;

#[derive(Clone, Default)]
pub(crate) struct Placement {
    /// The text's slots that have a place.
    pub slots: Vec<(ObjectId, Range<i64>)>,
    pub score: i64,
}

/// The offset in a decompiler's name such as `local_48`.
fn offset_in_name(name: &str) -> Option<i64> {
    let digits =
        name.strip_prefix("local_").or(name.strip_prefix("var_")).or(name.split_once("Stack_").map(|parts| parts.1))?;
    Some(-i64::from(u32::from_str_radix(digits, 16).ok()?))
}

type Scored = (i64, Range<i64>);

struct Search {
    /// For each slot, the ranges that it may have, with their scores.
    choices: Vec<(ObjectId, Vec<Scored>)>,
    escapes: BTreeSet<i64>,
    steps: usize,
    found: Vec<Placement>,
}

impl Search {
    fn place(&mut self, next: usize, placed: &mut Placement) {
        self.steps += 1;
        let Some((slot, ranges)) = self.choices.get(next).cloned() else {
            let ranges: Vec<Range<i64>> = placed.slots.iter().map(|each| each.1.clone()).collect();
            let cost = |&offset: &i64| match Slot::of(&ranges, offset) {
                Some(slot) => 3 * i64::from(!ranges[slot].contains(&offset)),
                None => 30,
            };
            let score = placed.score - self.escapes.iter().map(cost).sum::<i64>();
            self.found.insert(
                self.found.partition_point(|other| other.score >= score),
                Placement { score, ..placed.clone() },
            );
            return self.found.truncate(MOST_PLACEMENTS);
        };
        for (score, range) in ranges {
            if self.steps < MOST_STEPS
                && placed.slots.iter().all(|(_, other)| other.end <= range.start || range.end <= other.start)
            {
                placed.slots.push((slot, range));
                placed.score += score;
                deeper(|| self.place(next + 1, placed));
                placed.score -= score;
                placed.slots.pop();
            }
        }
        if self.steps < MOST_STEPS || self.found.is_empty() {
            deeper(|| self.place(next + 1, placed));
        }
    }
}

/// The likeliest first. `machine` has been resolved without slots, it takes the addresses of `more` too, and
/// `top` is the end of its stack arguments.
pub(crate) fn placements(
    machine: &Code,
    touches: &[Touch],
    more: &BTreeSet<i64>,
    top: i64,
    text: &Code,
) -> Vec<Placement> {
    let mut taken = uses(machine).remove(&FRAME).unwrap_or_default().taken;
    taken.extend(more.iter().map(|&offset| (offset, None)));
    // An address that is stored and not loaded again is stored in a slot.
    let is_loaded = |range: &Range<i64>| touches.iter().any(|touch| !touch.is_store && touch.overlaps(range));
    taken.extend(
        touches.iter().filter_map(|touch| Some((touch.stored_offset.filter(|_| !is_loaded(&touch.range))?, None))),
    );
    let escapes: BTreeSet<i64> = taken.iter().map(|each| each.0).collect();
    let shapes: BTreeSet<(i64, i64)> =
        touches.iter().map(|touch| (touch.range.start, touch.range.end - touch.range.start)).collect();
    let mut choices = Vec::new();
    for (slot, own) in uses(text) {
        let object = &text.objects[slot];
        let Some(size @ 1..0x1_0000_0000) = object.storage.size().map(|size| size as i64) else { continue };
        let offsets: BTreeSet<i64> = own.taken.iter().map(|each| each.0).chain([0]).collect();
        let hint = offset_in_name(&object.name);
        let starts = escapes.iter().flat_map(|escape| offsets.iter().map(move |offset| escape - offset)).chain(hint);
        let scored = BTreeSet::from_iter(starts).into_iter().filter_map(|start| {
            let range = start..start + size;
            let crosses = |touch: &Touch| touch.range.start < range.start || touch.range.end > range.end;
            let misfits = touches
                .iter()
                .filter(|touch| touch.overlaps(&range) && (crosses(touch) || touch.is_bookkeeping))
                .count();
            let passed = own.taken.iter().filter(|&&(offset, site)| taken.contains(&(start + offset, site)));
            let score = passed.map(|each| if each.1.is_some() { 10 } else { 2 }).sum::<i64>()
                + own.touched.iter().filter(|&&(offset, bytes)| shapes.contains(&(start + offset, bytes))).count()
                    as i64
                + if hint == Some(start) { 100 } else { 0 }
                - 4 * misfits.min(4) as i64;
            (range.end <= 0 || start >= 0 && range.end <= top).then_some((score, range))
        });
        let mut scored: Vec<_> = scored.collect();
        scored.sort_by_key(|each| -each.0);
        scored.truncate(if scored.first().is_some_and(|best| hint == Some(best.1.start)) { 1 } else { MOST_STARTS });
        choices.push((slot, scored));
    }
    choices.sort_by_key(|choice| choice.1.first().map(|best| -best.0));
    let mut search = Search { choices, escapes, steps: 0, found: Vec::new() };
    search.place(0, &mut Placement::default());
    let best = search.found.first().map_or(0, |best| best.score);
    search.found.retain(|each| each.score > best - 10);
    search.found
}
