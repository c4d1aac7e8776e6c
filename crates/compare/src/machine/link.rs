//! Makes the names of a text and the addresses of a binary the same objects. First each name becomes its address.
//! Then, on both sides alike, an address becomes an object again where that tells a proof more.

use super::interface::complete_arguments;
use super::routine::Routine;
use katdiff_ir::code::{Call, Code, Effect, Instruction, Object, ObjectId, Storage, Term, TermId};
use katdiff_ir::rewrite::{add_stuck, rewrite};
use katdiff_ir::{Int, Meaning, Operator};
use katdiff_machine::passes::{Analysis, Demand, Known, compute_as, fold};
use katdiff_machine::{Binary, Callees, Survey, Symbol, ends_unless_zero};
use rustc_hash::{FxHashMap, FxHashSet};

/// How far outside an object a compiler's base for its elements may lie.
const NEAR: u64 = 64;

pub(crate) struct Addresses<'a> {
    binary: &'a Binary,
    /// A decompiler computes with addresses as numbers, so they stay numbers.
    keeps_numbers: bool,
    /// The text's strings and constants. Each is whatever has its bytes.
    literals: Vec<Object>,
    /// The symbols that the text names.
    named: Vec<&'a Symbol>,
    /// By address, the sizes that the text gives its objects. The binary does not know those of its imports.
    sizes: FxHashMap<u64, u64>,
    /// The symbols of which one's address is computed from another's, so that they do not tell accesses apart.
    joined: FxHashSet<u64>,
    /// The unresolved symbols: names that the binary lacks.
    pub unresolved: Vec<String>,
    /// The address of each global and static local that the binary has.
    pub placed: Vec<(String, u64)>,
}

impl<'a> Addresses<'a> {
    /// Also gives the text's code with numbers for its names, and what it passes to its callees.
    pub fn new(binary: &'a Binary, entry: u64, routine: &Routine, survey: &Survey) -> (Self, Code, Callees) {
        let (literals, named, sizes, joined, unresolved, placed) = Default::default();
        let mut this = Addresses {
            binary,
            keeps_numbers: routine.is_decompiled(),
            literals,
            named,
            sizes,
            joined,
            unresolved,
            placed,
        };
        let mut code =
            Code { constants: binary.image.constants.clone(), data: binary.image.data.clone(), ..routine.code.clone() };
        let mut lacking = vec![false; code.objects.len()];
        let mut addresses = Vec::new();
        for (object, is_lacking) in code.objects.iter().zip(&mut lacking) {
            let address = this.address(object, entry, survey, &addresses);
            addresses.push(address);
            match &object.storage {
                Storage::Constant(Some(_)) if address.is_none() => this.literals.push(object.clone()),
                Storage::Slot(_) => {}
                storage if let Some(address) = address => {
                    this.placed.push((object.name.clone(), address));
                    this.named.extend(binary.image.symbol_around(address));
                    this.sizes.extend(
                        storage.size().filter(|&size| size > 0 && !routine.is_decompiled()).map(|size| (address, size)),
                    );
                }
                _ => {
                    let is_hidden = binary.image.is_stripped && routine.statics.contains(&object.name);
                    *is_lacking = routine.is_decompiled()
                        || is_hidden
                        || object.name.starts_with("__builtin")
                        || object.storage == Storage::Undeclared;
                }
            }
        }
        for (term, _) in &mut code.terms {
            if let Term::Address(object) = *term {
                *term = addresses[object.index()].map_or(*term, Term::Constant);
            }
        }
        code.objects.iter_mut().for_each(|object| object.key.insert_str(0, "the text's "));
        this.literals.iter_mut().for_each(|object| object.key.insert_str(0, "the text's "));
        this.literals.sort_by_key(|object| std::cmp::Reverse(object.storage.size()));
        compute_as(binary.architecture(), &mut code);
        refuse_what_has_no_model(&mut code, &lacking);
        this.join_neighbours(&code);
        let callees = this.calls(&mut code, routine);
        // What follows a call that does not return is gone after this.
        Demand::default().apply(&mut code);
        for (term, _) in &code.terms {
            let Term::Address(object) = *term else { continue };
            let object = &code.objects[object];
            this.unresolved.extend(
                (!matches!(object.storage, Storage::Slot(_) | Storage::Constant(Some(_)))).then(|| object.name.clone()),
            );
        }
        (this, code, callees)
    }

