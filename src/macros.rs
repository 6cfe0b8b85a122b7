//! Conditions and impls that several modules share.

/// Items that need threads or std's own time. `wasm32-unknown-unknown` has a std with neither.
macro_rules! with_threads {
    ($($item:item)*) => {$(
        #[cfg(all(feature = "std", not(all(target_family = "wasm", target_os = "unknown"))))]
        $item
    )*};
}

/// Items that stand in where those of `with_threads!` are missing.
macro_rules! without_threads {
    ($($item:item)*) => {$(
        #[cfg(not(all(feature = "std", not(all(target_family = "wasm", target_os = "unknown")))))]
        $item
    )*};
}

/// Items that call JavaScript. The `web` feature does nothing on other targets.
macro_rules! with_web {
    ($($item:item)*) => {$(
        #[cfg(all(feature = "web", target_family = "wasm", target_os = "unknown"))]
        $item
    )*};
}

/// Items that need a clock's queue, and so a lock: std's mutex, or a critical section.
macro_rules! with_any_clock {
    ($($item:item)*) => {$(
        #[cfg(any(
            feature = "std",
            feature = "critical-section",
            all(feature = "web", target_family = "wasm", target_os = "unknown")
        ))]
        $item
    )*};
}

/// Items that stand in where those of `with_any_clock!` are missing.
macro_rules! without_any_clock {
    ($($item:item)*) => {$(
        #[cfg(not(any(
            feature = "std",
            feature = "critical-section",
            all(feature = "web", target_family = "wasm", target_os = "unknown")
        )))]
        $item
    )*};
}

/// Items that need real time, whether a thread keeps it or JavaScript's timers do.
macro_rules! with_system_clock {
    ($($item:item)*) => {$(
        #[cfg(any(
            all(feature = "std", not(all(target_family = "wasm", target_os = "unknown"))),
            all(feature = "web", target_family = "wasm", target_os = "unknown")
        ))]
        $item
    )*};
}

/// Items that stand in where those of `with_system_clock!` are missing.
macro_rules! without_system_clock {
    ($($item:item)*) => {
        without_threads! {$(
            #[cfg(not(all(feature = "web", target_family = "wasm", target_os = "unknown")))]
            $item
        )*}
    };
}

/// Items that need a default clock: the system's, or else Embassy's.
macro_rules! with_default_clock {
    ($($item:item)*) => {$(
        #[cfg(any(
            all(feature = "std", not(all(target_family = "wasm", target_os = "unknown"))),
            all(feature = "web", target_family = "wasm", target_os = "unknown"),
            feature = "embassy-time"
        ))]
        $item
    )*};
}

/// Items that stand in where those of `with_default_clock!` are missing.
macro_rules! without_default_clock {
    ($($item:item)*) => {
        without_system_clock! {$( #[cfg(not(feature = "embassy-time"))] $item )*}
    };
}

/// Marks types whose shared state is whole at every point where user code can panic.
macro_rules! unwind_safe {
    ($($name:ty),*) => {$(
        impl core::panic::UnwindSafe for $name {}
        impl core::panic::RefUnwindSafe for $name {}
    )*};
}

/// A `Debug` that prints the name alone, for types that hold closures or futures.
macro_rules! opaque_debug {
    ($($name:ident $(<$($parameter:ident),*>)?),*) => {$(
        impl$(<$($parameter),*>)? core::fmt::Debug for $name$(<$($parameter),*>)? {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}
