use sinew_bridge::driver::{Attempt, Request};

pub fn attempt(request: &Request) -> Attempt {
    request.unknown()
}
