use vercel_ingest::parse_network;

use crate::shown;

/// `expected` is a part of the network as JSON, or of the error.
#[track_caller]
fn check(text: &str, expected: &str) {
    let outcome = parse_network(text).map_or_else(|error| error.to_string(), |net| shown(&net));
    assert!(outcome.contains(expected), "{outcome}");
}

/// A network of one device, whose `body` starts on line 3.
fn device(body: &str) -> String {
    format!("devices:\n  a:\n    {}\n", body.replace('\n', "\n    "))
}

fn route(text: &str) -> String {
    device(&format!("routes:\n- {{prefix: 10.0.0.0/8, {text}}}"))
}

fn acl_rule(text: &str) -> String {
    device(&format!("acls:\n  x: [{{action: deny, {text}}}]"))
}

fn links(text: &str) -> String {
    format!("devices: {{edge: , core: }}\nlinks:\n{text}")
}

#[test]
fn names_stay_as_written() {
    check(
        &route("via: [010, 1.10, 1/1, no, 22:22, 0x1F, 'null']"),
        "[010,1.10,1/1,no,22:22,0x1F,null]",
    );
    check(
        "devices: {010: , 1e3: , null: , é: , R1: , r1: }",
        "{010:{},1e3:{},R1:{},null:{},r1:{},é:{}}",
    );
    check(
        r#"{"devices": {"\u00e9": {"routes": [{"prefix": "::/0", "via": 1.10}]}}}"#,
        "é:{routes:[{prefix:::/0,via:[1.10]}]}",
    );
}

#[test]
fn a_gap_bears_on_everything_unless_it_says_otherwise() {
    let gap = |text| format!("devices: {{a: }}\nnot_modelled:\n  a: [{{{text}}}]");
    check(&gap("Feature: MPLS"), "not_modelled:{a:[{feature:mpls,bears_on:network}]}");
    check(&gap("feature: mlps"), "3:17: expected a feature");
    check(&gap("feature: nat, bears_on: devise"), "did you mean \"device\"?");
    check(&gap("feature: nat, bears_on: {acl: x, port: y}"), "a gap bears on one of");
}

#[test]
fn keys_keywords_and_addresses_have_no_case() {
    check(
        "Devices: {a: {HAIRPIN: No, Routes: [{Prefix: '2001:DB8::/32', Action: DROP}]}}",
        "{a:{hairpin:false,routes:[{prefix:2001:db8::/32,action:drop}]}}",
    );
    check(&acl_rule("protocol: TCP, src: Any, dst_port: ANY"), "[{action:deny,protocol:tcp}]");
}

#[test]
fn a_blank_is_an_empty_collection_but_no_value() {
    check("devices:\n  a:\n  b: ~\nlinks:\n", "{devices:{a:{},b:{}},links:[]}");
    check(
        &device("routes:\nacls:\n  x:\ninterfaces:\n  e0:"),
        "{a:{interfaces:{e0:{}},acls:{x:[]}}}",
    );
    check(&acl_rule("dst: null"), "[{action:deny}]");
    check(&acl_rule("dst: "), "expected a single value, found nothing");
    check(&route("via: e0, vrf: "), "expected a single value, found nothing");
    check(&device("interfaces:\n  e0:\n    acl_in: &blank"), "found nothing");
    check(&route("via: [null]"), "4:34: expected a single value, found null");
}

