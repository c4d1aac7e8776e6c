//! Finds the branches of conditionals whose text a change edits, and whether any configuration that was read has them.

use crate::plain_text::{directive, logical_lines};
use katdiff_c_syntax::Unit;
use std::collections::{BTreeMap, HashMap, HashSet};

/// No C is built with one of these defined.
const OTHER_LANGUAGES: [&str; 3] = ["__cplusplus", "__ASSEMBLER__", "__ASSEMBLY__"];

/// One side's version of a branch that the other side does not have in that form.
#[derive(Clone)]
pub struct ChangedBranch {
    pub side: usize,
    pub file: String,
    pub line: u32,
    /// The directives that choose it, as in `#if A ... #else`.
    pub condition: String,
    pub is_taken: bool,
    /// Whether the other side has a branch under the same condition.
    pub is_on_both_sides: bool,
    /// A macro of the condition that the project defines.
    pub switch: Option<Switch>,
}

#[derive(Clone)]
pub struct Switch {
    pub name: String,
    pub file: String,
    pub line: u32,
    /// Whether the other side defines it too.
    pub is_on_both_sides: bool,
}

fn names_in(condition: &str) -> impl Iterator<Item = &str> {
    let words = condition.split(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '#');
    words.filter(|word| word.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') && *word != "defined")
}

fn is_for_other_language(condition: &str) -> bool {
    names_in(condition).any(|name| OTHER_LANGUAGES.contains(&name))
}

impl ChangedBranch {
    /// The macros that its condition asks about.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        names_in(&self.condition)
    }

    pub fn is_for_other_language(&self) -> bool {
        is_for_other_language(&self.condition)
    }

    pub fn is_same(&self, other: &ChangedBranch) -> bool {
        (self.side, &self.file, self.line) == (other.side, &other.file, other.line)
    }
}

struct Branch<'t> {
    condition: String,
    /// Of its directive, and of the one that ends it.
    lines: (u32, u32),
    /// With that of the branches in it.
    text: Vec<&'t str>,
}

/// In the order of their directives.
fn branches(lines: &[(u32, String)]) -> Vec<Branch<'_>> {
    let (mut all, mut open) = (Vec::<Branch>::new(), Vec::<usize>::new());
    for (number, line) in lines {
        let (name, operands) = directive(line).unwrap_or_default();
        let ended = matches!(name, "elif" | "elifdef" | "elifndef" | "else" | "endif").then(|| open.pop()).flatten();
        ended.into_iter().for_each(|ended| all[ended].lines.1 = *number);
        // Messages of the preprocessor are no code.
        if !matches!(name, "error" | "warning") {
            open.iter().for_each(|&outer| all[outer].text.push(line));
        }
        if matches!(name, "if" | "ifdef" | "ifndef") || ended.is_some() && name != "endif" {
            let before = ended.map_or(String::new(), |ended| format!("{} ... ", all[ended].condition));
            open.push(all.len());
            let condition = format!("{before}#{name} {operands}").trim_end().into();
            all.push(Branch { condition, lines: (*number, u32::MAX), text: Vec::new() });
        }
    }
    // Nor is the wrapper that lets C++ include a header.
    let is_wrapper = |line: &&str| line.contains("extern \"C\"") || line.trim_matches(['{', '}', ';', ' ']).is_empty();
    all.retain(|each| !each.text.iter().all(|line| is_for_other_language(&each.condition) && is_wrapper(line)));
    all
}

/// The texts of the branches under each condition.
fn by_condition<'b>(branches: &'b [Branch]) -> HashMap<&'b str, Vec<&'b [&'b str]>> {
    let mut all = HashMap::<_, Vec<_>>::new();
    branches.iter().for_each(|each| all.entry(&*each.condition).or_default().push(&each.text[..]));
    all
}

fn switch(condition: &str, [unit, other]: [&Unit; 2]) -> Option<Switch> {
    let find = |unit: &Unit, name: &str| unit.macros.iter().position(|each| unit.words.text(each.name) == name);
    names_in(condition).find_map(|name| {
        let (own, is_on_both_sides) = (&unit.macros[find(unit, name)?], find(other, name).is_some());
        Some(Switch { name: name.into(), file: unit.files[own.file].path.clone(), line: own.line, is_on_both_sides })
    })
}

