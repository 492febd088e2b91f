//! The main loop: keeps the open documents checked and proved, and tells the editor what changed.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, after, at, never, select_biased, tick};
use gen_lsp_types::{InitializeResult, ServerInfo};
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use serde_json::{Value, json};
use sheaf_dsl::ir::ItemId;
use sheaf_load::Loader;

use super::document::{Changed, Document, Proof};
use super::locations::Locations;
use super::markup::Markup;
use super::params::Params;
use super::problems;
use super::prover::{self, Job};
use super::requests::{self, Answer, Question};
use super::transport::send;
use crate::contract::Contract;

/// How long old diagnostics stay up while a proof runs. Most proofs end sooner, and nothing flickers.
const PATIENCE: Duration = Duration::from_millis(1000);
/// A burst of edits is checked once, this long after the last of them.
const PAUSE: Duration = Duration::from_millis(5);
/// How often imports are compared with the disk. Not every editor watches files, and none all of them.
const DISK_INTERVAL: Duration = Duration::from_millis(400);

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    BeforeInitialize,
    Serving,
    ShutDown,
}

#[derive(Default)]
pub struct Server {
    phase: Phase,
    markup: Markup,
    refreshes_hints: bool,
    /// By URI.
    documents: HashMap<String, Document>,
    locations: Locations,
    /// The document that was edited last, which is proved first.
    focus: String,
    /// Whether a text has changed since the documents were checked.
    stale: bool,
    /// The documents whose new version is owed diagnostics, even if they are the same as before.
    edited: BTreeSet<String>,
    job: Option<Job<Proof>>,
    inference: Option<(ItemId, Job<Contract>)>,
    /// Requests that wait for the verdicts of a document, or for a contract.
    waiting: Vec<(String, Request)>,
    /// When to clear the diagnostics of the documents that still wait for verdicts.
    deadline: Option<Instant>,
    requests_sent: i32,
}

impl Server {
    /// Succeeds if the editor asked for `shutdown` before the end, as the protocol wants.
    pub fn serve(mut self, messages: &Receiver<Message>) -> ExitCode {
        let disk_is_due = tick(DISK_INTERVAL);
        loop {
            let pause = if self.stale { after(PAUSE) } else { never() };
            let result = self.job.as_ref().filter(|_| !self.stale).map_or(never(), |job| job.result.clone());
            let inferred = self
                .inference
                .as_ref()
                .filter(|_| !self.stale)
                .map_or(never(), |(_, job)| job.result.clone());
            let deadline = self.deadline.filter(|_| !self.stale).map_or(never(), at);
            select_biased! {
                recv(messages) -> message => match message {
                    Ok(Message::Request(request)) => self.request(request),
                    Ok(Message::Notification(notification)) if notification.method == "exit" => break,
                    Ok(Message::Notification(notification)) => self.notification(notification),
                    Ok(Message::Response(_)) => {}
                    Err(_) => break,
                },
                recv(pause) -> _ => self.check(),
                recv(result) -> proof => self.finish(proof.unwrap_or(Proof::Crashed)),
                recv(inferred) -> contract => self.finish_inference(contract.unwrap_or_default()),
                recv(deadline) -> _ => self.clear_pending(),
                recv(disk_is_due) -> _ => self.look_at_disk(),
            }
        }
        if self.phase == Phase::ShutDown { ExitCode::SUCCESS } else { ExitCode::FAILURE }
    }

    fn notification(&mut self, Notification { method, params }: Notification) {
        if self.phase != Phase::Serving {
            return;
        }
        if method == "$/cancelRequest" {
            let id = serde_json::from_value::<RequestId>(params["id"].clone()).ok();
            return self.give_up(ErrorCode::RequestCanceled, |_, request| Some(&request.id) == id.as_ref());
        }
        self.stale |= method == "workspace/didChangeWatchedFiles";
        let Ok(Params { text_document, content_changes, .. }) = Params::parse(params) else { return };
        let uri = text_document.uri;
        match &*method {
            "textDocument/didOpen" => {
                let path = self.locations.path(&uri);
                self.documents
                    .insert(uri.clone(), Document::new(path, text_document.text.unwrap_or_default()));
            }
            "textDocument/didChange" | "textDocument/didSave" => {}
            "textDocument/didClose" => {
                self.documents.remove(&uri);
                self.drop_work(&uri);
                notify("textDocument/publishDiagnostics", json!({ "uri": uri, "diagnostics": [] }));
            }
            _ => return,
        }
        if let Some(document) = self.documents.get_mut(&uri) {
            content_changes.into_iter().for_each(|change| document.edit(change));
            document.version = text_document.version.or(document.version);
            self.edited.insert(uri.clone());
            self.focus = uri;
        }
        self.stale = true;
    }

