//! Listeners, on either side, that abort, register and drop from inside an abort.

use std::sync::{Arc, Mutex, mpsc};

use aborter::{AbortController, AbortSignal};
use wasm_bindgen::prelude::*;

use crate::host::{self, HOUR, SHORT};

#[wasm_bindgen]
pub async fn test_a_callback_uses_the_bridges_during_a_javascript_abort() {
    let (outer, inner) = (host::controller(), host::controller());
    let [first, sibling] = [(); 2].map(|()| AbortSignal::from_web(&outer.signal()));
    let nested = AbortSignal::from_web(&inner.signal());
    let (own, again, (sender, seen)) = (first.clone(), outer.clone(), mpsc::channel());
    let callback = move |_: &_| {
        again.abort();
        inner.abort();
        let late = (AbortSignal::from_web(&again.signal()).is_aborted(), own.to_web().aborted());
        drop((own, sibling));
        sender.send(late).unwrap();
    };
    first.on_abort(callback).detach();
    drop(first);

    outer.abort();
    assert_eq!(seen.try_recv(), Ok((true, true)));
    assert!(nested.is_aborted());
    assert_eq!(host::listener_count(&outer.signal()), 0);
}

#[wasm_bindgen]
pub async fn test_a_javascript_listener_uses_the_bridges_during_our_abort() {
    let (outer, inner) = (AbortController::new(), AbortController::new());
    let (guard, nested) = (outer.signal().to_web(), inner.signal().to_web());
    let (web, again, (sender, seen)) = (guard.clone(), outer.clone(), mpsc::channel());
    host::listen(&web, move || {
        assert!(!again.abort() && inner.abort());
        let late = (AbortSignal::from_web(&guard).is_aborted(), again.signal().to_web().aborted());
        drop(guard);
        sender.send(late).unwrap();
    });

    outer.abort();
    assert_eq!(seen.try_recv(), Ok((true, true)));
    assert!(nested.aborted());
}

#[wasm_bindgen]
pub async fn test_a_guard_that_is_dropped_during_the_abort_still_passes_it_on() {
    let (controller, place) = (AbortController::new(), Arc::new(Mutex::new(None)));
    let owner = Arc::clone(&place);
    let _earlier = controller.signal().on_abort(move |_| drop(owner.lock().unwrap().take()));
    let web = place.lock().unwrap().insert(controller.signal().to_web()).clone();
    controller.abort();
    assert!(place.lock().unwrap().is_none() && web.aborted());
}

#[wasm_bindgen]
pub async fn test_a_reason_drops_the_signal_that_is_reading_it() {
    let (controller, reason) = (host::controller(), js_sys::Object::new());
    let signal = AbortSignal::from_web(&controller.signal());
    let (sender, seen) = mpsc::channel();
    let to_string = Closure::once_into_js(move || sender.send(signal.is_aborted()).unwrap());
    js_sys::Reflect::set(&reason, &"toString".into(), &to_string).unwrap();
    controller.abort_with_reason(&reason);
    assert_eq!(seen.try_recv(), Ok(false));
    assert_eq!(host::listener_count(&controller.signal()), 0);
}

#[wasm_bindgen]
pub async fn test_a_ring_of_bridges_ends() {
    let (ours, theirs) = (AbortController::new(), host::controller());
    let (ours_again, theirs_again) = (ours.clone(), theirs.clone());
    let out = ours.signal().to_web();
    host::listen(&out, move || theirs_again.abort());
    let back = AbortSignal::from_web(&theirs.signal());
    let _closes_the_ring = back.on_abort(move |_| _ = ours_again.abort());
    theirs.abort_with_reason(&"first".into());
    assert!(ours.is_aborted() && out.aborted());
    assert_eq!(back.error().unwrap().message(), Some("first"));
}

#[wasm_bindgen]
pub async fn test_a_timeouts_callback_sets_and_drops_timeouts() {
    let (first, doomed) = (AbortSignal::timeout(SHORT), AbortSignal::timeout(HOUR));
    let second = AbortController::new();
    let to_abort = second.clone();
    let _callback = first.on_abort(move |_| {
        drop(doomed);
        to_abort.abort_after(SHORT).detach();
    });
    assert!(second.signal().aborted().await.is_timeout());
}