#[test]
fn misspellings_get_the_nearest_name() {
    check(&device("ruotes: []"), r#"<text>:3:5: unknown key "ruotes"; did you mean "routes"?"#);
    check(&route("action: dorp"), r#"4:36: unknown action "dorp"; did you mean "drop"?"#);
    check(&route("action: blackhole"), "expected one of: deliver, drop");
    check(&links("- [edge:0, cor:0]"), r#"3:3: unknown device "cor"; did you mean "core"?"#);
    check(
        &device("acls: {guard: []}\ninterfaces: {e0: {acl_out: [guard, Gaurd]}}"),
        r#"4:40: unknown ACL "Gaurd"; did you mean "guard"?"#,
    );
    check("{\"devices\": {\"é\": {},\n \"ü\": {\"acl\": {}}}}", r#"2:8: unknown key "acl""#);
}

#[test]
fn nothing_is_said_twice_in_two_ways() {
    check("devices:\n  a:\n  a:\n", r#"3:3: the key "a" is already on line 2"#);
    check(&route("via: e0, VIA: e1"), r#"the key "VIA" is already on line 4"#);
    check(r#"{"devices": {}, "devices": {}}"#, r#"1:17: the key "devices" is already"#);
    let twice = |second| route(&format!("via: [e0, e1]}}\n- {{prefix: 10.0.0.0/8, {second}"));
    check(&twice("via: e1"), "5:7: a different route for 10.0.0.0/8 is already on line 4");
    check(&twice("via: [e1, e0]"), "routes:[{prefix:10.0.0.0/8,via:[e0,e1]}]");
    check(&twice("via: e1, distance: 1"), "distance:1,via:[e1]");
    check(&links("- [edge:0, core:0]\n- [core:0, edge:0]"), "links:[[edge:0,core:0]]");
    check(
        &links("- [edge:0, core:0]\n- {ends: [core:0, edge:0], down: true}"),
        "4:3: a different link between core:0 and edge:0 is already on line 3",
    );
}

#[test]
fn refuses_rules_with_no_one_meaning() {
    check(&route("via: []"), r#"4:33: "via" is empty"#);
    check(&route("via: e0, action: drop"), "not both");
    check(&route("distance: 1"), r#"a route needs "via" or "action""#);
    check(&route("via: {port: e0, vrf: blue}"), "a next hop is a port, {port, gateway}");
    check(&route("via: 192.0.2.1"), "write {gateway: 192.0.2.1}");
    check(&route("via: e0, distance: -1"), r#"from 0 to 4294967295, found "-1""#);
    check(&device("routes: [{prefix: 10.0.0.1/8, via: e0}]"), "did you mean 10.0.0.0/8?");
    check(&acl_rule("src: 10.0.0.0/8, dst: '::/0'"), "are of different address families");
    check(&acl_rule("dst: 10.1.0.0 255.255.0.0"), "netmask, where a wildcard is expected");
    check(&acl_rule("dst: 0.0.0.1 255.255.255.0"), "dst:0.0.0.1 255.255.255.0");
    check(&acl_rule("dst: 0.0.0.1 255.255.255.128"), "over the limit of 24 free bits");
    check(&acl_rule("src: 0.0.0.1 255.255.255.254"), "src:0.0.0.1 255.255.255.254");
    let rewrite = |keys| device(&format!("rewrites: [{{to: 10.0.0.0/8, {keys}}}]"));
    check(&rewrite("dst: 11.0.0.0/8, out_port: e0"), "cannot have an out_port");
    check(&rewrite("dst: 11.0.0.0/8, src: 12.0.0.0/8"), r#"either "dst" or "src""#);
    check(&rewrite("src: '::/8'"), "are of different address families");
    check(&links("- [edge:0, edge:0]"), "cannot join a port to itself");
    check(&links("- [edge:0, core:0, core:1]"), "a link has two ends");
}

#[test]
fn a_file_is_one_document_of_a_known_version() {
    check("colour: red\nversion: 2", "2:10: version 2 needs a newer Vercel");
    check("version: 1", r#"a network needs "devices""#);
    check("version: 1\ndevices:\n", r#"a network needs "devices", with a value"#);
    for empty in ["", "\n# nothing\n", "---\n"] {
        check(empty, "1: the file is empty");
    }
    check("---\ndevices: {a: }\n---\n", "{a:{}}");
    check("devices: {}\n---\ndevices: {a: }", "3:1: a second YAML document");
    check("devices: !include other.yaml", r#"the YAML tag "!include" is not supported"#);
    check("devices: {}\n\0links: [x]", "2:1: invalid YAML: a null character");
    check("version:\u{a0}1\ndevices: {}", "1:9: invalid YAML");
    check("{\"devices\": {}}\n{}", "2:1: invalid JSON: trailing characters");
}

#[test]
fn aliases_and_merges_follow_yaml() {
    let text = "
devices:
  a: &a {hairpin: false, routes: &table [{prefix: 10.0.0.0/8, via: &port e0}]}
  b: &b {routes: [], acls: {x: []}}
  c: {<<: [*b, *a]}
  d: {<<: {<<: *a}, hairpin: true}
  <<: {a: {}, e: {routes: *table, interfaces: {*port : }}}";
    check(text, "a:{hairpin:false,");
    check(text, "c:{hairpin:false,acls:{x:[]}},d:{routes:[{prefix:10.0.0.0/8,via:[e0]}]}");
    check(text, "e:{interfaces:{e0:{}},routes:[{prefix:10.0.0.0/8,via:[e0]}]}");
    check("devices: &all {a: *all}", "1:19: this alias is inside the value that it names");
    check("devices: {a: {<<: 3}}", "expected the keys and values of a device");
}

#[test]
fn refuses_what_would_exhaust_the_machine() {
    let level = |n: usize| format!("l{n}: &l{n} [{}]\n", format!("*l{},", n - 1).repeat(10));
    let laughs = format!("l0: &l0 x\n{}", (1..12).map(level).collect::<String>());
    check(&laughs, "over the limit of 50000000 values repeated by aliases");
    check(&"- ".repeat(100_000), "over the limit of 64 levels of nesting");
    check(&r#"{"a":"#.repeat(100_000), "over the limit of 64 levels of nesting");
    check(&"[".repeat(100_000), "limit");
    let error = parse_network(&acl_rule(&format!("dst: {}", "é".repeat(9999)))).unwrap_err();
    assert!(error.to_string().len() < 1000);
}
