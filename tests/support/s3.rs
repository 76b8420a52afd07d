//! A bucket on 127.0.0.1 that fails to order, as a real store cannot be made to.

use std::collections::BTreeMap;
use std::process::Command;
use std::sync::{Arc, Mutex};

use super::http::{Reply, Request, serve};

/// Gets each request, and a call that carries it out and gives the store's own reply.
type Middle = Box<dyn FnMut(&Request, &dyn Fn() -> Reply) -> Reply + Send>;
type Objects = BTreeMap<String, Vec<u8>>;

/// It is `s3://bucket`. Its keys must need no escaping.
pub struct Bucket {
    endpoint: String,
    objects: Arc<Mutex<Objects>>,
    middle: Arc<Mutex<Middle>>,
}

impl Bucket {
    pub fn start() -> Self {
        let objects = Arc::<Mutex<Objects>>::default();
        let middle = Arc::new(Mutex::new(Box::new(pass_on) as Middle));
        let shared = (Arc::clone(&objects), Arc::clone(&middle));
        let endpoint = serve(move |request| {
            let (objects, middle) = &shared;
            let carry_out = || reply(&mut objects.lock().unwrap(), request);
            middle.lock().unwrap()(request, &carry_out)
        });
        Self {
            endpoint,
            objects,
            middle,
        }
    }

    /// Gives a command this endpoint and static credentials, so that it asks no other address.
    pub fn configure(&self, command: &mut Command) {
        command.env_clear().envs([
            ("AWS_ENDPOINT_URL", &*self.endpoint),
            ("AWS_ALLOW_HTTP", "true"),
            ("AWS_REGION", "us-east-1"),
            ("AWS_ACCESS_KEY_ID", "tester"),
            ("AWS_SECRET_ACCESS_KEY", "tester-secret"),
            ("AWS_EC2_METADATA_DISABLED", "true"),
        ]);
    }

    pub fn put(&self, key: &str, content: &[u8]) {
        (self.objects.lock().unwrap()).insert(key.into(), content.into());
    }

    pub fn intercept(
        &self,
        middle: impl FnMut(&Request, &dyn Fn() -> Reply) -> Reply + Send + 'static,
    ) {
        *self.middle.lock().unwrap() = Box::new(middle);
    }
}

pub fn pass_on(_: &Request, carry_out: &dyn Fn() -> Reply) -> Reply {
    carry_out()
}

pub fn error(status: u16, code: &str) -> Reply {
    Reply::new(status, format!("<Error><Code>{code}</Code></Error>"))
}

fn tag_of(content: &[u8]) -> String {
    format!("\"{:x}\"", crc32fast::hash(content))
}

fn reply(objects: &mut Objects, request: &Request) -> Reply {
    let target = request.target.strip_prefix("/bucket").unwrap();
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    if query.contains("list-type=2") {
        return list(objects, query);
    }
    let key = path.strip_prefix('/').unwrap_or(path);
    let tag = objects.get(key).map(|it| tag_of(it));
    let is_refused = request.header("if-none-match").is_some() && tag.is_some()
        || (request.header("if-match")).is_some_and(|it| Some(it) != tag.as_deref());
    match (&*request.method, tag) {
        ("PUT", _) if is_refused => error(412, "PreconditionFailed"),
        ("PUT", _) => {
            objects.insert(key.into(), request.body.clone());
            Reply::new(200, "").with("ETag", &tag_of(&request.body))
        }
        ("GET" | "HEAD", Some(tag)) => Reply::of_file(request, &objects[key]).with("ETag", &tag),
        ("GET" | "HEAD", None) => error(404, "NoSuchKey"),
        _ => error(501, "NotImplemented"),
    }
}

fn list(objects: &Objects, query: &str) -> Reply {
    let prefix = query.split('&').find_map(|it| it.strip_prefix("prefix="));
    let prefix = prefix.unwrap_or_default().replace("%2F", "/");
    let entries = objects.iter().filter_map(|(key, content)| {
        let is_below = query.contains("delimiter=") && key.strip_prefix(&prefix)?.contains('/');
        let size = content.len();
        (key.starts_with(&prefix) && !is_below).then(|| {
            format!(
                "<Contents><Key>{key}</Key><Size>{size}</Size>\
                 <LastModified>2020-01-01T00:00:00Z</LastModified></Contents>"
            )
        })
    });
    let entries = String::from_iter(entries);
    Reply::new(
        200,
        format!("<ListBucketResult>{entries}</ListBucketResult>"),
    )
}
