//! The compact suffix automaton: the least automaton of the text's suffixes, without the states that
//! have one way out. Each path from a state to the last one is an occurrence.

use smallvec::SmallVec;

use super::parts::Substrings;
use super::symbols::Symbol;

const START: u32 = 0;

/// Its label is `len` symbols of the text, from place `start`.
#[derive(Clone, Copy)]
struct Edge {
    start: u32,
    len: u32,
    target: u32,
}

pub struct Automaton {
    /// Where each state's edges start, and then their number.
    first_edges: Vec<u32>,
    /// Those of a state are sorted by their first symbol.
    edges: Vec<Edge>,
}

/// A state of the automaton before it is made compact.
#[derive(Clone, Default)]
struct State {
    /// The length of the longest string that leads here, and the place after one occurrence of it.
    len: u32,
    end: u32,
    /// The state of the longest suffix of that string that leads elsewhere.
    link: Option<u32>,
    /// Sorted.
    edges: SmallVec<[(Symbol, u32); 2]>,
}

impl State {
    fn slot(&self, symbol: Symbol) -> Result<usize, usize> {
        self.edges.binary_search_by_key(&symbol, |edge| edge.0)
    }
}

fn whole_automaton(text: &[Symbol]) -> Vec<State> {
    let (mut states, mut last) = (vec![State::default()], START);
    for (end, &symbol) in (1..).zip(text) {
        let (new, mut suffix) = (states.len() as u32, Some(last));
        while let Some(state) = suffix.map(|it| &mut states[it as usize])
            && let Err(slot) = state.slot(symbol)
        {
            state.edges.insert(slot, (symbol, new));
            suffix = state.link;
        }
        states.push(State {
            len: end,
            end,
            ..State::default()
        });
        let link = suffix.map_or(START, |suffix| exact_target(&mut states, suffix, symbol));
        states[new as usize].link = Some(link);
        last = new;
    }
    states
}

/// The state whose longest string is that of `source` and then `symbol`. If longer ones lead to the
/// same state, that is split.
fn exact_target(states: &mut Vec<State>, source: u32, symbol: Symbol) -> u32 {
    let slot_in = |state: &State| {
        state
            .slot(symbol)
            .expect("a suffix has each edge that its string has")
    };
    let state = &states[source as usize];
    let (len, target) = (state.len + 1, state.edges[slot_in(state)].1);
    if states[target as usize].len == len {
        return target;
    }
    let copy = states.len() as u32;
    states.push(State {
        len,
        ..states[target as usize].clone()
    });
    states[target as usize].link = Some(copy);
    let mut suffix = Some(source);
    while let Some(state) = suffix.map(|it| &mut states[it as usize])
        && let slot = slot_in(state)
        && state.edges[slot].1 == target
    {
        state.edges[slot].1 = copy;
        suffix = state.link;
    }
    copy
}

impl Automaton {
    pub fn new(text: &[Symbol]) -> Self {
        let states = whole_automaton(text);
        let kept: Vec<_> = (0..states.len())
            .filter(|&it| states[it].edges.len() != 1)
            .collect();

        // For each state, the kept one that it leads to, and in how many steps.
        let mut leads_to = vec![None; states.len()];
        for (number, &state) in (0..).zip(&kept) {
            leads_to[state] = Some((number, 0));
        }
        let mut chain = Vec::new();
        let mut follow = |mut state: usize| loop {
            if let Some((number, mut steps)) = leads_to[state] {
                for passed in chain.drain(..).rev() {
                    steps += 1;
                    leads_to[passed] = Some((number, steps));
                }
                return (number, steps);
            }
            chain.push(state);
            state = states[state].edges[0].1 as usize;
        };

        let (mut first_edges, mut edges) = (vec![0], Vec::new());
        for &state in &kept {
            for &(_, next) in &states[state].edges {
                let (target, steps) = follow(next as usize);
                let len = steps + 1;
                let start = states[kept[target as usize]].end - len;
                edges.push(Edge { start, len, target });
            }
            first_edges.push(edges.len() as u32);
        }
        first_edges.shrink_to_fit();
        edges.shrink_to_fit();
        Self { first_edges, edges }
    }

    fn edges_of(&self, state: u32) -> &[Edge] {
        let state = state as usize;
        &self.edges[self.first_edges[state] as usize..self.first_edges[state + 1] as usize]
    }

    /// The state at or after the end of `part`, and the length of the path to it.
    fn accept(&self, text: &[Symbol], part: &[Symbol]) -> Option<(u32, u32)> {
        let (mut state, mut depth) = (START, 0);
        while let Some(rest @ [symbol, ..]) = part.get(depth as usize..) {
            let edges = self.edges_of(state);
            let edge = edges[edges
                .binary_search_by_key(symbol, |it| text[it.start as usize])
                .ok()?];
            let len = rest.len().min(edge.len as usize);
            if text[edge.start as usize..][..len] != rest[..len] {
                return None;
            }
            (state, depth) = (edge.target, depth + edge.len);
        }
        Some((state, depth))
    }
}

impl Substrings for Automaton {
    fn occurrences(&self, text: &[Symbol], part: &[Symbol], mut visit: impl FnMut(u32)) {
        let mut pending = Vec::from_iter(self.accept(text, part));
        while let Some((state, depth)) = pending.pop() {
            match self.edges_of(state) {
                [] => visit(text.len() as u32 - depth),
                edges => pending.extend(edges.iter().map(|edge| (edge.target, depth + edge.len))),
            }
        }
    }

    fn heap_bytes(&self) -> usize {
        size_of_val(&self.first_edges[..]) + size_of_val(&self.edges[..])
    }
}
