//! Enough of HTTP for the servers that tests start on 127.0.0.1.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;

pub struct Request {
    pub method: String,
    /// The path and the query, as they were sent.
    pub target: String,
    headers: Vec<String>,
    pub body: Vec<u8>,
}

impl Request {
    /// `name` is in lower case, as our clients send it.
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut lines = self.headers.iter();
        lines.find_map(|it| it.strip_prefix(name)?.strip_prefix(": "))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Delivery {
    Whole,
    Chunked,
    /// The connection is closed half-way through the body.
    Cut,
    /// The connection is closed with no reply.
    Dropped,
    /// The connection stays open with no reply.
    Silent,
}

pub struct Reply {
    /// The status, and any headers.
    head: String,
    pub body: Vec<u8>,
    pub delivery: Delivery,
}

impl Reply {
    pub fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self {
            head: format!("HTTP/1.1 {status} Status\r\n"),
            body: body.into(),
            delivery: Delivery::Whole,
        }
    }

    /// The part of a file that the request asks for.
    pub fn of_file(request: &Request, bytes: &[u8]) -> Self {
        let range = request.header("range");
        let Some((start, last)) = range.and_then(|it| it.strip_prefix("bytes=")?.split_once('-'))
        else {
            return Self::new(200, bytes);
        };
        let (start, len): (usize, _) = (start.parse().unwrap(), bytes.len());
        let last = last.parse().unwrap_or(len).min(len.saturating_sub(1));
        match bytes.get(start..=last).filter(|it| !it.is_empty()) {
            Some(part) => {
                Self::new(206, part).with("Content-Range", &format!("bytes {start}-{last}/{len}"))
            }
            None => Self::new(416, ""),
        }
    }

    pub fn with(mut self, header: &str, value: &str) -> Self {
        self.head += &format!("{header}: {value}\r\n");
        self
    }

    pub fn delivered(self, delivery: Delivery) -> Self {
        Self { delivery, ..self }
    }

    fn to_bytes(&self, has_body: bool) -> Vec<u8> {
        let (framing, body) = match self.delivery {
            Delivery::Silent | Delivery::Dropped => return Vec::new(),
            Delivery::Chunked => {
                let chunks = self.body.chunks(1000).chain([&[][..]]);
                let framed = chunks.flat_map(|it| {
                    [format!("{:x}\r\n", it.len()).as_bytes(), it, b"\r\n"].concat()
                });
                ("Transfer-Encoding: chunked".to_owned(), framed.collect())
            }
            Delivery::Whole | Delivery::Cut => {
                let sent = self.body.len() >> u8::from(self.delivery == Delivery::Cut);
                let framing = format!("Content-Length: {}", self.body.len());
                (framing, self.body[..sent].to_vec())
            }
        };
        let mut bytes = format!("{}{framing}\r\n\r\n", self.head).into_bytes();
        bytes.extend(body.iter().filter(|_| has_body));
        bytes
    }
}

/// Returns the server's origin, such as `http://127.0.0.1:4000`. It runs until the process ends.
pub fn serve(answer: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let origin = format!("http://{}", listener.local_addr().unwrap());
    let answer = Arc::new(answer);
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let answer = Arc::clone(&answer);
            thread::spawn(move || converse(&stream, &*answer));
        }
    });
    origin
}

fn converse(mut stream: &TcpStream, answer: &dyn Fn(&Request) -> Reply) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut reader = BufReader::new(stream);
    while let Some(request) = read_request(&mut reader) {
        let reply = answer(&request);
        stream.write_all(&reply.to_bytes(request.method != "HEAD"))?;
        if matches!(reply.delivery, Delivery::Cut | Delivery::Dropped) {
            break;
        }
    }
    Ok(())
}

fn read_request(reader: &mut BufReader<&TcpStream>) -> Option<Request> {
    let mut lines = reader.by_ref().lines().map_while(Result::ok);
    let first = lines.next()?;
    let mut words = first.split(' ').map(String::from);
    let mut request = Request {
        method: words.next()?,
        target: words.next()?,
        headers: lines.take_while(|it| !it.is_empty()).collect(),
        body: Vec::new(),
    };
    let len = request.header("content-length").unwrap_or("0");
    request.body = vec![0; len.parse().ok()?];
    reader.read_exact(&mut request.body).ok()?;
    Some(request)
}
