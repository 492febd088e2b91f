//! The main loop: keeps the open documents checked and proved, and tells the editor what changed.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crossbeam_channel::{at, never, select_biased};
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, RequestId, Response};
use serde_json::{Value, json};

use super::document::{Document, Proof};
use super::locations::Locations;
use super::problems;
use super::protocol::Params;
use super::prover::Job;
use super::requests::{self, Answer};
use sheaf_load::Loader;

/// How long old diagnostics stay up while a proof runs. Most proofs end sooner, and nothing flickers.
const PATIENCE: Duration = Duration::from_millis(1000);

pub enum Ending {
    /// After `shutdown`, as the protocol asks.
    ShutDown,
    Abandoned,
}

pub struct Server<'c> {
    connection: &'c Connection,
    refreshes_hints: bool,
    /// By URI.
    documents: HashMap<String, Document>,
    locations: Locations,
    /// The document that was edited last, which is proved first.
    focus: String,
    /// Whether a text has changed since the documents were checked.
    stale: bool,
    job: Option<Job>,
    /// Requests that wait for the verdicts of a document.
    waiting: Vec<(String, Request)>,
    /// When to clear the diagnostics of the documents that still wait for verdicts.
    deadline: Option<Instant>,
    requests_sent: i32,
    ending: Ending,
}

impl<'c> Server<'c> {
    pub fn new(connection: &'c Connection, capabilities: &Value) -> Self {
        Server {
            connection,
            refreshes_hints: capabilities["workspace"]["inlayHint"]["refreshSupport"] == true,
            documents: HashMap::new(),
            locations: Locations::default(),
            focus: String::new(),
            stale: false,
            job: None,
            waiting: Vec::new(),
            deadline: None,
            requests_sent: 0,
            ending: Ending::Abandoned,
        }
    }

    pub fn serve(mut self) -> Ending {
        loop {
            // A burst of edits is checked once, after the last of them.
            let pause = if self.stale { at(Instant::now() + Duration::from_millis(5)) } else { never() };
            let result = self.job.as_ref().filter(|_| !self.stale).map_or(never(), |job| job.result.clone());
            select_biased! {
                recv(self.connection.receiver) -> message => match message {
                    Ok(Message::Request(request)) => self.request(request),
                    Ok(Message::Notification(notification)) => self.notification(notification),
                    Ok(Message::Response(_)) => {}
                    // The channel closes after `exit`, too.
                    Err(_) => return self.ending,
                },
                recv(pause) -> _ => self.check(),
                recv(result) -> proof => self.finish(proof.unwrap_or(Proof::Crashed)),
                recv(self.deadline.filter(|_| !self.stale).map_or(never(), at)) -> _ => self.clear_pending(),
            }
        }
    }

    fn notification(&mut self, Notification { method, params }: Notification) {
        if method == "$/cancelRequest" {
            let id = serde_json::from_value::<RequestId>(params["id"].clone()).ok();
            return self.give_up(ErrorCode::RequestCanceled, |_, request| Some(&request.id) == id.as_ref());
        }
        // An import may have changed on disk.
        self.stale |= matches!(&*method, "workspace/didChangeWatchedFiles" | "textDocument/didSave");
        let Ok(Params { text_document, content_changes, .. }) = serde_json::from_value(params) else {
            return;
        };
        let uri = text_document.uri;
        match &*method {
            "textDocument/didOpen" => {
                let document =
                    Document::new(self.locations.path(&uri), text_document.text.unwrap_or_default());
                self.documents.insert(uri.clone(), document);
            }
            "textDocument/didChange" => {}
            "textDocument/didClose" => {
                self.documents.remove(&uri);
                self.drop_work(&uri);
                self.notify("textDocument/publishDiagnostics", json!({ "uri": uri, "diagnostics": [] }));
            }
            _ => return,
        }
        if let Some(document) = self.documents.get_mut(&uri) {
            content_changes.into_iter().for_each(|change| document.edit(change));
            document.version = text_document.version;
            self.focus = uri;
        }
        self.stale = true;
    }

    fn request(&mut self, request: Request) {
        if matches!(self.ending, Ending::ShutDown) {
            return self.refuse(request.id, ErrorCode::InvalidRequest, "the server has shut down");
        }
        if request.method == "shutdown" {
            self.give_up(ErrorCode::RequestCanceled, |_, _| true);
            (self.ending, self.job, self.documents) = (Ending::ShutDown, None, HashMap::new());
            return self.send(Response::new_ok(request.id, ()));
        }
        let Some(handler) = requests::handler(&request.method) else {
            return self.refuse(
                request.id,
                ErrorCode::MethodNotFound,
                &format!("no method {}", request.method),
            );
        };
        let params: Params = match serde_json::from_value(request.params.clone()) {
            Ok(params) => params,
            Err(error) => return self.refuse(request.id, ErrorCode::InvalidParams, &error.to_string()),
        };
        self.check();
        let document = self.documents.get(&params.text_document.uri);
        match document
            .map_or(Answer::Now(Value::Null), |document| handler(document, &params, &self.locations))
        {
            Answer::Now(result) => self.send(Response::new_ok(request.id, result)),
            Answer::AfterProof => self.waiting.push((params.text_document.uri, request)),
        }
    }

