//! What the operator's page asks for. The answers hold no link, path or source but the forms.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Query, Request, State};
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::Deserialize;
use serde_json::{Value, json};

use super::failure::{Failure, bad_request, body_of, stopping};
use super::guard::{Caller, Role};
use super::live::pictures;
use super::push;
use crate::evaluate::{Delivery, Word};
use crate::host::handle::{Handle, Running};
use crate::limits;
use crate::model::charset::is_invisible;
use crate::model::id::{DeviceId, SourceId};
use crate::program::Program;
use crate::program::device::{Device, Kind};
use crate::review::showing::Showing;
use crate::site::Site;
use crate::site::simulation::Simulation;
use crate::typeset::Typesetter;
use crate::value::{self, Dynamic};

/// A text that has this many of a value's first characters is taken to be showing it.
const TELLING: usize = 4;
/// How many devices a preview draws.
const PREVIEWED: usize = 4;

#[derive(Deserialize)]
pub(super) struct Wanted {
    /// The devices to draw, by their places, with commas between.
    #[serde(default)]
    draw: String,
    trial: Option<u32>,
    /// The same, as that trial has them.
    #[serde(default)]
    tried: String,
    /// Everything but the pictures, too.
    #[serde(default)]
    all: bool,
}

/// What a person has typed. Blank text clears the form.
#[derive(Deserialize)]
struct Entry {
    name: String,
    value: String,
    /// The trial of what was typed before.
    replaces: Option<u32>,
}

pub(super) async fn state(State(run): State<Handle>, Query(wanted): Query<Wanted>) -> Result<Json<Value>, Failure> {
    let answer = run.ask(move |run| {
        let (site, showcase) = run.showcase();
        let mut answer = json!({"pictures": uncaptioned(site, &wanted.draw)});

        if let Some(trial) = showcase.trial(wanted.trial, site.now().tick) {
            answer["tried"] = uncaptioned(&mut trial.site, &wanted.tried);
        }
        if wanted.all {
            let program = site.program().clone();
            answer["forms"] = program.sources.keys().filter_map(|source| form(site, source)).collect();
            answer["devices"] = program.devices.keys().map(|device| standing(site, device)).collect();
        }
        Json(answer)
    });
    answer.await.ok_or_else(stopping)
}

fn uncaptioned(site: &mut Site, places: &str) -> Value {
    let mut drawn = pictures(site, places);
    for picture in drawn.as_array_mut().into_iter().flatten() {
        picture["caption"] = "".into();
    }
    drawn
}

fn form(site: &mut Site, source: SourceId) -> Option<Value> {
    let program = site.program().clone();
    let declared = &program.sources[source];
    let field = declared.origin.kind.field()?;

    let now = site.now().tick;
    let state = site.evaluator().source(source);
    let age = if state.is_current && !state.is_sample { state.age(now) } else { None };
    let left = match (declared.stale, age) {
        (Some(stale), Some(age)) => Some(stale.saturating_sub(age).as_secs_f64()),
        _ => None,
    };

    Some(json!({
        "name": declared.name,
        "label": declared.label.as_ref().unwrap_or(&declared.name),
        "kind": field.name(),
        "choices": field.choices(),
        "longest": limits::FORM_CHARACTERS,
        "value": if state.is_current { state.value.as_ref().map(value::describe) } else { None },
        "lasts": declared.stale.map(|stale| stale.as_secs_f64()),
        "left": left,
    }))
}

fn standing(site: &Site, place: DeviceId) -> Value {
    let device = &site.program().devices[place];
    json!({
        "name": &*device.name,
        "state": site.condition(place),
        "replies": !device.dialect.one_way,
        "virtual": device.link.is_none(),
    })
}

async fn entry_in(request: Request) -> Result<Entry, Failure> {
    serde_json::from_slice(&body_of(request.into_body(), limits::LINE_BYTES).await?).map_err(bad_request)
}

/// The form and the value that it would get, or in a word that the page puts into its own, why not.
fn judge(run: &mut dyn Running, entry: &Entry) -> Result<(SourceId, Dynamic), Failure> {
    let site = run.site();
    let program = site.program().clone();
    let source = push::pushed_source(&program, &entry.name, Role::Operator)?;
    let refusal = |word: &str| (StatusCode::UNPROCESSABLE_ENTITY, word.to_owned());

    let field = program.sources[source].origin.kind.field().ok_or_else(|| refusal("invalid"))?;
    let taken = field.take(&entry.value.as_str().into()).map_err(|_| refusal(field.name()))?;
    site.evaluator().admit(source, &Word::new(taken.clone(), Delivery::Fresh)).map_err(|_| refusal("invalid"))?;
    Ok((source, taken))
}

