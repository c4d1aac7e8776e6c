//! Spells a guard for people: simplified, with a selector's bits put back together as values.

use biodivine_lib_bdd::{Bdd, BddPointer, BddVariable, BddVariableSet, op_function};
use katdiff_core::{Circuit, Gate, Guard, Test};
use std::collections::{BTreeMap, HashMap};

/// Past these sizes no spelling would be read.
const MAX_GATES: usize = 20_000;
const MAX_NODES: usize = 5000;
const MAX_TESTS: usize = 200;
const MAX_TERMS: usize = 32;
const MAX_RANGES: usize = 200;

const TOO_LARGE: &str = "(a large guard)";

pub struct TestName<'a> {
    pub name: &'a str,
    /// For a selector, which of its bits the test is.
    pub bit: Option<u32>,
}

/// A test or a selector, and its first BDD variable. A selector has 32, highest bit first.
struct Subject<'a> {
    name: &'a str,
    first: usize,
    is_selector: bool,
}

/// `None` for a guard that always holds.
pub fn readable<'a>(circuit: &Circuit, guard: Guard, name: &dyn Fn(Test) -> TestName<'a>) -> Option<String> {
    let Some((bdd, subjects)) = diagram(circuit, guard, name) else { return Some(TOO_LARGE.into()) };
    if bdd.is_true() {
        return None;
    }
    let mut terms = Vec::new();
    if subjects.iter().any(|subject| subject.is_selector) || bdd.size() > 2 * MAX_TERMS {
        if paths(&bdd, bdd.root_pointer(), &subjects, &mut Vec::new(), &mut terms).is_none() {
            return Some(TOO_LARGE.into());
        }
    } else {
        terms.extend(bdd.to_optimized_dnf().iter().map(|term| {
            let literals = term
                .to_values()
                .into_iter()
                .map(|(variable, value)| literal(subjects[variable.to_index()].name, value));
            literals.collect::<Vec<_>>().join(" && ")
        }));
    }
    Some(terms.join(" || "))
}

fn literal(name: &str, value: bool) -> String {
    let is_atomic = !name.contains(' ');
    match (value, is_atomic) {
        (true, _) => name.into(),
        (false, true) => format!("!{name}"),
        (false, false) => format!("!({name})"),
    }
}

fn diagram<'a>(
    circuit: &Circuit,
    guard: Guard,
    name: &dyn Fn(Test) -> TestName<'a>,
) -> Option<(Bdd, Vec<Subject<'a>>)> {
    let cone = Some(circuit.cone(&[guard])).filter(|cone| cone.len() <= MAX_GATES)?;
    let (mut subjects, mut count) = (Vec::<Subject>::new(), 0);
    for &gate in &cone {
        if let Gate::Test(test) = circuit.gate(gate)
            && let TestName { name, bit } = name(test)
            && !subjects.iter().any(|subject| subject.name == name)
        {
            subjects.push(Subject { name, first: count, is_selector: bit.is_some() });
            count += if bit.is_some() { 32 } else { 1 };
            (subjects.len() <= MAX_TESTS).then_some(())?;
        }
    }
    let (variables, mut gates) = (BddVariableSet::new_anonymous(count as u16), HashMap::new());
    let signed = |gates: &HashMap<usize, Bdd>, guard: Guard| {
        if guard.is_negated() { gates[&guard.index()].not() } else { gates[&guard.index()].clone() }
    };
    for gate in cone {
        let bdd = match circuit.gate(gate) {
            Gate::Test(test) => {
                let TestName { name, bit } = name(test);
                let first = subjects.iter().find(|subject| subject.name == name)?.first;
                variables.mk_var(BddVariable::from_index(first + bit.map_or(0, |bit| 31 - bit as usize)))
            }
            Gate::And(left, right) => {
                Bdd::binary_op_with_limit(MAX_NODES, &signed(&gates, left), &signed(&gates, right), op_function::and)?
            }
            _ => variables.mk_false(),
        };
        gates.insert(gate.index(), bdd);
    }
    Some((signed(&gates, guard), subjects))
}

