"""Real Open vSwitch bridges. `VERCEL_SEED=n` runs one random case, and `VERCEL_CASES=n` n times as
many."""

import itertools
import json
import os
from collections import Counter
from pathlib import Path
from typing import Any

import pytest

from harness.flow_tables import MARK, Dice, Packet, Tables
from harness.lab import Lab
from harness.ovs import Course, Exit, OpenVswitch
from harness.product import VERCELCTL, ask

BRIDGES = ["a", "b", "c", "d"]
PATCHES = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a"), ("a", "c")]
PACKETS = 30
# How many source MACs are tried before a predicted fate counts as one that never happens.
MOST_TRIES = 2000


@pytest.fixture
def ovs(lab: Lab) -> OpenVswitch:
    ovs = OpenVswitch(lab)
    ovs.build(BRIDGES, PATCHES)
    return ovs


def fill(ovs: OpenVswitch, dice: Dice, copies: bool, marks: bool) -> set[str]:
    """Gives every bridge random tables, and returns the ports that it takes down."""
    down = {f"{bridge}2" for bridge in BRIDGES if dice.chance(0.25)}
    # Loops are rare by chance alone, so some packets are led round the ring, below a few flows.
    ring = f"priority=170,ip,nw_dst={dice.address(False)}/24"
    for bridge, onward in PATCHES[:4]:
        neighbours = [far for ends in PATCHES if bridge in ends for far in ends if far != bridge]
        patches = [f"{bridge}-{far}" for far in neighbours]
        tables = Tables(dice, [f"{bridge}1", f"{bridge}2"], patches, copies, marks)
        ovs.ofctl("del-flows", bridge)
        ovs.ofctl("del-groups", bridge)
        ovs.ofctl("add-groups", bridge, "-", stdin="\n".join(tables.groups()))
        ovs.add_flows(bridge, *tables.flows(), f"{ring},actions=output:{bridge}-{onward}")
        port = f"{bridge}2"
        ovs.appctl("netdev-dummy/set-admin-state", port, "down" if port in down else "up")
    # The database answers once the switch has caught up with its ports.
    ovs.vsctl("set", "open_vswitch", ".", f"external_ids:case={dice.random()}")
    return down


def exit_of(path: Any, packet: Packet) -> Exit:
    header = {"dst": packet.dst, "src": packet.src}
    for rewrite in (it for hop in path["hops"] for it in hop.get("rewrites", [])):
        header["dst" if "dst" in rewrite["rule"] else "src"] = rewrite["after"]
    last = path["hops"][-1]
    return last["device"], last["out_port"] or "LOCAL", header["dst"], header["src"]


def bridges_of(path: Any) -> list[str]:
    devices = (hop["device"] for hop in path["hops"] if hop["device"] in BRIDGES)
    return [device for device, _ in itertools.groupby(devices)]


def compare(
    ovs: OpenVswitch, start: str, packet: Packet, paths: Any, down: set[str], copies: bool
) -> str:
    """Checks the predicted `paths` against the bridges, and returns what kind of case it was."""
    bridge, _, port = start.partition("/")
    fields = f"{packet.fields()},{MARK}" + (f",in_port={port}" if port else "")
    exits = {exit_of(it, packet) for it in paths if it["outcome"] in ("exited", "delivered")}
    outcomes = {path["outcome"] for path in paths}
    may_vanish = bool(outcomes & {"dropped", "no_route"})

    def observe(mac: int) -> Course:
        source = f"dl_src=02:00:00:00:{mac >> 8:02x}:{mac & 255:02x}"
        seen = ovs.trace(bridge, f"{fields},{source}", packet.dst, packet.src)
        left = frozenset(it for it in seen.exits if it[1] not in down)
        if seen.loops:
            assert "loop" in outcomes, seen.text[:4000]
        else:
            assert left <= exits, seen.text
            assert left or may_vanish, seen.text
        return Course(left, seen.loops, seen.text)

    first = observe(0)
    if "using bucket" not in first.text:
        assert first.loops == ("loop" in outcomes), first.text[:4000]
        assert first.loops or first.exits == exits, first.text
        if not first.loops and not copies and bridges_of(paths[0]):
            assert [bridges_of(path) for path in paths] == [first.bridges], first.text
            assert outcomes == {"no_route"} or not first.ends_in_a_miss, first.text
        return "+".join(sorted(outcomes)) if len(paths) == 1 else "copies"

    # A group makes the same choice each time that a packet comes back, and the model any choice.
    seen = [first, *map(observe, range(1, 8))]
    if any(len(set(bridges_of(path))) < len(bridges_of(path)) for path in paths):
        return "choices, with a bridge met twice"
    for mac in range(8, MOST_TRIES):
        vanishes = any(not it.exits for it in seen)
        if set().union(*(it.exits for it in seen)) == exits and (copies or vanishes == may_vanish):
            return "choices"
        seen.append(observe(mac))
    raise AssertionError(f"some predicted fate never happened:\n{first.text}")


