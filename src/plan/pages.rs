//! Stored pages. They are in flash, so each is written only when it differs from the record.

use std::collections::BTreeMap;

use super::{Slot, Step};
use crate::model::command::Command;
use crate::model::message::Message;
use crate::model::scene::Page;
use crate::protocol::Dialect;

/// What we have written to one sign's flash.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct PageRecord {
    /// `None` if unknown.
    pub count: Option<u8>,
    /// The fingerprint of each page's sections that are on; `None` if a write may have been cut short.
    pub sections: BTreeMap<(u8, u8), Option<u64>>,
}

pub(super) fn plan(record: Option<&PageRecord>, pages: &[Page], dialect: &Dialect) -> Vec<Step> {
    let whole = |command| Step::new(Slot::Pages(None), command);
    let empty = PageRecord::default();
    // With no record, the sign's own pages may have sections that ours would not replace.
    let wipes = record.map_or(!pages.is_empty(), |record| pages.is_empty() && *record != empty);

    let mut steps = Vec::new();
    let mut record = record.unwrap_or(&empty);
    if wipes {
        steps.push(whole(Command::DeletePages(None)));
        record = &empty;
    }

    let mut deleted = None;
    for &(page, section) in record.sections.keys() {
        let delete = Command::DeletePages(Some(page));
        match pages.get(usize::from(page)) {
            Some(kept) if kept.sections.iter().any(|kept| kept.message.section == section) => {}
            None if dialect.supports(&delete) => {
                steps.extend((deleted.replace(page) != Some(page)).then(|| whole(delete)))
            }
            _ => steps.push(Step::new(
                Slot::Pages(Some((page, section))),
                Command::Message(Message::off(Some(page), section)),
            )),
        }
    }

    let count = pages.len() as u8;
    if count > 0 && record.count != Some(count) {
        steps.push(whole(Command::PageCount(count)));
    }

    for (number, page) in (0..).zip(pages) {
        for section in &page.sections {
            let place = (number, section.message.section);
            if record.sections.get(&place) != Some(&Some(section.message.fingerprint())) {
                let write = Step::new(Slot::Pages(Some(place)), Command::Message((*section.message).clone()));
                steps.push(Step { shows: Some((page.name.clone(), section.clone())), ..write });
            }
        }
    }
    steps
}

/// Enters a command in the record: as `done`, or as about to be sent.
pub(super) fn note(record: &mut Option<PageRecord>, command: &Command, done: bool) {
    if record.is_none() && !done {
        return;
    }
    let record = record.get_or_insert_default();
    match command {
        Command::DeletePages(page) => {
            // The manual has the count set again after any deletion.
            record.count = None;
            let is_hit = |&(stored, _): &(u8, u8)| page.is_none_or(|page| page == stored);

            if done {
                record.sections.retain(|place, _| !is_hit(place));
            } else {
                record.sections.iter_mut().filter(|(place, _)| is_hit(place)).for_each(|(_, print)| *print = None);
            }
        }
        Command::PageCount(count) => record.count = done.then_some(*count),
        Command::Message(message) => {
            let place = (message.page.unwrap_or(0), message.section);
            if done && message.is_off() {
                record.sections.remove(&place);
            } else {
                record.sections.insert(place, done.then(|| message.fingerprint()));
            }
        }
        _ => {}
    }
}
