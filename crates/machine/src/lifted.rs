//! One function of a binary in the intermediate representation.

use crate::binary::Binary;
use crate::graph::Graph;
use crate::hints::{Callees, Hints, Shape, Tails};
use crate::lift::UNDEFINED;
use crate::listing::Listing;
use crate::passes::{Convention, Demand, FRAME, Slot, Touch, escapes, fold, inline_conditions, resolve};
use crate::skeleton::{self, Primitives};
use katdiff_base::Error;
use katdiff_ir::code::{Code, Instruction, Object, Storage, Term, VarId};
use katdiff_ir::rewrite::{add_stuck, rewrite};
use katdiff_ir::{Function, Int, Origin, Scalar, Semantics, Symbol};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// How often slots are added for addresses that lie in none.
const ROUNDS: usize = 3;

/// A function whose registers are variables, and whose frame is still one object.
pub struct Lifted<'a> {
    graph: Graph,
    pub listing: Listing<'a>,
}

/// The same with its frame taken apart.
pub struct Framed {
    pub code: Code,
    pub slots: Vec<Slot>,
    pub touches: Vec<Touch>,
    /// The start of the first slot that had to be added. Its end is a guess, so it must not give a proof.
    pub guessed: Option<i64>,
}

impl<'a> Lifted<'a> {
    pub fn new(binary: &'a Binary, entry: u64, hints: &Hints) -> Self {
        Lifted::of(binary, entry, binary.explore(entry, hints))
    }

    /// Drops what nothing needs while the frame is still there.
    pub(crate) fn of(binary: &'a Binary, entry: u64, mut graph: Graph) -> Self {
        let processor = graph.convention.processor;
        let at_returns =
            Vec::from_iter(processor.preserved.iter().copied().chain(processor.link).chain([processor.stack_pointer]));
        inline_conditions(&mut graph.code);
        Demand { at_calls: &[processor.stack_pointer], at_returns: &at_returns, clears: false }.apply(&mut graph.code);
        let name = format!("{}({})", binary.path, binary.image.name_of(entry));
        Lifted { listing: Listing { binary, name, addresses: graph.addresses.clone() }, graph }
    }

    /// A compiled skeleton, whose calls are tests and actions.
    pub fn skeleton(
        binary: &'a Binary,
        entry: u64,
        result: Option<Scalar>,
        primitives: Primitives,
    ) -> (Code, Listing<'a>) {
        let other = Shape { integers: vec![32], ..Shape::default() };
        let callees = Callees { other, tails: Tails::All, ..Callees::default() };
        let mut graph = binary.explore(entry, &Hints { result, callees, ..Hints::default() });
        skeleton::convert(&mut graph.code, primitives, result);
        let lifted = Lifted::of(binary, entry, graph);
        let mut code = lifted.resolved(&[]).0;
        skeleton::end_at_calls(&mut code);
        fold(&binary.image, &mut code, &|code, number, ty, _| code.constant(number, ty));
        Demand { clears: true, ..Demand::default() }.apply(&mut code);
        lifted.finish(&mut code, &[]);
        (code, lifted.listing)
    }

    pub fn code(&self) -> &Code {
        &self.graph.code
    }

    pub fn convention(&self) -> &Convention {
        &self.graph.convention
    }

    /// Whether a jump to a function of the binary was taken for a call.
    pub fn has_local_tail(&self) -> bool {
        self.graph.has_local_tail
    }

    /// The code with only these parts of its frame as memory, and all that touched the frame.
    pub fn resolved(&self, slots: &[Slot]) -> (Code, Vec<Touch>) {
        resolve(&self.graph.code, &self.listing.binary.image, &self.graph.convention, slots)
    }

    /// Slots that need no guess at where one local ends. Each is all that lies between two saved registers, if any address
    /// in there is taken.
    pub fn escaping(&self) -> Vec<Slot> {
        let (mut taken, mut slots) = (BTreeSet::new(), Vec::new());
        // An address that is only stored in a slot shows once that is one.
        loop {
            let ((mut code, touches), known) = (self.resolved(&slots), taken.len());
            Demand::default().apply(&mut code);
            taken.extend(escapes(&code));
            if taken.len() == known {
                return slots;
            }
            slots = self.blocks(&taken, &touches);
        }
    }

