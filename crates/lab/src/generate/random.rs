//! What a generator starts from: random numbers and a size.

/// How large a program is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Shape {
    /// About this many actions.
    pub size: usize,
    /// At most this many tests in one guard.
    pub guard_size: usize,
    /// How many tests there are. With 0, each is used once.
    pub tests: usize,
    #[serde(flatten)]
    pub with: Constructs,
}

/// What a skeleton may have beyond the usual. With none of these, a seed gives the text that it always has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct Constructs {
    /// Unsigned, narrow and masked comparisons of selectors, and switches on them.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub comparisons: bool,
    /// Calls that do not return.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub exits: bool,
    /// Branches that only jump, jumps that end a block, loops without a condition, and cases inside other statements.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub jumps: bool,
    /// Stored tests, copied flags, counted loops, `?:`, and actions whose number is computed.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub values: bool,
}

/// SplitMix64. A crate's generator may change between its versions.
pub struct Random(u64);

impl Random {
    /// The generator of one program of a series.
    pub fn new(seed: u64, index: usize) -> Self {
        Random(Random(Random(seed).next() ^ index as u64).next())
    }

    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ bits >> 31
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.next() % bound.max(1) as u64) as usize
    }

    pub(super) fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    /// Two positive parts of a number that is at least 2.
    pub(super) fn split(&mut self, total: usize) -> (usize, usize) {
        let first = 1 + self.below(total - 1);
        (first, total - first)
    }
}
