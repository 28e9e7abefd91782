//! What would go wrong on the devices themselves, as far as that is known without any data.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use chrono::NaiveDateTime;

use super::Checker;
use crate::diagnostic::{Diagnostic, Problem};
use crate::model::id::{DeclaredId, PageId, ScreenId, Slice};
use crate::model::message::GRID;
use crate::model::text::counted;
use crate::model::token::{self, Origin};
use crate::program::device::{Device, Kind, Sign};
use crate::program::needs::PortNeed;
use crate::program::screen::{Screen, Section};
use crate::program::text::Part;
use crate::program::turns::{self, Rotate};
use crate::program::{Program, Setting};
use crate::script::Script;
use crate::typeset::{Typesetter, Values, digits};
use crate::value::Dynamic;

/// Typesets what is written out, with every field empty.
struct NoData<'a>(&'a mut Vec<Diagnostic>);

impl Values for NoData<'_> {
    fn value(&mut self, _: &Arc<Script>) -> Option<Dynamic> {
        None
    }

    fn clock(&mut self, _: Origin) -> Option<NaiveDateTime> {
        Some(NaiveDateTime::default())
    }

    fn report(&mut self, problem: Diagnostic) {
        self.0.push(problem);
    }

    fn are_real(&self) -> bool {
        false
    }
}

const FLASH: &str =
    "a page is stored in flash, which wears out after about 100,000 writes; show changing values in a `screen`";

impl Checker<'_> {
    pub(super) fn check_fitness(
        &mut self,
        devices: &Slice<DeclaredId, Device>,
        screens: &Slice<ScreenId, Screen>,
        pages: &Slice<PageId, Screen>,
    ) {
        // With a part missing, a screen looks less conditional than it is.
        if !self.problems.iter().any(Diagnostic::is_error) {
            self.check_reach(devices, screens);
        }
        for script in pages.iter().flat_map(Screen::scripts) {
            if let Some(read) = self.globals.live_read(script) {
                self.error(
                    read,
                    Problem::new(format!("a page cannot show `{}`, which changes while running", read.text()), FLASH),
                );
            }
        }
        let several = devices.iter().filter_map(Device::sign).map(Arc::as_ptr).collect::<HashSet<_>>().len() > 1;
        let mut done = HashSet::new();
        let mut said = HashSet::new();

        for device in devices {
            let mut found = Vec::new();
            match &device.kind {
                Kind::Counter(counter) => {
                    for text in counter.text.iter().chain(&counter.otherwise) {
                        drop(digits::spell(text, counter.digits, &mut NoData(&mut found)));
                    }
                }
                Kind::Sign(sign) => {
                    found.extend(check_page_count(&device.pages, pages, sign));
                    let shown = device
                        .screens
                        .iter()
                        .map(|&index| (&screens[index], false))
                        .chain(device.pages.iter().map(|&index| (&pages[index], true)));
                    for (screen, is_page) in
                        shown.filter(|&(screen, _)| done.insert((Arc::as_ptr(sign), std::ptr::from_ref(screen))))
                    {
                        let companions =
                            device.screens.iter().filter(|&&other| screens[other].carousel() == screen.carousel());
                        let takes_turns = screen.rotate.is_some() && (screen.each.is_some() || companions.count() > 1);
                        let passing = self.check_screen(screen, is_page, sign, &mut found);
                        if takes_turns {
                            found.extend(check_turn(screen, passing));
                        }
                    }
                }
            }
            // Said once, for the first sign that it is true of.
            found.retain(|problem| {
                said.insert((
                    problem.span.as_ref().map(|span| (Arc::as_ptr(&span.file), span.start)),
                    problem.message.clone(),
                ))
            });
            if several && device.sign().is_some() {
                for problem in &mut found {
                    problem.message = format!("on `{}`: {}", device.name, problem.message);
                }
            }
            self.problems.append(&mut found);
        }
    }

    pub(super) fn check_port_needs(&mut self, program: &Program) {
        let mut told = HashSet::new();
        for device in &program.devices {
            let needs: Vec<&str> = program.port_needs(device).into_iter().map(PortNeed::words).collect();

            // The signs of a fleet have one declaration.
            if needs.len() > 1 && told.insert(device.sign().map(Arc::as_ptr)) {
                let message = format!(
                    "`{}` needs {} on the port J4, which has one function at a time",
                    device.name,
                    needs.join(" and ")
                );
                let help =
                    "keep one of them; `brightness` can follow the clock, and a `source` can read another sensor";
                self.warn(&device.span, Problem::new(message, help));
            }
        }
    }

    /// Returns how long its longest scroll takes.
    fn check_screen(
        &self,
        screen: &Screen,
        is_page: bool,
        sign: &Sign,
        found: &mut Vec<Diagnostic>,
    ) -> Option<Duration> {
        let mut passing = None;
        let typesetter = Typesetter { sign, typed_glyphs: &self.symbols.typed };
        for (index, section) in screen.sections.iter().enumerate().take(8) {
            if let Err(problem) = check_place(section, &screen.sections[..index], sign) {
                found.push(problem);
            }
            for text in section.texts() {
                let alone = Section { text: text.clone(), otherwise: None, ..section.clone() };
                let set = typesetter.section(&alone, is_page.then_some(0), 0, &mut NoData(found));
                if section.rows.is_none() {
                    passing = passing.max(typesetter.passing(&set));
                }
            }
        }
        let host_drawn = |part: &Part| {
            !sign.can.tokens
                && matches!(part, Part::Token(code) if *code != token::DAY_COUNT && token::shows_clock(*code))
        };
        for (_, span) in screen.parts().filter(|(part, _)| is_page && host_drawn(part)) {
            found.push(
                Problem::new(
                    format!("{} has no clock tokens, so the host would rewrite this page as time passes", sign.dialect),
                    FLASH,
                )
                .at(span),
            );
        }
        passing
    }
}

