//! The instructions of a function as text, for messages.

use crate::binary::Binary;
use katdiff_ir::code::{Code, Instruction, Pc};
use katdiff_ir::rewrite::add_stuck;

pub struct Listing<'a> {
    pub binary: &'a Binary,
    /// What stands for its file.
    pub name: String,
    /// Of each line.
    pub addresses: Vec<u64>,
}

impl Listing<'_> {
    fn address(&self, line: u32) -> u64 {
        self.addresses[line.max(1) as usize - 1]
    }

    fn spelled(&self, line: u32) -> String {
        let (image, address) = (&self.binary.image, self.address(line));
        let Some(bytes) = image.code_from(address) else { return "(no code)".into() };
        (self.binary.processor.spell)(bytes, address.wrapping_sub(image.hidden))
    }

    /// The address and the instruction, with what is said of it.
    pub fn reason(&self, line: u32, cause: &str) -> String {
        let address = self.address(line).wrapping_sub(self.binary.image.hidden);
        format!("{}:{address:#x}: `{}` {cause}", self.binary.path, self.spelled(line))
    }

    /// A line for each instruction, with the name of what it calls or names.
    pub fn text(&self) -> String {
        let image = &self.binary.image;
        let lines = (1..=self.addresses.len() as u32).map(|line| {
            let text = self.spelled(line);
            let last =
                text.rsplit_once("0x").and_then(|parts| u64::from_str_radix(parts.1.trim_end_matches(']'), 16).ok());
            let named = last
                .and_then(|number| image.symbols_at(self.binary.destination(number.wrapping_add(image.hidden))).next());
            let name = named
                .filter(|_| last > Some(0xfff))
                .map_or(String::new(), |symbol| format!(" <{}>", symbol.name.escape_debug()));
            format!("{:#x}: {text}{name}\n", self.address(line).wrapping_sub(image.hidden))
        });
        lines.collect()
    }

    /// Makes whole sentences of the reasons.
    pub fn explain_reasons(&self, code: &mut Code) {
        code.files = vec![(Pc::ENTRY, self.name.clone())];
        let causes = std::mem::take(&mut code.reasons);
        for pc in code.instructions.indices() {
            if let Instruction::Stuck(cause) = code.instructions[pc].0 {
                code.instructions[pc].0 = add_stuck(code, self.reason(code.line(pc), &causes[cause]));
            }
        }
    }

    /// Gives a run the words for what it passes.
    pub fn annotate(&self, code: &mut Code) {
        for (pc, (instruction, line)) in code.instructions.iter_mut_enumerated() {
            let operand = || {
                let text = self.spelled(*line);
                let place = text.find('[').zip(text.rfind(']')).map(|(first, last)| &text[first..=last]);
                place.or(text.rsplit(' ').next()).unwrap_or_default().replace(' ', "")
            };
            match instruction {
                Instruction::Load(..) | Instruction::Store(..) => _ = code.notes.insert(pc, operand()),
                Instruction::Branch(..) | Instruction::Switch(..) => {
                    _ = code.notes.insert(pc, format!("the test of `{}`", self.spelled(*line)))
                }
                Instruction::Call(call) if call.name.is_empty() => call.name = format!("(*{})", operand()),
                _ => {}
            }
        }
    }
}
