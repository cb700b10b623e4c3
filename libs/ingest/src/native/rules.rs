//! ACL rules, policy routes and rewrites, and the match keys that they share with intents.

use std::str::FromStr;

use vercel_model::{
    AclAction, AclRule, Match, PolicyRoute, Prefix, Rewrite, ValueError, Wildcard, parse_address,
};

use super::routes::{ACTION_KEYS, action};
use crate::document::{Fields, Node};
use crate::error::{Cause, Error};
use crate::limits;

pub(super) const MATCH_KEYS: &[&str] = &["dst", "src", "protocol", "dst_port", "src_port"];

pub(crate) fn acl_rule(node: Node<'_>) -> Result<AclRule, Error> {
    let fields = node.fields("an ACL rule", &[&["action"], MATCH_KEYS])?;
    let actions = [("permit", AclAction::Permit), ("deny", AclAction::Deny)];
    let action = fields.required("action")?.keyword("action", &actions)?;
    Ok(AclRule { action, matches: matches(&fields)? })
}

pub(super) fn policy_route(node: Node<'_>) -> Result<PolicyRoute, Error> {
    let fields = node.fields("a policy route", &[MATCH_KEYS, &["in_port"], ACTION_KEYS])?;
    Ok(PolicyRoute {
        matches: matches(&fields)?,
        in_port: fields.optional("in_port", Node::parse)?,
        action: action(&fields)?,
    })
}

pub(super) fn rewrite(node: Node<'_>) -> Result<Rewrite, Error> {
    let fields = node.fields("a rewrite", &[&["dst", "src", "to", "in_port", "out_port"]])?;
    let to = fields.required("to")?;
    let in_port = fields.optional("in_port", Node::parse)?;
    let rewrite = match (fields.get("dst"), fields.get("src")) {
        (Some(dst), None) => {
            let rule = "a dst rewrite applies before the lookup, so it cannot have an out_port";
            fields.forbid("out_port", rule)?;
            Rewrite::dst(dst.parse()?, to.parse()?, in_port)
        }
        (None, Some(src)) => {
            let out_port = fields.optional("out_port", Node::parse)?;
            Rewrite::src(src.parse()?, to.parse()?, in_port, out_port)
        }
        _ => return Err(node.invalid("a rewrite needs either \"dst\" or \"src\"")),
    };
    rewrite.map_err(|error| to.error(error))
}

fn matches(fields: &Fields<'_>) -> Result<Match, Error> {
    let mut matches = matches_but_dst(fields)?;
    if let Some(dst) = fields.get("dst") {
        matches.dst = addresses(dst)?;
        limits::check_match(&matches).map_err(|cause| dst.error(cause))?;
    }
    Ok(matches)
}

/// Every match key but `dst`, which an intent reads as a list.
pub(super) fn matches_but_dst(fields: &Fields<'_>) -> Result<Match, Error> {
    Ok(Match {
        dst: None,
        src: fields.or_default("src", addresses)?,
        protocol: fields.optional("protocol", Node::parse)?,
        dst_port: fields.or_default("dst_port", unless_any)?,
        src_port: fields.or_default("src_port", unless_any)?,
    })
}

pub(super) fn unless_any<T: FromStr<Err = ValueError>>(node: Node<'_>) -> Result<Option<T>, Error> {
    if node.is_word("any") { Ok(None) } else { node.parse().map(Some) }
}

fn addresses(node: Node<'_>) -> Result<Option<Wildcard>, Error> {
    let wildcard = unless_any(node)?;
    if let Some(meant) = subnet_with_netmask(node.text()?) {
        let rule =
            format!("this is a netmask, where a wildcard is expected; did you mean {meant}?");
        return Err(node.error(Cause::invalid(rule)));
    }
    Ok(wildcard)
}

/// Recognises `10.1.0.0 255.255.0.0`, which as a wildcard would match `*.*.0.0`.
fn subnet_with_netmask(text: &str) -> Option<Prefix> {
    let (address, mask) = text.trim().split_once(char::is_whitespace)?;
    let address = parse_address(address).ok()?;
    let mask = Prefix::host(parse_address(mask).ok()?).bits();
    let subnet = Prefix::containing(address, mask.leading_ones() as u8).ok()?;
    (mask.leading_ones() == mask.count_ones() && subnet.bits() != 0).then_some(subnet)
}