    fn address(&self, object: &Object, entry: u64, survey: &Survey, taken: &[Option<u64>]) -> Option<u64> {
        let image = &self.binary.image;
        let mut candidates = match object.storage {
            Storage::Slot(_) => return None,
            _ if object.key == object.name => self.binary.addresses(&object.name),
            // A static local is `name.0` to gcc and `function.name` to clang.
            _ if object.key.starts_with("static ") => {
                let is_its = |symbol: &&Symbol| {
                    symbol.name.contains('.') && symbol.name.split('.').any(|part| part == object.name)
                };
                let all = image
                    .symbols
                    .iter()
                    .filter(|symbol| !symbol.is_function)
                    .filter(is_its)
                    .map(|symbol| symbol.address);
                all.filter(|&address| !taken.contains(&Some(address))).collect()
            }
            _ => return None,
        };
        if let Storage::Constant(Some(bytes)) = &object.storage {
            candidates.retain(|&address| self.holds(address, bytes));
        }
        // Several files of a program may have a static of one name.
        let is_used = |&address: &u64| {
            let size = image.symbol_around(address).map_or(1, |symbol| symbol.size.max(1));
            survey.numbers.range(address..address.saturating_add(size)).next().is_some()
        };
        candidates
            .iter()
            .copied()
            .find(is_used)
            .or(candidates.into_iter().min_by_key(|address| address.abs_diff(entry)))
    }

    /// The end of an array is the start of whatever follows it.
    fn join_neighbours(&mut self, code: &Code) {
        let (image, analysis) = (&self.binary.image, Analysis::of_numbers(&self.binary.image));
        analysis.visit(code, &analysis.entries(code), |facts, _, instruction| {
            let symbol = |term| Some(image.symbol_around(analysis.evaluate(code, facts, term)?.number()?)?.address);
            let mut pending = Vec::new();
            instruction.operands(|term| pending.push(term));
            while let Some(term) = pending.pop() {
                match code.term(term).0 {
                    Term::Convert(inner) => pending.push(inner),
                    Term::Binary(_, left, right) => {
                        let pairs = [left, right].into_iter().filter_map(|operand| symbol(operand).zip(symbol(term)));
                        self.joined.extend(pairs.filter(|(from, to)| from != to).flat_map(<[u64; 2]>::from));
                        pending.extend([left, right]);
                    }
                    Term::Apply(index) => pending.extend(&code.applications[index].1),
                    _ => {}
                }
            }
        });
    }

    /// Whether a constant with these bytes lies at an address, and no larger one.
    fn holds(&self, address: u64, bytes: &[u8]) -> bool {
        let image = &self.binary.image;
        image.constants_from(address).is_some_and(|rest| rest.starts_with(bytes))
            && image
                .symbols_at(address)
                .next()
                .is_none_or(|symbol| !symbol.is_function && symbol.size <= bytes.len() as u64)
    }

    /// Ends the calls that the binary knows to end, and notes what each callee is passed.
    fn calls(&self, code: &mut Code, routine: &Routine) -> Callees {
        let (image, mut callees) =
            (&self.binary.image, Callees { inlines: !routine.is_decompiled(), ..Callees::default() });
        let analysis = Analysis::of_numbers(image);
        let entries = analysis.entries(code);
        analysis.rewrite(code, &entries, |code, facts, mut instruction, output| {
            let Instruction::Call(call) = &mut instruction else { return output.push(instruction) };
            let callee = analysis
                .evaluate(code, facts, call.callee)
                .and_then(Known::number)
                .map(|target| self.binary.destination(target));
            call.name =
                callee.filter(|_| call.name.contains('*')).map_or(call.name.clone(), |callee| image.name_of(callee));
            if let Some(callee) = callee {
                let number = |code: &Code, term| analysis.evaluate(code, facts, term).and_then(Known::number);
                output.extend(complete_arguments(self.binary, code, call, callee, &number));
            }
            callees.add(code, call, callee, !routine.is_decompiled());
            let ending =
                Instruction::Call(Call { effect: Effect::Ends, results: Vec::new(), ..(**call).clone() }.into());
            match (callee, call.arguments.first()) {
                (Some(callee), _) if !self.binary.summary(callee).returns => return output.push(ending),
                (Some(callee), Some(&(status, _))) if ends_unless_zero(image, callee) => {
                    let next = output.end() + 1;
                    output.push_local(Instruction::Branch(code.convert(status, Int::I32), [next + 1, next]));
                    output.push(ending);
                }
                _ => {}
            }
            output.push(instruction);
        });
        callees
    }

