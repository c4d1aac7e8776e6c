//! Makes one guard again of the branches that `&&` and `||` became. The core shares equal guards, but not equal branches.

use katdiff_core::Terms;
use katdiff_core::graph::{Graph, Node};

/// Lets the arms of branches skip the jumps that nothing else leads to.
fn skip_jumps(nodes: &mut [Node], entries: &[u32]) {
    for at in 0..nodes.len() {
        let Node::Branch(cond, yes, no) = nodes[at] else { continue };
        let [yes, no] = [yes, no].map(|mut arm| {
            while let (Node::Jump(next), 1) = (nodes[arm as usize], entries[arm as usize]) {
                nodes[arm as usize] = Node::Reject;
                arm = next;
            }
            arm
        });
        nodes[at] = Node::Branch(cond, yes, no);
    }
}

/// Takes in an arm that is a branch, has no other entry, and shares an arm with this one.
fn absorb(at: u32, nodes: &mut [Node], entries: &mut [u32], terms: &mut Terms) -> Option<()> {
    let Node::Branch(cond, yes, no) = nodes[at as usize] else { return None };
    [(cond, yes, no), (!cond, no, yes)].into_iter().find_map(|(first, arm, shared)| {
        let (Node::Branch(inner, yes, no), 1) = (nodes[arm as usize], entries[arm as usize]) else { return None };
        let (second, own, _) =
            [(inner, yes, no), (!inner, no, yes)].into_iter().find(|way| way.2 == shared && arm != at)?;
        nodes[at as usize] = Node::Branch(terms.and(first, second), own, shared);
        nodes[arm as usize] = Node::Reject;
        entries[shared as usize] -= 1;
        Some(())
    })
}

pub(super) fn gather(graph: &mut Graph, terms: &mut Terms) {
    let nodes = &mut graph.nodes[..];
    let mut entries = vec![0u32; nodes.len()];
    entries[0] = 1;
    nodes.iter().flat_map(|node| node.successors()).flatten().for_each(|next| entries[next as usize] += 1);
    skip_jumps(nodes, &entries);
    // A branch comes after its arms, so that they are whole when it takes them in.
    let (mut is_seen, mut pending) = (vec![false; nodes.len()], Vec::new());
    for root in 0..nodes.len() as u32 {
        pending.push((root, false));
        while let Some((at, is_ready)) = pending.pop() {
            match nodes[at as usize] {
                _ if is_ready => while absorb(at, nodes, &mut entries, terms).is_some() {},
                Node::Branch(_, yes, no) if !std::mem::replace(&mut is_seen[at as usize], true) => {
                    pending.extend([(at, true), (yes, false), (no, false)])
                }
                _ => {}
            }
        }
    }
}
