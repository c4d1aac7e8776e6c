//! The kinds of edits.
//!
//! A refactoring is written once, with its side condition: it is safe where that holds, and its
//! unsafe twin is made where it does not. Slips have no safe twin.

mod branches;
mod editor;
mod functions;
mod loops;
mod slips;
mod spellings;
mod statements;
mod variables;

use crate::functions::tree::Program;
use crate::functions::validate::is_valid;
use editor::Editor;
pub use editor::Intent;
use fastrand::Rng;

type NamedEdit = (&'static str, fn(&mut Editor) -> Option<()>);

const REFACTORINGS: &[NamedEdit] = &[
    ("rename", variables::rename),
    ("temporary", variables::temporary),
    ("temporary-for-call", variables::temporary_for_call),
    ("early-evaluation", variables::early_evaluation),
    ("out-of-guard", variables::out_of_guard),
    ("forwarded-value", variables::forwarded_value),
    ("result-variable", variables::result_variable),
    ("narrowed-scope", variables::narrowed_scope),
    ("moved-initialiser", statements::moved_initialiser),
    ("dead-store", statements::dead_store),
    ("reordered", statements::reordered),
    ("reordered-fields", statements::reordered_fields),
    ("after-noreturn", statements::after_noreturn),
    ("split-update", statements::split_update),
    ("ternary", branches::ternary),
    ("switch", branches::switch_to_comparisons),
    ("repeated-test", branches::repeated_test),
    ("swapped-branches", branches::swapped_branches),
    ("nested-tests", branches::nested_tests),
    ("else-after-exit", branches::else_after_exit),
    ("into-branches", branches::into_branches),
    ("constant-spelling", spellings::constant),
    ("pointer-spelling", spellings::pointer),
    ("update-spelling", spellings::update),
    ("swapped-operands", spellings::swapped_operands),
    ("negated-comparison", spellings::negated_comparison),
    ("shifted-bound", spellings::shifted_bound),
    ("truth-spelling", spellings::truth),
    ("arithmetic-spelling", spellings::arithmetic),
    ("for-to-while", loops::for_to_while),
    ("goto-loop", loops::goto_loop),
    ("test-to-break", loops::test_to_break),
    ("rotated-loop", loops::rotated),
    ("peeled-loop", loops::peeled),
    ("flag-for-break", loops::flag_for_break),
    ("out-of-loop", loops::out_of_loop),
];

/// The refactorings that add or change an interface.
const OF_INTERFACES: &[NamedEdit] = &[
    ("static-statements", functions::extract_statements),
    ("static-early-exits", functions::extract_with_exits),
    ("static-expression", functions::extract_expression),
    ("static-renamed", functions::rename),
];

const SLIPS: &[NamedEdit] = &[
    ("off-by-one", slips::off_by_one),
    ("loop-off-by-one", slips::loop_off_by_one),
    ("wrong-operator", slips::wrong_operator),
    ("wrong-variable", slips::wrong_variable),
    ("wrong-field", slips::wrong_field),
    ("wrong-jump", slips::wrong_jump),
    ("dropped-cast", slips::dropped_cast),
    ("dropped-guard", slips::dropped_guard),
    ("dropped-statement", slips::dropped_statement),
    ("repeated-call", slips::repeated_call),
    ("retyped-local", slips::retyped_local),
    ("hidden-global", slips::hidden_global),
];

/// Makes one edit, and names its kind.
pub fn edit(program: &mut Program, intent: Intent, rng: &mut Rng) -> &'static str {
    let slips = if intent == Intent::Unsafe { SLIPS } else { &[] };
    loop {
        let index = rng.usize(..REFACTORINGS.len() + OF_INTERFACES.len() + slips.len());
        let &(name, edit) = REFACTORINGS.iter().chain(OF_INTERFACES).chain(slips).nth(index).expect("a kind");
        if attempt(program, edit, intent, rng) {
            return name;
        }
    }
}

/// The same, but it extracts, renames or retypes a function wherever the program allows that.
pub fn edit_interface(program: &mut Program, intent: Intent, rng: &mut Rng) -> &'static str {
    let mut kinds = OF_INTERFACES.to_vec();
    rng.shuffle(&mut kinds);
    let made = kinds.into_iter().find(|kind| attempt(program, kind.1, intent, rng));
    made.map_or_else(|| edit(program, intent, rng), |kind| kind.0)
}

/// Moves some code into a static function, so that both sides of a pair can have one.
pub fn add_static_function(program: &mut Program, rng: &mut Rng) {
    let edit = if rng.bool() { functions::extract_statements } else { functions::extract_with_exits };
    attempt(program, edit, Intent::Safe, rng);
}

fn attempt(program: &mut Program, edit: fn(&mut Editor) -> Option<()>, intent: Intent, rng: &mut Rng) -> bool {
    for _ in 0..3 {
        let mut editor = Editor::new(program.clone(), intent, rng);
        if edit(&mut editor).is_some() && editor.program != *program && is_valid(&editor.program) {
            *program = editor.program;
            return true;
        }
    }
    false
}
