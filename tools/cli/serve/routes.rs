//! From a request to its answer or its file.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodFilter, get, on};

use super::Server;
use super::answers;
use super::body::{Upload, refuse_form};
use super::lanes::Lane;
use super::lines;
use super::parameters::Parameters;
use super::question::{self, Question};
use super::refusal::{Refusal, Result};
use crate::output::json::Record;

/// Past this length, a count's cost grows with its hits.
const MOST_QUICK_BYTES: usize = 256;

type Answer = fn(Question) -> Result<Record>;

const GET: MethodFilter = MethodFilter::GET;
const POST: MethodFilter = MethodFilter::POST;
const QUERIES: [(&str, MethodFilter, Lane, Answer); 10] = [
    ("/api/count", GET, Lane::Quick, answers::count),
    ("/api/count", POST, Lane::Slow, answers::count_many),
    ("/api/locate", GET, Lane::Slow, answers::locate),
    ("/api/search", GET, Lane::Slow, lines::search),
    ("/api/next", GET, Lane::Slow, answers::next),
    ("/api/overlap", GET.or(POST), Lane::Slow, answers::overlap),
    ("/api/tree", GET, Lane::Slow, answers::tree),
    ("/api/document", GET, Lane::Slow, answers::document),
    ("/api/explain", GET, Lane::Slow, answers::explain),
    ("/api/info", GET, Lane::Quick, answers::info),
];

const SCRIPT: &str = "text/javascript; charset=utf-8";
const FILES: [(&str, &str, &str); 10] = [
    (
        "/",
        "text/html; charset=utf-8",
        include_str!("page/index.html"),
    ),
    ("/style.css", "text/css", include_str!("page/style.css")),
    ("/api.js", SCRIPT, include_str!("page/api.js")),
    ("/elements.js", SCRIPT, include_str!("page/elements.js")),
    ("/fields.js", SCRIPT, include_str!("page/fields.js")),
    ("/main.js", SCRIPT, include_str!("page/main.js")),
    ("/overlap.js", SCRIPT, include_str!("page/overlap.js")),
    ("/pictures.js", SCRIPT, include_str!("page/pictures.js")),
    ("/search.js", SCRIPT, include_str!("page/search.js")),
    ("/viewer.js", SCRIPT, include_str!("page/viewer.js")),
];

/// With trusted types required and none allowed, a script cannot turn a string into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
require-trusted-types-for 'script'; trusted-types 'none'";

pub fn router(server: Arc<Server>) -> Router {
    let mut router = Router::new();
    for (path, methods, lane, answer) in QUERIES {
        let handler = move |State(server), request| ask(server, request, lane, answer);
        router = router.route(path, on(methods, handler));
    }
    for (path, kind, text) in FILES {
        let headers = [
            (header::CONTENT_TYPE, kind),
            (header::CONTENT_SECURITY_POLICY, POLICY),
        ];
        router = router.route(path, get(async move || (headers, text)));
    }
    router
        .fallback(async |request: Request| {
            refuse(
                request,
                Refusal::new(StatusCode::NOT_FOUND, "there is no such route"),
            )
        })
        .method_not_allowed_fallback(async |request: Request| {
            let cause = "this route does not take that method";
            refuse(request, Refusal::new(StatusCode::METHOD_NOT_ALLOWED, cause))
        })
        .layer(middleware::from_fn_with_state(Arc::clone(&server), guard))
        .with_state(server)
}

fn refuse(request: Request, refusal: Refusal) -> Response {
    drop(Upload(request.into_body()));
    refusal.into_response()
}

async fn guard(State(server): State<Arc<Server>>, request: Request, next: Next) -> Response {
    let mut response = match server.access.check_host(request.headers()) {
        Ok(()) => next.run(request).await,
        Err(refusal) => refuse(request, refusal),
    };
    let headers = response.headers_mut();
    headers.insert(
        header::X_CONTENT_TYPE_OPTIONS,
        HeaderValue::from_static("nosniff"),
    );
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

async fn ask(server: Arc<Server>, request: Request, lane: Lane, answer: Answer) -> Result<Record> {
    let (head, body) = request.into_parts();
    let upload = Upload(body);
    server.access.check_query(&head.headers)?;
    let parameters = Parameters::parse(head.uri.query().unwrap_or_default());
    let mut body = None;
    if head.method == Method::POST {
        refuse_form(&head.headers, body.insert(upload.read().await?))?;
    }
    let is_long =
        parameters.value_bytes() > MOST_QUICK_BYTES || question::lists_to_count(&parameters);
    let shared = Arc::clone(&server);
    let query = move || {
        answer(Question::new(
            &shared.follower,
            parameters,
            body,
            Instant::now(),
        ))
    };
    (server
        .lanes
        .run(if is_long { Lane::Slow } else { lane }, query))
    .await
}
