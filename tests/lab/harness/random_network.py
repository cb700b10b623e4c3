"""A seeded network of Linux routers that mostly works, with faults of every kind.

It only configures kernels. It has no idea what a packet will do.
"""

import itertools
from pathlib import Path
from random import Random

from harness.packets import Address, Flow
from harness.random_firewall import PORTS, SOURCE_PORTS, SOURCES, Firewall, source
from harness.wiring import VERSIONS, Device, Prefix, Way, Wiring, prefix

ROUTERS = 7
HASH_SEED = "ipv4/fib_multipath_hash_seed"
DISCARDS = ["blackhole", "unreachable", "prohibit"]


class RandomNetwork:
    def __init__(self, wiring: Wiring, seed: int) -> None:
        self.random = random = Random(seed)
        self.routers = routers = [wiring.device(f"r{it}") for it in range(ROUTERS)]
        for index, router in enumerate(routers[1:], 1):
            wiring.link(random.choice(routers[:index]), router)
        for _ in range(3):
            near, far = random.sample(routers, 2)
            wiring.link(near, far)
        wiring.segment(random.sample(routers, 3))
        self.senders = [wiring.sender(f"host{it}", random.choice(routers)) for it in range(3)]
        self._objects = itertools.count(1)

        # Each prefix that routes lead to, with the router where it ends.
        self._homes: dict[Prefix, Device] = {}
        self._hosts: list[Address] = []
        self._exits: dict[Device, Way] = {}
        for index, router in enumerate(routers):
            self._furnish(wiring, router, index)
        self._public = [prefix(it, 2, third) for it in VERSIONS for third in range(4)]
        self._homes |= {it: random.choice(routers) for it in self._public}
        self._hosts += [it[host] for it in self._public for host in (1, 7)]
        self._prefixes = [*self._homes, *(prefix(it, 0, 0, 8) for it in VERSIONS)]
        for router, version in itertools.product(routers, VERSIONS):
            self._configure(router, version)
        wiring.unplug(routers[-1], "wan")
        # The model loses a packet for want of carrier before it asks the port's filter.
        for firewall in ("iptables", "ip6tables"):
            routers[-1].namespace.run(firewall, "-I", "FORWARD", "-o", "wan", "-j", "ACCEPT")

    def _furnish(self, wiring: Wiring, router: Device, index: int) -> None:
        lan = wiring.lan(router)
        if index % 3 == 0:
            self._exits[router] = wiring.uplink(router)
        for version in VERSIONS:
            subnet, loopback = prefix(version, 0, lan.subnet), prefix(version, 1, index)
            router.namespace.ip(f"address add {loopback[1]} dev lo")
            self._homes |= {subnet: router, loopback: router}
            self._hosts += [subnet[1], subnet[7], subnet[200], loopback[1]]
            if router in self._exits:
                abroad = prefix(version, 3, index * 16, 20)
                self._homes[abroad] = router
                self._hosts += [abroad[1], abroad[-2], abroad[300]]
        # Off, routes name their nexthop objects and do not spell them out.
        router.namespace.set({"ipv4/nexthop_compat_mode": index % 2})
        # From Linux 6.11 on, ECMP can be made to choose alike in every run.
        if Path("/proc/sys/net", HASH_SEED).exists():
            router.namespace.set({HASH_SEED: index + 1})

    def flow(self, version: int) -> Flow:
        random = self.random
        src = source(version, random.choice(SOURCES))[9]
        if (protocol := random.choice(["tcp", "tcp", "udp", "udp", "icmp"])) == "icmp":
            return Flow(src, protocol)
        return Flow(src, protocol, random.choice(SOURCE_PORTS), random.choice(PORTS))

    def destinations(self, version: int, count: int) -> list[Address]:
        nowhere = [prefix(version, 9, third)[1] for third in range(3)]
        hosts = [it for it in self._hosts if it.version == version]
        return self.random.sample(hosts + nowhere, count)

    def _configure(self, router: Device, version: int) -> None:
        random = self.random
        # A filter that tests the ingress port is modelled before the lookup. That is exact if
        # no destination has several next hops.
        is_plain = self.routers.index(router) % 3 == 1
        translates_source = random.random() < 0.3
        lines = self._main_table(router, version, is_plain)
        if not is_plain:
            # NAT decides once for a connection, so a packet must not come back to it and then
            # leave by another port.
            lines += self._rules(router, version, by_port=not translates_source)
        # A group has no family, and `ip` refuses to give it one.
        objects = [it for it in lines if it.startswith("nexthop")]
        router.namespace.ip(*objects)
        router.namespace.ip(*(it for it in lines if it not in objects), version=version)

        mine = [it for it in self._prefixes if it.version == version]
        hosts = [it for it in self._hosts if it.version == version]
        firewall = Firewall(random, router, mine, hosts, tests_ingress=is_plain)
        public = [it for it in mine if it in self._public and self._homes[it] is router]
        rules = firewall.filter() + firewall.nat(public, translates_source)
        router.namespace.run(
            "iptables-restore" if version == 4 else "ip6tables-restore", stdin=rules
        )

    def _main_table(self, router: Device, version: int, is_plain: bool) -> list[str]:
        random, lines = self.random, list[str]()

        def add(dst: Prefix | str, ways: list[Way], options: str = "") -> None:
            ways = random.sample(ways, 1 if is_plain else random.randint(1, len(ways)))
            lines.extend(self._route(version, f"{dst} {options}", ways))

        for dst, home in self._homes.items():
            if dst.version != version:
                continue
            if home is router:
                if dst[0] in prefix(version, 3, 0, 16):
                    add(dst, [self._exits[router]])
                continue
            luck = random.random()
            if luck < 0.06:
                add(dst, router.ways)
            elif luck < 0.09:
                lines.append(f"route add {random.choice(DISCARDS)} {dst}")
            elif luck < 0.95:
                add(dst, _toward(router, home), "metric 20")
            if random.random() < 0.15:
                add(dst, router.ways, f"metric {random.choice([10, 30, 30, 30])}")
            if random.random() < 0.06:
                add(str(random.choice(list(dst.subnets()))), router.ways)
        if random.random() < 0.4:
            add("default", router.ways)
        return lines

    def _route(self, version: int, route: str, ways: list[Way]) -> list[str]:
        """One of the many ways to say it."""
        random = self.random

        def via(way: Way) -> str:
            if way.device and random.random() < 0.2:
                return f"via {'inet6 ' * (version == 4)}{way.gateway.link_local} dev {way.port}"
            return way.via(version)

        if random.random() < 0.7:
            hops = [f"nexthop {via(it)} weight {random.randint(1, 3)}" for it in ways]
            return [f"route add {route} {' '.join(hops) if ways[1:] else via(ways[0])}"]
        members = [next(self._objects) for _ in ways]
        lines = [
            f"nexthop add id {number} {way.via(version)}"
            for number, way in zip(members, ways, strict=True)
        ]
        if ways[1:]:
            group = "/".join(f"{it},{random.randint(1, 3)}" for it in members)
            members.append(next(self._objects))
            lines.append(f"nexthop add id {members[-1]} group {group}")
        return [*lines, f"route add {route} nhid {members[-1]}"]

    def _rules(self, router: Device, version: int, by_port: bool) -> list[str]:
        random, lines = self.random, list[str]()
        mine = [it for it in self._prefixes if it.version == version]
        for table in (100, 101):
            for dst in random.sample([*mine, "default"], 5):
                if random.random() < 0.3:
                    kind = random.choice([*DISCARDS, "throw", "throw"])
                    lines.append(f"route add {kind} {dst} table {table}")
                else:
                    ways = random.sample(router.ways, min(len(router.ways), random.randint(1, 2)))
                    lines += self._route(version, f"{dst} table {table}", ways)
        for priority in random.sample([10, 20, 30, 40, 40_000], random.randint(1, 4)):
            conditions = [
                f"from {source(version, random.choice(SOURCES))}",
                f"to {random.choice(mine)}",
                f"ipproto {random.choice(['tcp', 'udp'])} dport {random.choice(['80', '53-443'])}",
                f"iif {random.choice(list(router.ports))}" if by_port else "ipproto udp",
            ]
            action = random.choice(
                [
                    *["lookup 100", "lookup 101"] * 3,
                    "lookup main",
                    "lookup 100 suppress_prefixlength 0",
                    random.choice(["blackhole", "prohibit"]),
                ]
            )
            chosen = random.sample(conditions, random.randint(1, 2) if "lookup" in action else 2)
            lines.append(f"rule add priority {priority} {' '.join(sorted(chosen))} {action}")
        return lines


def _toward(router: Device, home: Device) -> list[Way]:
    """The first hops of the shortest paths."""
    seen, ring = {home}, {home}
    while not (ways := [it for it in router.ways if it.device in ring]):
        ring = {way.device for it in ring for way in it.ways if way.device} - seen
        seen |= ring
    return ways
