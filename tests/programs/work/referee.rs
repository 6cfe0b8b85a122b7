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
    pub drain: Option<u64>,
}

/// The payload of a program's own panic, with its number among them.
pub struct Planted(usize);

pub struct Referee {
    setup: Setup,
    parent: AbortSignal,
    now: u64,
    /// When the parent aborted or the timeout came, if that was before `now`.
    stopped_earlier: Option<u64>,
    decided: Option<(u64, Output)>,
    is_decided_in_grace: bool,
    /// When each of the program's own panics came.
    panics: Vec<u64>,
    branches: Vec<Record>,
    /// How many checks have begun and not ended. A drain would hide the panic of one that failed.
    open_checks: usize,
}

struct Record {
    signal: AbortSignal,
    /// From its latest poll.
    waker: Option<Waker>,
    is_owed_a_poll: bool,
    output: Option<Output>,
    has_panicked: bool,
    is_dropped: bool,
}

impl Referee {
    pub fn new(setup: Setup, parent: AbortSignal) -> Self {
        let (panics, branches) = Default::default();
        Self {
            setup,
            parent,
            now: 0,
            stopped_earlier: None,
            decided: None,
            is_decided_in_grace: false,
            panics,
            branches,
            open_checks: 0,
        }
    }

    pub fn check(&mut self, check: impl FnOnce(&mut Self)) {
        self.open_checks += 1;
        check(self);
        self.open_checks -= 1;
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

    /// When an output or a panic first settled how the operation will end.
    fn settled_at(&self) -> Option<u64> {
        self.decided.map(|(at, _)| at).into_iter().chain(self.panics.first().copied()).min()
    }

    fn running(&self) -> impl Iterator<Item = &Record> {
        self.branches.iter().filter(|record| !record.is_dropped)
    }

    pub fn item_taken(&self) {
        assert!(
            !self.is_surely_stopped() && self.settled_at().is_none(),
            "an item was taken too late"
        );
        assert!(self.setup.limit.is_none_or(|limit| self.running().count() < limit));
    }

    pub fn started(&mut self, signal: AbortSignal) {
        let (waker, output, has_panicked, is_dropped) = Default::default();
        self.branches.push(Record {
            signal,
            waker,
            is_owed_a_poll: true,
            output,
            has_panicked,
            is_dropped,
        });
    }

    /// Panics in the branch at `index`, or else in the iterator or the closure. It prints nothing.
    pub fn panic(&mut self, index: Option<usize>) -> ! {
        index.into_iter().for_each(|index| self.branches[index].has_panicked = true);
        self.panics.push(self.now);
        std::panic::resume_unwind(Box::new(Planted(self.panics.len())))
    }

    /// Whether the rule counts this branch as started.
    fn has_started(&self, record: &Record) -> bool {
        record.waker.is_some() || self.setup.drain.is_some()
    }

    pub fn polled(&mut self, index: usize, waker: &Waker) {
        let (is_stopped, is_settled) = (self.is_surely_stopped(), self.settled_at().is_some());
        let is_in_grace = self.stopped_at().is_some() && self.setup.grace > 0;
        let are_all_made = self.branches.len() == self.setup.count;
        assert!(self.setup.limit.is_some() || is_stopped || is_settled || are_all_made);
        let record = &self.branches[index];
        assert!(!record.has_panicked, "a branch was polled after its panic");
        assert!(!is_stopped || (is_in_grace && self.has_started(record)), "it went on");
        let may_clean_up = self.setup.drain.map_or(is_in_grace, |drain| drain > 0);
        assert!(!is_settled || may_clean_up, "a loser was polled with no time to clean up");
        assert!(record.signal.is_aborted() || !(is_stopped || is_settled));
        let record = &mut self.branches[index];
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
        if decides && self.decided.is_none() {
            self.decided = Some((self.now, output));
            self.is_decided_in_grace = self.branches[index].signal.is_aborted();
        }
    }

    pub fn dropped(&mut self, index: usize, may_judge: bool) {
        let is_early = self.stopped_at().is_none() && self.panics.is_empty();
        let record = &mut self.branches[index];
        record.is_dropped = true;
        let initiator = record.signal.error().map(|error| error.initiator());
        assert!(
            !may_judge || record.output.is_some() || initiator.is_some(),
            "it was dropped unaborted"
        );
        if may_judge
            && is_early
            && self.decided.is_some_and(|(_, output)| record.output != Some(output))
        {
            assert_eq!(initiator, Some(Initiator::Sibling));
        }
    }

    /// Whether the first grace or drain has run out, or there is none to go on in.
    fn is_out_of_time(&self) -> bool {
        let drain_ends = match self.setup.drain {
            Some(drain) => self.settled_at().map(|at| at + drain),
            None if self.panics.is_empty() && self.is_decided_in_grace => None,
            None => self.settled_at(),
        };
        self.stopped_at().is_some_and(|at| self.now >= at + self.setup.grace)
            || drain_ends.is_some_and(|at| self.now >= at)
    }

    /// The task is parked, and nothing has woken it.
    pub fn still_pending(&self) {
        assert!(!self.is_out_of_time(), "it outlasted its grace or its drain: {:?}", self.setup);
        assert!(self.running().all(|record| !record.is_owed_a_poll), "a wake-up was lost");
        let running = self.running().count();
        assert!(running > 0 || (self.setup.rule, self.setup.count) == (Rule::Race, 0));
        if self.stopped_at().is_none() && self.settled_at().is_none() {
            assert!(self.branches.len() == self.setup.count || Some(running) == self.setup.limit);
        }
    }

    /// A branch that has been started is polled until it ends, or until the time is up.
    fn assert_none_cut_short(&self) {
        let mut unfinished =
            self.branches.iter().filter(|it| it.output.is_none() && !it.has_panicked);
        let is_cut_short = unfinished.any(|record| self.has_started(record));
        assert!(self.is_out_of_time() || !is_cut_short, "it ended early: {:?}", self.setup);
    }

    pub fn ended_in(&self, Planted(number): Planted) -> &'static str {
        self.assert_none_cut_short();
        assert_eq!(number, 1, "the first panic wins");
        "panicked"
    }

    pub fn ended(&self, outcome: Outcome) -> &'static str {
        self.assert_none_cut_short();
        assert!(self.panics.is_empty(), "a panic was lost");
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
        assert_eq!((self.running().count(), self.open_checks), (0, 0));
    }
}
