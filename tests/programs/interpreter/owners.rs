//! Steps on aborters, reusable aborters and groups.

use aborter::{AbortError, AbortGroup, Aborter, ReusableAborter};
use futures_lite::StreamExt;

use super::Step;
use super::handles::{Handle, Picked, pick, pick_by, pick_signal};
use super::probe::Probe;
use super::tasks::perhaps_poll;
use super::world::{below, call, choose_error, flip, make, transact};
use crate::model::{Cause, Event, Goal, Held, Kind, Outcome, Topic};

pub const STEPS: &[(&str, u8, Step)] = &[
    ("aborter", 2, || owner(Kind::Aborter)),
    ("reusable", 1, || owner(Kind::Reusable)),
    ("group", 3, || owner(Kind::Group)),
    ("round", 4, round),
    ("abort an owner", 6, abort),
    ("listen", 7, listen),
    ("clear_listeners", 1, clear_listeners),
    ("guard an aborter", 1, guard),
    ("states", 1, states),
    ("join", 6, join),
    ("track or idle", 3, track_or_idle),
    ("busy", 2, busy),
    ("shut_down", 1, shut_down),
];

fn pick_owner() -> Option<Picked> {
    pick_by(|_, held, _| matches!(held, Held::Owner(_) | Held::AborterGuard(_)))
}

fn owner(kind: Kind) -> Option<()> {
    let (id, parent) = flip().then(pick_signal).flatten().unzip();
    let parent = parent.as_ref();
    make(
        |model| Held::Owner(model.owner(kind, id)),
        |_| match kind {
            Kind::Aborter => Handle::Aborter(parent.map_or_else(Aborter::new, Aborter::child_of)),
            Kind::Reusable => Handle::Reusable(
                parent.map_or_else(ReusableAborter::new, ReusableAborter::child_of),
            ),
            Kind::Group => Handle::Group(parent.map_or_else(AbortGroup::new, AbortGroup::child_of)),
        },
    )
    .map(drop)
}

fn round() -> Option<()> {
    let picked = pick(|handle| matches!(handle, Handle::Reusable(_) | Handle::Group(_)))?;
    make(
        |model| Held::Signal(model.round(picked.id)),
        |_| match &*picked.handle {
            Handle::Reusable(reusable) => Handle::Signal(reusable.signal()),
            Handle::Group(group) => Handle::Signal(group.signal()),
            _ => unreachable!("no other handle was picked"),
        },
    )
    .map(drop)
}

fn abort() -> Option<()> {
    let (picked, (error, cause)) = (pick_owner()?, choose_error());
    if let Some(aborter) = picked.handle.aborter() {
        return call(
            |model| model.abort_owner(picked.id, cause),
            || error.map_or_else(|| aborter.abort(), |error| aborter.abort_with(error)),
        );
    }
    call(
        |model| _ = model.abort_owner(picked.id, cause),
        || match (&*picked.handle, error) {
            (Handle::Reusable(reusable), None) => reusable.abort(),
            (Handle::Reusable(reusable), Some(error)) => reusable.abort_with(error),
            (Handle::Group(group), None) => group.abort(),
            (Handle::Group(group), Some(error)) => group.abort_with(error),
            _ => unreachable!("no other handle was picked"),
        },
    )
}

fn listen() -> Option<()> {
    let picked = pick_owner()?;
    let topic = match (&*picked.handle, flip()) {
        (Handle::Reusable(_), _) | (_, false) => Topic::Abort,
        (Handle::Group(_), true) => Topic::BeforeAbort,
        (_, true) => Topic::State,
    };
    make(
        |model| Held::Listener(model.listen(picked.id, topic)),
        |listener| {
            let probe = Probe::new(Held::Listener(listener));
            let hear =
                |probe: Probe| move |error: &AbortError| probe.hear(Event::Abort(Cause::of(error)));
            Handle::Registration(match (&*picked.handle, picked.handle.aborter(), topic) {
                (_, Some(aborter), Topic::State) => {
                    aborter.on_state_change(move |state| probe.hear(Event::State(state)))
                }
                (_, Some(aborter), _) => aborter.on_abort(hear(probe)),
                (Handle::Reusable(reusable), ..) => reusable.on_abort(hear(probe)),
                (Handle::Group(group), _, Topic::BeforeAbort) => group.before_abort(hear(probe)),
                (Handle::Group(group), ..) => group.after_abort(hear(probe)),
                _ => unreachable!("no other handle was picked"),
            })
        },
    )
    .map(drop)
}

