//! An even sample of a pattern's hits.
//!
//! Each hit has a random *ticket*, and the sample is the hits with the lowest. A tree of whole positions reaches a
//! hit by its rank, so there the lowest tickets are drawn first, and then their hits. Elsewhere all are listed.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::hits::Hits;
use super::near::Found;
use super::order::Home;
use super::positions::Order;
use super::results::Producer;
use super::sought::{Sought, Strands};
use super::{Document, Hit, Snapshot, Strand};
use crate::Result;
use crate::pager::Context;
use crate::segment::Ranked;
use crate::store::{LiveSegment, State};

/// Listing so many hits takes about as long as reaching one by its rank.
const HITS_PER_DRAW: u64 = 16;
const MOST_DRAWS_PER_ROUND: u64 = 1024;

#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    pub hits: u64,
    pub seed: u64,
}

/// The step of SplitMix64. It is our own so that a seed gives the same sample in every release.
fn mix(state: u64, more: u64) -> u64 {
    let mut bits = (state ^ more).wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

/// Tickets are exponentially distributed, since the gaps between the lowest of many such are too.
fn ticket_from(bits: u64) -> f64 {
    (((bits >> 11) + 1) as f64 / (1_u64 << 53) as f64)
        .ln()
        .abs()
}

struct Drawn {
    home: Home,
    found: Found,
    strand: Option<Strand>,
    is_near: bool,
}

struct Lottery {
    wanted: u64,
    /// By the bits of their tickets, which are in the same order as those, and then by their turn.
    winners: BTreeMap<(u64, u64), Drawn>,
    entered: u64,
}

impl Lottery {
    fn may_win(&self, ticket: f64) -> bool {
        (self.winners.len() as u64) < self.wanted
            || self
                .winners
                .last_key_value()
                .is_some_and(|it| ticket.to_bits() < it.0.0)
    }

    fn enter(&mut self, ticket: f64, drawn: Drawn) {
        if self.may_win(ticket) {
            self.entered += 1;
            self.winners.insert((ticket.to_bits(), self.entered), drawn);
            if self.winners.len() as u64 > self.wanted {
                self.winners.pop_last();
            }
        }
    }
}

/// The lowest tickets among so many hits, each with a rank that has not come before.
struct Draws {
    hits: u64,
    drawn: u64,
    ticket: f64,
    random: u64,
    /// The ranks that a shuffle has moved.
    moved: HashMap<u64, u64>,
}

impl Iterator for Draws {
    type Item = (f64, u64);

    fn next(&mut self) -> Option<(f64, u64)> {
        let left = Some(self.hits - self.drawn).filter(|&it| it > 0)?;
        self.random = mix(self.random, 0);
        self.ticket += ticket_from(self.random) / left as f64;
        self.random = mix(self.random, 0);
        let chosen = self.drawn + ((u128::from(self.random) * u128::from(left)) >> 64) as u64;
        let first = self.moved.remove(&self.drawn).unwrap_or(self.drawn);
        let rank = if chosen == self.drawn {
            first
        } else {
            self.moved.insert(chosen, first).unwrap_or(chosen)
        };
        self.drawn += 1;
        Some((self.ticket, rank))
    }
}

/// The sample, in the order of the documents.
pub struct Sample {
    snapshot: Snapshot,
    /// Until the first hit is asked for.
    request: Option<(Strands, Sampling)>,
    hits: std::vec::IntoIter<Hit>,
}

impl Sample {
    pub fn new(snapshot: &Snapshot, strands: Strands, sampling: Sampling) -> Self {
        Self {
            snapshot: snapshot.clone(),
            request: Some((strands, sampling)),
            hits: Vec::new().into_iter(),
        }
    }

    fn draw(&self, strands: Strands, sampling: Sampling, cx: &mut Context) -> Result<Vec<Drawn>> {
        let state = &**self.snapshot.state;
        let mut lottery = Lottery {
            wanted: sampling.hits,
            winners: BTreeMap::new(),
            entered: 0,
        };
        for (number, (strand, sought)) in strands.into_iter().enumerate() {
            let seed = mix(mix(sampling.seed, 0), number as u64);
            let mut unranked = State {
                segments: Vec::new(),
                ..state.clone()
            };
            // For each part of that, its number in the whole.
            let mut parts = Vec::new();
            for (part, live) in state.segments.iter().enumerate() {
                let by_rank = ByRank {
                    live,
                    part,
                    strand,
                    seed: mix(seed, part as u64),
                };
                if !by_rank.draw_if_cheaper(&sought, &mut lottery, cx)? {
                    unranked.segments.push(live.clone());
                    parts.push(part);
                }
            }
            parts.extend((state.segments.len()..).take(state.fresh.tiers().len()));
            let is_near = matches!(sought, Sought::Near(_));
            Hits::new(&Snapshot::of(Arc::new(unranked)), sought, Order::Any).for_each(
                cx,
                |home, found, _| {
                    let home = Home {
                        part: parts[home.part],
                        ..home
                    };
                    let bits = [home.part as u64, home.id.into(), found.start]
                        .into_iter()
                        .fold(!seed, mix);
                    lottery.enter(
                        ticket_from(bits),
                        Drawn {
                            home,
                            found,
                            strand,
                            is_near,
                        },
                    );
                    Ok(())
                },
            )?;
        }
        Ok(lottery.winners.into_values().collect())
    }

    fn load(&self, mut sample: Vec<Drawn>, cx: &mut Context) -> Result<Vec<Hit>> {
        let state = &**self.snapshot.state;
        sample.sort_by_key(|it| (it.home, it.found.start));
        let fresh = BTreeMap::from_iter(Home::all_fresh(state));
        let hit = |drawn: &Drawn, cx: &mut Context| {
            let document = match state.segments.get(drawn.home.part) {
                Some(live) => {
                    Document::load(live, live.segment.documents().span(drawn.home.id, cx)?, cx)?
                }
                None => Document::fresh(fresh[&drawn.home].clone()),
            };
            Ok(Hit {
                strand: drawn.strand,
                ..Hit::new(document, drawn.found, drawn.is_near)
            })
        };
        let mut hits = Vec::new();
        cx.fan_out(&sample, usize::MAX, hit, |it| hits.push(it))?;
        Ok(hits)
    }
}

impl Producer for Sample {
    type Item = Hit;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Hit>> {
        if let Some((strands, sampling)) = self.request.take() {
            let sample = self.draw(strands, sampling, cx)?;
            self.hits = self.load(sample, cx)?.into_iter();
        }
        Ok(self.hits.next())
    }
}

struct ByRank<'a> {
    live: &'a LiveSegment,
    part: usize,
    strand: Option<Strand>,
    seed: u64,
}

