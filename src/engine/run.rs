//! One run on the engine and the network that a request names.

use sheaf_dsl::ir::ItemKind;
use sheaf_machine::{Engine, Fallible, Outcome, Request, Session, Topology};

use crate::{FastCube, FastNetwork};

pub fn run(request: &Request) -> Fallible<Outcome> {
    let session = Session::new(request)?;
    let is_procedure = matches!(request.program[request.item].kind, ItemKind::Procedure);
    if request.engine == Engine::Plain || !is_procedure {
        return session.run();
    }
    if request.topology == Topology::Cube {
        return on_cube(&session, request.check);
    }
    if request.check {
        on_cube(&session, true)?;
    }
    on_network(&session)
}

fn on_cube(session: &Session, check: bool) -> Fallible<Outcome> {
    let mut cube = FastCube::new(&session.evaluator, &session.start)?;
    session.drive(&mut cube, check, None)
}

fn on_network(session: &Session) -> Fallible<Outcome> {
    let mut network = FastNetwork::new(&session.evaluator, &session.start)?;
    let outcome = session.drive(&mut network, false, None);
    if !network.gave_up() {
        return outcome;
    }
    drop(network);
    // A network fails just as the cube does, and the cube finds the failure sooner.
    on_cube(session, false)?;
    session.on_network()
}