def without_places(file: Path) -> Any:
    """A native network, without the file and the line that each gap was found at."""
    network = json.loads(file.read_text())
    for gaps in network.get("not_modelled", {}).values():
        gaps[:] = sorted(json.dumps(gap | {"file": None, "line": None}) for gap in gaps)
    return network


def test_trace_agrees_with_ofproto_trace(lab: Lab, ovs: OpenVswitch) -> None:
    only, scale = os.environ.get("VERCEL_SEED"), int(os.environ.get("VERCEL_CASES", 1))
    kinds = Counter[str]()
    for seed in [int(only)] if only else range(8 * scale):
        dice, folder, copies = Dice(seed), lab.folder / str(seed), seed % 2 == 1
        down = fill(ovs, dice, copies, marks=seed % 4 == 3)
        ovs.save(folder, BRIDGES, dice.choice([13, 14, 15]), dice.choice(["--names", "--no-names"]))

        # The running bridges make the same network as their saved output.
        saved, live = (lab.folder / f"{name}{seed}.json" for name in ("saved", "live"))
        ask("convert", folder, "--to", saved)
        ovs.vercelctl("capture", "--ovs", "--to", live)
        assert without_places(live) == without_places(saved), f"seed {seed}"

        starts = ask("topology", folder)["devices"]
        for _ in range(PACKETS):
            start, packet = dice.choice(starts), dice.packet()
            flags = [f"--{key.replace('_', '-')}={value}" for key, value in vars(packet).items()]
            answer = ask("trace", folder, "--from", start, "--max-paths=2000", *flags)
            try:
                is_exact = not answer["incomplete"] and not answer["truncated"]
                paths = answer["paths"]
                kind = (
                    compare(ovs, start, packet, paths, down, copies) if is_exact else "incomplete"
                )
            except AssertionError as error:
                error.add_note(f"seed {seed}: vercelctl trace {folder} --from {start} {flags}")
                raise
            kinds[kind] += 1
            kinds["rewritten"] += is_exact and "rewrites" in str(paths)
    print(dict(kinds))
    if not only:
        wanted = ["exited", "delivered", "dropped", "no_route", "loop", "choices", "copies"]
        assert all(kinds[kind] for kind in [*wanted, "rewritten", "incomplete"]), kinds
        assert kinds["incomplete"] < 8 * scale * PACKETS / 4, kinds


def intents(lab: Lab, *lines: str) -> Path:
    path = lab.folder / "intents.yaml"
    path.write_text("version: 1\nintents:\n" + "".join(f"  - {{{line}}}\n" for line in lines))
    return path


def ports_reached(ovs: OpenVswitch, dst: str, fields: str = "tcp,tcp_dst=80") -> list[str]:
    course = ovs.trace("a", f"{fields},in_port=a1", dst, "192.0.2.1")
    return ["loop"] if course.loops else sorted(port for _, port, *_ in course.exits)


def broken(ovs: OpenVswitch) -> None:
    """`a` and `b` lack flows for 10.3.0.0/16, of which `a` drops a part that it must not lose."""
    ovs.add_flows(
        "a",
        "priority=10,ip,nw_dst=10.0.0.0/8,actions=drop",
        "priority=10,ip,nw_dst=11.0.0.0/8,actions=output:a-b",
        "priority=11,ip,nw_dst=10.3.9.0/24,actions=output:a2",
    )
    ovs.add_flows("b", "priority=5,ip,nw_dst=11.0.0.0/8,actions=output:b-c")
    ovs.add_flows("c", "priority=5,ip,nw_dst=10.3.0.0/16,actions=output:c1")
    ovs.add_flows("c", "priority=5,ip,nw_dst=11.0.0.0/8,actions=output:c2")


WEB = "name: web, from: a, to: c, dst: 10.3.0.0/21, expect: reachable, through: [b]"
SSH = "name: ssh, from: a, to: c, dst: 11.1.0.0/16, protocol: tcp, dst_port: 22, expect: isolated"


