//! Writes C programs that play witnesses, so that a compiler alone can confirm them.

mod dialect;
mod program;
mod shapes;
mod skeleton;
mod stand_ins;
mod values;

use crate::settings::Settings;
use crate::source::FunctionRef;
use katdiff_core::Witness;

/// Whether [`witness_driver`] can play a difference: one between skeletons, or a confirmed one in ordinary C.
pub fn is_playable(functions: [FunctionRef; 2], witness: &Witness, settings: &Settings) -> bool {
    settings.reads_as_skeletons(functions[0].source, functions[1].source) || values::replays(witness).next().is_some()
}

/// A C program that plays each witness on whichever of its two functions it is built with. It leaves out those
/// that are not [playable](is_playable), and its first comment says how to build it.
pub fn witness_driver(differences: &[([FunctionRef; 2], &Witness)], settings: &Settings) -> String {
    let playable = differences.iter().filter(|(functions, witness)| is_playable(*functions, witness, settings));
    let (skeletons, ordinary): (Vec<_>, Vec<_>) = playable.partition(|each| each.1.partings.is_empty());
    let text = match (skeletons.is_empty(), ordinary.is_empty()) {
        (_, true) => skeleton::driver(&skeletons, settings),
        (true, false) => values::driver(&ordinary, settings),
        (false, false) => format!(
            "/* Define KATDIFF_SKELETONS to play the skeletons instead of the ordinary C. */\n#ifdef KATDIFF_SKELETONS\n{}#else\n{}#endif\n",
            skeleton::driver(&skeletons, settings),
            values::driver(&ordinary, settings)
        ),
    };
    text + &dialect::definitions(differences.iter().flat_map(|each| each.0))
}
