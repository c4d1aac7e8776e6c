//! Tells a decompiler that sees only bytes where a function ends. It would run on after a call that never returns, and
//! into a function that is jumped to. So its copy of each such instruction leads to a plain call, and then to a return
//! or to bytes that are no instruction. Its text is still compared with the function as it is.

use crate::binary::Binary;
use crate::hints::{Hints, Tails};
use std::ops::Range;

/// No detour is longer.
const BYTES: usize = 16;

/// Addresses, and the bytes to put there. `room` is memory near the code that nothing uses.
pub fn detours(binary: &Binary, entry: u64, room: Range<u64>) -> Vec<(u64, Vec<u8>)> {
    let exits = binary.explore(entry, &Hints::of_tails(Tails::Certain)).exits;
    let patches = exits.into_iter().zip(room.step_by(BYTES)).filter_map(|((address, returns), place)| {
        let [jump, call] = (binary.processor.detour)(binary.image.code_from(address)?, address, place, returns)?;
        Some([(address, jump), (place, call)])
    });
    patches.flatten().collect()
}