impl ByRank<'_> {
    /// Returns false if the segment's hits are better listed.
    fn draw_if_cheaper(
        &self,
        sought: &Sought,
        lottery: &mut Lottery,
        cx: &mut Context,
    ) -> Result<bool> {
        let segment = &self.live.segment;
        let Sought::Bytes(pattern) = sought else {
            return Ok(false);
        };
        if segment.style().layout != crate::Layout::Pat {
            return Ok(false);
        }
        let matches = segment.find(pattern, cx)?;
        // A draw that meets a document that the query does not see is lost.
        let draws_per_hit =
            u64::from(segment.documents().count()) / self.live.all_live().len().max(1);
        let least_hits = lottery.wanted.saturating_mul(HITS_PER_DRAW * draws_per_hit);
        let Some((ranked, hits)) = matches
            .by_rank()
            .zip(matches.known_count())
            .filter(|it| it.1 > least_hits)
        else {
            return Ok(false);
        };
        let mut draws = Draws {
            hits,
            drawn: 0,
            ticket: 0.0,
            random: self.seed,
            moved: HashMap::new(),
        };
        loop {
            let round = draws
                .by_ref()
                .take(MOST_DRAWS_PER_ROUND.min(lottery.wanted) as usize);
            let round = Vec::from_iter(round.take_while(|it| lottery.may_win(it.0)));
            if round.is_empty() {
                return Ok(true);
            }
            let draw = |&(ticket, rank): &(f64, u64), cx: &mut Context| {
                Ok(self
                    .hit_at(ranked, rank, pattern.len() as u64, cx)?
                    .map(|it| (ticket, it)))
            };
            cx.fan_out(&round, usize::MAX, draw, |it| {
                it.into_iter()
                    .for_each(|(ticket, drawn)| lottery.enter(ticket, drawn))
            })?;
        }
    }

    fn hit_at(
        &self,
        ranked: &dyn Ranked,
        rank: u64,
        len: u64,
        cx: &mut Context,
    ) -> Result<Option<Drawn>> {
        let segment = &self.live.segment;
        let position = ranked.place_at(segment, rank, cx)?;
        let span = segment.documents().span_at(position, cx)?;
        let offset = position - span.text.start;
        Ok(self.live.is_live(span.id).then_some(Drawn {
            home: Home {
                part: self.part,
                id: span.id,
            },
            found: Found::exact(offset, offset + len),
            strand: self.strand,
            is_near: false,
        }))
    }
}
