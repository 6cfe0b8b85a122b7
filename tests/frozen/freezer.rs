//! Stops a thread at whatever instruction it has reached, with a Unix signal whose handler waits.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::os::unix::thread::JoinHandleExt;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::JoinHandle;

/// The handler's end and the other. Their reads and writes are bare system calls, which a
/// handler may make.
static LINE: LazyLock<(UnixStream, UnixStream)> = LazyLock::new(|| UnixStream::pair().unwrap());

thread_local! {
    static ALLOCATING: AtomicBool = const { AtomicBool::new(false) };
}

/// Marks the time that a thread spends in the system allocator, whose locks are not the crate's.
struct Marking;

#[global_allocator]
static HEAP: Marking = Marking;

fn marked<R>(call: impl FnOnce() -> R) -> R {
    ALLOCATING.with(|allocating| {
        allocating.store(true, SeqCst);
        let result = call();
        allocating.store(false, SeqCst);
        result
    })
}

// SAFETY: every call is passed on to `System` as it is.
unsafe impl GlobalAlloc for Marking {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of `alloc`.
        marked(|| unsafe { System.alloc(layout) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the contract of `dealloc`.
        marked(|| unsafe { System.dealloc(pointer, layout) });
    }
}

fn send(mut end: &UnixStream, flag: bool) {
    end.write_all(&[flag.into()]).unwrap();
}

fn receive(mut end: &UnixStream) -> bool {
    let mut flag = [0];
    end.read_exact(&mut flag).unwrap();
    flag == [1]
}

extern "C" fn handler(_: libc::c_int) {
    let freezes = !ALLOCATING.with(|allocating| allocating.load(SeqCst));
    send(&LINE.0, freezes);
    if freezes {
        receive(&LINE.0);
    }
}

pub fn install() {
    LazyLock::force(&LINE);
    // SAFETY: all zeros are a valid `sigaction`, and the handler is async-signal-safe.
    let status = unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = handler as *const () as libc::sighandler_t;
        libc::sigaction(libc::SIGUSR1, &action, std::ptr::null_mut())
    };
    assert_eq!(status, 0);
}

/// Calls `work` while `thread` stands still. Gives `None` if that was in the allocator.
pub fn while_frozen<R>(thread: &JoinHandle<()>, work: impl FnOnce() -> R) -> Option<R> {
    // SAFETY: the borrowed handle shows that the thread has been neither joined nor detached.
    assert_eq!(unsafe { libc::pthread_kill(thread.as_pthread_t() as _, libc::SIGUSR1) }, 0);
    receive(&LINE.1).then(|| {
        let result = work();
        send(&LINE.1, false);
        result
    })
}
