//! Updates. Only the engine knows the present devices, links and ACLs, so it checks those names.

use vercel_model::{ListEdit, Update};

use super::gaps::gap;
use super::network::{ends, interface, link};
use super::routes::{route, route_key};
use super::rules::{acl_rule, policy_route, rewrite};
use crate::document::{Fields, Node};
use crate::error::{Cause, Error};
use crate::limits;

const OWNER: &str = "this update";

#[derive(Clone, Copy)]
enum Op {
    Insert,
    Delete,
    AddNextHops,
    RemoveNextHops,
    LinkDown,
    LinkUp,
    AddLink,
    RemoveLink,
    AddDevice,
    RemoveDevice,
    SetInterface,
    Acl,
    RemoveAcl,
    PolicyRoutes,
    Rewrites,
    NotModelled,
    Batch,
}

const OPS: &[(&str, Op)] = &[
    ("insert", Op::Insert),
    ("delete", Op::Delete),
    ("add_next_hops", Op::AddNextHops),
    ("remove_next_hops", Op::RemoveNextHops),
    ("link_down", Op::LinkDown),
    ("link_up", Op::LinkUp),
    ("add_link", Op::AddLink),
    ("remove_link", Op::RemoveLink),
    ("add_device", Op::AddDevice),
    ("remove_device", Op::RemoveDevice),
    ("set_interface", Op::SetInterface),
    ("acl", Op::Acl),
    ("remove_acl", Op::RemoveAcl),
    ("policy_routes", Op::PolicyRoutes),
    ("rewrites", Op::Rewrites),
    ("not_modelled", Op::NotModelled),
    ("batch", Op::Batch),
];

impl Op {
    fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Insert | Self::Delete | Self::AddNextHops | Self::RemoveNextHops => {
                &["device", "route"]
            }
            Self::LinkDown | Self::LinkUp | Self::AddLink | Self::RemoveLink => &["link"],
            Self::AddDevice => &["device", "hairpin"],
            Self::RemoveDevice => &["device"],
            Self::SetInterface => &["device", "port", "interface"],
            Self::Acl => &["device", "acl", "edit", "line", "rule", "rules"],
            Self::RemoveAcl => &["device", "acl"],
            Self::PolicyRoutes | Self::Rewrites => &["device", "edit", "line", "rule", "rules"],
            Self::NotModelled => &["device", "gaps"],
            Self::Batch => &["updates"],
        }
    }
}

pub(super) fn update(node: Node<'_>) -> Result<Update, Error> {
    update_within(node, 0)
}

fn update_within(node: Node<'_>, batches: usize) -> Result<Update, Error> {
    let op = node.tag("an update", "op")?;
    let op = op.ok_or_else(|| node.error(Cause::Missing { owner: "an update", key: "op" }))?;
    let op = op.keyword("op", OPS)?;
    let fields = node.fields(OWNER, &[&["op"], op.keys()])?;
    let name = |key| fields.required(key)?.parse();
    let whole_route = || route(fields.required("route")?);
    let link_ends = || ends(fields.required("link")?);
    Ok(match op {
        Op::Insert => Update::Insert { device: name("device")?, route: whole_route()? },
        Op::Delete => {
            Update::Delete { device: name("device")?, route: route_key(fields.required("route")?)? }
        }
        Op::AddNextHops => Update::AddNextHops { device: name("device")?, route: whole_route()? },
        Op::RemoveNextHops => {
            Update::RemoveNextHops { device: name("device")?, route: whole_route()? }
        }
        Op::LinkDown => Update::LinkDown { link: link_ends()? },
        Op::LinkUp => Update::LinkUp { link: link_ends()? },
        Op::AddLink => Update::AddLink { link: link(fields.required("link")?)? },
        Op::RemoveLink => Update::RemoveLink { link: link_ends()? },
        Op::AddDevice => Update::AddDevice {
            device: name("device")?,
            hairpin: fields.optional("hairpin", Node::boolean)?.unwrap_or(true),
        },
        Op::RemoveDevice => Update::RemoveDevice { device: name("device")? },
        Op::SetInterface => Update::SetInterface {
            device: name("device")?,
            port: name("port")?,
            interface: interface(fields.required("interface")?, Node::parse)?,
        },
        Op::Acl => Update::Acl {
            device: name("device")?,
            acl: name("acl")?,
            edit: list_edit(&fields, acl_rule)?,
        },
        Op::RemoveAcl => Update::RemoveAcl { device: name("device")?, acl: name("acl")? },
        Op::PolicyRoutes => Update::PolicyRoutes {
            device: name("device")?,
            edit: list_edit(&fields, policy_route)?,
        },
        Op::Rewrites => {
            Update::Rewrites { device: name("device")?, edit: list_edit(&fields, rewrite)? }
        }
        Op::NotModelled => Update::NotModelled {
            device: name("device")?,
            gaps: fields.required("gaps")?.list(gap)?,
        },
        Op::Batch => {
            limits::BATCH_NESTING.check(batches + 1).map_err(|cause| node.error(cause))?;
            let updates = fields.required("updates")?;
            Update::Batch { updates: updates.list(|inner| update_within(inner, batches + 1))? }
        }
    })
}

#[derive(Clone, Copy)]
enum Edit {
    Set,
    Insert,
    Replace,
    Delete,
}

const EDITS: &[(&str, Edit)] = &[
    ("set", Edit::Set),
    ("insert", Edit::Insert),
    ("replace", Edit::Replace),
    ("delete", Edit::Delete),
];

fn list_edit<'a, T>(
    fields: &Fields<'a>,
    decode: impl Fn(Node<'a>) -> Result<T, Error>,
) -> Result<ListEdit<T>, Error> {
    let edit = match (fields.get("edit"), fields.get("rules")) {
        (None, Some(_)) => Edit::Set,
        _ => fields.required("edit")?.keyword("edit", EDITS)?,
    };
    let (unused_keys, rule): (&[&str], _) = match edit {
        Edit::Set => (&["line", "rule"], "the edit \"set\" takes only \"rules\""),
        Edit::Insert | Edit::Replace => (&["rules"], "this edit takes one \"rule\""),
        Edit::Delete => (&["rule", "rules"], "the edit \"delete\" takes only \"line\""),
    };
    unused_keys.iter().try_for_each(|key| fields.forbid(key, rule))?;
    let rule = || decode(fields.required("rule")?);
    Ok(match edit {
        Edit::Set => ListEdit::Set { rules: fields.required("rules")?.list(&decode)? },
        Edit::Insert => ListEdit::Insert { line: fields.optional("line", line)?, rule: rule()? },
        Edit::Replace => ListEdit::Replace { line: line(fields.required("line")?)?, rule: rule()? },
        Edit::Delete => ListEdit::Delete { line: line(fields.required("line")?)? },
    })
}

fn line(node: Node<'_>) -> Result<usize, Error> {
    match node.integer::<u32>()? {
        0 => Err(node.invalid("lines count from 1")),
        line => Ok(line as usize),
    }
}