/// Those of one file, which has these numbers in the two units. A branch inside one that is not taken is left out.
fn in_file(units: [&Unit; 2], files: [u16; 2], texts: [&str; 2]) -> Vec<ChangedBranch> {
    if texts[0] == texts[1] || !texts.iter().any(|text| text.contains("endif")) {
        return Vec::new();
    }
    let lines = texts.map(logical_lines);
    let all = lines.each_ref().map(|lines| branches(lines));
    let (grouped, mut found) = (all.each_ref().map(|all| by_condition(all)), Vec::new());
    for (side, unit) in units.into_iter().enumerate() {
        let mut changed = HashSet::new();
        for (&condition, own) in &grouped[side] {
            let theirs = grouped[1 - side].get(condition).map_or(&[][..], Vec::as_slice);
            let known: HashSet<_> = theirs.iter().collect();
            // If it has no text of its own, some were repeated or have changed places.
            let is_shuffled = own.len() >= theirs.len() && own != theirs && own.iter().all(|text| known.contains(text));
            changed
                .extend(own.iter().filter(|text| is_shuffled || !known.contains(text)).map(|&text| (condition, text)));
        }
        let mut skipped_until = 0;
        for Branch { condition, lines: (line, end), text } in &all[side] {
            let met = unit.files.branches.get(&(files[side], *line)).copied();
            let Some(is_taken) = met.or(is_for_other_language(condition).then_some(false)) else { continue };
            if *line < skipped_until {
                continue;
            }
            skipped_until = if is_taken { 0 } else { *end };
            found.extend(changed.contains(&(&**condition, &text[..])).then(|| ChangedBranch {
                side,
                file: unit.files[files[side]].path.clone(),
                line: *line,
                condition: condition.clone(),
                is_taken,
                is_on_both_sides: grouped[1 - side].contains_key(&**condition),
                switch: (!is_taken).then(|| switch(condition, [unit, units[1 - side]])).flatten(),
            }));
        }
    }
    found
}

/// The words of the statements that the two texts do not have equally often.
fn edited_words(texts: [&[(u32, String)]; 2]) -> HashSet<&str> {
    let mut balance = HashMap::<Vec<&str>, i32>::new();
    for (lines, sign) in texts.into_iter().zip([-1, 1]) {
        for statement in lines.split_inclusive(|line| line.1.ends_with([';', '{', '}'])) {
            *balance.entry(statement.iter().map(|line| line.1.as_str()).collect()).or_default() += sign;
        }
    }
    balance.into_iter().filter(|each| each.1 != 0).flat_map(|each| each.0).flat_map(names_in).collect()
}

/// Whether a line defines a macro that leaves out one of its arguments.
fn drops_an_argument(line: &str) -> bool {
    let head =
        directive(line).and_then(|(_, operands)| operands.split_once('(')).filter(|(name, _)| !name.contains(' '));
    head.and_then(|(_, rest)| rest.split_once(')')).is_some_and(|(parameters, body)| {
        let is_used =
            |name: &str| body.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').any(|word| word == name);
        !names_in(parameters).all(is_used) || parameters.contains("...") && body.trim().is_empty()
    })
}

/// An edit vanishes where a macro drops its argument, and may not under the conditional's other branch. These are
/// such branches of the new side that are not taken.
fn behind_macros([old, unit]: [&Unit; 2], texts: [&str; 2]) -> Vec<ChangedBranch> {
    let skipping: HashSet<u16> = unit.files.branches.iter().filter(|each| !each.1).map(|each| each.0.0).collect();
    if texts[0] == texts[1] || skipping.is_empty() {
        return Vec::new();
    }
    let (new, mut by_file, mut found) = (logical_lines(texts[1]), BTreeMap::<u16, Vec<u32>>::new(), Vec::new());
    let before = logical_lines(texts[0]);
    let words = edited_words([&before, &new]);
    for each in
        unit.macros.iter().filter(|each| skipping.contains(&each.file) && words.contains(unit.words.text(each.name)))
    {
        by_file.entry(each.file).or_default().push(each.line);
    }
    for (file, definitions) in by_file {
        let lines =
            logical_lines(if file == 0 { texts[1] } else { unit.files[file].text.as_deref().unwrap_or_default() });
        let all = branches(&lines);
        for (number, _) in lines.iter().filter(|line| definitions.contains(&line.0) && drops_an_argument(&line.1)) {
            let Some(own) = all.iter().rfind(|each| (each.lines.0..each.lines.1).contains(number)) else { continue };
            let others = all.iter().filter(|each| each.lines.0 == own.lines.1 || each.lines.1 == own.lines.0);
            let skipped = others.filter(|each| unit.files.branches.get(&(file, each.lines.0)) == Some(&false));
            found.extend(skipped.filter(|each| !is_for_other_language(&each.condition)).map(|each| ChangedBranch {
                side: 1,
                file: unit.files[file].path.clone(),
                line: each.lines.0,
                condition: each.condition.clone(),
                is_taken: false,
                is_on_both_sides: true,
                switch: switch(&each.condition, [unit, old]),
            }));
        }
    }
    found
}

/// Of two versions of a file, which have these texts, and of the headers that both read. `roots` stand before the
/// paths of each side's headers.
pub fn changed_branches(units: [&Unit; 2], texts: [&str; 2], roots: [&str; 2]) -> Vec<ChangedBranch> {
    let [old, new] = [0, 1].map(|side| {
        let own = (0..).zip(units[side].files.iter()).filter(|(_, file)| !file.is_system);
        let named =
            own.filter_map(|(id, file)| Some((file.path.strip_prefix(roots[side])?, (id, file.text.as_deref()?))));
        named.collect::<Vec<_>>()
    });
    let old: HashMap<_, _> = old.into_iter().collect();
    let mut found = behind_macros(units, texts);
    found.extend(in_file(units, [0, 0], texts));
    for (name, (id, text)) in new {
        found.extend(old.get(name).into_iter().flat_map(|before| in_file(units, [before.0, id], [before.1, text])));
    }
    found
}
