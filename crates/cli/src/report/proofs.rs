//! What becomes of an `equivalent` that has no certificate.

use super::record::Record;
use crate::arguments::Deciding;
use katdiff_review::certificates::Certificates;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Proofs {
    Ignored,
    /// It is said to be not certified.
    Reported,
    /// It is no verdict at all. Every record passes here, so none escapes `verify`, whatever decided it.
    Required,
}

impl Proofs {
    pub fn asked_by(deciding: &Deciding) -> Self {
        if deciding.certify { Proofs::Reported } else { Proofs::Ignored }
    }

    pub fn of(certificates: &Certificates) -> Self {
        match (certificates.are_used(), certificates.are_given()) {
            (false, _) => Proofs::Ignored,
            (_, false) => Proofs::Reported,
            (_, true) => Proofs::Required,
        }
    }

    pub fn judge(self, record: &mut Record) {
        match self {
            _ if record.verdict != "equivalent" || record.certified.is_some() => {}
            Proofs::Ignored => {}
            Proofs::Reported => record.certified = Some(false),
            Proofs::Required => {
                (record.verdict, record.reason) = ("unknown", Some("not proved: no certificate can show this".into()));
            }
        }
    }
}
