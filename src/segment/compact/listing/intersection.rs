//! Listing the hits of a long pattern as the places where all its windows have hits.

use std::sync::Arc;

use crate::pager::{Meter, read_ahead};
use crate::segment::matches::{Listing, Matches};
use crate::segment::text::{Text, TextReader};
use crate::{Result, memory};

const HITS_PER_STEP: usize = 4096;

#[derive(Clone)]
pub struct Window {
    /// Where it starts in the pattern.
    pub offset: usize,
    pub count: u64,
    pub matches: Matches,
}

impl Window {
    /// Calls `visit` with the places where the pattern would start, for one step's hits.
    fn step(&mut self, text: &Text, meter: &mut Meter, visit: impl FnMut(u64)) -> Result<bool> {
        let mut positions = Vec::new();
        let had_any = self.matches.step(text, &mut positions, meter)?;
        let starts = positions
            .iter()
            .filter_map(|it| it.checked_sub(self.offset as u64));
        starts.for_each(visit);
        Ok(had_any)
    }
}

#[derive(Clone)]
enum Stage {
    New,
    /// One candidate has been tried in the text, if there was one.
    Tried(Option<u64>),
    /// The hits that are left.
    Known(Vec<u64>),
}

#[derive(Clone)]
pub struct Intersection {
    /// The hits of the first are held in memory.
    windows: Vec<Window>,
    pattern: Arc<[u8]>,
    stage: Stage,
}

impl Intersection {
    pub fn new(windows: Vec<Window>, pattern: &[u8]) -> Self {
        Self {
            windows,
            pattern: pattern.into(),
            stage: Stage::New,
        }
    }

    /// A caller who only asks whether there is a hit is mostly done after this.
    fn try_one(&self, text: &Text, out: &mut Vec<u64>, meter: &mut Meter) -> Result<Option<u64>> {
        let mut first = None;
        let mut rarest = self.windows[0].clone();
        meter.without_notes(|meter| {
            rarest.step(text, meter, |start| first = first.or(Some(start)))
        })?;
        if let Some(start) = first
            && TextReader::default().has_at(text, start, &self.pattern, meter)?
        {
            out.push(start);
        }
        Ok(first)
    }

    fn intersect(&mut self, text: &Text, meter: &mut Meter) -> Result<Vec<u64>> {
        read_ahead(
            text.file.remote(),
            &self.windows,
            meter,
            |&window, meter| window.clone().step(text, meter, drop),
        )?;
        let (rarest, others) = self.windows.split_first_mut().expect("there is a window");
        let mut candidates = Vec::new();
        memory::reserve_exact(&mut candidates, rarest.count as usize)?;
        while rarest.step(text, meter, |start| candidates.push(start))? {}
        candidates.sort_unstable();
        for window in others {
            let mut is_met = vec![false; candidates.len()];
            let mut meet = |start| {
                if let Ok(at) = candidates.binary_search(&start) {
                    is_met[at] = true;
                }
            };
            while !candidates.is_empty() && window.step(text, meter, &mut meet)? {}
            let mut verdicts = is_met.into_iter();
            candidates.retain(|_| verdicts.next() == Some(true));
        }
        Ok(candidates)
    }
}

impl Listing for Intersection {
    fn step(&mut self, text: &Text, out: &mut Vec<u64>, meter: &mut Meter) -> Result<bool> {
        match self.stage {
            Stage::New => self.stage = Stage::Tried(self.try_one(text, out, meter)?),
            Stage::Tried(tried) => {
                meter.note(text.file.path(), || {
                    format!("intersect the hits of {} windows", self.windows.len())
                });
                let mut hits = meter.without_notes(|meter| self.intersect(text, meter))?;
                hits.retain(|&start| Some(start) != tried);
                self.stage = Stage::Known(hits);
            }
            Stage::Known(ref mut hits) => {
                let had_any = !hits.is_empty();
                out.extend(hits.drain(hits.len().saturating_sub(HITS_PER_STEP)..));
                return Ok(had_any);
            }
        }
        Ok(true)
    }
}
