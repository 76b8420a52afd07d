//! A web server on 127.0.0.1 for the files of a folder, with faults to order.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::http::{Delivery, Reply, Request, serve};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Busy,
    /// The connection is closed half-way through the body.
    Cut,
    Zeros,
    IgnoresRange,
    Forbidden,
    Silent,
    Chunked,
    /// The same bytes with another ETag.
    Replica,
    WebPage,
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
        let shared = Arc::new(Shared {
            folder: folder.to_owned(),
            has_etags,
            requests: Mutex::new(0),
            faults: Mutex::new(Box::new(|_| None)),
        });
        let serving = Arc::clone(&shared);
        let origin = serve(move |request| serving.reply(request));
        Self {
            url: format!("{origin}/files"),
            shared,
        }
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
    fn reply(&self, request: &Request) -> Reply {
        let fault = {
            let mut requests = self.requests.lock().unwrap();
            *requests += 1;
            self.faults.lock().unwrap()(*requests)
        };
        let path = (self.folder).join(request.target.trim_start_matches("/files/"));
        let mut reply = match (fault, fs::read(&path)) {
            (Some(Fault::Busy), _) => return Reply::new(503, ""),
            (Some(Fault::Forbidden), _) => return Reply::new(403, "a\nsecret\n"),
            (Some(Fault::Silent), _) => return Reply::new(200, "").delivered(Delivery::Silent),
            (Some(Fault::WebPage), _) => {
                let page = Reply::new(200, "<!DOCTYPE html>\n<title>Sign in</title>");
                return page.with("Content-Type", "text/html; charset=utf-8");
            }
            (_, Err(_)) => return Reply::new(404, ""),
            (Some(Fault::IgnoresRange), Ok(bytes)) => Reply::new(200, bytes),
            (_, Ok(bytes)) => Reply::of_file(request, &bytes),
        };
        if self.has_etags {
            let modified = path.metadata().unwrap().modified().unwrap();
            let is_replica = fault == Some(Fault::Replica);
            reply = reply.with("ETag", &format!("\"{modified:?} {is_replica}\""));
        }
        match fault {
            Some(Fault::Cut) => reply.delivery = Delivery::Cut,
            Some(Fault::Chunked) => reply.delivery = Delivery::Chunked,
            Some(Fault::Zeros) => reply.body.fill(0),
            _ => {}
        }
        reply
    }
}
