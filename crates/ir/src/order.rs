//! Settles the [`Order`] markers. Whether the order of some operands matters shows only once their calls are inlined.
//! Where it does, an event says so, and the code then only matches another side that leaves the same order open.

use crate::code::{Code, Effect, Instruction, Order, Pc};
use crate::rewrite::rewrite;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

/// How many instructions of each kind stand before some position.
#[derive(Clone, Copy, Default, PartialEq)]
struct Counts {
    calls: u32,
    changes: u32,
    reads: u32,
}

/// The markers of one expression so far, each with the counts before it.
type Group = Vec<(Order, Pc, Counts)>;

struct Settled {
    events: FxHashMap<Pc, String>,
    is_dropped: IndexVec<Pc, bool>,
}

impl Settled {
    fn close(&mut self, group: &Group, end: Pc, at_end: Counts) {
        let [(first, start, before), .., (_, last, after)] = group[..] else { return };
        if first == Order::Initialisers {
            self.events.extend((at_end.calls > before.calls + 1).then(|| (start, "initialisers in any order".into())));
            return;
        }
        let eventful = group.windows(2).filter_map(|pair| match pair[0] {
            (Order::Operand(index), _, counts) if counts != pair[1].2 => Some(index),
            _ => None,
        });
        let eventful: Vec<u32> = eventful.collect();
        if after.changes == before.changes {
            self.is_dropped[last..end].iter_mut().for_each(|is_dropped| *is_dropped = true);
        } else if eventful.len() > 1 {
            self.events.insert(start, format!("operands {eventful:?} in any order"));
            self.events.insert(last, "the end of operands in any order".into());
        }
    }
}

pub(crate) fn settle_order(code: &mut Code) {
    if !code.instructions.iter().any(|each| matches!(each.0, Instruction::Order(_))) {
        return;
    }
    let mut settled = Settled { events: FxHashMap::default(), is_dropped: index_vec![false; code.instructions.len()] };
    let (mut counts, mut open) = (Counts::default(), Vec::<Group>::new());
    for (pc, (instruction, _)) in code.instructions.iter_enumerated() {
        counts.calls += u32::from(matches!(instruction, Instruction::Call(_)));
        match instruction {
            Instruction::Call(call) if call.effect == Effect::Reads => counts.reads += 1,
            Instruction::Load(..) | Instruction::Trap(..) => counts.reads += 1,
            Instruction::Call(_) | Instruction::Store(..) => counts.changes += 1,
            &Instruction::Order(start @ (Order::Operands | Order::Initialisers)) => {
                open.push(vec![(start, pc, counts)])
            }
            Instruction::Order(Order::End) => {
                open.pop().into_iter().for_each(|group| settled.close(&group, pc, counts))
            }
            &Instruction::Order(marker) => {
                open.last_mut().into_iter().for_each(|group| group.push((marker, pc, counts)))
            }
            _ => {}
        }
    }
    let files = code.files.clone();
    rewrite(code, |code, pc, instruction, output| match (settled.events.get(&pc), instruction) {
        (Some(name), _) => {
            let file = files.iter().rfind(|file| file.0 <= pc).map_or("", |file| &file.1);
            output.push(code.event(name, &format!("{file}:{}", output.line)));
        }
        (None, Instruction::Order(_)) => {}
        (None, instruction) => output.extend((!settled.is_dropped[pc]).then_some(instruction)),
    });
}
