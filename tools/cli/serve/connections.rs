//! Accepting connections. `axum::serve` would limit neither their number nor how long one stays silent.

use std::convert::Infallible;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

const MOST_CONNECTIONS: usize = 1024;
const MOST_HEAD_BYTES: usize = 64 << 10;
const LONGEST_SILENCE: Duration = Duration::from_secs(30);

const TOO_MANY: &[u8] =
    b"HTTP/1.1 503 Service Unavailable\r\nretry-after: 1\r\nconnection: close\r\n\
content-type: application/json\r\ncontent-length: 33\r\n\r\n{\"error\":\"too many connections\"}\n";

pub fn serve(listener: std::net::TcpListener, router: Router) -> io::Result<Infallible> {
    listener.set_nonblocking(true)?;
    // Queries have threads of their own, and one suffices to read requests and write answers.
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime.enable_all().build()?.block_on(async {
        let listener = TcpListener::from_std(listener)?;
        let places = Arc::new(Semaphore::new(MOST_CONNECTIONS));
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new())
            .header_read_timeout(LONGEST_SILENCE)
            .max_buf_size(MOST_HEAD_BYTES);
        loop {
            let Ok((stream, _)) = listener.accept().await else {
                // The client has left, or there is no descriptor until another does.
                tokio::time::sleep(Duration::from_millis(10)).await;
                continue;
            };
            let Ok(place) = Arc::clone(&places).try_acquire_owned() else {
                let _ = stream.into_std().and_then(|mut it| it.write_all(TOO_MANY));
                continue;
            };
            let _ = stream.set_nodelay(true);
            let mut stream = tokio_io_timeout::TimeoutWriter::new(stream);
            stream.set_timeout(Some(LONGEST_SILENCE));
            let service = TowerToHyperService::new(router.clone());
            let connection = http.serve_connection(TokioIo::new(Box::pin(stream)), service);
            tokio::spawn(async move {
                // An error here is the client's, and nobody is left to tell.
                let _ = connection.await;
                drop(place);
            });
        }
    })
}
