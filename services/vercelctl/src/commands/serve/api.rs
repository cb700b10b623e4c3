//! The public routes. Each answers with the type that its command prints. Their comments are the
//! text of the OpenAPI document.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::response::sse::{KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde::Serialize;
use utoipa::ToSchema;
use vercel_ingest::Accepted;
use vercel_model::Update;

use super::requests::{self, CheckParams, Nothing, Params, ReachParams, TraceParams, WhatIf};
use super::turn::Turn;
use super::{Refusal, Server, openapi, schemas};
use crate::commands;

type Reply = Result<Response, Refusal>;

pub fn routes() -> Router<Arc<Server>> {
    Router::new()
        .route("/api/v1/check", get(check))
        .route("/api/v1/topology", get(topology))
        .route("/api/v1/reach", get(reach))
        .route("/api/v1/trace", get(trace))
        .route("/api/v1/what-if", post(what_if))
        .route("/api/v1/repair", get(repair))
        .route("/api/v1/updates", post(updates))
        .route("/api/v1/events", get(events))
        .route("/api/v1/openapi.json", get(description))
}

/// Find loops, blackholes and violated intents, with the rules to blame
#[utoipa::path(get, path = "/api/v1/check", params(CheckParams), responses(
    (status = 200, description = "As `vercelctl check`, whatever it finds", body = schemas::Check)
))]
async fn check(Params(params): Params<CheckParams>, turn: Turn) -> Reply {
    turn.ask(move |asked| {
        let with_warnings = params.warnings.unwrap_or(asked.server.with_warnings);
        let (report, _) = asked.subject.report(with_warnings)?;
        let answer = commands::check::answer(&report, &Accepted::default(), with_warnings);
        Ok(asked.reply(&answer, &asked.ground().footing()))
    })
    .await
}

/// List the devices and the links
#[utoipa::path(get, path = "/api/v1/topology", responses(
    (status = 200, description = "As `vercelctl topology`", body = schemas::Topology)
))]
async fn topology(_: Params<Nothing>, turn: Turn) -> Reply {
    turn.ask(|asked| {
        let (outline, ground) = (asked.subject.outline()?, asked.ground());
        let answer = commands::topology::answer(&outline, ground.provenance.as_deref());
        Ok(asked.reply(&answer, &ground.footing()))
    })
    .await
}

/// Show where the packets from one device end up
#[utoipa::path(get, path = "/api/v1/reach", params(ReachParams), responses(
    (status = 200, description = "As `vercelctl reach`", body = schemas::Reach)
))]
async fn reach(Params(params): Params<ReachParams>, turn: Turn) -> Reply {
    turn.ask(move |asked| {
        let answer = commands::reach::answer(asked.subject, &params.question(asked.subject)?)?;
        Ok(asked.reply(&answer, &answer.footing(&asked.ground())))
    })
    .await
}

/// Follow one packet hop by hop, with each rule that decides
#[utoipa::path(get, path = "/api/v1/trace", params(TraceParams), responses(
    (status = 200, description = "As `vercelctl trace`", body = schemas::Trace)
))]
async fn trace(Params(params): Params<TraceParams>, turn: Turn) -> Reply {
    let (packet, max_paths) = (params.packet()?, params.max_paths()?);
    turn.ask(move |asked| {
        let trace = asked.subject.trace(params.origin(asked.subject)?, packet, max_paths)?;
        Ok(asked.reply(&trace, &asked.ground().footing_of(|gaps| gaps.of_trace(&trace))))
    })
    .await
}

/// Show what a failure or a change would break
///
/// It changes nothing.
#[utoipa::path(post, path = "/api/v1/what-if", request_body = WhatIf, responses(
    (status = 200, description = "As `vercelctl what-if`", body = schemas::Impact)
))]
async fn what_if(_: Params<Nothing>, turn: Turn, request: Request) -> Reply {
    let scenario = turn.json::<WhatIf>(request).await?.scenario()?;
    turn.ask(move |asked| {
        let answer = commands::what_if::answer(asked.subject, &scenario)?;
        Ok(asked.reply(&answer, &asked.ground().within(&scenario).footing()))
    })
    .await
}

/// Plan the route changes that mend the intents or, if there are none, loops and blackholes
///
/// It changes nothing. One plan is made at a time.
#[utoipa::path(get, path = "/api/v1/repair", responses(
    (status = 200, description = "As `vercelctl repair`", body = schemas::Repair)
))]
async fn repair(_: Params<Nothing>, State(server): State<Arc<Server>>) -> Reply {
    let turn = Turn::to_plan(&server).await?;
    turn.ask(|asked| {
        let mut engine = Arc::unwrap_or_clone(asked.subject.whole()?);
        let has_intents = engine.intents().next().is_some();
        let answer = commands::repair::answer(&mut engine, has_intents, None)?;
        Ok(asked.reply(&answer, &asked.ground().updated().footing()))
    })
    .await
}

/// A change that is stored.
#[derive(Serialize, ToSchema)]
pub struct Stored {
    /// How many updates the body had.
    updates: usize,
    /// Answers from this sequence on include the change.
    sequence: u64,
}

/// Change the network
///
/// The body is one batch: all of it is stored or none, and only the state after it is judged. The
/// server must have been started with `--allow-changes`.
#[utoipa::path(post, path = "/api/v1/updates",
    request_body(content = String, content_type = "application/jsonl", description = "An update file"),
    responses((status = 200, description = "It is stored", body = Stored))
)]
async fn updates(_: Params<Nothing>, State(server): State<Arc<Server>>, request: Request) -> Reply {
    if !server.allow_changes {
        let message = "this server changes nothing, since it was started without --allow-changes";
        return Err(Refusal::new(StatusCode::FORBIDDEN, message));
    }
    let turn = Turn::take(&server, Vec::new()).await?;
    let body = turn.text(request).await?;
    turn.run("the change, which may yet be stored, was not confirmed", move |server| {
        let updates = requests::updates(&body)?;
        let count = updates.len();
        let sequence = server.network.change(Update::Batch { updates }, &server.events)?;
        Ok(Json(Stored { updates: count, sequence }).into_response())
    })
    .await
}

/// Hear what each update breaks or mends, as it happens
///
/// The data of each server-sent event is one line of JSON.
///
/// - `status`, `{sequence, error}`: first, and after any change. `error` says why the network
///   cannot be followed at present.
/// - `update`, `{update, raised, cleared, sequence}`: a line of `vercelctl watch`.
/// - `notice`, `{update, text}`: an update did less than it seems to ask for, or added something
///   that is not modelled.
/// - `gap`, `{text}`: events were missed, or the network was loaded anew.
#[utoipa::path(get, path = "/api/v1/events", responses(
    (status = 200, description = "Events from now on", content_type = "text/event-stream", body = String)
))]
async fn events(_: Params<Nothing>, State(server): State<Arc<Server>>) -> Response {
    let stream = Sse::new(server.events.stream(server.stop.listen())).keep_alive(KeepAlive::new());
    // Otherwise nginx holds events back.
    ([("x-accel-buffering", "no")], stream).into_response()
}

/// Describe this API
#[utoipa::path(get, path = "/api/v1/openapi.json", responses(
    (status = 200, description = "This document", body = Object)
))]
async fn description() -> Response {
    Json(openapi::document()).into_response()
}

/// Say that the process answers
///
/// It needs no token, and says nothing of the network or the cluster.
#[utoipa::path(get, path = "/livez", security(()), responses(
    (status = 200, description = "It does", content_type = "text/plain", body = String)
))]
pub async fn livez() -> &'static str {
    "ok\n"
}
