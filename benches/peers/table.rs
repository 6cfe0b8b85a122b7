//! The Markdown that the benchmark prints, and `docs/report.py` reads.

use crate::case::{Case, Figure, Who};

const COLUMNS: [Who; 4] = [Who::Ours, Who::TokioUtil, Who::Swansong, Who::Flag];

pub fn print_head(layer: &str) {
    println!("\n### {layer}\n");
    let names = COLUMNS.map(Who::name).join(" | ");
    println!("| Case | Unit | {names} | Other | Floor | Goal | Verdict |");
    println!("|---|---|{}---|--:|--:|---|", "--:|".repeat(COLUMNS.len()));
}

pub fn print_row(case: &Case, figures: Option<&[Figure]>) {
    let verdict = match figures {
        Some(figures) => case.verdict(figures),
        None => "**not measured: its threads never had a core each**".into(),
    };
    let figures = figures.unwrap_or_default();
    let column = |who| figures.iter().find(|it| it.who == who).map(cell).unwrap_or_default();
    let others: Vec<String> = figures
        .iter()
        .filter(|it| !COLUMNS.contains(&it.who))
        .map(|it| format!("{}: {}", it.who.name(), cell(it)))
        .collect();
    let target = |ratio: Option<f64>| match figures.get(1).map(|it| it.who) {
        Some(Who::TokioUtil) | None => ratio.map(|ratio| format!("{ratio}×")),
        Some(other) => ratio.map(|ratio| format!("{ratio}× ({})", other.name())),
    };
    let limit = figures.iter().find(|it| matches!(it.who, Who::Limit(_)));
    println!(
        "| {} | {} | {} | {} | {} | {} | {verdict} |",
        case.name,
        case.unit,
        COLUMNS.map(column).join(" | "),
        others.join("; "),
        target(case.floor).unwrap_or_default(),
        target(case.goal).or(limit.map(|it| it.who.name().into())).unwrap_or_default(),
    );
}

pub fn print_legend() {
    println!(
        "\nCosts are medians, per operation or per item. In brackets is that cost divided by \
         aborter's, so above 1× aborter is cheaper. Floors and goals are ratios to tokio-util, unless \
         they name another. \
         \"At the limit\" is within 10% of the bare operation."
    );
}

fn cell(figure: &Figure) -> String {
    match figure.who {
        Who::Ours => digits(figure.cost),
        _ => format!("{} ({}×)", digits(figure.cost), digits(figure.ratio)),
    }
}

/// About three significant digits, and none after the point of a whole number.
fn digits(value: f64) -> String {
    let decimals = match value {
        _ if value.fract() == 0.0 => 0,
        ..10.0 => 2,
        ..100.0 => 1,
        _ => 0,
    };
    format!("{value:.decimals$}")
}