fn clear_listeners() -> Option<()> {
    let picked = pick(|handle| handle.aborter().is_some())?;
    let aborter = picked.handle.aborter()?;
    call(|model| model.clear_listeners(picked.id), || aborter.clear_listeners())
}

fn guard() -> Option<()> {
    let picked = pick(|handle| handle.aborter().is_some())?;
    let aborter = picked.handle.aborter()?.clone();
    make(|_| Held::AborterGuard(picked.id), |_| Handle::AborterGuard(aborter.abort_on_drop()))
        .map(drop)
}

fn states() -> Option<()> {
    let picked = pick(|handle| handle.aborter().is_some())?;
    let aborter = picked.handle.aborter()?;
    perhaps_poll(make(
        |model| Held::Task(model.spawn(Goal::NextState(picked.id))),
        |_| Handle::stream(aborter.states().map(Outcome::State)),
    )?)
}

fn join() -> Option<()> {
    let picked = pick(|handle| handle.group().is_some())?;
    let (group, controllers) = (picked.handle.group()?, below(3) == 0);
    let member = pick_by(|model, held, _| {
        model.may_join(picked.id, held) && controllers == matches!(held, Held::Controller(_))
    })?;
    transact(
        |model| model.join(picked.id, member.held),
        |_| match &*member.handle {
            Handle::Controller(controller) => Ok(group.add(controller.clone())),
            Handle::Aborter(aborter) => Ok(group.add(aborter.clone())),
            Handle::Reusable(reusable) => Ok(group.add(reusable.clone())),
            Handle::Group(child) => group.add_child(child),
            _ => unreachable!("no other handle was picked"),
        },
        |world, membership, result| {
            let agree = result.as_ref().is_none_or(|result| result.is_ok() == membership.is_some());
            world.model.expect(agree, format_args!("it gave {result:?}, not {membership:?}"));
            match (membership, result) {
                (Some(membership), Some(Ok(registration))) => {
                    let slot = world.model.hold(Held::Membership(membership));
                    world.store(slot, Handle::Registration(registration));
                }
                (Some(membership), _) => world.model.leave(membership),
                (None, unforeseen) => return unforeseen,
            }
            None
        },
    )
    .map(drop)
}

fn busy() -> Option<()> {
    let picked = pick(|handle| matches!(handle, Handle::Group(_) | Handle::Busy(_)))?;
    make(
        |_| Held::Busy(picked.id),
        |_| match &*picked.handle {
            Handle::Group(group) => Handle::Busy(group.busy()),
            Handle::Busy(busy) => Handle::Busy(busy.clone()),
            _ => unreachable!("no other handle was picked"),
        },
    )
    .map(drop)
}

fn shut_down() -> Option<()> {
    let (picked, (error, cause)) = (pick(|handle| handle.group().is_some())?, choose_error());
    let group = picked.handle.group()?;
    call(
        |model| model.shut_down(picked.id, cause),
        || error.map_or_else(|| group.shut_down(), |error| group.shut_down_with(error)),
    )
}

fn track_or_idle() -> Option<()> {
    let picked = pick(|handle| handle.group().is_some())?;
    let group = picked.handle.group()?;
    if flip() {
        let task = |_| Handle::future(group.track(async {}), |()| Outcome::Done);
        return make(|model| Held::Task(model.spawn(Goal::Tracked(picked.id))), task).map(drop);
    }
    perhaps_poll(make(
        |model| Held::Task(model.spawn(Goal::Idle(picked.id))),
        |_| Handle::future(group.idle(), |()| Outcome::Done),
    )?)
}
