//! A web server on 127.0.0.1 for the files of a folder, with faults to order.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{fs, io, thread};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Busy,
    /// The connection is closed half-way through the body.
    Cut,
    Zeros,
    IgnoresRange,
    Forbidden,
    Silent,
}

type Faults = Box<dyn Fn(usize) -> Option<Fault> + Send>;

struct Shared {
    folder: PathBuf,
    has_etags: bool,
    requests: Mutex<usize>,
    faults: Mutex<Faults>,
}

pub struct Server {
    pub url: String,
    shared: Arc<Shared>,
}

impl Server {
    pub fn of(folder: &Path, has_etags: bool) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self {
            url: format!("http://{}/files", listener.local_addr().unwrap()),
            shared: Arc::new(Shared {
                folder: folder.to_owned(),
                has_etags,
                requests: Mutex::new(0),
                faults: Mutex::new(Box::new(|_| None)),
            }),
        };
        let shared = Arc::clone(&server.shared);
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let shared = Arc::clone(&shared);
                thread::spawn(move || shared.serve(&stream));
            }
        });
        server
    }

    /// How many it has had since the last call.
    pub fn take_requests(&self) -> usize {
        std::mem::take(&mut self.shared.requests.lock().unwrap())
    }

    /// `fault` gets the number of each request from now on, from 1.
    pub fn set_faults(&self, fault: impl Fn(usize) -> Option<Fault> + Send + 'static) {
        self.take_requests();
        *self.shared.faults.lock().unwrap() = Box::new(fault);
    }
}

impl Shared {
    fn serve(&self, mut stream: &TcpStream) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
        while let Some(first) = lines.next() {
            let headers = Vec::from_iter(lines.by_ref().take_while(|it| !it.is_empty()));
            let fault = {
                let mut requests = self.requests.lock().unwrap();
                *requests += 1;
                self.faults.lock().unwrap()(*requests)
            };
            let (head, mut body) = self.reply(&first, &headers, fault);
            let head = format!("HTTP/1.1 {head}\r\nContent-Length: {}\r\n\r\n", body.len());
            match fault {
                Some(Fault::Silent) => continue,
                _ if first.starts_with("HEAD") => body.clear(),
                Some(Fault::Cut) => body.truncate(body.len() / 2),
                Some(Fault::Zeros) => body.fill(0),
                _ => {}
            }
            stream.write_all(&[head.as_bytes(), &body].concat())?;
            if fault == Some(Fault::Cut) {
                break;
            }
        }
        Ok(())
    }

    fn reply(&self, first: &str, headers: &[String], fault: Option<Fault>) -> (String, Vec<u8>) {
        let name = first
            .split(' ')
            .nth(1)
            .unwrap()
            .trim_start_matches("/files/");
        let path = self.folder.join(name);
        let bytes = match (fault, fs::read(&path)) {
            (Some(Fault::Busy), _) => return ("503 Busy".into(), Vec::new()),
            (Some(Fault::Forbidden), _) => return ("403 No".into(), b"a\nsecret\n".into()),
            (_, Err(_)) => return ("404 No".into(), Vec::new()),
            (_, Ok(bytes)) => bytes,
        };
        let tag = match self.has_etags {
            true => format!(
                "\r\nETag: \"{:?}\"",
                path.metadata().unwrap().modified().unwrap()
            ),
            false => String::new(),
        };
        let range = headers
            .iter()
            .find_map(|it| it.strip_prefix("range: bytes=")?.split_once('-'));
        let Some((start, last)) = range.filter(|_| fault != Some(Fault::IgnoresRange)) else {
            return (format!("200 OK{tag}"), bytes);
        };
        let (start, len): (usize, _) = (start.parse().unwrap(), bytes.len());
        let last = last.parse().unwrap_or(len).min(len.saturating_sub(1));
        match bytes.get(start..=last).filter(|it| !it.is_empty()) {
            Some(part) => (
                format!("206 OK{tag}\r\nContent-Range: bytes {start}-{last}/{len}"),
                part.into(),
            ),
            None => ("416 No".into(), Vec::new()),
        }
    }
}
