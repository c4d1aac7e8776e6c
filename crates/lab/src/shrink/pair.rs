//! Edits of a pair file's S-expressions.

use super::shrinker::{Reducible, Shrinker};
use katdiff_core::Terms;
use katdiff_core::graph::Graph;
use katdiff_project::Result;
use std::cmp::Reverse;
use std::collections::HashMap;

#[derive(Clone)]
enum Node<'a> {
    Word(&'a str),
    List(Vec<usize>),
}

/// Node 0 lists the two programs.
#[derive(Clone)]
struct Forest<'a>(Vec<Node<'a>>);

#[derive(Clone, PartialEq)]
enum Edit {
    /// Replaces a node by another.
    Replace(usize, usize),
    /// Removes some operands of a list.
    Remove(usize, Vec<usize>),
}

/// The smallest interesting pair found. It has no mark, since edits may change the verdict.
pub fn shrink_pair(text: &str, shrinker: &Shrinker) -> Result<String> {
    let forest = Forest::read(text);
    (shrinker.on_progress)(&forest.text())?;
    Ok(shrinker.reduce(forest)?.text())
}

const TRUE: usize = 2;
const SKIP: usize = 3;

impl<'a> Forest<'a> {
    /// `text` is a valid pair file.
    fn read(text: &'a str) -> Self {
        let mut nodes = vec![Node::List(Vec::new()), Node::Word("test"), Node::Word("1"), Node::List(vec![1, TRUE])];
        let mut open = vec![Vec::new()];
        let pieces = text
            .lines()
            .flat_map(|line| line.split(';').next())
            .flat_map(str::split_whitespace)
            .flat_map(|word| word.split_inclusive(['(', ')']));
        for piece in pieces {
            let word = piece.trim_end_matches(['(', ')']);
            let mut add = |node, open: &mut Vec<Vec<usize>>| {
                open.last_mut().into_iter().for_each(|list| list.push(nodes.len()));
                nodes.push(node);
            };
            if !word.is_empty() {
                add(Node::Word(word), &mut open);
            }
            match &piece[word.len()..] {
                "(" => open.push(Vec::new()),
                ")" => add(Node::List(open.pop().unwrap_or_default()), &mut open),
                _ => {}
            }
        }
        nodes[0] = Node::List(open.concat().into_iter().take(2).collect());
        Forest(nodes)
    }

    fn children(&self, node: usize) -> &[usize] {
        if let Node::List(children) = &self.0[node] { children } else { &[] }
    }

    /// The nodes below the root, parents first.
    fn reachable(&self) -> Vec<usize> {
        let (mut nodes, mut next) = (self.children(0).to_vec(), 0);
        while let Some(&node) = nodes.get(next) {
            nodes.extend(self.children(node));
            next += 1;
        }
        nodes
    }

    /// For the nodes of the first program, the node in the same place of the second.
    fn twins(&self) -> HashMap<usize, usize> {
        let (mut twins, mut pending) = (HashMap::new(), vec![(self.children(0)[0], self.children(0)[1])]);
        while let Some((left, right)) = pending.pop() {
            twins.insert(left, right);
            if self.children(left).len() == self.children(right).len() {
                pending.extend(self.children(left).iter().copied().zip(self.children(right).iter().copied()));
            }
        }
        twins.extend([(TRUE, TRUE), (SKIP, SKIP)]);
        twins
    }

    fn apply(&mut self, edit: &Edit) -> Option<()> {
        let (Edit::Replace(node, _) | Edit::Remove(node, _)) = *edit;
        (node > SKIP && self.reachable().contains(&node)).then_some(())?;
        self.0[node] = match edit {
            Edit::Replace(_, other) => self.0[*other].clone(),
            Edit::Remove(_, gone) => {
                Node::List(self.children(node).iter().copied().filter(|child| !gone.contains(child)).collect())
            }
        };
        Some(())
    }
}

impl Edit {
    fn on_twins(&self, twins: &HashMap<usize, usize>) -> Option<Edit> {
        let twin = |node: &usize| twins.get(node).copied();
        Some(match self {
            Edit::Replace(node, other) => Edit::Replace(twin(node)?, twin(other)?),
            Edit::Remove(node, gone) => Edit::Remove(twin(node)?, gone.iter().map(twin).collect::<Option<_>>()?),
        })
    }
}

impl Reducible for Forest<'_> {
    /// An edit of one side, or the same edit of both, which alone keeps two like programs alike.
    type Edit = Vec<Edit>;

    fn edits(&self) -> Vec<Vec<Edit>> {
        let (nodes, mut sizes) = (self.reachable(), vec![1; self.0.len()]);
        for &node in nodes.iter().rev() {
            sizes[node] = 1 + self.children(node).iter().map(|&child| sizes[child]).sum::<usize>();
        }
        let mut edits = Vec::new();
        for &node in nodes.iter().filter(|&&node| node > SKIP) {
            let operands = self.children(node).get(1..).unwrap_or_default();
            edits.extend(
                operands
                    .iter()
                    .chain(&[TRUE, SKIP])
                    .map(|&other| (sizes[node].saturating_sub(sizes[other]), Edit::Replace(node, other))),
            );
            let lengths = std::iter::successors(Some(operands.len() / 2), |length| Some(length / 2))
                .take_while(|&length| length > 0);
            for chunk in lengths.flat_map(|length| operands.chunks(length)) {
                edits.push((chunk.iter().map(|&operand| sizes[operand]).sum(), Edit::Remove(node, chunk.to_vec())));
            }
        }
        edits.sort_by_key(|&(gain, _)| Reverse(gain));
        let twins = self.twins();
        let useful = edits.into_iter().filter(|&(gain, _)| gain > 0).map(|(_, edit)| edit);
        useful
            .flat_map(|edit| edit.on_twins(&twins).map(|twin| vec![edit.clone(), twin]).into_iter().chain([vec![edit]]))
            .collect()
    }

    fn edited(&self, edits: &Vec<Edit>) -> Option<Self> {
        let mut edited = self.clone();
        edits.iter().try_for_each(|edit| edited.apply(edit))?;
        let mut terms = Terms::new();
        let pair = terms.parse_pair(&edited.text()).ok()?;
        [pair.left, pair.right].iter().all(|&program| Graph::from_program(&terms, program).is_ok()).then_some(edited)
    }

    fn size(&self) -> usize {
        self.reachable().len()
    }

    fn text(&self) -> String {
        let mut text = String::new();
        for &program in self.children(0) {
            // `None` closes a list.
            let mut pending = vec![Some(program)];
            while let Some(item) = pending.pop() {
                if item.is_some() && !(text.is_empty() || text.ends_with(['(', '\n'])) {
                    text.push(' ');
                }
                match item.map(|node| &self.0[node]) {
                    None => text.push(')'),
                    Some(Node::Word(word)) => text += word,
                    Some(Node::List(children)) => {
                        text.push('(');
                        pending.push(None);
                        pending.extend(children.iter().rev().copied().map(Some));
                    }
                }
            }
            text.push('\n');
        }
        text
    }
}
