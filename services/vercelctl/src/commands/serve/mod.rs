//! `serve`: the live console, and the HTTP API behind it.
//!
//! A request passes the `guard`, waits for a `turn`, and is then answered on a thread of its own,
//! about one state of the `network`. The routes of `api` give the commands' own answers. Those of
//! `console` give the page its data, and are no public interface.

mod api;
mod console;
mod events;
mod guard;
mod listen;
mod network;
mod openapi;
mod refusal;
mod requests;
mod schemas;
mod turn;

use std::io::Write;
use std::net::SocketAddr;
use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::routing::get;
use axum::{Router, middleware};
use tokio::runtime::Runtime;

use self::events::Events;
use self::guard::Guard;
use self::listen::Stop;
use self::network::Network;
use self::refusal::Refusal;
use self::turn::{LimitArgs, Limits};
use crate::capture::Ground;
use crate::error::{Error, Status};
use crate::input::{IntentArgs, NetworkArgs};
use crate::output::Printer;
use crate::progress::Progress;
use crate::{html, remote};

const EXAMPLES: &str = "\
Examples:
  vercelctl serve network.yaml --intents intents.yaml
  vercelctl serve network.yaml --allow-changes --listen 127.0.0.1:9000
  vercelctl serve nats://127.0.0.1:4222/lab --listen 0.0.0.0:8080

If VERCEL_CONSOLE_TOKEN is set, requests must carry it as a bearer token. Any address but loopback
needs one. The API describes itself at /api/v1/openapi.json.";

/// Run a live console in the browser, with an HTTP API
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    network: NetworkArgs,
    #[command(flatten)]
    intents: IntentArgs,
    /// The address to listen on; port 0 takes a free one
    #[arg(long, value_name = "ADDRESS:PORT", default_value = "127.0.0.1:8080")]
    listen: SocketAddr,
    /// Accept updates. They change a cluster's network for good, and a file's only in memory
    #[arg(long)]
    allow_changes: bool,
    /// Do not look for ECMP mismatches and dead ACL lines
    #[arg(long)]
    no_warnings: bool,
    #[command(flatten)]
    limits: LimitArgs,
}

/// What every request shares.
struct Server {
    name: String,
    network: Network,
    /// As the network was loaded.
    ground: Ground,
    events: Events,
    guard: Guard,
    limits: Limits,
    allow_changes: bool,
    with_warnings: bool,
    stop: Stop,
}

pub fn run(args: &Args, printer: &mut Printer) -> Result<Status, Error> {
    let guard = Guard::for_address(args.listen)?;
    let runtime = remote::runtime()?;
    let served = serve(args, guard, &runtime, printer);
    // A question that has run out of time may still be at work.
    runtime.shutdown_background();
    served.map(|()| Status::Clear)
}

fn serve(args: &Args, guard: Guard, runtime: &Runtime, printer: &mut Printer) -> Result<(), Error> {
    let _context = runtime.enter();
    let stop = Stop::on_signal()?;
    let (listener, address) = runtime.block_on(listen::bind(args.listen))?;
    let events = Events::default();
    let network = if args.network.is_url() {
        runtime.block_on(Network::connect(&args.network, &args.intents, &events))?
    } else {
        Network::load(&args.network, &args.intents, &events, &Progress::start())?
    };
    let server = Server {
        name: html::name(&args.network),
        network,
        ground: args.network.ground(),
        events,
        guard,
        limits: Limits::new(&args.limits),
        allow_changes: args.allow_changes,
        with_warnings: !args.no_warnings,
        stop: stop.clone(),
    };
    let (router, url) = (router(Arc::new(server)), format!("http://{address}"));
    printer.print(&serde_json::json!({ "ready": url }), |page, _| writeln!(page, "ready {url}"))?;
    runtime.block_on(listen::serve(listener, router, args.limits.request_time(), stop));
    Ok(())
}

/// Only the routes after the token's layer are open, and they say nothing of the network.
fn router(server: Arc<Server>) -> Router {
    (api::routes().merge(console::routes()))
        .layer(middleware::from_fn_with_state(server.clone(), guard::require_token))
        .route("/console/session", get(console::session))
        .layer(middleware::from_fn_with_state(server.clone(), guard::require_same_site))
        .route("/", get(console::page))
        .route("/livez", get(api::livez))
        .fallback(async || Refusal::no_such_route())
        .method_not_allowed_fallback(async || Refusal::wrong_method())
        .layer(DefaultBodyLimit::max(server.limits.max_body))
        .layer(middleware::map_response(guard::harden))
        .with_state(server)
}
