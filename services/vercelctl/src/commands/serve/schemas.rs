//! The shapes of the answers, for the OpenAPI document.
//!
//! The answers are made of the libraries' types, which know nothing of HTTP, and several of which
//! write their JSON by hand. So they are described here. A test holds real answers to these
//! shapes, and fails on any field that is missing from either.

#![expect(dead_code, reason = "these types are described, and never made")]

use serde::Serialize;
use utoipa::ToSchema;

/// The shortest sorted list of prefixes, IPv4 first. It names destinations as sent.
#[derive(Serialize, ToSchema)]
pub struct AddressSet(Vec<String>);

/// A route, a policy route, a rewrite or a line of an ACL, as a native file has it.
#[derive(Serialize, ToSchema)]
#[schema(value_type = Object)]
pub struct Rule(String);

/// A line of an update file.
#[derive(Serialize, ToSchema)]
#[schema(value_type = Object)]
pub struct Update(String);

/// A port: `DEVICE:PORT`, or the two names apart.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum Endpoint {
    Text(String),
    Names { device: String, port: String },
}

/// A place in router output.
#[derive(Serialize, ToSchema)]
pub struct Place {
    file: Option<String>,
    line: Option<u64>,
}

/// What every answer rests on. The fields from `incomplete` on are for router output, and for a
/// network that lists something as not modelled.
#[derive(Serialize, ToSchema)]
pub struct Footing {
    /// The sequence that the answer is true at. For a file, how many changes have been applied.
    sequence: u64,
    /// How many messages of a cluster's log could not be applied, if any.
    set_aside: Option<u64>,
    /// Whether the answer depends on something that is not modelled.
    incomplete: Option<bool>,
    incomplete_for: Option<Doubt>,
    not_modelled: Option<Vec<Tally>>,
    /// The files that nothing was taken from, each with its `reason`.
    #[schema(value_type = Option<Vec<Object>>)]
    unused: (),
    /// The lines that were not understood, each with its `cause`.
    #[schema(value_type = Option<Vec<Object>>)]
    skipped: (),
}

/// The destinations for which an answer may be wrong, and why.
#[derive(Serialize, ToSchema)]
pub struct Doubt {
    dst: AddressSet,
    causes: Vec<Tally>,
}

/// How much there is of one thing that is not modelled.
#[derive(Serialize, ToSchema)]
pub struct Tally {
    feature: String,
    count: u64,
    devices: Vec<String>,
    first: Place,
}

