//! Trails: the tree that they form, the order in which they run, and how they wait and end.

pub mod frame;
pub mod group;
pub mod scheduler;
pub mod timers;
pub mod trail;
pub mod waits;
