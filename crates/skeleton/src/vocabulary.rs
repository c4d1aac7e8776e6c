//! How the numbers of tests, selectors and actions are spelled, and which core tests they are.

use katdiff_core::{Action, Atom, Cond, Terms, Test};
use rustc_hash::FxHashMap;

/// A map that is a vector while its keys are small, as they nearly always are.
struct ByNumber<T> {
    small: Vec<Option<T>>,
    others: FxHashMap<i32, T>,
    count: usize,
}

impl<T> Default for ByNumber<T> {
    fn default() -> Self {
        ByNumber { small: Vec::new(), others: FxHashMap::default(), count: 0 }
    }
}

impl<T: Copy> ByNumber<T> {
    fn get(&self, number: i32) -> Option<T> {
        self.small.get(number as usize).copied().flatten().or_else(|| self.others.get(&number).copied())
    }

    fn insert(&mut self, number: i32, value: T) -> T {
        self.count += 1;
        match usize::try_from(number).ok().filter(|&index| index < 16 * self.count + 1024) {
            Some(index) => {
                self.small.resize(self.small.len().max(index + 1), None);
                self.small[index] = Some(value);
            }
            None => _ = self.others.insert(number, value),
        }
        value
    }
}

#[derive(Default)]
pub struct Vocabulary {
    pub terms: Terms,
    /// For ordinary C, the text of each number. Empty for skeletons.
    texts: Vec<String>,
    actions: ByNumber<Action>,
    tests: ByNumber<Test>,
    selector_bits: FxHashMap<(i32, u32), Test>,
    /// For each of the core's tests, its number, and which bit of a selector it is.
    meanings: Vec<(i32, Option<u32>)>,
}

impl Vocabulary {
    pub fn with_texts(texts: Vec<String>) -> Self {
        Vocabulary { texts, ..Vocabulary::default() }
    }

    /// By index, each test's name, or the name and bit of its selector.
    pub fn test_names(&self) -> Vec<(String, Option<u32>)> {
        let name = |&(number, bit): &(i32, Option<u32>)| {
            (self.name(if bit.is_some() { "pval" } else { "pbool" }, number), bit)
        };
        self.meanings.iter().map(name).collect()
    }

    pub fn name(&self, function: &str, number: i32) -> String {
        self.texts.get(number as usize).cloned().unwrap_or_else(|| format!("{function}({number})"))
    }

    pub fn returned(value: i128) -> String {
        format!("return({value})")
    }

    pub fn action(&mut self, number: i32) -> Action {
        self.actions.get(number).unwrap_or_else(|| {
            let action = match self.texts.get(number as usize) {
                Some(text) => self.terms.action(text),
                None => self.terms.new_action(&["pact(", itoa::Buffer::new().format(number), ")"].concat()),
            };
            self.actions.insert(number, action)
        })
    }

    fn test(&self, number: i32, bit: Option<u32>) -> Option<Test> {
        bit.map_or_else(|| self.tests.get(number), |bit| self.selector_bits.get(&(number, bit)).copied())
    }

    pub fn cond(&mut self, number: i32, bit: Option<u32>) -> Cond {
        let test = self.test(number, bit).unwrap_or_else(|| {
            let test = self.terms.new_test(itoa::Buffer::new().format(self.meanings.len()));
            self.meanings.push((number, bit));
            match bit {
                Some(bit) => *self.selector_bits.entry((number, bit)).or_insert(test),
                None => self.tests.insert(number, test),
            }
        });
        self.terms.holds(test)
    }

    pub fn holds(&self, number: i32, bit: Option<u32>, atom: &Atom) -> bool {
        self.test(number, bit).is_some_and(|test| atom.contains(test))
    }
}
