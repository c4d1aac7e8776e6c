//! Matches the pieces of two versions of a file.

use crate::outline::{Content, LocalId, Outline, Piece, Rank, normalised};
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    /// The other side has this twin: the same tokens, in the same order and under the same conditionals.
    Same(LocalId),
    /// The twin is a function with another body.
    OtherBody(LocalId),
    Unmatched,
}

impl Fate {
    pub fn twin(self) -> Option<LocalId> {
        if let Fate::Same(twin) | Fate::OtherBody(twin) = self { Some(twin) } else { None }
    }
}

pub(crate) struct Edits {
    pub fates: [IndexVec<LocalId, Fate>; 2],
    /// Whether a declaration has passed another.
    pub has_move: bool,
}

/// For each piece a number, which is the same where the head and the conditionals around it are.
fn keys(outline: &Outline, known: &mut FxHashMap<([usize; 2], String), usize>) -> IndexVec<LocalId, usize> {
    let mut keys = IndexVec::<LocalId, usize>::with_capacity(outline.pieces.len());
    // What an `#else` means depends on the branches before it.
    let mut last_branches = vec![0; outline.conditionals.len()];
    for piece in &outline.pieces {
        let earlier = if let Content::Branch(conditional) = piece.content { last_branches[conditional] } else { 0 };
        let context = [piece.branch.map_or(0, |branch| keys[branch]), earlier];
        let head = normalised(outline.spelled(&(piece.span.start..piece.body().unwrap_or(piece.span.end))));
        let next = known.len() + 1;
        let key = *known.entry((context, head)).or_insert(next);
        keys.push(key);
        if let Content::Branch(conditional) = piece.content {
            last_branches[conditional] = key;
        }
    }
    keys
}

/// The longest subsequence of pairs whose second parts rise.
fn longest_rising(pairs: &[[LocalId; 2]]) -> Vec<[LocalId; 2]> {
    let (mut ends, mut before) = (Vec::<usize>::new(), Vec::new());
    for (at, pair) in pairs.iter().enumerate() {
        let length = ends.partition_point(|&end| pairs[end][1] < pair[1]);
        before.push(length.checked_sub(1).map(|shorter| ends[shorter]));
        ends.resize(ends.len().max(length + 1), at);
        ends[length] = at;
    }
    std::iter::successors(ends.last().copied(), |&at| before[at]).map(|at| pairs[at]).collect()
}

/// Pairs of pieces with the same key, in the same order on both sides.
fn aligned([old, new]: [&[(usize, LocalId)]; 2]) -> Vec<[LocalId; 2]> {
    let is_same = |(left, right): &(&(usize, LocalId), &(usize, LocalId))| left.0 == right.0;
    let mut pairs: Vec<_> = old.iter().zip(new).take_while(is_same).map(|(left, right)| [left.1, right.1]).collect();
    let (start, [old, new]) = (pairs.len(), [old, new].map(|side| &side[pairs.len()..]));
    pairs.extend(old.iter().rev().zip(new.iter().rev()).take_while(is_same).map(|(left, right)| [left.1, right.1]));
    let [old, new] = [old, new].map(|side| &side[..side.len() - (pairs.len() - start)]);
    let mut waiting = FxHashMap::<usize, VecDeque<LocalId>>::default();
    new.iter().for_each(|&(key, id)| waiting.entry(key).or_default().push_back(id));
    let candidates = old.iter().filter_map(|(key, id)| Some([*id, waiting.get_mut(key)?.pop_front()?]));
    pairs.extend(longest_rising(&candidates.collect::<Vec<_>>()));
    pairs
}

impl Edits {
    pub fn between(outlines: [&Outline; 2]) -> Edits {
        let mut known = FxHashMap::default();
        let [old, new] = outlines.map(|outline| {
            let has_own_effect = |piece: &Piece| !matches!(piece.content, Content::Branch(_) | Content::Joined);
            let all = keys(outline, &mut known).into_iter_enumerated().map(|(id, key)| (key, id));
            all.filter(|each| has_own_effect(&outline.pieces[each.1])).collect::<Vec<_>>()
        });
        let mut fates = outlines.map(|outline| index_vec::index_vec![Fate::Unmatched; outline.pieces.len()]);
        for pair in aligned([&old, &new]) {
            let [left, right] = [0, 1].map(|side| {
                let piece = &outlines[side].pieces[pair[side]];
                piece.body().map(|body| outlines[side].spelled(&(body..piece.span.end)))
            });
            let is_same = left == right || left.map(normalised) == right.map(normalised);
            let fate = if is_same { Fate::Same } else { Fate::OtherBody };
            (fates[0][pair[0]], fates[1][pair[1]]) = (fate(pair[1]), fate(pair[0]));
        }
        // For the first name of each declaration without a twin, the number of twins before it.
        let [left, right] = [0, 1].map(|side| {
            let (mut gaps, mut gap) = (FxHashMap::default(), 0);
            for (piece, fate) in outlines[side].pieces.iter().zip(&fates[side]) {
                gap += usize::from(*fate != Fate::Unmatched);
                if *fate == Fate::Unmatched && piece.declaration().is_some() {
                    gaps.insert(piece.ranked(Rank::Firm).next().map(|first| first.name), gap);
                }
            }
            gaps
        });
        let has_move = left.iter().any(|(name, gap)| right.get(name).is_some_and(|other| other != gap));
        Edits { fates, has_move }
    }
}