/// Begins a trial with the value. Nothing reaches a device.
pub(super) async fn preview(State(run): State<Handle>, request: Request) -> Result<Json<Value>, Failure> {
    let entry = entry_in(request).await?;

    let answer = run.ask(move |run| {
        run.showcase().1.end_trial(entry.replaces);
        let (source, taken) = judge(run, &entry)?;

        let (site, showcase) = run.showcase();
        let program = site.program().clone();
        let begin = || {
            let mut seed = site.seed(site.now().utc);
            seed.give(source, &taken);
            seed.begin()
        };
        let trial = begin();

        // Those that would change come first.
        let changes = |device: DeviceId| site.scene(device) != trial.site.scene(device);
        let reads = |device: DeviceId| shows(&program, &program.devices[device], source);
        let mut places: Vec<DeviceId> = program.devices.keys().collect();
        places.sort_by_cached_key(|&device| (!changes(device), !reads(device)));

        let text = value::as_text(&taken).unwrap_or_default();
        let concerned = places.iter().take_while(|&&device| changes(device) || reads(device));
        let lacking = lacking(&program, concerned.map(|&device| &*program.devices[device]), &text);
        places.truncate(PREVIEWED);

        Ok(Json(json!({
            "places": places.into_iter().map(usize::from).collect::<Vec<_>>(),
            "cut": !text.is_empty() && is_cut(begin(), &text, &lacking),
            "lacking": lacking,
            "trial": showcase.start_trial(trial, site.now().tick),
        })))
    });
    answer.await.ok_or_else(stopping)?
}

/// Whether a text of the device reads the form.
fn shows(program: &Program, device: &Device, source: SourceId) -> bool {
    match &device.kind {
        Kind::Sign(_) => {
            program.reads(device.screens.iter().flat_map(|&screen| program.screens[screen].scripts()), source)
        }
        Kind::Counter(counter) => program.reads(counter.text.iter().flat_map(|text| text.scripts()), source),
    }
}

/// The characters that one of these signs cannot draw.
fn lacking<'d>(program: &Program, devices: impl Iterator<Item = &'d Device>, text: &str) -> BTreeSet<char> {
    let mut signs: Vec<_> = devices.filter_map(Device::sign).collect();
    signs.dedup_by_key(|sign| Arc::as_ptr(sign));

    let lacks = |sign, character| Typesetter { sign, typed_glyphs: &program.typed_glyphs }.lacks(character);
    text.chars().filter(|&character| signs.iter().any(|sign| lacks(sign, character))).collect()
}

/// Whether some turn of some device would show the start of the text, and not all of it.
fn is_cut(trial: Simulation, text: &str, lacking: &BTreeSet<char>) -> bool {
    let bare = |text: &str| -> String {
        let is_seen = |&one: &char| !one.is_whitespace() && one != '?' && !lacking.contains(&one) && !is_invisible(one);
        text.chars().filter(is_seen).collect()
    };
    let whole = bare(text);
    let start: String = whole.chars().take(TELLING).collect();

    let mut foresight = trial.foresee(Duration::from_secs(60));
    let now = foresight.now();
    let outlooks = foresight.advance(now.tick);
    let program = foresight.program();

    outlooks.iter().any(|(device, outlook)| {
        let showing = Showing::of(outlook, &program.devices[*device], now.local(program.zone));
        let shown = bare(&showing.text());
        shown.contains(&start) && !shown.contains(&whole)
    })
}

pub(super) async fn set(
    State(run): State<Handle>,
    Extension(caller): Extension<Caller>,
    request: Request,
) -> Result<Json<Value>, Failure> {
    let entry = entry_in(request).await?;

    let storing = run.ask(move |run| {
        run.showcase().1.end_trial(entry.replaces);
        let (source, taken) = judge(run, &entry)?;
        push::give(run, source, taken, caller).map_err(|_| (StatusCode::UNPROCESSABLE_ENTITY, "invalid".to_owned()))
    });

    // The reason names a path, and is in the log.
    let stored = push::stored(storing.await.ok_or_else(stopping)??).await;
    stored.map_err(|(status, _)| (status, "unsaved".to_owned()))?;
    Ok(Json(json!({})))
}
