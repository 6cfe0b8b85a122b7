//! Hears all that a combinator does to its branches, and holds that against the documented rules.

use std::task::Waker;

use aborter::{AbortError, AbortSignal, Initiator};

pub type Output = Result<usize, usize>;

/// The output that decided the outcome, or else every output in input order.
pub type Outcome = Result<Vec<Output>, AbortError>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    All,
    AllSettled,
    Race,
    RaceOk,
}

/// Times are in milliseconds.
#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub rule: Rule,
    pub count: usize,
    pub limit: Option<usize>,
    pub timeout: Option<u64>,
    pub grace: u64,
    pub drain: u64,
}

pub struct Referee {
    setup: Setup,
    parent: AbortSignal,
    now: u64,
    /// When the parent aborted or the timeout came, if that was before `now`.
    stopped_earlier: Option<u64>,
    decided: Option<(u64, Output)>,
    branches: Vec<Record>,
}

struct Record {
    signal: AbortSignal,
    /// From its latest poll.
    waker: Option<Waker>,
    is_owed_a_poll: bool,
    output: Option<Output>,
    is_dropped: bool,
}

impl Referee {
    pub fn new(setup: Setup, parent: AbortSignal) -> Self {
        Self { setup, parent, now: 0, stopped_earlier: None, decided: None, branches: Vec::new() }
    }

    pub fn tick(&mut self) {
        self.stopped_earlier = self.stopped_at();
        self.now += 1;
    }

    pub fn wake(&mut self, index: usize) {
        if let Some(record) = self.branches.get_mut(index) {
            record.is_owed_a_poll = true;
            record.waker.iter().for_each(Waker::wake_by_ref);
        }
    }

    fn stopped_at(&self) -> Option<u64> {
        let is_stopped = self.parent.is_aborted() || self.setup.timeout == Some(self.now);
        self.stopped_earlier.or(is_stopped.then_some(self.now))
    }

    /// A timeout fires only after the poll in which it is found, so that poll may start branches.
    fn is_surely_stopped(&self) -> bool {
        self.parent.is_aborted() || self.stopped_earlier.is_some()
    }

    fn running(&self) -> impl Iterator<Item = &Record> {
        self.branches.iter().filter(|record| !record.is_dropped)
    }

    pub fn item_taken(&self) {
        assert!(!self.is_surely_stopped() && self.decided.is_none(), "an item was taken too late");
        assert!(self.setup.limit.is_none_or(|limit| self.running().count() < limit));
    }

    pub fn started(&mut self, signal: AbortSignal) {
        assert!(!signal.is_aborted());
        let record =
            Record { signal, waker: None, is_owed_a_poll: true, output: None, is_dropped: false };
        self.branches.push(record);
    }

    pub fn polled(&mut self, index: usize, waker: &Waker) {
        let (is_stopped, is_decided) = (self.is_surely_stopped(), self.decided.is_some());
        assert!(
            self.setup.limit.is_some() || is_stopped || self.branches.len() == self.setup.count
        );
        let record = &mut self.branches[index];
        assert!(!is_stopped || (self.setup.grace > 0 && record.waker.is_some()), "it went on");
        assert!(!is_decided || self.setup.drain > 0, "a loser was polled with no drain");
        assert!(record.signal.is_aborted() || !(is_stopped || is_decided));
        (record.waker, record.is_owed_a_poll) = (Some(waker.clone()), false);
    }

    pub fn finished(&mut self, index: usize, output: Output) {
        self.branches[index].output = Some(output);
        let decides = match self.setup.rule {
            Rule::All => output.is_err(),
            Rule::AllSettled => false,
            Rule::Race => true,
            Rule::RaceOk => output.is_ok(),
        };
        self.decided = self.decided.or(decides.then_some((self.now, output)));
    }

    pub fn dropped(&mut self, index: usize) {
        let is_early = self.stopped_at().is_none();
        let record = &mut self.branches[index];
        record.is_dropped = true;
        let initiator = record.signal.error().map(|error| error.initiator());
        assert!(record.output.is_some() || initiator.is_some(), "it was dropped unaborted");
        if is_early && self.decided.is_some_and(|(_, output)| record.output != Some(output)) {
            assert_eq!(initiator, Some(Initiator::Sibling));
        }
    }

    fn is_out_of_time(&self) -> bool {
        self.stopped_at().is_some_and(|at| self.now >= at + self.setup.grace)
            || self.decided.is_some_and(|(at, _)| self.now >= at + self.setup.drain)
    }

    /// The task is parked, and nothing has woken it.
    pub fn still_pending(&self) {
        assert!(!self.is_out_of_time(), "it outlasted its grace or its drain: {:?}", self.setup);
        assert!(self.running().all(|record| !record.is_owed_a_poll), "a wake-up was lost");
        let running = self.running().count();
        assert!(running > 0 || (self.setup.rule, self.setup.count) == (Rule::Race, 0));
        if self.stopped_at().is_none() && self.decided.is_none() {
            assert!(self.branches.len() == self.setup.count || Some(running) == self.setup.limit);
        }
    }

    pub fn ended(&self, outcome: Outcome) -> &'static str {
        let unfinished = self.branches.iter().filter(|record| record.output.is_none());
        let is_cut_short = unfinished.clone().any(|record| record.waker.is_some());
        assert!(self.is_out_of_time() || !is_cut_short, "it ended early: {:?}", self.setup);
        let outputs = Vec::from_iter(self.branches.iter().filter_map(|record| record.output));
        let is_whole = outputs.len() == self.setup.count && self.setup.rule != Rule::Race;
        let (expected, ending) = match self.decided {
            Some((at, output)) if at < self.now => (Some(vec![output]), "drained"),
            Some((_, output)) => (Some(vec![output]), "decided"),
            None if is_whole => (Some(outputs), "gathered"),
            None => (None, "aborted"),
        };
        assert!(expected.is_some() || self.stopped_at().is_some());
        assert_eq!(outcome.ok(), expected, "{:?}", self.setup);
        ending
    }

    pub fn all_dropped(&self) {
        assert_eq!(self.running().count(), 0);
    }
}