/// What is wrong, or a difference in that.
#[derive(Serialize, ToSchema)]
pub struct Verdict {
    #[serde(rename = "loop")]
    loops: AddressSet,
    blackhole: AddressSet,
    /// Names of intents, sorted.
    violated: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Check {
    #[serde(flatten)]
    verdict: Verdict,
    /// Loops, blackholes and violated intents.
    findings: Vec<Finding>,
    /// Absent if none were looked for.
    warnings: Option<Vec<Finding>>,
    stats: Stats,
    #[serde(flatten)]
    footing: Footing,
}

#[derive(Serialize, ToSchema)]
pub struct Stats {
    devices: u64,
    links: u64,
    routes: u64,
    classes: u64,
}

/// One cause of trouble.
#[derive(Serialize, ToSchema)]
pub struct Finding {
    /// `loop`, `blackhole`, `intent`, `ecmp_mismatch` or `dead_acl_line`.
    kind: String,
    summary: String,
    intent: Option<String>,
    addresses: AddressSet,
    devices: Vec<String>,
    rules: Vec<Blame>,
    rules_truncated: Option<bool>,
    example: Option<Example>,
    path: Option<Path>,
    /// Always false, since a server has no accept list.
    accepted: bool,
}

/// One rule of a device.
#[derive(Serialize, ToSchema)]
pub struct Blame {
    device: String,
    route: Option<Rule>,
    policy_route: Option<Rule>,
    rewrite: Option<Rule>,
    /// The ACL's `name`, and the `line` and the `rule` that decided.
    #[schema(value_type = Option<Object>)]
    acl: (),
    source: Option<Place>,
}

#[derive(Serialize, ToSchema)]
pub struct Packet {
    dst: String,
    src: String,
    protocol: u8,
    dst_port: u16,
    src_port: u16,
}

/// A packet that shows a finding, and where it starts.
#[derive(Serialize, ToSchema)]
pub struct Example {
    from: String,
    vrf: String,
    #[serde(flatten)]
    packet: Packet,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Delivered,
    Exited,
    Dropped,
    Denied,
    NoRoute,
    Loop,
}

#[derive(Serialize, ToSchema)]
pub struct Trace {
    packet: Packet,
    paths: Vec<Path>,
    /// Whether there are more paths.
    truncated: bool,
    #[serde(flatten)]
    footing: Footing,
}

#[derive(Serialize, ToSchema)]
pub struct Path {
    outcome: Outcome,
    /// The last hop of a loop is the one that repeats.
    hops: Vec<Hop>,
}

/// What one device did with a packet, in one VRF.
#[derive(Serialize, ToSchema)]
pub struct Hop {
    device: String,
    vrf: String,
    in_port: Option<String>,
    out_port: Option<String>,
    route: Option<Rule>,
    policy_route: Option<Rule>,
    acls: Option<Vec<AclDecision>>,
    rewrites: Option<Vec<Rewritten>>,
    source: Option<Place>,
}

#[derive(Serialize, ToSchema)]
pub struct AclDecision {
    acl: String,
    /// `in` or `out`.
    direction: String,
    permitted: bool,
    /// From 1, or null if no line matched.
    line: Option<u64>,
    rule: Option<Rule>,
    source: Option<Place>,
}

#[derive(Serialize, ToSchema)]
pub struct Rewritten {
    rule: Rule,
    before: String,
    after: String,
    source: Option<Place>,
}

#[derive(Serialize, ToSchema)]
pub struct Reach {
    outcomes: Vec<Fate>,
    #[serde(flatten)]
    footing: Footing,
}

/// The destinations for which some packet meets one outcome at one device.
#[derive(Serialize, ToSchema)]
pub struct Fate {
    outcome: Outcome,
    /// Null for a loop.
    device: Option<String>,
    dst: AddressSet,
}

#[derive(Serialize, ToSchema)]
pub struct Topology {
    devices: Vec<String>,
    links: Vec<Link>,
    /// For router output: the gateways that no captured device clearly owns.
    #[schema(value_type = Vec<Object>)]
    open_gateways: (),
    #[serde(flatten)]
    footing: Footing,
}

#[derive(Serialize, ToSchema)]
pub struct Link {
    ends: Vec<Endpoint>,
    down: bool,
    one_way: bool,
    /// For router output: why the link is believed in.
    #[schema(value_type = Vec<Object>)]
    evidence: (),
}

#[derive(Serialize, ToSchema)]
pub struct Impact {
    raised: Verdict,
    cleared: Verdict,
    lost: Vec<Reachability>,
    gained: Vec<Reachability>,
    reroute: bool,
    rerouted: Vec<Update>,
    #[serde(flatten)]
    footing: Footing,
}

/// The destinations with which some packet from one device reaches another.
#[derive(Serialize, ToSchema)]
pub struct Reachability {
    from: String,
    /// Absent for the default VRF.
    vrf: Option<String>,
    to: String,
    dst: AddressSet,
}

#[derive(Serialize, ToSchema)]
pub struct Repair {
    repaired: Vec<String>,
    impossible: Vec<String>,
    /// The intents whose plan takes addresses from a device that accepts them now.
    diverting: Vec<String>,
    steps: Vec<Step>,
    blocked: Vec<Blocked>,
    rollback: Vec<Update>,
    cleared: Verdict,
    remaining: Verdict,
    #[serde(flatten)]
    footing: Footing,
}

#[derive(Serialize, ToSchema)]
pub struct Step {
    update: Update,
    undo: Update,
    intent: Option<String>,
}

/// An intent, or some addresses, with no safe plan.
#[derive(Serialize, ToSchema)]
pub struct Blocked {
    intent: Option<String>,
    addresses: AddressSet,
    /// Each has a `kind`.
    #[schema(value_type = Vec<Object>)]
    obstacles: (),
}
