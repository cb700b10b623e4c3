//! Makes a plan for a view, from no more routes than bear on its intents.

use vercel_bus::messages::{Classes, Proposal};
use vercel_bus::{Error, compute};
use vercel_cluster::{Client, View, scopes};
use vercel_model::{AddressSet, Gap, Update};
use vercel_repair::{Plan, repair_intents};

use crate::docket::Docket;

pub async fn plan(client: &Client, view: View) -> Result<Docket, Error> {
    let intents = view.intents();
    let mut addresses = match intents.iter().any(|intent| intent.dst.is_empty()) {
        true => scopes::everything(),
        false => view.entangled(&intents.iter().flat_map(|it| it.dst.clone()).collect()),
    };
    let mut plan = repair(&view, &addresses).await?;
    // Its safety is proved only for the destinations whose routes were gathered.
    if addresses != scopes::everything()
        && !plan.steps.iter().all(|it| stays_within(&it.update, &addresses))
    {
        addresses = scopes::everything();
        plan = repair(&view, &addresses).await?;
    }
    let classes = Classes { epoch: view.epoch(), addresses: view.footprint(&addresses) };
    let footprint = client.bus.call(None, client.network, &classes).await?;
    let (sequence, updates) = (view.position().sequence, plan.updates());
    let acts = |gap: &Gap| !gap.bears_on.is_dormant() || gap.is_waiting() && !updates.is_empty();
    let incomplete = view.not_modelled().values().flatten().any(acts);
    let Plan { repaired, impossible, .. } = plan;
    let proposal = Proposal { sequence, repaired, impossible, updates, incomplete };
    Ok(Docket::new(proposal, view.epoch(), view.position(), footprint))
}

async fn repair(view: &View, addresses: &AddressSet) -> Result<Plan, Error> {
    let mut engine = view.gather_with_intents(addresses).await?;
    Ok(compute(true, move || repair_intents(&mut engine)))
}

fn stays_within(update: &Update, addresses: &AddressSet) -> bool {
    match update {
        Update::Insert { route, .. } => addresses.contains(route.key.prefix),
        Update::Delete { route, .. } => addresses.contains(route.prefix),
        _ => false,
    }
}