    fn request(&mut self, request: Request) {
        match (self.phase, &*request.method) {
            (Phase::BeforeInitialize, "initialize") => self.initialize(request),
            (Phase::BeforeInitialize, _) => {
                refuse(request.id, ErrorCode::ServerNotInitialized, "`initialize` must come first")
            }
            (Phase::Serving, "initialize") => {
                refuse(request.id, ErrorCode::InvalidRequest, "`initialize` has come before")
            }
            (Phase::Serving, "shutdown") => {
                self.give_up(ErrorCode::RequestCanceled, |_, _| true);
                (self.phase, self.job, self.documents) = (Phase::ShutDown, None, HashMap::new());
                self.inference = None;
                send(Response::new_ok(request.id, ()));
            }
            (Phase::Serving, _) => self.answer(request),
            (Phase::ShutDown, _) => refuse(request.id, ErrorCode::InvalidRequest, "the server has shut down"),
        }
    }

    fn initialize(&mut self, request: Request) {
        let editor = &request.params["capabilities"];
        self.phase = Phase::Serving;
        self.markup = Markup::preferred(&editor["textDocument"]["hover"]["contentFormat"]);
        self.refreshes_hints = editor["workspace"]["inlayHint"]["refreshSupport"] == true;
        let info = ServerInfo { name: "sheaf".into(), version: Some(env!("CARGO_PKG_VERSION").into()) };
        let result = InitializeResult { capabilities: requests::capabilities(), server_info: Some(info) };
        send(Response::new_ok(request.id, result));
    }

    fn answer(&mut self, request: Request) {
        let Some(handler) = requests::handler(&request.method) else {
            return refuse(request.id, ErrorCode::MethodNotFound, &format!("no method {}", request.method));
        };
        let params = match Params::parse(request.params.clone()) {
            Ok(params) => params,
            Err(error) => return refuse(request.id, ErrorCode::InvalidParams, &error.to_string()),
        };
        self.look_at_disk();
        self.check();
        let Some(document) = self.documents.get(&params.text_document.uri) else {
            return send(Response::new_ok(request.id, ()));
        };
        match handler(&Question {
            document,
            params: &params,
            locations: &self.locations,
            markup: self.markup,
        }) {
            Answer::Now(result) => send(Response::new_ok(request.id, result)),
            Answer::AfterProof => self.waiting.push((params.text_document.uri, request)),
            Answer::AfterInference(item) => {
                let uri = params.text_document.uri;
                self.inference.get_or_insert_with(|| (item, prover::infer(&uri, document, item)));
                self.waiting.push((uri, request));
            }
        }
    }

    fn look_at_disk(&mut self) {
        let is_open = |path: &Path| self.documents.values().any(|document| document.path == path);
        self.stale =
            self.stale || self.documents.values().any(|document| document.may_be_out_of_date(is_open));
    }

    /// Checks every document, since one may import another.
    fn check(&mut self) {
        if !std::mem::take(&mut self.stale) {
            return;
        }
        let mut loader = Loader::default();
        self.documents.values().for_each(|document| _ = loader.overlay(&document.path, &document.text));
        let documents = self.documents.iter_mut();
        let mut changes: Vec<_> =
            documents.map(|(uri, document)| (uri.clone(), document.check(&mut loader))).collect();
        changes.retain(|(_, changed)| *changed != Changed::Nothing);

        let mut owed = std::mem::take(&mut self.edited);
        for (uri, changed) in changes {
            self.drop_work(&uri);
            if self.is_pending(&uri) {
                self.deadline.get_or_insert(Instant::now() + PATIENCE);
            }
            if changed == Changed::AnImport {
                self.withdraw_verdicts(&uri);
            }
            owed.insert(uri);
        }
        owed.iter().filter(|uri| !self.is_pending(uri)).for_each(|uri| self.publish(uri));
        self.prove_next();
    }

