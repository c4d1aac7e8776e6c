//! Fingerprints, by which things in two files are told to be the same.

use siphasher::sip128::{Hasher128, SipHasher13};
use std::hash::Hash;

/// 128 bits that stand for a value. They depend on spellings and never on a file's own numbering.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Digest([u64; 2]);

impl Digest {
    pub fn of(value: impl Hash) -> Digest {
        let mut digester = Digester::default();
        digester.add(value);
        digester.finish()
    }

    pub(crate) fn low_bits(self) -> u64 {
        self.0[0]
    }
}

impl std::fmt::Display for Digest {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{:016x}{:016x}", self.0[0], self.0[1])
    }
}

/// Makes a [`Digest`] of many values.
#[derive(Clone, Default)]
pub struct Digester(SipHasher13);

impl Digester {
    #[inline]
    pub fn add(&mut self, value: impl Hash) {
        value.hash(&mut self.0);
    }

    pub(crate) fn add_bytes(&mut self, bytes: &[u8]) {
        std::hash::Hasher::write(&mut self.0, bytes);
    }

    pub fn finish(&self) -> Digest {
        let hash = self.0.finish128();
        Digest([hash.h1, hash.h2])
    }
}
