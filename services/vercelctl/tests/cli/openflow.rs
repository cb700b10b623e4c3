//! Saved flows as a NETWORK, and ONOS as a source.

#[path = "../../../../libs/openflow/tests/switches/server.rs"]
#[expect(dead_code, reason = "the library's own tests use the rest")]
mod server;

use serde_json::json;

use self::server::{Onos, PASSWORD, TOKEN, Trouble, USER, answer};
use crate::support::{Folder, Run, column, example, insert};

const WEB: &str = r#"
version: 1
intents: [{name: web, from: "of:1/3", to: "of:3/3", dst: 10.0.0.3, expect: reachable}]
"#;

fn bridges() -> Folder {
    Folder::new().with_link("bridges", &example("openflow"))
}

#[test]
fn a_finding_cites_its_flows_and_offers_a_trace() {
    let folder = bridges();
    let run = folder.run("check bridges --require-complete").exits(1).says("10.2.128.0/17");
    let run = run.says("bridges/s3.flows:3").remarks("those from outside start at s1/guest");
    folder.paste(run.suggestions()[0]).exits(0).says("loop");
    assert_eq!(folder.json("check bridges", 1)["incomplete"], false);
}

#[test]
fn every_command_takes_flows() {
    let folder = bridges();
    for command in [
        "reach bridges --from s1/guest",
        "trace bridges --format ovs --from s1 --dst 203.0.113.80 --dst-port 80",
        "what-if bridges --fail-link s1:s1-s2",
        "diff bridges bridges",
        "paths bridges --from s1 --to s3 --dst 10.3.0.0/16",
        "repair bridges --plan plan.jsonl",
        "classes bridges",
        "topology bridges",
        "convert bridges --to bridges.yaml",
    ] {
        let run = folder.run(&format!("{command} --output json"));
        assert!(matches!(run.status, Some(0 | 1)), "{command}: {}", run.stderr);
        assert!(run.json_lines()[0]["not_modelled"].is_array(), "{command}");
    }
    assert_eq!(folder.json("check bridges.yaml", 1)["loop"], json!(["10.2.128.0/17"]));
}

#[test]
fn one_dump_is_a_network_and_may_be_incomplete() {
    let folder = Folder::new().with("br0.txt", " priority=0 actions=NORMAL\n");
    folder.run("check br0.txt").exits(0).says("(incomplete)").says("MAC learning");
    folder.run("check br0.txt --require-complete").exits(1);
    let piped = format!(
        "cat br0.txt | {} trace - --format ovs --from bridge --dst ::1",
        env!("CARGO_BIN_EXE_vercelctl")
    );
    folder.paste(&piped).exits(0).says("<stdin>:1");
    folder
        .run("check network.yaml --format ovs")
        .refuses("no file holds the output of `ovs-ofctl dump-flows`");
}

#[test]
fn a_group_that_fails_over_is_incomplete_once_a_link_may_have_failed() {
    let text = "group_id=1,type=ff,bucket=watch_port:1,actions=output:1,bucket=watch_port:2,actions=output:2\nip actions=group:1";
    let folder = Folder::new().with("br0", text).with("u", r#"{"op":"add_device","device":"x"}"#);
    assert_eq!(folder.json("check br0 --updates u", 0)["incomplete"], true);
    assert_eq!(folder.json("check br0", 0)["incomplete"], false);
    let answer = folder.json("what-if br0 --each-link", 0);
    assert_eq!(column(&answer["incomplete_for"]["causes"], "feature"), json!(["failover"]));
}

#[test]
fn an_update_may_let_in_what_an_edge_device_does_not_send() {
    let folder = Folder::new()
        .with("br0", "ip,in_port=1,nw_dst=0.0.0.0/1 actions=output:2")
        .with("new.jsonl", &insert("br0", "192.0.2.0/24", r#""via":["2"]"#));
    assert_eq!(folder.json("check br0", 0)["incomplete"], false);
    folder.run("convert br0 --to before.yaml").exits(0);
    folder.run("convert br0 --updates new.jsonl --to after.yaml").exits(0);
    folder.run("check before.yaml --require-complete").exits(0);
    for command in [
        "check br0 --updates new.jsonl",
        "what-if br0 --change new.jsonl",
        "what-if before.yaml --change new.jsonl",
        "check after.yaml",
    ] {
        let doubt = &folder.json(command, 0)["incomplete_for"];
        assert_eq!(doubt["dst"], json!(["128.0.0.0/1", "::/0"]), "{command}");
        assert_eq!(column(&doubt["causes"], "count"), json!([1]));
    }
}

fn run(folder: &Folder, onos: &Onos, command: &str) -> Run {
    let mut command = folder.command(&format!("{command} --onos {} --output json", onos.url));
    let run = Run::from(
        command.env("ONOS_WEB_USER", USER).env("ONOS_WEB_PASS", PASSWORD).output().unwrap(),
    );
    let said = format!("{}{}", run.stdout, run.stderr);
    assert!(!said.contains(PASSWORD) && !said.contains(TOKEN), "{said}");
    run
}

#[test]
fn onos_is_captured_and_its_names_work_in_flags() {
    let (folder, onos) = (Folder::new(), Onos::line());
    assert_eq!(
        run(&folder, &onos, "capture --to onos.yaml").exits(0).json_lines()[0]["incomplete"],
        false
    );
    let impact = folder.json("what-if onos.yaml --fail-link of:2:1", 1);
    assert_eq!(impact["raised"]["blackhole"], json!(["10.0.0.1/32"]));

    onos.trouble("GET links", Trouble::Says(answer(500, &json!({"message": TOKEN}).to_string())));
    run(&folder, &onos, "capture --to other.yaml")
        .exits(3)
        .remarks("GET /onos/v1/links: status 500");
    assert!(!folder.path("other.yaml").exists());
}

#[test]
fn a_repair_of_onos_is_applied_or_rolled_back() {
    let (folder, onos) = (Folder::new().with("web.yaml", WEB), Onos::line());
    let (before, apply) = (onos.flows(), "repair --intents web.yaml --apply --yes");
    run(&folder, &onos, "repair --intents web.yaml").exits(0);
    assert!(onos.state().writes.is_empty());

    onos.trouble("POST flows/of:1", Trouble::LeavesFlow("FAILED"));
    assert_eq!(run(&folder, &onos, apply).exits(3).json_lines()[1]["outcome"], "rolled_back");
    assert_eq!(onos.flows(), before);
    assert_eq!(onos.state().writes.len(), 4);

    onos.state().troubles.clear();
    assert_eq!(run(&folder, &onos, apply).exits(0).json_lines()[1]["outcome"], "applied");
    run(&folder, &onos, "capture --to onos.yaml").exits(0);
    folder.run("check onos.yaml --intents web.yaml").exits(0);
}