/// Adds a term for each path to the true leaf. `None` if there are too many.
fn paths(
    bdd: &Bdd,
    node: BddPointer,
    subjects: &[Subject],
    path: &mut Vec<String>,
    terms: &mut Vec<String>,
) -> Option<()> {
    if node.is_terminal() {
        terms.extend(node.is_one().then(|| path.join(" && ")));
        return (terms.len() <= MAX_TERMS).then_some(());
    }
    let subject = subjects.iter().rfind(|subject| subject.first <= bdd.var_of(node).to_index())?;
    let arms = if subject.is_selector {
        let mut ranges = Vec::new();
        value_ranges(bdd, node, subject.first, (0, 0), &mut ranges)?;
        ranges.sort_unstable();
        let mut by_exit: BTreeMap<BddPointer, Vec<(i64, i64)>> = BTreeMap::new();
        for (low, high, exit) in ranges {
            match by_exit.entry(exit).or_default() {
                list if list.last().is_some_and(|last| last.1 + 1 == low) => list.last_mut()?.1 = high,
                list => list.push((low, high)),
            }
        }
        by_exit.into_iter().map(|(exit, ranges)| (membership(subject.name, &ranges), exit)).collect()
    } else {
        vec![
            (literal(subject.name, true), bdd.high_link_of(node)),
            (literal(subject.name, false), bdd.low_link_of(node)),
        ]
    };
    for (condition, next) in arms {
        path.push(condition);
        paths(bdd, next, subjects, path, terms)?;
        path.pop();
    }
    Some(())
}

/// The values that start with `length` bits of `prefix`, in ranges, each with the node it leads to.
fn value_ranges(
    bdd: &Bdd,
    node: BddPointer,
    first: usize,
    (prefix, length): (u32, usize),
    ranges: &mut Vec<(i64, i64, BddPointer)>,
) -> Option<()> {
    let position = if node.is_terminal() { 32 } else { bdd.var_of(node).to_index() - first };
    if position >= 32 {
        let low = i64::from(prefix as i32);
        let high = low + (1 << (32 - length)) - 1;
        match ranges.last_mut() {
            Some(last) if last.2 == node && last.1 + 1 == low => last.1 = high,
            _ => ranges.push((low, high, node)),
        }
        return (ranges.len() <= MAX_RANGES).then_some(());
    }
    let arms = if position == length { [bdd.low_link_of(node), bdd.high_link_of(node)] } else { [node; 2] };
    (0..)
        .zip(arms)
        .try_for_each(|(bit, arm)| value_ranges(bdd, arm, first, (prefix | bit << (31 - length), length + 1), ranges))
}

/// Names the set or its complement, whichever is bounded.
fn membership(name: &str, ranges: &[(i64, i64)]) -> String {
    let list = |ranges: &[(i64, i64)]| {
        ranges
            .iter()
            .map(|&(low, high)| if low == high { low.to_string() } else { format!("{low}..{high}") })
            .collect::<Vec<_>>()
            .join(", ")
    };
    let gaps: Vec<(i64, i64)> = ranges.windows(2).map(|pair| (pair[0].1 + 1, pair[1].0 - 1)).collect();
    let reaches = (ranges[0].0 == i64::from(i32::MIN), ranges[ranges.len() - 1].1 == i64::from(i32::MAX));
    match (reaches, ranges, &gaps[..]) {
        ((true, true), _, &[(low, high)]) if low == high => format!("{name} != {low}"),
        ((true, true), ..) => format!("{name} not in {{{}}}", list(&gaps)),
        ((true, false), &[(_, high)], _) => format!("{name} <= {high}"),
        ((false, true), &[(low, _)], _) => format!("{name} >= {low}"),
        (_, &[(low, high)], _) if low == high => format!("{name} == {low}"),
        _ => format!("{name} in {{{}}}", list(ranges)),
    }
}
