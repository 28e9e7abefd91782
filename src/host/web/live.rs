//! What the live page asks for: the present picture, or that of a trial with another time and other data.

use std::collections::VecDeque;

use axum::Json;
use axum::extract::{Query, Request, State};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{Failure, bad_request, body_of, stopping};
use crate::diagnostic::Problem;
use crate::evaluate::Delivery;
use crate::explain;
use crate::host::run::{Handle, Run};
use crate::host::secrets;
use crate::model::text::printable;
use crate::model::time::{Tick, instant_of, parse_local};
use crate::protocol::typed;
use crate::render::{self, Picture, Pose};
use crate::site::Site;
use crate::site::simulation::{Given, Simulation};
use crate::value;
use crate::view;

/// Pictures in one answer; a page asks only for those in view.
const PICTURES: usize = 64;
const TRIALS: usize = 4;
/// A trial that nobody has looked at for this long has ended.
const TRIAL_IDLE: Tick = Tick::from_secs(30);

/// Simulations that run beside the site, each with its number and the tick at which it began.
/// They have virtual devices only, so nothing in them can reach a real one.
#[derive(Default)]
pub(in crate::host) struct Trials(VecDeque<(u32, Tick, Simulation)>);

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

fn answer(run: &mut Run, wanted: &Wanted) -> Value {
    let mut answer = if wanted.all { overview(run) } else { json!({}) };
    let now = run.site.now().tick;
    run.trials.0.retain(|(_, began, simulation)| now < *began + simulation.site.now().tick + TRIAL_IDLE);
    let trial = run.trials.0.iter_mut().find(|trial| Some(trial.0) == wanted.trial).map(|(_, began, simulation)| {
        simulation.run_until(now - *began);
        simulation.problems.truncate(20);
        simulation
    });
    let shown = |problem: &crate::diagnostic::Diagnostic| secrets::hide(&problem.render(false));
    let problems = trial.as_ref().map(|trial| trial.problems.iter().map(shown).collect::<Vec<_>>());
    answer["trial"] = json!(problems.map(|problems| json!({"problems": problems})));
    let site = trial.map_or(&mut run.site, |trial| &mut trial.site);
    answer["time"] = site.now().local(site.program().zone).format("%F %T").to_string().into();
    let count = site.program().devices.len();
    let places = wanted
        .draw
        .split(',')
        .filter_map(|place| place.parse::<usize>().ok())
        .filter(|&place| place < count)
        .take(PICTURES);
    answer["pictures"] = places.filter_map(|place| picture(site, place)).collect();
    answer
}

fn picture(site: &mut Site, place: usize) -> Option<Value> {
    let (now, caption) = (site.now().tick, view::caption(site, place));
    let twin = site.twin(place)?;
    let Picture { width, height, pixels, is_solid } = render::draw(twin, now, Pose::Moving);
    let text: Vec<String> = twin.texts(now).iter().map(|entry| view::in_words(entry.1.trim())).collect();
    // Pairs of a length and a colour.
    let runs = pixels
        .chunk_by(|one, next| one.rgb == next.rgb)
        .flat_map(|run| [run.len() as u32, run[0].rgb.iter().fold(0, |sum, &level| sum << 8 | u32::from(level))]);
    let runs: Vec<u32> = runs.collect();
    Some(json!({
        "place": place,
        "caption": caption,
        "text": text.join(" | "),
        "moves": render::is_moving(twin, now),
        "width": width,
        "height": height,
        "solid": is_solid,
        "runs": runs,
    }))
}

fn overview(run: &Run) -> Value {
    let zone = run.site.program().zone;
    let values = (0..run.site.program().sources.len()).map(|source| {
        let text = run.site.source_value(source).map_or(String::new(), |json| json.to_string());
        crate::diagnostic::redact::redact(&printable(&text.chars().take(300).collect::<String>()))
    });
    let packets = run.recent.iter().map(|sent| {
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
    let errors: Vec<String> = run.load_errors.iter().map(|error| secrets::hide(&error.render(false))).collect();
    json!({
        "status": run.site.status(),
        "values": values.collect::<Vec<_>>(),
        "packets": packets.collect::<Vec<_>>(),
        "errors": errors,
    })
}

#[derive(Deserialize)]
struct Trial {
    time: Option<String>,
    #[serde(default)]
    data: Map<String, Value>,
}

pub(super) async fn start_trial(State(run): State<Handle>, request: Request) -> Result<Json<Value>, Failure> {
    let trial: Trial = serde_json::from_slice(&body_of(request.into_body()).await?).map_err(bad_request)?;
    trial.data.values().try_for_each(crate::data::check_size).map_err(bad_request)?;
    let started = run.ask(move |run| {
        let (program, now) = (run.site.program().clone(), run.site.now());
        let start = trial
            .time
            .as_deref()
            .map(parse_local)
            .transpose()
            .map_err(bad_request)?
            .map_or(now.utc, |time| instant_of(time, program.zone));
        let evaluator = run.site.evaluator();
        let current = (0..program.sources.len())
            .filter_map(|source| Some((source, evaluator.source(source).clone())).filter(|entry| entry.1.is_current));
        let mut given: Vec<Given> = current
            .filter_map(|(source, state)| Some(Given { source, value: state.value?, delivery: Delivery::Sample }))
            .collect();
        for (name, json) in &trial.data {
            let source = program
                .find_source(name)
                .map_err(|Problem { message, help }| bad_request(format_args!("{message}; {help}")))?;
            given.extend([Delivery::Fresh, Delivery::Sample].map(|delivery| Given {
                source,
                value: value::from_json(json),
                delivery,
            }));
        }
        let (number, simulation) =
            (fastrand::u32(..), Simulation::new(program.clone(), start, evaluator.variables(), &given));
        run.trials.0.truncate(TRIALS - 1);
        run.trials.0.push_front((number, now.tick, simulation));
        Ok(Json(json!({"trial": number})))
    });
    started.await.ok_or_else(stopping)?
}
