//! How much a request may take: of time, of memory and of the processors.
//!
//! Work on the engine cannot be interrupted. So a request that runs out of time is answered at
//! once, and keeps its turn until its work ends. Its body is read only once it has a turn.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use clap::value_parser;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout, timeout_at};
use vercel_bus::messages::Position;

use super::{Refusal, Server};
use crate::capture::{Footing, Ground};
use crate::error::Error;
use crate::subject::Subject;

/// Long enough for the consoles that all refresh after one update.
const LONGEST_WAIT: Duration = Duration::from_secs(2);

/// No page of another site can send these without the server's consent.
const BODY_TYPES: [&str; 3] = ["application/json", "application/jsonl", "application/x-ndjson"];

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
pub struct LimitArgs {
    /// Refuse a request whose body is larger
    #[arg(long, value_name = "BYTES", default_value_t = 1 << 20)]
    max_body: usize,
    /// Give up on a request that takes longer to arrive, or to answer
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    request_timeout: u32,
    /// Work on this many questions and changes at once
    #[arg(long, value_name = "N", default_value_t = 4)]
    #[arg(value_parser = value_parser!(u16).range(1..))]
    max_queries: u16,
}

impl LimitArgs {
    pub fn request_time(&self) -> Duration {
        Duration::from_secs(self.request_timeout.into())
    }
}

pub struct Limits {
    pub max_body: usize,
    request_time: Duration,
    turns: Arc<Semaphore>,
    /// Planning can take minutes, so it never gets more than one of the turns.
    planner: Arc<Semaphore>,
}

impl Limits {
    pub fn new(args: &LimitArgs) -> Self {
        Self {
            max_body: args.max_body,
            request_time: args.request_time(),
            turns: Arc::new(Semaphore::new(args.max_queries.into())),
            planner: Arc::new(Semaphore::new(1)),
        }
    }
}

/// The right to work on the network, until a deadline.
pub struct Turn {
    server: Arc<Server>,
    deadline: Instant,
    permits: Vec<OwnedSemaphorePermit>,
}

impl FromRequestParts<Arc<Server>> for Turn {
    type Rejection = Refusal;

    async fn from_request_parts(_: &mut Parts, server: &Arc<Server>) -> Result<Self, Refusal> {
        Self::take(server, Vec::new()).await
    }
}

async fn wait_for(room: &Arc<Semaphore>, busy: &str) -> Result<OwnedSemaphorePermit, Refusal> {
    let permit = timeout(LONGEST_WAIT, room.clone().acquire_owned()).await;
    permit
        .ok()
        .and_then(Result::ok)
        .ok_or_else(|| Refusal::new(StatusCode::TOO_MANY_REQUESTS, busy))
}

impl Turn {
    pub async fn take(
        server: &Arc<Server>,
        mut permits: Vec<OwnedSemaphorePermit>,
    ) -> Result<Self, Refusal> {
        let busy = "the server is busy with other questions; try again, or see --max-queries";
        permits.push(wait_for(&server.limits.turns, busy).await?);
        let deadline = Instant::now() + server.limits.request_time;
        Ok(Self { server: server.clone(), deadline, permits })
    }

    pub async fn to_plan(server: &Arc<Server>) -> Result<Self, Refusal> {
        let busy = "the server is planning another repair; try again";
        Self::take(server, vec![wait_for(&server.limits.planner, busy).await?]).await
    }

    pub async fn text(&self, request: Request) -> Result<String, Refusal> {
        let headers = request.headers();
        let header = |name| headers.get(name).and_then(|it| it.to_str().ok());
        let kind = header(header::CONTENT_TYPE).and_then(|it| it.split(';').next());
        if !kind
            .is_some_and(|it| BODY_TYPES.iter().any(|known| known.eq_ignore_ascii_case(it.trim())))
        {
            let message = "send the body with \"Content-Type: application/json\"";
            return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
        }
        let max = self.server.limits.max_body;
        let too_large = || {
            let message = format!("the body is larger than {max} bytes; see --max-body");
            Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, message)
        };
        if header(header::CONTENT_LENGTH).and_then(|it| it.parse::<u64>().ok()) > Some(max as u64) {
            return Err(too_large());
        }
        let read = timeout_at(self.deadline, String::from_request(request, &())).await;
        let read =
            read.map_err(|_| self.late(StatusCode::REQUEST_TIMEOUT, "the body did not arrive"));
        read?.map_err(|cause| match cause.status() {
            StatusCode::PAYLOAD_TOO_LARGE => too_large(),
            _ => Refusal::bad_request(cause.body_text()),
        })
    }

    pub async fn json<T: DeserializeOwned>(&self, request: Request) -> Result<T, Refusal> {
        serde_json::from_str(&self.text(request).await?)
            .map_err(|cause| Refusal::bad_request(format_args!("body: {cause}")))
    }

    /// Runs `work` where it may block. `missing` says what a client that waits in vain lacks.
    pub async fn run(
        self,
        missing: &str,
        work: impl FnOnce(&Server) -> Result<Response, Refusal> + Send + 'static,
    ) -> Result<Response, Refusal> {
        let late = self.late(StatusCode::GATEWAY_TIMEOUT, missing);
        let Self { server, deadline, permits } = self;
        let task = tokio::task::spawn_blocking(move || {
            let _permits = permits;
            work(&server)
        });
        timeout_at(deadline, task).await.map_err(|_| late)?.map_err(Refusal::internal)?
    }

    /// Answers with what `work` makes of the present state of the network.
    pub async fn ask(
        self,
        work: impl Fn(Asked<'_>) -> Result<Response, Error> + Send + 'static,
    ) -> Result<Response, Refusal> {
        self.run("there was no answer", move |server| {
            server.network.ask(|subject, position| work(Asked { server, subject, position }))
        })
        .await
    }

    fn late(&self, status: StatusCode, what: &str) -> Refusal {
        let seconds = self.server.limits.request_time.as_secs();
        Refusal::new(status, format_args!("{what} within {seconds} s; see --request-timeout"))
    }
}

/// One state of the network, held still for one request.
#[derive(Clone, Copy)]
pub struct Asked<'a> {
    pub server: &'a Server,
    pub subject: &'a Subject<'a>,
    pub position: Position,
}

impl Asked<'_> {
    pub fn ground(self) -> Ground {
        self.subject.ground(self.server.ground.clone())
    }

    /// `answer` as the command line prints it, with the sequence that it is true at.
    pub fn reply(self, answer: &impl Serialize, footing: &Footing) -> Response {
        #[derive(Serialize)]
        struct Dated<'a, T> {
            #[serde(flatten)]
            answer: &'a T,
            sequence: u64,
            #[serde(skip_serializing_if = "Option::is_none")]
            set_aside: Option<u64>,
        }
        let Position { sequence, set_aside, .. } = self.position;
        let dated = Dated { answer, sequence, set_aside: Some(set_aside).filter(|&it| it > 0) };
        if footing.is_empty() {
            return axum::Json(dated).into_response();
        }
        footing.json(&dated).map(axum::Json).map_err(Refusal::internal).into_response()
    }
}
