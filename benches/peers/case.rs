//! A case: who takes part, how they take turns, and how the result is judged.

use std::time::{Duration, Instant};

/// A case runs rounds for this long, and at least `MIN_ROUNDS` of them.
const BUDGET: Duration = Duration::from_millis(1500);
const MIN_ROUNDS: usize = 7;
/// A case that still lacks samples after this long is given up.
const PATIENCE: Duration = Duration::from_secs(30);
/// A cost within this factor of the limit ties it.
const TIE: f64 = 1.1;

/// Whose cost a figure is.
#[derive(Clone, Copy, PartialEq)]
pub enum Who {
    Ours,
    TokioUtil,
    Swansong,
    Flag,
    /// A peer that has no column of its own.
    Peer(&'static str),
    /// Shown for comparison; costing more than it is no loss.
    Reference(&'static str),
    /// The least that the operation can cost. Tying it meets the floor and the goal.
    Limit(&'static str),
}

impl Who {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ours => "aborter",
            Self::TokioUtil => "tokio-util",
            Self::Swansong => "swansong",
            Self::Flag => "event-listener flag",
            Self::Peer(name) | Self::Reference(name) | Self::Limit(name) => name,
        }
    }
}

/// Sets up afresh and measures once. `None` is a sample that the scheduler spoiled.
type Sampler = Box<dyn Fn() -> Option<f64>>;

/// A contender's median cost, and that cost divided by ours.
pub struct Figure {
    pub who: Who,
    pub cost: f64,
    pub ratio: f64,
}

/// One row of the table. We are its first contender; floor and goal are ratios to the second.
pub struct Case {
    pub name: &'static str,
    pub unit: &'static str,
    pub floor: Option<f64>,
    pub goal: Option<f64>,
    contenders: Vec<(Who, Sampler)>,
}

impl Case {
    pub fn new(name: &'static str) -> Self {
        Self { name, unit: "ns", floor: None, goal: None, contenders: Vec::new() }
    }

    pub fn unit(self, unit: &'static str) -> Self {
        Self { unit, ..self }
    }

    pub fn floor(self, floor: f64) -> Self {
        Self { floor: Some(floor), ..self }
    }

    pub fn goal(self, goal: f64) -> Self {
        Self { goal: Some(goal), ..self }
    }

    pub fn with<S: Into<Option<f64>>>(
        mut self,
        who: Who,
        sample: impl Fn() -> S + 'static,
    ) -> Self {
        self.contenders.push((who, Box::new(move || sample().into())));
        self
    }

    /// Samples every contender once a round, each round starting with the next one, so that drift
    /// in the machine's speed reaches all alike. `None` if too many samples were spoiled.
    pub fn measure(&self) -> Option<Vec<Figure>> {
        let count = self.contenders.len();
        let mut samples = vec![Vec::new(); count];
        let start = Instant::now();
        for round in 0.. {
            for index in (round..round + count).map(|turn| turn % count) {
                samples[index].extend(self.contenders[index].1());
            }
            let enough = samples.iter().all(|taken| taken.len() >= MIN_ROUNDS);
            if enough && start.elapsed() > BUDGET {
                break;
            }
            if !enough
                && samples.iter().any(|taken| taken.len() <= round)
                && start.elapsed() > PATIENCE
            {
                return None;
            }
        }
        let costs: Vec<f64> = samples.into_iter().map(median).collect();
        let figure = |(&(who, _), &cost): (&(Who, Sampler), &f64)| Figure {
            who,
            cost,
            ratio: cost / costs[0],
        };
        Some(self.contenders.iter().zip(&costs).map(figure).collect())
    }

    /// Names a missed floor and every peer that was cheaper; failing those, what was met.
    pub fn verdict(&self, figures: &[Figure]) -> String {
        if figures.iter().any(|it| matches!(it.who, Who::Limit(_)) && it.ratio * TIE >= 1.0) {
            return "at the limit".into();
        }
        let reaches = |target: Option<f64>| target.map(|target| figures[1].ratio >= target);
        let losses = figures
            .iter()
            .filter(|it| it.ratio < 1.0 && !matches!(it.who, Who::Reference(_) | Who::Limit(_)))
            .map(|it| format!("loses to {}", it.who.name()));
        let miss = (reaches(self.floor) == Some(false)).then(|| "misses the floor".to_owned());
        let faults: Vec<String> = miss.into_iter().chain(losses).collect();
        match (reaches(self.floor), reaches(self.goal)) {
            (Some(true), _) if !faults.is_empty() => {
                format!("floor met; **{}**", faults.join("; "))
            }
            _ if !faults.is_empty() => format!("**{}**", faults.join("; ")),
            (_, Some(true)) => "goal met".into(),
            (Some(true), _) => "floor met".into(),
            _ => "no loss".into(),
        }
    }
}

fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}