fn check_turn(screen: &Screen, passing: Option<Duration>) -> Option<Diagnostic> {
    let Some(Rotate { length: Setting::Fixed(length), or_longer: false, span, .. }) = &screen.rotate else {
        return None;
    };
    let scroll = passing.filter(|scroll| scroll > length)?;
    Some(turns::cuts_scroll(*length, scroll, turns::LONGER_TURN).warning_at(span))
}

fn check_page_count(given: &[PageId], pages: &Slice<PageId, Screen>, sign: &Sign) -> Option<Diagnostic> {
    let beyond = |most: u8| Some(&pages[*given.get(usize::from(most))?].span);
    let too_many = |most: u8| format!("the sign holds {most} pages, and is given {}", given.len());

    if let Some(extra) = beyond(sign.can.pages) {
        return Some(
            Problem::new(too_many(sign.can.pages), "remove some, or show them as screens with `rotate`").at(extra),
        );
    }
    let help = format!("remove some, or set `pages: {}` on the sign if its board holds that many", given.len());
    Some(Problem::new(too_many(sign.pages), help).warning_at(beyond(sign.pages)?))
}

fn check_place(section: &Section, earlier: &[Section], sign: &Sign) -> Result<(), Diagnostic> {
    let name = &section.name;
    let size = sign.size;
    let [x0, x1, y0, y1] = section.region.corners(size);
    let area = section.region.area(size, sign.can.max_pixel);
    let sent = [area.x0, area.x1, area.y0, area.y1];
    let overlaps = |other: &&Section| {
        let [left, right, top, bottom] = other.region.corners(size);
        x0 < right && left < x1 && y0 < bottom && top < y1
    };

    if section.number >= sign.sections {
        let message = format!(
            "`{name}` is section {} of its screen, and the sign holds {}",
            u16::from(section.number) + 1,
            counted(sign.sections.into(), "section")
        );
        let help = format!(
            "use a layout with fewer areas, or set `sections` on the sign if its board holds more, up to {}",
            sign.can.sections
        );
        return Err(Problem::new(message, help).at(&section.span));
    }

    let problem = if x0.max(x1) > size.width || y0.max(y1) > size.height {
        Problem::new(
            format!("the area of `{name}` reaches outside the sign, which is {size}"),
            "keep it within the sign; an end left out means the edge",
        )
    } else if let Some(off) = sent.into_iter().find(|pixel| !pixel.is_multiple_of(GRID)) {
        Problem::new(
            format!("{off} is off the {GRID}-pixel grid"),
            format!("use {} or {}", off / GRID * GRID, off.next_multiple_of(GRID)),
        )
    } else if x1 < x0 + 8 || y1 <= y0 {
        Problem::new(
            format!("the area of `{name}` is empty or too small: x {x0}..{x1}, y {y0}..{y1}"),
            "let each range end after it starts",
        )
    } else if let Some(far) = sent.into_iter().find(|&pixel| pixel > sign.can.max_pixel) {
        Problem::new(
            format!("{} cannot send the coordinate {far}", sign.dialect),
            format!(
                "its coordinates end at {}; use `protocol: hex`, or let the area run to the edge",
                sign.can.max_pixel
            ),
        )
    } else if let Some(other) = earlier.iter().find(overlaps) {
        Problem::new(
            format!("the area of `{name}` overlaps that of `{}`", other.name),
            "let one end where the other starts",
        )
    } else {
        return Ok(());
    };

    // A standard layout's own lines are of no use to its user.
    Err(problem.at(if section.region.span.file.built_in { &section.span } else { &section.region.span }))
}
