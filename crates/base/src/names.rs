//! Interned names.

use rustc_hash::FxHashMap;

/// One name space: each distinct name has a dense id, in order of first use.
#[derive(Clone, Debug, Default)]
pub struct Names {
    /// Names of up to eight bytes, packed. Nearly all names are, and this spares the parser a
    /// string comparison for each token.
    short: Packed,
    long: FxHashMap<Box<str>, u32>,
    text: String,
    /// Where each name ends in `text`.
    ends: Vec<usize>,
}

/// Open addressing, at most half full. A lookup is a third of the instructions of a general hash
/// map's, and the parser makes one for most tokens.
#[derive(Clone, Debug, Default)]
struct Packed {
    /// Keys and ids. The length is zero or a power of two.
    slots: Vec<(u64, u32)>,
    count: usize,
}

const VACANT: u32 = u32::MAX;

impl Packed {
    /// Where the key is or would go.
    #[inline]
    fn place(&self, key: u64) -> usize {
        let product = u128::from(key) * 0x9e37_79b9_7f4a_7c15;
        let mut at = ((product >> 64) as u64 ^ product as u64 >> 32) as usize;
        loop {
            at &= self.slots.len().wrapping_sub(1);
            match self.slots.get(at) {
                Some(&(other, id)) if other != key && id != VACANT => at += 1,
                _ => return at,
            }
        }
    }

    #[inline]
    fn find(&self, key: u64) -> Option<u32> {
        self.slots.get(self.place(key)).map(|slot| slot.1).filter(|&id| id != VACANT)
    }

    fn insert(&mut self, key: u64, id: u32) {
        if 2 * self.count >= self.slots.len() {
            // Small tables are kept sparse, since each collision is a mispredicted branch.
            let length = self.slots.len() * if self.slots.len() < 1024 { 8 } else { 2 };
            for slot in std::mem::replace(&mut self.slots, vec![(0, VACANT); length.max(16)]) {
                if slot.1 != VACANT {
                    let at = self.place(slot.0);
                    self.slots[at] = slot;
                }
            }
        }
        let at = self.place(key);
        self.slots[at] = (key, id);
        self.count += 1;
    }
}

/// The bytes of a name, first byte lowest, if they fit and identify it.
#[inline]
pub const fn packed(name: &str) -> Option<u64> {
    let bytes = name.as_bytes();
    if bytes.len() > 8 || matches!(bytes.last(), Some(0)) {
        return None;
    }
    let (mut key, mut at) = (0, 0);
    while at < bytes.len() {
        key |= (bytes[at] as u64) << (8 * at);
        at += 1;
    }
    Some(key)
}

impl Names {
    /// The id of a name, which is added if it is new.
    #[inline]
    pub fn intern(&mut self, name: &str) -> u32 {
        self.find(name).unwrap_or_else(|| self.add(name))
    }

    /// For a caller that has packed the name already.
    #[inline]
    #[doc(hidden)]
    pub fn find_packed(&self, key: u64) -> Option<u32> {
        self.short.find(key)
    }

    /// The id of a name, if it has one.
    #[inline]
    pub fn find(&self, name: &str) -> Option<u32> {
        match packed(name) {
            Some(key) => self.find_packed(key),
            None => self.long.get(name).copied(),
        }
    }

    /// A new id, which [`Names::find`] never gives. It spares a lookup that would miss the processor's cache.
    #[inline]
    pub fn add_unlisted(&mut self, name: &str) -> u32 {
        self.text.push_str(name);
        self.ends.push(self.text.len());
        self.ends.len() as u32 - 1
    }

    fn add(&mut self, name: &str) -> u32 {
        let id = self.add_unlisted(name);
        match packed(name) {
            Some(key) => self.short.insert(key, id),
            None => _ = self.long.insert(name.into(), id),
        }
        id
    }

    /// The name that has this id.
    pub fn name(&self, id: u32) -> &str {
        let start = id.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.text[start..self.ends[id as usize]]
    }

    /// How many names there are.
    pub fn count(&self) -> usize {
        self.ends.len()
    }
}