    /// The version has not changed, so the editor cannot know that its verdicts are out of date.
    fn withdraw_verdicts(&mut self, uri: &str) {
        self.refresh_hints();
        if !self.is_pending(uri) {
            self.publish_verdicts(uri);
        }
    }

    fn is_pending(&self, uri: &str) -> bool {
        self.documents.get(uri).is_some_and(|document| matches!(document.proof, Proof::Pending))
    }

    fn prove_next(&mut self) {
        let running = self.job.as_ref().map(|job| &job.uri);
        let by_urgency = [&self.focus].into_iter().chain(running).chain(self.documents.keys());
        let next = by_urgency.into_iter().find(|uri| self.is_pending(uri));
        if next != running {
            self.job = next.map(|uri| prover::prove(uri, &self.documents[uri]));
        }
        self.deadline = self.deadline.filter(|_| self.job.is_some());
    }

    fn finish(&mut self, proof: Proof) {
        let Some(uri) = self.job.take().map(|job| job.uri.clone()) else { return };
        if let Some(document) = self.documents.get_mut(&uri) {
            document.proof = proof;
        }
        self.publish(&uri);
        self.answer_waiting();
        self.refresh_hints();
        self.prove_next();
    }

    fn finish_inference(&mut self, contract: Contract) {
        let Some((item, job)) = self.inference.take() else { return };
        if let Some(document) = self.documents.get_mut(&job.uri).filter(|_| !job.cancel.is_cancelled()) {
            document.contracts.insert(item, contract);
        }
        self.answer_waiting();
    }

    /// Those that cannot be answered yet wait again.
    fn answer_waiting(&mut self) {
        std::mem::take(&mut self.waiting).into_iter().for_each(|(_, request)| self.request(request));
    }

    fn clear_pending(&mut self) {
        self.deadline = None;
        self.documents.keys().filter(|uri| self.is_pending(uri)).for_each(|uri| self.publish(uri));
    }

    fn drop_work(&mut self, uri: &str) {
        self.job.take_if(|job| job.uri == uri);
        // One that is cancelled still ends, and so wakes the requests about other documents.
        self.inference.iter().filter(|(_, job)| job.uri == uri).for_each(|(_, job)| job.cancel.cancel());
        self.give_up(ErrorCode::ContentModified, |awaited, _| awaited == uri);
    }

    fn give_up(&mut self, code: ErrorCode, which: impl Fn(&str, &Request) -> bool) {
        let dropped: Vec<_> = self.waiting.extract_if(.., |(uri, request)| which(uri, request)).collect();
        for (_, request) in dropped {
            refuse(request.id, code, "the answer is no longer wanted");
        }
    }

    fn publish(&self, uri: &str) {
        let Some(document) = self.documents.get(uri) else { return };
        let diagnostics = problems::diagnostics(document, &self.locations);
        let params = json!({ "uri": uri, "version": document.version, "diagnostics": diagnostics });
        notify("textDocument/publishDiagnostics", params);
        if let Proof::Done(_) = document.proof {
            self.publish_verdicts(uri);
        }
    }

    fn publish_verdicts(&self, uri: &str) {
        let document = &self.documents[uri];
        let verdicts = problems::verdicts(document);
        notify("$/sheaf/verdicts", json!({ "uri": uri, "version": document.version, "verdicts": verdicts }));
    }

    fn refresh_hints(&mut self) {
        if self.refreshes_hints {
            self.requests_sent = self.requests_sent.wrapping_add(1);
            send(Request::new(self.requests_sent.into(), "workspace/inlayHint/refresh".into(), ()));
        }
    }
}

fn refuse(id: RequestId, code: ErrorCode, message: &str) {
    send(Response::new_err(id, code as i32, message.into()));
}

fn notify(method: &str, params: Value) {
    send(Notification::new(method.into(), params));
}