    /// Checks every document, since one may import another.
    fn check(&mut self) {
        if !std::mem::take(&mut self.stale) {
            return;
        }
        let mut loader = Loader::default();
        self.documents.values().for_each(|document| _ = loader.overlay(&document.path, &document.text));
        let documents = self.documents.iter_mut();
        let changed: Vec<String> = documents
            .filter_map(|(uri, document)| document.check(&mut loader).then(|| uri.clone()))
            .collect();
        for uri in &changed {
            self.drop_work(uri);
            if self.is_pending(uri) {
                self.deadline.get_or_insert(Instant::now() + PATIENCE);
            }
        }
        let focus = (!changed.contains(&self.focus)).then_some(&self.focus);
        changed.iter().chain(focus).filter(|uri| !self.is_pending(uri)).for_each(|uri| self.publish(uri));
        self.prove_next();
    }

    fn is_pending(&self, uri: &str) -> bool {
        self.documents.get(uri).is_some_and(|document| matches!(document.proof, Proof::Pending))
    }

    fn prove_next(&mut self) {
        let running = self.job.as_ref().map(|job| &job.uri);
        let next = [&self.focus]
            .into_iter()
            .chain(running)
            .chain(self.documents.keys())
            .find(|uri| self.is_pending(uri));
        if next != running {
            self.job = next.map(|uri| Job::start(uri, &self.documents[uri]));
        }
        self.deadline = self.deadline.filter(|_| self.job.is_some());
    }

    fn finish(&mut self, proof: Proof) {
        let Some(uri) = self.job.take().map(|job| job.uri.clone()) else { return };
        if let Some(document) = self.documents.get_mut(&uri) {
            document.proof = proof;
        }
        self.publish(&uri);
        let ready: Vec<_> = self.waiting.extract_if(.., |(awaited, _)| *awaited == uri).collect();
        ready.into_iter().for_each(|(_, request)| self.request(request));
        self.refresh_hints();
        self.prove_next();
    }

    fn clear_pending(&mut self) {
        self.deadline = None;
        self.documents.keys().filter(|uri| self.is_pending(uri)).for_each(|uri| self.publish(uri));
    }

    fn drop_work(&mut self, uri: &str) {
        self.job.take_if(|job| job.uri == uri);
        self.give_up(ErrorCode::ContentModified, |awaited, _| awaited == uri);
        // A verdict beside a name must not outlive a change to an import.
        if uri != self.focus {
            self.refresh_hints();
        }
    }

    fn give_up(&mut self, code: ErrorCode, which: impl Fn(&str, &Request) -> bool) {
        let dropped: Vec<_> = self.waiting.extract_if(.., |(uri, request)| which(uri, request)).collect();
        dropped
            .into_iter()
            .for_each(|(_, request)| self.refuse(request.id, code, "the answer is no longer wanted"));
    }

    fn publish(&self, uri: &str) {
        let Some(document) = self.documents.get(uri) else { return };
        let diagnostics = problems::diagnostics(document, &self.locations);
        let version = document.version;
        self.notify(
            "textDocument/publishDiagnostics",
            json!({ "uri": uri, "version": version, "diagnostics": diagnostics }),
        );
        if let Proof::Done(_) = document.proof {
            let verdicts = problems::verdicts(document);
            self.notify("$/sheaf/verdicts", json!({ "uri": uri, "version": version, "verdicts": verdicts }));
        }
    }

    fn refresh_hints(&mut self) {
        if self.refreshes_hints {
            self.requests_sent = self.requests_sent.wrapping_add(1);
            self.send(Request::new(self.requests_sent.into(), "workspace/inlayHint/refresh".into(), ()));
        }
    }

    fn refuse(&self, id: RequestId, code: ErrorCode, message: &str) {
        self.send(Response::new_err(id, code as i32, message.into()));
    }

    fn notify(&self, method: &str, params: Value) {
        self.send(Notification::new(method.into(), params));
    }

    /// If the editor has gone, the loop ends as its input does.
    fn send(&self, message: impl Into<Message>) {
        let _ = self.connection.sender.send(message.into());
    }
}
