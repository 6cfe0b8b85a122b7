//! One suite of behaviours, on every executor, with the system clock and with its own timer.

#![cfg(not(aborter_lean))]

#[path = "../support/mod.rs"]
mod support;

mod paused_time;
mod suite;

use std::rc::Rc;

use aborter::SystemClock;
use futures::executor::LocalPool;
use futures::task::LocalSpawnExt;
use futures_lite::future::{block_on, zip};
use suite::Task;
use tokio::runtime::Builder;

/// A module of tests. `$run` runs a scenario's two tasks, whose work holds a `$held` throughout.
macro_rules! suite {
    ($name:ident, $run:expr, $held:ty, $timer:expr) => {
        suite!($name, $run, $held, $timer; supersede debounce timeout grace dropped parent_abort);
    };
    ($name:ident, $run:expr, $held:ty, $timer:expr; $($scenario:ident)*) => {
        mod $name {
            use super::*;
            $(
                #[test]
                fn $scenario() {
                    $run(suite::$scenario::<$held, _>($timer));
                }
            )*

            #[test]
            fn no_timer_given() {
                $run(suite::no_timer_given::<$held>());
            }
        }
    };
}

suite!(tokio_multi_thread, on_tokio_threads, (), SystemClock);
suite!(tokio_multi_thread_own_timer, on_tokio_threads, (), tokio::time::sleep);
suite!(tokio_current_thread, on_one_tokio_thread, (), SystemClock);
suite!(tokio_current_thread_own_timer, on_one_tokio_thread, (), tokio::time::sleep);
suite!(smol_global, on_smol, (), SystemClock);
suite!(smol_own_timer, on_smol, (), async_io::Timer::after);
suite!(local_pool, on_local_pool, Rc<()>, SystemClock);
suite!(bare_block_on, on_no_executor, Rc<()>, SystemClock);

trait Spawnable: Task + Send + 'static {}

impl<T: Task + Send + 'static> Spawnable for T {}

fn on_tokio(builder: &mut Builder, (a, b): (impl Spawnable, impl Spawnable)) {
    let runtime = builder.enable_time().build().unwrap();
    runtime.block_on(futures::future::try_join(runtime.spawn(a), runtime.spawn(b))).unwrap();
}

fn on_tokio_threads(tasks: (impl Spawnable, impl Spawnable)) {
    on_tokio(Builder::new_multi_thread().worker_threads(2), tasks);
}

fn on_one_tokio_thread(tasks: (impl Spawnable, impl Spawnable)) {
    on_tokio(&mut Builder::new_current_thread(), tasks);
}

fn on_smol((a, b): (impl Spawnable, impl Spawnable)) {
    smol::block_on(zip(smol::spawn(a), smol::spawn(b)));
}

fn on_local_pool((a, b): (impl Task + 'static, impl Task + 'static)) {
    let mut pool = LocalPool::new();
    pool.spawner().spawn_local(a).unwrap();
    pool.spawner().spawn_local(b).unwrap();
    pool.run();
}

fn on_no_executor((a, b): (impl Task, impl Task)) {
    block_on(zip(a, b));
}

#[tokio::test]
async fn work_that_uses_up_tokios_budget_still_times_out() {
    let busy = aborter::run(|_| async {
        loop {
            tokio::task::consume_budget().await;
        }
    });
    assert!(busy.timeout(support::ms(5)).timer(tokio::time::sleep).await.is_err());
}
