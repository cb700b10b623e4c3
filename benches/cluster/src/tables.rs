//! The figures, as Markdown.

use std::time::Duration;

use crate::SHARDS;
use crate::rig::{FLOOD, FLOODS, Race};
use crate::weigh::{OTHERS, Weights, Worker};

const UPDATES: usize = FLOOD * FLOODS;

fn largest(weights: &Weights, figure: impl Fn(&Worker) -> f64) -> f64 {
    weights.workers.iter().map(figure).fold(0.0, f64::max)
}

pub fn shares(single: &Weights, sharded: &Weights) {
    println!("| | One worker | Largest of {SHARDS} | Share |\n|---|---|---|---|");
    let compare = |figure: &dyn Fn(&Worker) -> f64| {
        let (one, most) = (largest(single, figure), largest(sharded, figure));
        (one, most, 100.0 * most / one)
    };
    let row = |title: &str, figure: &dyn Fn(&Worker) -> f64| {
        let (one, most, share) = compare(figure);
        println!("| {title} | {one:.2} | {most:.2} | {share:.0}% |");
    };
    row("Route memory, MB", &|it| it.memory[2] - it.memory[1]);
    row("The same with next hops, MB", &|it| it.memory[2] - it.memory[0]);
    row("All memory, MB", &|it| it.memory[2]);
    row("CPU to build the shard, s", &Worker::build);
    row(&format!("CPU for {UPDATES} updates, s"), &|it| it.floods);
    row("CPU for both, s", &|it| it.build() + it.floods);
    let turns = (0..single.workers[0].builds.len())
        .map(|turn| format!("{:.0}%", compare(&|it| it.builds[turn] + it.floods).2));
    println!("\nThat share with each turn's build: {}.", Vec::from_iter(turns).join(", "));
    println!("{} of those updates are events.\n", sharded.events);
}

pub fn races(relaxed: &Race, synced: &Race, (sustained, checkpoints): (f64, usize)) {
    println!("| | fsync | Cluster | Bare JetStream | Ratio |\n|---|---|---|---|---|");
    for (fsync, race) in [("always", synced), ("every 2 min", relaxed)] {
        let micros = |times: [Duration; 2]| times.map(|time| time.as_secs_f64() * 1e6);
        let rows = [
            ("Update to verdict, p50, µs", micros(race.p50)),
            ("Update to verdict, p99, µs", micros(race.p99)),
            ("Updates a second", race.rate),
        ];
        for (title, [ours, bare]) in rows {
            println!("| {title} | {fsync} | {ours:.0} | {bare:.0} | {:.1} |", ours / bare);
        }
    }
    let (title, bare) =
        (format!("Updates a second, through {checkpoints} checkpoints"), relaxed.rate[1]);
    println!("| {title} | every 2 min | {sustained:.0} | {bare:.0} | {:.1} |\n", sustained / bare);
}

pub fn recoveries(load: Duration, recoveries: &[(&str, Duration)]) {
    println!("| Until every shard answers | Seconds |\n|---|---|");
    println!("| From the start of a load | {:.1} |", load.as_secs_f64());
    for (victim, time) in recoveries {
        println!("| {victim} is killed | {:.1} |", time.as_secs_f64());
    }
}

/// Fits `fixed + divided / shards` to the two clusters, and gives every process a core.
pub fn estimate(single: &Weights, sharded: &Weights) {
    let micros = |seconds: f64| 1e6 * seconds / UPDATES as f64;
    let others = [0, 1, 2].map(|it| (OTHERS[it].0, micros(sharded.others[it])));
    let listed = others.map(|(name, cost)| format!("{name} {cost:.2}")).join(", ");
    let workers = micros(sharded.workers.iter().map(|it| it.floods).sum());
    println!("\nCPU for an update on {SHARDS} shards, µs: {listed}, all workers {workers:.2}.\n");
    println!(
        "| Shards (estimate) | Worker, MB | Build, CPU s | Worker, µs an update | Updates a second | Bottleneck |"
    );
    println!("|---|---|---|---|---|---|");
    for shards in [16.0, 64.0] {
        let fit = |figure: &dyn Fn(&Worker) -> f64| {
            let (one, most) = (largest(single, figure), largest(sharded, figure));
            let divided = ((one - most) / (1.0 - 1.0 / SHARDS as f64)).clamp(0.0, one);
            one - divided + divided / shards
        };
        let (memory, build) = (fit(&|it| it.memory[2]), fit(&Worker::build));
        let worker = ("worker", micros(fit(&|it| it.floods)));
        let (name, cost) = others.into_iter().fold(worker, |a, b| if b.1 > a.1 { b } else { a });
        println!(
            "| {shards} | {memory:.0} | {build:.1} | {:.2} | {:.0} | {name} |",
            worker.1,
            1e6 / cost
        );
    }
}