    /// The object that a number is an address in, and where that starts.
    fn object(&self, number: u64, is_accessed: bool) -> Option<(Object, u64)> {
        let image = &self.binary.image;
        let is_literal =
            |object: &&Object| matches!(&object.storage, Storage::Constant(Some(bytes)) if self.holds(number, bytes));
        if let Some(literal) = self.literals.iter().find(is_literal) {
            return Some((literal.clone(), number));
        }
        let around = image.symbol_around(number).filter(|symbol| symbol.is_import || !self.keeps_numbers);
        let is_named = around.is_some_and(|own| {
            own.is_import || own.is_function || self.named.iter().any(|other| other.address == own.address)
        });
        let distance = |symbol: &&Symbol| {
            symbol.address.saturating_sub(number).max(number.saturating_sub(symbol.address + symbol.size))
        };
        let near = self
            .named
            .iter()
            .copied()
            .filter(|symbol| !symbol.is_function && !symbol.is_import && distance(symbol) <= NEAR);
        let is_text = || image.constants_from(number).is_some() && around.is_none() && !self.literals.is_empty();
        let symbol = near
            .min_by_key(distance)
            .filter(|_| !(is_named || is_accessed || self.keeps_numbers || is_text()))
            .or(around)?;
        let storage = match image.constants_from(symbol.address).and_then(|rest| rest.get(..symbol.size as usize)) {
            _ if symbol.is_function || symbol.is_import => Storage::Global(self.sizes.get(&symbol.address).copied()),
            _ if symbol.size == 0 || self.joined.contains(&symbol.address) => Storage::Undeclared,
            Some(bytes) => Storage::Constant(Some(bytes.into())),
            None => Storage::Global(Some(symbol.size)),
        };
        Some((Object { name: symbol.name.clone(), key: format!("at {:#x}", symbol.address), storage }, symbol.address))
    }

    fn spelled(&self, code: &mut Code, number: u64, ty: Int, is_accessed: bool) -> TermId {
        let number = if ty.bits == 64 { self.binary.destination(number) } else { number };
        let Some((object, start)) =
            Some(number).filter(|_| ty.bits == 64).and_then(|number| self.object(number, is_accessed))
        else {
            return code.constant(number, ty);
        };
        let index = code.objects.position(|known| known.key == object.key).unwrap_or_else(|| code.objects.push(object));
        let address = code.add_term(Term::Address(index), Int::U64);
        if number == start { address } else { code.with_constant(Operator::Add, address, number.wrapping_sub(start)) }
    }

    /// Folds what is constant, and makes objects of addresses.
    pub fn link(&self, code: &mut Code) {
        fold(&self.binary.image, code, &|code, number, ty, is_accessed| self.spelled(code, number, ty, is_accessed));
    }
}

/// What two texts can be shown to do alike without knowing it, machine code does in some definite way.
fn refuse_what_has_no_model(code: &mut Code, lacking: &[bool]) {
    code.instructions.iter_mut().for_each(|each| {
        if let Instruction::Load(_, access) | Instruction::Store(access, _) = &mut each.0 {
            access.whole = None;
        }
    });
    // What is never used does not count.
    Demand::default().apply(code);
    let places: Vec<String> =
        code.instructions.indices().map(|pc| format!("{}:{}", code.file(pc), code.instructions[pc].1)).collect();
    let mut slots: Vec<ObjectId> = code
        .objects
        .iter_enumerated()
        .filter(|each| matches!(each.1.storage, Storage::Slot(_)))
        .map(|each| each.0)
        .collect();
    rewrite(code, |code, pc, instruction, output| {
        // Machine code does not show when the life of a local begins or ends.
        output.extend(slots.drain(..).map(Instruction::Begin));
        let (mut pending, mut cause) = (Vec::new(), None);
        match &instruction {
            Instruction::Begin(_) | Instruction::End(_) => return,
            Instruction::Load(_, access) | Instruction::Store(access, _) if let Some((name, _)) = &access.blob => {
                cause = Some(format!("the bytes of `{}` have no model", plain(name)));
            }
            other => other.operands(|term| pending.push(term)),
        }
        while let Some(term) = pending.pop() {
            match code.term(term).0 {
                Term::Convert(inner) => pending.push(inner),
                Term::Binary(_, left, right) => pending.extend([left, right]),
                Term::Missing(reason) => return output.push(Instruction::Stuck(reason)),
                Term::Address(object) if lacking[object.index()] => {
                    cause = Some(format!("the binary has nothing by the name `{}`", code.objects[object].name));
                }
                Term::Apply(index) => {
                    let (operation, operands) = &code.applications[index];
                    pending.extend(operands);
                    if !matches!(
                        operation.meaning,
                        Meaning::Float(..) | Meaning::Conversion(..) | Meaning::Choice | Meaning::Either
                    ) {
                        cause = Some(format!("`{}` has no model", plain(&operation.name)));
                    }
                }
                _ => {}
            }
        }
        output.push(cause.map_or(instruction, |cause| add_stuck(code, format!("{}: {cause}", places[pc.index()]))));
    });
}

/// Without the digest that tells types of one spelling apart.
fn plain(name: &str) -> &str {
    name.split(" /* ").next().unwrap_or(name)
}
