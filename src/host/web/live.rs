//! What the live page asks for: the present picture, or that of a trial with another time and other data.

use axum::Json;
use axum::extract::{Query, Request, State};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::failure::{Failure, bad_request, body_of, stopping};
use crate::diagnostic::Problem;
use crate::explain;
use crate::host::handle::{Handle, Running};
use crate::host::showcase::Showcase;
use crate::model::id::DeviceId;
use crate::model::secrets;
use crate::model::text::printable;
use crate::model::time::{instant_of, parse_local};
use crate::protocol::typed;
use crate::render::{self, Picture, Pose};
use crate::site::Site;
use crate::value;
use crate::view;

/// Pictures in one answer; a page asks only for those in view.
const PICTURES: usize = 64;

#[derive(Deserialize)]
pub(super) struct Wanted {
    /// The devices to draw, by their places, with commas between.
    #[serde(default)]
    draw: String,
    /// Everything but the pictures, too.
    #[serde(default)]
    all: bool,
    trial: Option<u32>,
}

pub(super) async fn snapshot(State(run): State<Handle>, Query(wanted): Query<Wanted>) -> Result<Json<Value>, Failure> {
    run.ask(move |run| Json(answer(run, &wanted))).await.ok_or_else(stopping)
}

fn answer(run: &mut dyn Running, wanted: &Wanted) -> Value {
    let (site, showcase) = run.showcase();
    let mut answer = if wanted.all { overview(site, showcase) } else { json!({}) };

    let trial = showcase.trial(wanted.trial, site.now().tick);
    let shown = |problem: &crate::diagnostic::Diagnostic| problem.render(false);
    let problems = trial.as_ref().map(|trial| trial.problems.iter().map(shown).collect::<Vec<_>>());
    answer["trial"] = json!(problems.map(|problems| json!({"problems": problems})));

    let site = trial.map_or(site, |trial| &mut trial.site);
    answer["time"] = site.now().local(site.program().zone).format("%F %T").to_string().into();
    answer["pictures"] = pictures(site, &wanted.draw);
    answer
}

/// Of the devices at these places, with commas between.
pub(super) fn pictures(site: &mut Site, places: &str) -> Value {
    let count = site.program().devices.len();
    let places = places.split(',').filter_map(|place| place.parse::<usize>().ok()).filter(|&place| place < count);
    places.take(PICTURES).filter_map(|place| picture(site, DeviceId::new(place))).collect()
}

fn picture(site: &mut Site, place: DeviceId) -> Option<Value> {
    let now = site.now().tick;
    let caption = view::caption(site, place);
    let twin = site.twin(place)?;
    let Picture { width, height, pixels, is_solid } = render::draw(twin, now, Pose::Moving);
    let text: Vec<String> = twin.texts(now).iter().map(|(_, text)| view::in_words(text.trim())).collect();

    // Pairs of a length and a colour.
    let runs = pixels
        .chunk_by(|one, next| one.rgb == next.rgb)
        .flat_map(|run| [run.len() as u32, run[0].rgb.iter().fold(0, |sum, &level| sum << 8 | u32::from(level))]);
    let runs: Vec<u32> = runs.collect();

    Some(json!({
        "place": usize::from(place),
        "caption": caption,
        "text": text.join(" | "),
        "moves": render::is_moving(twin, now),
        "width": width,
        "height": height,
        "solid": is_solid,
        "runs": runs,
    }))
}

fn overview(site: &Site, showcase: &Showcase) -> Value {
    let zone = site.program().zone;
    let values = site.program().sources.keys().map(|source| {
        let text = site.source_value(source).map_or(String::new(), |json| json.to_string());
        printable(&secrets::hide(&text[..text.floor_char_boundary(2048)]).chars().take(300).collect::<String>())
    });

    let accounts = site.program().sources.keys().map(|source| {
        let account = site.account(source).cloned().unwrap_or_default();
        let doubts: Vec<String> = account.doubts.iter().map(|doubt| doubt.one_line()).collect();
        json!({"lines": account.lines(), "doubts": doubts})
    });

    let packets = showcase.recent.iter().map(|sent| {
        let meaning: Vec<String> = explain::stream(&sent.bytes, &explain::Context::sent_as(&sent.dialect))
            .iter()
            .map(explain::Explained::summary)
            .collect();
        json!({
            "time": sent.time.with_timezone(&zone).format("%T").to_string(),
            "device": &*sent.device,
            "meaning": meaning.join(", "),
            "packet": typed::text(&sent.bytes),
        })
    });

    let errors: Vec<String> = showcase.load_errors.iter().map(|error| error.render(false)).collect();
    json!({
        "status": site.status(),
        "values": values.collect::<Vec<_>>(),
        "accounts": accounts.collect::<Vec<_>>(),
        "packets": packets.collect::<Vec<_>>(),
        "errors": errors,
        "edits": showcase.edits,
    })
}

#[derive(Deserialize)]
struct Trial {
    time: Option<String>,
    #[serde(default)]
    data: Map<String, Value>,
}

pub(super) async fn start_trial(State(run): State<Handle>, request: Request) -> Result<Json<Value>, Failure> {
    let trial: Trial =
        serde_json::from_slice(&body_of(request.into_body(), crate::limits::PUSH_BYTES).await?).map_err(bad_request)?;
    trial.data.values().try_for_each(crate::data::check_size).map_err(bad_request)?;

    let started = run.ask(move |run| {
        let (site, showcase) = run.showcase();
        let program = site.program().clone();
        let now = site.now();
        let start = trial
            .time
            .as_deref()
            .map(parse_local)
            .transpose()
            .map_err(bad_request)?
            .map_or(now.utc, |time| instant_of(time, program.zone));

        let mut seed = site.seed(start);
        for (name, json) in &trial.data {
            let source = program
                .find_source(name)
                .map_err(|Problem { message, help }| bad_request(format_args!("{message}; {help}")))?;
            seed.give(source, &value::from_json(json));
        }
        Ok(Json(json!({"trial": showcase.start_trial(seed.begin(), now.tick)})))
    });
    started.await.ok_or_else(stopping)?
}
