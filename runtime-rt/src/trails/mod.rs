//! Trails: the tree that they form, the order in which they run, and how they wait and end.

pub mod frame;
pub mod freezing;
pub mod group;
pub mod inspection;
pub mod lists;
pub mod machine;
mod order;
pub mod proxies;
pub mod scheduler;
pub mod seat;
pub mod temporaries;
pub mod timers;
pub mod trail;
pub mod waits;
pub mod wards;
