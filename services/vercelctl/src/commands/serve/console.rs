//! The page, and the routes that give it its data. They change with the page.

use std::sync::{Arc, LazyLock};

use axum::extract::{Request, State};
use axum::http::{HeaderMap, header};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde::{Deserialize, Serialize};
use serde_json::json;
use vercel_model::Name;
use vercel_reach::Scenario;

use super::requests::{Params, TraceParams, WhatIf};
use super::turn::{Asked, Turn};
use super::{Refusal, Server};
use crate::capture::{Footing, Ground};
use crate::commands;
use crate::error::Error;
use crate::html::{self, Change, Choice, Journey, Matrix, Page, Reading, Repair};
use crate::subject::Subject;
use crate::text::words;

type Reply = Result<Response, Refusal>;

pub fn routes() -> Router<Arc<Server>> {
    Router::new()
        .route("/console/state", get(state))
        .route("/console/matrix", get(matrix).post(chosen_matrix))
        .route("/console/repair", get(repair))
        .route("/console/trace", get(trace).post(trace_after))
        .route("/console/what-if", post(what_if))
}

pub async fn page() -> Response {
    static PAGE: LazyLock<Page> = LazyLock::new(Page::console);
    // Only a header can forbid frames.
    let policy = format!("{}; frame-ancestors 'none'", PAGE.policy);
    ([(header::CONTENT_SECURITY_POLICY, policy)], Html(PAGE.html.as_str())).into_response()
}

/// Lets the page learn that it needs a token without being refused.
pub async fn session(State(server): State<Arc<Server>>, headers: HeaderMap) -> Response {
    let authorized = server.guard.is_authorized(&headers);
    let allow_changes = authorized && server.allow_changes;
    Json(
        json!({"version": html::VERSION, "authorized": authorized, "allow_changes": allow_changes}),
    )
    .into_response()
}

/// The page's data cites its own sources.
fn reply(asked: Asked<'_>, answer: &impl Serialize) -> Result<Response, Error> {
    Ok(asked.reply(answer, &Footing::default()))
}

fn state_of(
    asked: Asked<'_>,
    subject: &Subject<'_>,
    change: Option<(&Scenario, &Change)>,
) -> Result<html::State, Error> {
    let Server { name, with_warnings, .. } = asked.server;
    let (reading, mark) = (Reading::take(subject, *with_warnings)?, change.map(|it| it.1.raised()));
    let footing =
        change.map_or_else(|| asked.ground().footing(), |it| asked.ground().within(it.0).footing());
    let state = html::State::of(subject, &reading, name.clone(), &footing, mark)?;
    Ok(state.at(Some(asked.position)))
}

#[derive(Deserialize)]
struct StateParams {
    known: Option<String>,
}

async fn state(Params(StateParams { known }): Params<StateParams>, turn: Turn) -> Reply {
    turn.ask(move |asked| {
        Ok(Json(state_of(asked, asked.subject, None)?.unless_known(known.as_deref()))
            .into_response())
    })
    .await
}

#[derive(Deserialize)]
struct MatrixParams {
    around: Option<Name>,
}

#[derive(Deserialize)]
struct Chosen {
    devices: Vec<Name>,
}

async fn matrix(Params(MatrixParams { around }): Params<MatrixParams>, turn: Turn) -> Reply {
    turn.ask(move |asked| {
        let centre = around.map(|device| asked.subject.device("around", device)).transpose()?;
        matrix_of(asked, centre.map_or(Choice::Notable, Choice::Around))
    })
    .await
}

async fn chosen_matrix(turn: Turn, request: Request) -> Reply {
    let Chosen { devices } = turn.json(request).await?;
    turn.ask(move |asked| matrix_of(asked, Choice::Only(&devices))).await
}

fn matrix_of(asked: Asked<'_>, choice: Choice<'_>) -> Result<Response, Error> {
    reply(asked, &Matrix::of(asked.subject, &Reading::take(asked.subject, false)?, choice)?)
}

async fn repair(State(server): State<Arc<Server>>) -> Reply {
    let turn = Turn::to_plan(&server).await?;
    turn.ask(|asked| {
        reply(asked, &Repair::of(asked.subject, &Reading::take(asked.subject, false)?)?)
    })
    .await
}

async fn trace(Params(params): Params<TraceParams>, turn: Turn) -> Reply {
    follow(params, None, turn).await
}

async fn trace_after(Params(params): Params<TraceParams>, turn: Turn, request: Request) -> Reply {
    let scenario = turn.json::<WhatIf>(request).await?.scenario()?;
    follow(params, Some(scenario), turn).await
}

async fn follow(params: TraceParams, scenario: Option<Scenario>, turn: Turn) -> Reply {
    let packet = params.packet()?;
    turn.ask(move |asked| {
        let enact = |scenario| {
            let impact = asked.subject.what_if(scenario)?;
            after(asked, scenario, impact.rerouted())?.ok_or_else(too_large)
        };
        let after = scenario.as_ref().map(enact).transpose()?;
        let subject = after.as_ref().unwrap_or(asked.subject);
        let trace = subject.trace(params.origin(subject)?, packet, Journey::MAX_PATHS)?;
        let ground = scenario.iter().fold(asked.ground(), Ground::within);
        let footing = ground.footing_of(|gaps| gaps.of_trace(&trace));
        reply(asked, &Journey::of(&trace, &footing))
    })
    .await
}

async fn what_if(turn: Turn, request: Request) -> Reply {
    #[derive(Serialize)]
    struct Answer {
        change: Change,
        after: Option<html::State>,
    }
    let scenario = turn.json::<WhatIf>(request).await?.scenario()?;
    turn.ask(move |asked| {
        let answer = commands::what_if::answer(asked.subject, &scenario)?;
        let mut change = Change::of_scenario(&scenario, &answer);
        let after = after(asked, &scenario, &answer.rerouted)?;
        change
            .notes
            .extend(after.is_none().then(|| words::capitalised(&too_large().to_string()) + "."));
        let after = after.map(|it| state_of(asked, &it, Some((&scenario, &change)))).transpose()?;
        reply(asked, &Answer { change, after })
    })
    .await
}

/// The network after `scenario`, unless too much of a cluster would have to be fetched for it.
fn after(
    asked: Asked<'_>,
    scenario: &Scenario,
    rerouted: &[vercel_model::Update],
) -> Result<Option<Subject<'static>>, Error> {
    let is_remote = matches!(asked.subject, Subject::Shards(_));
    if is_remote && asked.subject.report(false)?.0.stats().routes > html::MOST_ROUTES_COPIED {
        return Ok(None);
    }
    Ok(Some(Subject::Engine(html::enact(asked.subject, scenario, rerouted)?.into())))
}

fn too_large() -> Error {
    Error::TooLargeToDraw(words::number(html::MOST_ROUTES_COPIED))
}