    fn blocks(&self, taken: &BTreeSet<i64>, touches: &[Touch]) -> Vec<Slot> {
        let mut slots = Vec::<Slot>::new();
        let saved = || touches.iter().filter(|touch| touch.is_saved).map(|touch| &touch.range);
        for &offset in taken {
            let end = saved().map(|range| range.start).filter(|&start| start >= offset).fold(0, i64::min);
            let floor = saved().map(|range| range.end).filter(|&end| end <= offset).max().unwrap_or(i64::MIN);
            let start =
                touches.iter().map(|touch| touch.range.start).filter(|&start| start >= floor).fold(offset, i64::min);
            let range = if offset < self.convention().stack_arguments.start {
                start..end
            } else {
                self.convention().stack_arguments.clone()
            };
            if !range.is_empty() && slots.last().is_none_or(|last| last.range.end <= range.start) {
                let (key, storage) =
                    (format!("slot {}", slots.len()), Storage::Slot(Some((range.end - range.start) as u64)));
                slots.push(Slot { range, object: Object { name: "locals".into(), key, storage } });
            }
        }
        slots
    }

    /// Starts from these slots, and adds one for each other address that is used. `link` folds what is constant.
    pub fn framed(&self, mut slots: Vec<Slot>, link: impl Fn(&mut Code)) -> Framed {
        let (mut round, mut guessed) = (0, None);
        loop {
            let (mut code, touches) = self.resolved(&slots);
            link(&mut code);
            Demand { clears: true, ..Demand::default() }.apply(&mut code);
            let known = slots.len();
            for &start in escapes(&code).range(..0).rev().filter(|_| round < ROUNDS) {
                let kept = touches.iter().filter(|touch| touch.is_bookkeeping).map(|touch| touch.range.start);
                let end =
                    slots.iter().map(|slot| slot.range.start).chain(kept).filter(|&end| end >= start).fold(0, i64::min);
                let (name, storage) = (format!("stack[{start}]"), Storage::Slot(Some((end - start) as u64)));
                slots.extend(
                    (start < end)
                        .then(|| Slot { range: start..end, object: Object { key: name.clone(), name, storage } }),
                );
                guessed.get_or_insert(start);
            }
            round += 1;
            if slots.len() == known {
                return Framed { code, slots, touches, guessed };
            }
        }
    }

    /// Ends each run where it would use a value or an address that has no model, and drops the inputs that nothing reads.
    /// The `shared` ones are the other side's too, and come first.
    pub fn finish(&self, code: &mut Code, shared: &[VarId]) {
        let mut read = FxHashSet::default();
        rewrite(code, |code, _, instruction, output| {
            let mut leaves = Vec::new();
            instruction.operands(|term| code.leaves(term, &mut |leaf| leaves.push(leaf)));
            read.extend(
                leaves
                    .iter()
                    .filter_map(|leaf| if let Term::Variable(variable) = leaf { Some(*variable) } else { None }),
            );
            output.push(match () {
                _ if leaves.contains(&Term::Missing(UNDEFINED)) => Instruction::Stuck(UNDEFINED),
                _ if leaves.contains(&Term::Address(FRAME)) => {
                    add_stuck(code, "takes an address on the stack that is no local's".into())
                }
                _ => instruction,
            });
        });
        let others = code.parameters.iter().filter(|each| read.contains(each) && !shared.contains(each));
        code.parameters = shared.iter().chain(others).copied().collect();
        self.listing.explain_reasons(code);
    }
}

/// A function of a binary, by its address.
#[derive(Clone, Copy)]
pub struct Entry<'a>(pub &'a Binary, pub u64);

impl PartialEq for Entry<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0) && self.1 == other.1
    }
}

impl Eq for Entry<'_> {}

impl std::hash::Hash for Entry<'_> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.1.hash(state);
    }
}

impl Entry<'_> {
    /// What holds of any function: each register for integer arguments may be one, for it and for its callees.
    pub fn widest_hints(self) -> Hints {
        let (processor, word) = (self.0.processor, Scalar::Int(Int::U64));
        let parameters = processor.arguments.iter().map(|register| ((processor.name)(register.raw()), word));
        let other = Shape { integers: vec![64; processor.arguments.len()], ..Shape::default() };
        let callees = Callees { widest: other.clone(), other, tails: Tails::Certain, ..Callees::default() };
        Hints { parameters: parameters.collect(), result: Some(word), are_extended: false, callees }
    }
}

impl Symbol for Entry<'_> {
    type Hints = Hints;
    type Body = Function;

    fn neighbour(self, name: &str) -> Option<Self> {
        self.0
            .addresses(name)
            .into_iter()
            .find(|&address| self.0.has_code_at(address))
            .map(|address| Entry(self.0, address))
    }

    fn lower(self, _: Semantics, _: Origin, hints: &Hints) -> Result<Function, Error> {
        let (image, lifted) = (&self.0.image, Lifted::new(self.0, self.1, hints));
        let mut code =
            lifted.framed(Vec::new(), |code| fold(image, code, &|code, number, ty, _| code.constant(number, ty))).code;
        let own = code.parameters[..hints.parameters.len()].to_vec();
        lifted.finish(&mut code, &own);
        Ok(Function::new(&image.name_of(self.1), code))
    }
}
