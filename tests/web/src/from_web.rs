//! Following a JavaScript signal.

use aborter::{AbortSignal, Initiator};
use wasm_bindgen::prelude::*;

use crate::host::{self, HOUR};

#[wasm_bindgen]
pub async fn test_from_web_follows_an_abort() {
    let controller = host::controller();
    let (signal, line) = (AbortSignal::from_web(&controller.signal()), line!());
    assert!(!signal.is_aborted() && !signal.is_closed());
    controller.abort();

    let error = signal.error().unwrap();
    assert_eq!(error.initiator(), Initiator::User);
    assert_eq!(error.message(), Some(&*host::reason_of(&controller.signal())[1]));
    assert_eq!((error.location().file(), error.location().line()), (file!(), line));
    assert_eq!(host::listener_count(&controller.signal()), 0);
}

#[wasm_bindgen]
pub async fn test_from_web_of_an_aborted_signal_is_aborted() {
    let web = web_sys::AbortSignal::abort_with_reason(&"too late".into());
    assert_eq!(AbortSignal::from_web(&web).error().unwrap().message(), Some("too late"));
    assert_eq!(host::listener_count(&web), 0);
}

#[wasm_bindgen]
pub async fn test_from_web_takes_the_hosts_timeout_as_a_timeout() {
    let signal = AbortSignal::from_web(&web_sys::AbortSignal::timeout_with_u32(5));
    assert!(signal.sleep(HOUR).await.unwrap_err().is_timeout());
}

#[wasm_bindgen]
pub async fn test_from_web_makes_an_error_of_any_reason() {
    let others = [
        ("'text'", Some("text")),
        ("'TimeoutError'", Some("TimeoutError")),
        ("''", None),
        ("'a\\ud800'", Some("a\u{fffd}")),
        ("null", Some("null")),
        ("false", Some("false")),
        ("NaN", Some("NaN")),
        ("10n ** 20n", Some("100000000000000000000")),
        ("Symbol('why')", Some("Symbol(why)")),
        ("[1, 2]", Some("1,2")),
        ("() => 1", Some("() => 1")),
        ("new RangeError('far')", Some("far")),
        ("new RangeError()", Some("RangeError")),
        ("new DOMException('gone', 'AbortError')", Some("gone")),
        ("{ name: 7, message: 7 }", Some("[object Object]")),
        ("{ get name() { throw 1 }, get message() { throw 2 }, toString: () => 'ok' }", Some("ok")),
        ("{ toString() { throw 1 } }", None),
        ("Object.create(null)", None),
        ("new Proxy({}, { get() { throw 1 } })", None),
        ("(({ proxy, revoke }) => (revoke(), proxy))(Proxy.revocable({}, {}))", None),
    ];
    let timeouts = [
        ("new DOMException('slow', 'TimeoutError')", Some("slow")),
        ("{ name: 'TimeoutError', toString: null, valueOf: null }", None),
    ];
    for (cases, initiator) in [(&others[..], Initiator::User), (&timeouts, Initiator::Timeout)] {
        for &(source, message) in cases {
            let controller = host::controller();
            let before = AbortSignal::from_web(&controller.signal());
            controller.abort_with_reason(&host::evaluate(source));
            for signal in [before, AbortSignal::from_web(&controller.signal())] {
                let error = signal.error().expect(source);
                assert_eq!((error.initiator(), error.message()), (initiator, message), "{source}");
            }
        }
    }
}

#[wasm_bindgen]
pub async fn test_from_web_ignores_an_event_without_an_abort() {
    let controller = host::controller();
    let signal = AbortSignal::from_web(&controller.signal());
    controller.signal().dispatch_event(&web_sys::Event::new("abort").unwrap()).unwrap();
    assert!(!signal.is_aborted());
    controller.abort();
    assert!(signal.is_aborted());
}

#[wasm_bindgen]
pub async fn test_from_web_listens_for_as_long_as_anyone_observes() {
    let web = host::controller().signal();
    type Observe = fn(&AbortSignal) -> Box<dyn Send>;
    let observers: [Observe; 5] = [
        |signal| Box::new(signal.clone()),
        |signal| Box::new(signal.child().signal()),
        |signal| Box::new(signal.with_grace(HOUR)),
        |signal| Box::new(signal.on_abort(|_| ())),
        |signal| Box::new(signal.to_web()),
    ];
    for observe in observers {
        let observer = observe(&AbortSignal::from_web(&web));
        assert_eq!(host::listener_count(&web), 1);
        drop(observer);
        assert_eq!(host::listener_count(&web), 0);
    }

    let controller = host::controller();
    let child = AbortSignal::from_web(&controller.signal()).child();
    controller.abort();
    assert!(child.is_aborted());
}