def test_a_repair_is_installed_as_flows(lab: Lab, ovs: OpenVswitch) -> None:
    broken(ovs)
    repair: list[str | Path] = ["repair", "--ovs", "--intents", intents(lab, WEB, SSH)]
    before = {bridge: ovs.flows(bridge) for bridge in BRIDGES}
    assert ports_reached(ovs, "10.3.1.1") == []
    assert ports_reached(ovs, "11.1.0.1", "tcp,tcp_dst=22") == ["c2"]

    ovs.vercelctl(*repair)
    ovs.vercelctl(*repair, "--apply", stdin="no\n", status=1)
    assert {bridge: ovs.flows(bridge) for bridge in BRIDGES} == before

    assert ovs.ask(*repair, "--apply", "--yes")[-1]["outcome"] == "applied"
    assert ports_reached(ovs, "10.3.1.1") == ["c1"]
    assert ports_reached(ovs, "11.1.0.1", "tcp,tcp_dst=22") == []
    others = ["10.3.9.1", "10.4.0.1", "11.1.0.1"]
    assert [ports_reached(ovs, dst) for dst in others] == [["a2"], [], ["c2"]]
    for bridge in BRIDGES:
        kept = [flow for flow in ovs.flows(bridge) if "cookie=0x76657263656c" not in flow]
        assert kept == before[bridge]
    assert ovs.ask(*repair)[0]["steps"] == []


def test_a_full_table_rolls_the_repair_back(lab: Lab, ovs: OpenVswitch) -> None:
    broken(ovs)
    # The plan starts at the far end, so `b` has its flow by the time that `a` refuses one.
    limit = "-- --id=@t create flow_table flow_limit=3 overflow_policy=refuse"
    ovs.vsctl(*f"{limit} -- set bridge a flow_tables:0=@t".split())
    before = {bridge: ovs.flows(bridge) for bridge in BRIDGES}
    repair: list[str | Path] = ["repair", "--ovs", "--intents", intents(lab, WEB)]
    plan, result = ovs.ask(*repair, "--apply", "--yes", status=3)
    assert [step["update"]["device"] for step in plan["steps"]] == ["b", "a"]
    assert (result["outcome"], result["installed"]) == ("rolled_back", 0)
    assert "OFPFMFC_TABLE_FULL" in result["cause"]
    assert {bridge: ovs.flows(bridge) for bridge in BRIDGES} == before


def test_a_monitor_follows_flows_and_outlives_the_switch(lab: Lab, ovs: OpenVswitch) -> None:
    flow = "priority=5,ip,nw_dst=10.0.0.0/8,actions=output:{}"
    for bridge, port in [("a", "a-b"), ("b", "b-c"), ("c", "c1")]:
        ovs.add_flows(bridge, flow.format(port))
    options = ["--ovs", "--poll", "0.1", "--settle", "0", "--output", "json"]
    monitor = lab.spawn(*ovs.env, VERCELCTL, "monitor", *options)

    def event(kind: str, count: int = 1) -> Any:
        def look() -> list[Any]:
            return [it for it in monitor.events() if it["event"] == kind][count - 1 :]

        return monitor.until(kind, look)[0]

    assert event("ready")["verdict"] == {"loop": [], "blackhole": [], "violated": []}
    ovs.add_flows("c", "priority=6,ip,nw_dst=10.7.0.0/16,actions=output:c-a")
    assert ports_reached(ovs, "10.7.0.1") == ["loop"]
    assert event("raised")["raised"]["loop"] == ["10.7.0.0/16"]
    ovs.ofctl("del-flows", "c", "ip,nw_dst=10.7.0.0/16")
    assert event("cleared")["cleared"]["loop"] == ["10.7.0.0/16"]

    ovs.daemon.kill()
    assert event("stale")["source"] == "ovs"
    ovs.start()
    event("synced")
    ovs.add_flows("a", flow.format("a-b"))
    assert event("raised", 2)["raised"]["blackhole"] == ["10.0.0.0/8"]
    assert monitor.stop() == 1


def test_a_missing_bridge_is_named(lab: Lab, ovs: OpenVswitch) -> None:
    done = ovs.vercelctl("capture", "--ovs", "br-typo", "--to", lab.folder / "x.yaml", status=3)
    assert 'no bridge "br-typo"' in done.stderr
    # A patch port to a bridge that was left out may lead anywhere.
    broken(ovs)
    (answer,) = ovs.ask("capture", "--ovs", "a", "--to", lab.folder / "a.yaml")
    assert [it["feature"] for it in answer["incomplete_for"]["causes"]] == ["missing_table"]
