//! The peer of `programs/ping-pong.u`: two tokio tasks on one thread wake each other in turn.

use std::cell::Cell;
use std::rc::Rc;
use tokio::sync::Notify;
use tokio::task::{LocalSet, spawn_local};

fn main() -> std::io::Result<()> {
    let shared = Rc::new((Notify::new(), Notify::new(), Cell::new(0u64)));
    let (server, client) = (Rc::clone(&shared), Rc::clone(&shared));
    LocalSet::new().block_on(&tokio::runtime::Builder::new_current_thread().build()?, async {
        spawn_local(async move {
            let (ping, pong, hits) = &*server;
            loop {
                ping.notified().await;
                hits.update(|hits| hits + 1);
                pong.notify_one();
            }
        });
        spawn_local(async move {
            let (ping, pong, _) = &*client;
            for _ in 0..5_000_000 {
                ping.notify_one();
                pong.notified().await;
            }
        })
        .await
    })?;
    println!("{}", shared.2.get());
    Ok(())
}
