//! Where a concrete run puts the objects: each in a span of addresses of its own, which pointers can reach.

use crate::ids::PairedObject;
use katdiff_core::Replay;
use katdiff_ir::Target;

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Layout {
    first: u64,
    span: u64,
    count: u64,
}

impl Layout {
    pub fn new(target: Target, count: usize) -> Layout {
        /// With 32 bits, the objects lie well away from the heap and from the numbers that programs tend to use.
        const NARROW: std::ops::Range<u64> = 0x5100_0000..0xf100_0000;
        let count = count as u64;
        if target.pointer_bits == 64 {
            return Layout { first: 1 << 32, span: Replay::OBJECT_SPAN, count };
        }
        let share = (NARROW.end - NARROW.start) / count.max(1);
        Layout { first: NARROW.start, span: Replay::OBJECT_SPAN.min(1 << share.ilog2()), count }
    }

    /// An object starts a little way into its span, so that an address just before it still belongs to it.
    pub fn address_of(self, object: PairedObject) -> u64 {
        self.first + u64::from(object.raw()) * self.span + self.span / 256
    }

    /// The object whose span has an address, and the offset from its start.
    pub fn object_at(self, address: u64) -> Option<(PairedObject, i64)> {
        let index = Some(address.checked_sub(self.first)? / self.span).filter(|&index| index < self.count)?;
        let object = PairedObject::new(index as usize);
        Some((object, address.wrapping_sub(self.address_of(object)) as i64))
    }
}
