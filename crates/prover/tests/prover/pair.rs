//! Compares one function with its variants.

use katdiff_core::{Budget, Options, Parting, Verdict};
use katdiff_ir::code::Code;
use katdiff_prover::{Effort, explain, prove};

/// A function of the parameters `%a`, `%b` and `%c`. Its variants share its declarations.
pub struct Original {
    declarations: String,
    code: Code,
}

#[track_caller]
fn function(declarations: &str, body: &str) -> Code {
    let text = format!("function f(%a: u64, %b: u64, %c: u64) {{\n{declarations}\n{body}\n}}");
    let mut code = katdiff_ir::text::parse(&text).unwrap_or_else(|error| panic!("{error} in\n{text}")).remove(0).1;
    code.tidy();
    code
}

#[track_caller]
pub fn original(declarations: &str, body: &str) -> Original {
    Original { declarations: declarations.into(), code: function(declarations, body) }
}

impl Original {
    /// `None` if they are proved equivalent.
    #[track_caller]
    pub fn verdict(&self, body: &str) -> Option<Verdict> {
        let (variant, options) = (function(&self.declarations, body), Options::default());
        let (codes, budget) = ([&self.code, &variant], Budget::new(&options));
        let is_proved = prove(codes, Effort::Full, &options, &budget).unwrap();
        (!is_proved).then(|| explain(codes, Effort::Full, &options, &budget).verdict)
    }

    #[track_caller]
    pub fn equals(&self, body: &str) -> &Self {
        if let Some(verdict) = self.verdict(body) {
            panic!("not proved:\n{body}\n{verdict:?}");
        }
        self
    }

    /// The first divergence, which a run must show without assumptions.
    #[track_caller]
    pub fn divergence(&self, body: &str) -> Parting {
        match self.verdict(body) {
            Some(Verdict::Different(mut witness)) if witness.is_confirmed() => witness.partings.remove(0),
            other => panic!("no run tells them apart:\n{body}\n{other:?}"),
        }
    }

    /// A run shows a divergence, whose description has some words.
    #[track_caller]
    pub fn differs(&self, body: &str, words: &str) -> &Self {
        let description = self.divergence(body).description;
        assert!(description.contains(words), "{description}");
        self
    }

    /// They differ, so there must be no proof. A run may or may not be found.
    #[track_caller]
    pub fn is_not(&self, body: &str) -> &Self {
        assert!(self.verdict(body).is_some(), "wrongly proved:\n{body}");
        self
    }

    /// There is no proof, and no run without assumptions either.
    #[track_caller]
    pub fn is_open(&self, body: &str) -> &Self {
        match self.verdict(body) {
            Some(Verdict::Different(witness)) if !witness.is_confirmed() => self,
            Some(Verdict::Unknown(_)) => self,
            other => panic!("it is decided:\n{body}\n{other:?}"),
        }
    }
}
