//! What `run.mjs` provides, and an executor for one future on top of it.

use std::cell::RefCell;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Wake};
use std::time::Duration;

use futures_channel::oneshot;

mod import {
    #[link(wasm_import_module = "host")]
    unsafe extern "C" {
        pub safe fn log(address: *const u8, length: usize);
        pub safe fn set_timeout(id: usize, milliseconds: f64);
        pub safe fn finished();
    }
}

thread_local! {
    static TASK: RefCell<Option<Pin<Box<dyn Future<Output = ()>>>>> = RefCell::default();
    static WOKEN: Arc<Woken> = Arc::new(Woken(AtomicBool::new(true)));
    static TIMERS: RefCell<Vec<Option<oneshot::Sender<()>>>> = RefCell::default();
}

struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

pub fn log(line: &str) {
    import::log(line.as_ptr(), line.len());
}

/// `setTimeout` as an `aborter::Timer`.
pub fn sleep(duration: Duration) -> oneshot::Receiver<()> {
    let (sender, receiver) = oneshot::channel();
    TIMERS.with_borrow_mut(|timers| {
        import::set_timeout(timers.len(), duration.as_secs_f64() * 1000.0);
        timers.push(Some(sender));
    });
    receiver
}

/// Starts `task`, which goes on from Node's event loop.
pub fn start(task: impl Future<Output = ()> + 'static) {
    TASK.set(Some(Box::pin(task)));
    poll_while_woken();
}

// SAFETY: nothing else in the module has this name.
#[unsafe(no_mangle)]
extern "C" fn timer_fired(id: usize) {
    let sender = TIMERS.with_borrow_mut(|timers| timers[id].take());
    // The sleep may have been dropped.
    let _ = sender.expect("a timer fires once").send(());
    poll_while_woken();
}

fn poll_while_woken() {
    let woken = WOKEN.with(Arc::clone);
    let waker = Arc::clone(&woken).into();
    TASK.with_borrow_mut(|task| {
        let task = task.as_mut().expect("the task has started");
        while woken.0.swap(false, Relaxed) {
            if task.as_mut().poll(&mut Context::from_waker(&waker)).is_ready() {
                return import::finished();
            }
        }
    });
}
