//! The web server: a JSON API over one index, and a page that uses it.

mod access;
mod answers;
mod body;
mod connections;
mod follower;
mod lanes;
mod lines;
mod paging;
mod parameters;
mod question;
mod refusal;
mod routes;

use std::io::Write;
use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;

use crate::failure::{Failure, Result};
use crate::opening::Opening;
use crate::output::Output;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    opening: Opening,

    /// Where to listen. Port 0 picks a free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:7833", value_parser = address)]
    listen: SocketAddr,

    /// How often to look for new commits [default: 0.25, and 10 for a URL]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    refresh: Option<Duration>,

    /// Stop a query after this long
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    time_limit: Duration,

    /// The most queries at once, beside short counts. More are refused
    #[arg(long, value_name = "N", default_value = "16", value_parser = clap::value_parser!(u16).range(1..=256))]
    max_queries: u16,

    #[command(flatten)]
    access: access::Args,
}

/// What all requests share.
struct Server {
    access: access::Access,
    follower: follower::Follower,
    lanes: lanes::Lanes,
}

fn address(text: &str) -> std::result::Result<SocketAddr, &'static str> {
    let first = text.to_socket_addrs().ok().and_then(|mut all| all.next());
    first.ok_or("expected a host and a port, such as 127.0.0.1:8000")
}

fn seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let number = text.parse().ok().filter(|it| (0.001..=1e6).contains(it));
    (number.map(Duration::from_secs_f64)).ok_or("expected seconds, from 0.001 to 1000000")
}

/// Returns only if the server cannot start.
pub fn run(args: &Args, output: &mut Output) -> Result<std::convert::Infallible> {
    crate::sys::use_a_heap_for_each_core();
    let server = Arc::new(Server {
        access: args.access.for_address(args.listen)?,
        follower: follower::Follower::open(&args.opening)?,
        lanes: lanes::Lanes::new(args.max_queries.into(), args.time_limit),
    });
    let cannot = |error| Failure::Message(format!("cannot serve on {}: {error}", args.listen));
    let listener = TcpListener::bind(args.listen).map_err(cannot)?;
    let address = listener.local_addr().map_err(cannot)?;

    let usual = Duration::from_millis(if args.opening.is_url() { 10_000 } else { 250 });
    let (following, pause) = (Arc::clone(&server), args.refresh.unwrap_or(usual));
    let follow = move || following.follower.follow(pause);
    std::thread::Builder::new().spawn(follow).map_err(cannot)?;

    writeln!(output, "http://{address}/")?;
    output.flush()?;
    connections::serve(listener, routes::router(server)).map_err(cannot)
}
