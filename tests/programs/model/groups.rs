//! A group's members and children.

use super::{Cause, Fate, Held, Id, Kind, Model, push};

#[derive(Clone, Copy)]
pub(super) enum Membership {
    /// A controller or an aborter, which the signal of one round holds.
    Member {
        round: Id,
        member: Held,
    },
    Child {
        parent: Id,
        child: Id,
    },
    Over,
}

impl Model {
    /// Leaves out two kinds of joining. If one abort reached an aborter both through its parent and
    /// as a member, the order of the two would decide how often its listeners hear. And a member
    /// that can abort the group's parent keeps itself alive, like any cycle of `Arc`s.
    pub fn may_join(&self, group: Id, member: Held) -> bool {
        let parent = self.parent(group);
        match member {
            Held::Controller(signal) => parent < Some(signal),
            Held::Owner(owner) if self.kind(owner) == Kind::Group => true,
            Held::Owner(owner) => {
                self.parent(owner).is_none()
                    && (parent.is_none() || self.kind(owner) != Kind::Reusable)
            }
            _ => false,
        }
    }

    /// Gives `None` if `member` is a group that would close a cycle.
    pub fn join(&mut self, group: Id, member: Held) -> Option<Id> {
        self.staged = true;
        let shutdown = self.shutdown_cause(group);
        let too_late = shutdown.or(self.parent(group).and_then(|parent| self.cause(parent)));
        let membership = match member {
            Held::Owner(child) if self.kind(child) == Kind::Group => {
                if self.groups_from(child).contains(&group) {
                    return None;
                }
                Membership::Child { parent: group, child }
            }
            _ if too_late.is_some() => Membership::Over,
            _ => Membership::Member { round: self.round(group), member },
        };
        let id = push(&mut self.memberships, membership);
        match (membership, shutdown, too_late) {
            (Membership::Child { child, .. }, Some(cause), _) => _ = self.shut_down(child, cause),
            (_, _, Some(cause)) => self.abort_member(member, cause),
            _ => {}
        }
        Some(id)
    }

    pub fn leave(&mut self, membership: Id) {
        self.staged = true;
        self.memberships[membership] = Membership::Over;
    }

    pub(super) fn abort_members(&mut self, signal: Id, cause: Cause) {
        for id in 0..self.memberships.len() {
            match self.memberships[id] {
                Membership::Member { round, member } if round == signal => {
                    self.leave(id);
                    self.abort_member(member, cause);
                }
                _ => {}
            }
        }
    }

    fn abort_member(&mut self, member: Held, cause: Cause) {
        self.nested = true;
        match member {
            Held::Owner(owner) => self.abort_owner(owner, cause),
            controller => self.abort(controller.id(), cause),
        };
    }

    /// Tells whether there were any.
    pub(super) fn drop_members_of_closed_rounds(&mut self) -> bool {
        let stranded = (0..self.memberships.len()).filter(|&id| {
            matches!(self.memberships[id], Membership::Member { round, .. } if self.fate(round) == Fate::Closed)
        });
        let stranded = Vec::from_iter(stranded);
        stranded.iter().for_each(|&id| self.leave(id));
        !stranded.is_empty()
    }

    /// The handles that groups hold as members.
    pub(super) fn members(&self) -> impl Iterator<Item = Held> {
        self.memberships.iter().filter_map(|membership| match *membership {
            Membership::Member { member, .. } => Some(member),
            Membership::Child { .. } | Membership::Over => None,
        })
    }

    /// Each parent with each of its children.
    pub(super) fn edges(&self) -> impl Iterator<Item = (Id, Id)> {
        self.memberships.iter().filter_map(|membership| match *membership {
            Membership::Child { parent, child } => Some((parent, child)),
            Membership::Member { .. } | Membership::Over => None,
        })
    }

    /// `top` and each group below it, once.
    pub(super) fn groups_from(&self, top: Id) -> Vec<Id> {
        let (mut found, mut next) = (vec![top], 0);
        while let Some(&group) = found.get(next) {
            for (parent, child) in self.edges() {
                if parent == group && !found.contains(&child) {
                    found.push(child);
                }
            }
            next += 1;
        }
        found
    }
}
