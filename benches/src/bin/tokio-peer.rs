//! The peers of `programs/reactions`, as tokio tasks on one thread: `tokio-peer PROGRAM COUNT IDLE`.

use std::cell::Cell;
use std::error::Error;
use std::rc::Rc;
use tokio::sync::Notify;
use tokio::task::{LocalSet, spawn_local};

const LISTENERS: u64 = 10_000;

/// What the tasks of a program share.
#[derive(Default)]
struct Shared {
    first: Notify,
    second: Notify,
    /// Tells the task that drives the others that they have reacted. An emission in Sinew waits for that by itself.
    reacted: Notify,
    score: Cell<u64>,
}

async fn ping_pong(shared: Rc<Shared>, wake_ups: u64) {
    let server = Rc::clone(&shared);
    spawn_local(async move {
        loop {
            server.first.notified().await;
            server.score.update(|score| score + 1);
            server.reacted.notify_one();
        }
    });
    for _ in 0..wake_ups / 2 {
        shared.first.notify_one();
        shared.reacted.notified().await;
    }
}

async fn broadcast(shared: Rc<Shared>, wake_ups: u64) {
    for listener in 1..=LISTENERS {
        let shared = Rc::clone(&shared);
        spawn_local(async move {
            if listener == LISTENERS {
                shared.reacted.notify_one();
            }
            loop {
                shared.first.notified().await;
                shared.score.update(|score| score + 1);
                if shared.score.get().is_multiple_of(LISTENERS) {
                    shared.reacted.notify_one();
                }
            }
        });
    }
    shared.reacted.notified().await;
    for _ in 0..wake_ups / LISTENERS {
        shared.first.notify_waiters();
        shared.reacted.notified().await;
    }
}

async fn race(shared: Rc<Shared>, races: u64) {
    let racer = Rc::clone(&shared);
    spawn_local(async move {
        loop {
            let points = tokio::select! {
                biased;
                () = racer.first.notified() => 1,
                () = racer.second.notified() => 2,
            };
            racer.score.update(|score| score + points);
            racer.reacted.notify_one();
        }
    });
    for _ in 0..races / 2 {
        for winner in [&shared.first, &shared.second] {
            winner.notify_one();
            shared.reacted.notified().await;
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [program, count, idle] = &arguments[..] else { return Err("usage: tokio-peer PROGRAM COUNT IDLE".into()) };
    let (count, idle): (u64, u64) = (count.parse()?, idle.parse()?);

    let (tasks, never, shared) = (LocalSet::new(), Rc::new(Notify::new()), Rc::<Shared>::default());
    for _ in 0..idle {
        let never = Rc::clone(&never);
        tasks.spawn_local(async move { never.notified().await });
    }
    let driver = match program.as_str() {
        "ping-pong" => tasks.spawn_local(ping_pong(Rc::clone(&shared), count)),
        "broadcast" => tasks.spawn_local(broadcast(Rc::clone(&shared), count)),
        "race" => tasks.spawn_local(race(Rc::clone(&shared), count)),
        _ => return Err(format!("there is no program `{program}`").into()),
    };
    tasks.block_on(&tokio::runtime::Builder::new_current_thread().build()?, driver)?;
    println!("{}", shared.score.get());
    Ok(())
}
