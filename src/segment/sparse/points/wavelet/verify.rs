//! Checking the levels against each other, and gathering the points from them.

use std::ops::Range;

use super::digits::first_places;
use super::partition::Partition;
use super::{WaveletTree, malformed};
use crate::Result;
use crate::pager::{Context, PagedFile};
use crate::storage::Workspace;

/// A row is a point's `x` in so many bytes, and then its digits so far.
const X_BYTES: usize = 6;

pub fn verify(
    tree: &WaveletTree,
    file: &PagedFile,
    workspace: &Workspace,
    visit: &mut dyn FnMut(u64, u128),
) -> Result<()> {
    let Some(directory) = &tree.directory else {
        return Ok(());
    };
    directory.verify(file)?;

    let (mut pages, mut len) = (tree.pages.clone(), tree.ranks);
    let mut above: Option<Partition> = None;
    for level in 0..tree.digits.levels() {
        let own_pages = check_level(tree, file, level, &mut len, &mut pages)?;
        let mut points = own_pages.flat_map(|number| {
            match tree.read(file, number, "", &mut Context::default()) {
                Ok(page) => page.points().map(Ok).collect(),
                Err(error) => vec![Err(error)],
            }
        });
        let mut below = Partition::new(X_BYTES + level + 1, workspace);
        let mut longer = Vec::new();
        let mut pass_on = |row: &[u8], digit: u8| {
            longer.clear();
            longer.extend_from_slice(row);
            longer.push(digit);
            if level + 1 < tree.digits.levels() {
                return below.push(digit, &longer);
            }
            let (x, digits) = longer.split_at(X_BYTES);
            let x = x.iter().rev().fold(0, |x, &byte| x << 8 | u64::from(byte));
            visit(x, tree.digits.join(digits));
            Ok(())
        };
        match above {
            None => points.try_for_each(|point| {
                point.and_then(|(x, digit)| pass_on(&x.to_le_bytes()[..X_BYTES], digit))
            })?,
            Some(rows) => rows.for_each(|row| {
                let (_, digit) = points
                    .next()
                    .ok_or_else(|| malformed(file, pages.start - 1))??;
                pass_on(row, digit)
            })?,
        }
        above = Some(below);
    }
    match pages.next() {
        Some(spare) => Err(malformed(file, spare)),
        None => Ok(()),
    }
}

/// Checks the starts and counters of a level that has `len` places, and returns its pages, which
/// it takes from `pages`. `len` becomes its number of points.
fn check_level(
    tree: &WaveletTree,
    file: &PagedFile,
    level: usize,
    len: &mut u64,
    pages: &mut Range<u64>,
) -> Result<Range<u64>> {
    let (first_page, cx) = (pages.start, &mut Context::default());
    let (mut place, mut totals) = (0, vec![0; tree.digits.fan_out()]);
    let mut first_counters = None;
    while place < *len {
        let number = pages.next().ok_or_else(|| malformed(file, pages.end - 1))?;
        // Both of its ends must lead to it.
        let page = tree.page_at(file, level, place, cx)?;
        let last = tree.page_at(file, level, page.places().end - 1, cx)?;
        let first = first_counters.get_or_insert_with(|| Vec::from_iter(page.counters()));
        let counters = first
            .iter()
            .zip(&totals)
            .map(|(first, total)| first + total);
        if [page.number, last.number] != [number; 2]
            || page.places().start != place
            || !page.counters().eq(counters)
            || !page.holes_are_zeros()
            || level > 0 && page.has_holes()
        {
            return Err(malformed(file, number));
        }
        for (_, digit) in page.points() {
            *totals[..tree.digits.values_on(level)]
                .get_mut(usize::from(digit))
                .ok_or_else(|| malformed(file, number))? += 1;
        }
        place = page.places().end;
    }
    if place != *len || first_counters.is_some_and(|it| it != first_places(&totals)) {
        return Err(malformed(file, first_page));
    }
    *len = totals.iter().sum();
    Ok(first_page..pages.start)
}
