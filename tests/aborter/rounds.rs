//! Abort, then go again: what `ReusableAborter` and `AbortGroup` have in common.

macro_rules! has_rounds {
    ($name:ident, $type:ident, $listen:ident) => {
        mod $name {
            use aborter::{AbortController, AbortError, AbortSignal, Initiator, $type};

            use crate::support::Log;
            use crate::support::probe::assert_at;

            #[test]
            fn each_abort_ends_one_round_for_good() {
                static ROUNDS: $type = $type::new();
                let clone = ROUNDS.clone();
                let mut ended = Vec::new();
                for _ in 0..20 {
                    let signal = ROUNDS.signal();
                    assert!(!signal.is_aborted() && !signal.is_closed());
                    assert_eq!(clone.signal(), signal);
                    let error = AbortError::from("why");
                    clone.abort_with(error.clone());
                    ended.push((signal, error));
                }
                assert!(ended.into_iter().all(|(signal, error)| signal.error() == Some(error)));
            }

            #[test]
            fn a_bare_abort_names_the_user_and_their_line() {
                let rounds = $type::default();
                rounds.abort();
                let signal = rounds.signal();
                assert!(!signal.is_aborted());
                let (_, line) = (rounds.abort(), line!());
                assert_eq!(signal.error().unwrap().initiator(), Initiator::User);
                assert_at(&signal.error().unwrap(), line);
            }

            #[test]
            fn the_new_round_has_begun_when_the_old_one_hears() {
                let (rounds, seen) = ($type::new(), Log::new());
                let (inner, log) = (rounds.clone(), seen.clone());
                rounds.signal().on_abort(move |_| log.push(inner.signal())).detach();
                rounds.abort();
                assert_eq!(seen.take(), [rounds.signal()]);
                assert!(!rounds.signal().is_aborted());
            }

            #[test]
            fn a_listener_runs_at_every_abort_after_the_rounds_own_callbacks() {
                let (rounds, log) = ($type::new(), Log::new());
                let listener = rounds.$listen(log.note("listener"));
                for _ in 0..2 {
                    rounds.signal().on_abort(log.note("round")).detach();
                    rounds.abort();
                    rounds.abort();
                    assert_eq!(log.take(), ["round", "listener", "listener"]);
                }
                drop(listener);
                rounds.abort();
                assert!(log.take().is_empty());
            }

            #[test]
            fn a_callback_may_abort_the_next_round() {
                let (rounds, seen) = ($type::new(), Log::new());
                let (inner, log) = (rounds.clone(), seen.clone());
                let again = rounds.signal().on_abort(move |_| {
                    let next = inner.signal();
                    inner.abort_with("again");
                    log.push(next.error().unwrap().message() == Some("again"));
                });
                rounds.abort();
                assert!(!again.unregister() && !rounds.signal().is_aborted());
                assert_eq!(seen.take(), [true]);
            }

            #[test]
            fn dropping_the_last_clone_closes_the_round() {
                let rounds = $type::new();
                let (signal, clone) = (rounds.signal(), rounds.clone());
                let _listener = rounds.$listen(|_| panic!("nothing aborted"));
                drop(rounds);
                assert!(!signal.is_closed());
                drop(clone);
                assert!(signal.is_closed());
            }

            #[test]
            fn the_parent_is_heard_once_and_later_rounds_are_born_aborted() {
                let (parent, log) = (AbortController::new(), Log::new());
                let rounds = $type::child_of(&parent.signal());
                rounds.abort();
                let signal = rounds.signal();
                assert!(!parent.is_aborted() && !signal.is_aborted());

                let _listener = rounds.$listen(log.errors());
                let error = AbortError::from("shutdown");
                parent.abort_with(error.clone());
                assert_eq!(log.take(), std::slice::from_ref(&error));
                assert_eq!(signal.error(), Some(error.clone()));
                for _ in 0..3 {
                    assert_eq!(rounds.signal().error(), Some(error.clone()));
                    rounds.abort();
                }
                assert!(!log.take().contains(&error));
            }

            #[test]
            fn the_parent_is_heard_after_the_rounds_own_callbacks() {
                for has_round in [false, true] {
                    let (parent, log) = (AbortController::new(), Log::new());
                    let rounds = $type::child_of(&parent.signal());
                    let _listener = rounds.$listen(log.note("listener"));
                    let _own = has_round.then(|| rounds.signal().on_abort(log.note("round")));
                    parent.abort();
                    assert_eq!(log.take(), ["round", "listener"][usize::from(!has_round)..]);
                }
            }

            #[test]
            fn a_round_follows_the_parent_after_the_last_clone_is_dropped() {
                let parent = AbortController::new();
                let signal = $type::child_of(&parent.signal()).signal();
                parent.abort();
                assert!(signal.is_aborted());
            }

            #[test]
            fn a_parent_may_have_settled_already() {
                let parent = AbortSignal::aborted_with("shutdown");
                assert_eq!($type::child_of(&parent).signal().error(), parent.error());

                let rounds = $type::child_of(&AbortSignal::never());
                let signal = rounds.signal();
                rounds.abort();
                assert!(signal.is_aborted() && !rounds.signal().is_aborted());
            }

            #[test]
            fn a_round_that_ended_before_the_parent_did_is_not_handed_out_again() {
                let parent = AbortController::new();
                let aborter = $type::child_of(&parent.signal());
                let (inner, next) = (aborter.clone(), Log::new());
                let log = next.clone();
                let _registration = aborter.signal().on_abort(move |_| {
                    parent.abort_with("shutdown");
                    log.push(inner.signal().error().unwrap());
                });
                aborter.abort_with("stop");
                assert_eq!(next.take()[0].message(), Some("shutdown"));
            }
        }
    };
}

has_rounds!(reusable, ReusableAborter, on_abort);
has_rounds!(group, AbortGroup, after_abort);
