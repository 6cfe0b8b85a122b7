//! Reads and writes the elements of `index.html`. It panics if one of them is missing.

use std::cell::Cell;

use wasm_bindgen::prelude::*;
use web_sys::{Document, Element, HtmlInputElement, Window};

/// The log keeps this many requests.
const MOST_ROWS: u32 = 12;

pub fn window() -> Window {
    web_sys::window().expect("the page runs in a window")
}

fn document() -> Document {
    window().document().expect("a window has a document")
}

fn now() -> f64 {
    window().performance().expect("a window has a clock").now()
}

fn element(id: &str) -> Element {
    document().get_element_by_id(id).expect("index.html has this id")
}

fn input(id: &str) -> HtmlInputElement {
    element(id).unchecked_into()
}

fn append(parent: &Element, tag: &str, class: &str, text: &str) -> Element {
    let child = document().create_element(tag).expect("the tag is valid");
    child.set_class_name(class);
    child.set_text_content(Some(text));
    parent.append_child(&child).expect("a new element can be appended");
    child
}

/// Enables the search box, and calls `listener` with its text after each change.
pub fn on_input(listener: impl Fn(String) + 'static) {
    let listener = Closure::<dyn Fn()>::new(move || listener(input("query").value()));
    let query = input("query");
    query.set_oninput(Some(listener.into_js_value().unchecked_ref()));
    query.set_disabled(false);
    _ = query.focus();
}

/// A number of milliseconds from the settings. An empty or negative one counts as zero.
pub fn setting(id: &str) -> u64 {
    input(id).value_as_number() as u64
}

/// Replaces the results with a line of text.
pub fn show_notice(text: &str) {
    element("notice").set_text_content(Some(text));
    element("hits").set_text_content(None);
}

pub fn show_hits<'a>(query: &str, hits: impl Iterator<Item = &'a str>) {
    show_notice(&format!("Results for “{query}”"));
    let list = element("hits");
    for hit in hits {
        append(&list, "li", "", hit);
    }
}

pub enum Outcome {
    Debounced,
    Superseded,
    TimedOut,
    Won,
    Failed,
}

/// One request's line in the log, with a bar for its wait and a bar for its `fetch`.
pub struct Row {
    row: Element,
    badge: Element,
    detail: Element,
    typed_at: f64,
    sent_at: Cell<Option<f64>>,
}

impl Row {
    pub fn add(query: &str) -> Self {
        let log = element("log");
        if let Some(oldest) = log.first_element_child()
            && log.child_element_count() >= MOST_ROWS
        {
            oldest.remove();
        }
        let row = append(&log, "li", "", "");
        append(&row, "code", "query", query);
        let badge = append(&row, "span", "badge", "");
        let bars = append(&row, "span", "bars", "");
        append(&bars, "span", "wait", "");
        append(&bars, "span", "fetch", "");
        let detail = append(&row, "span", "detail", "");
        let this = Self { row, badge, detail, typed_at: now(), sent_at: Cell::new(None) };
        this.set_state("waiting");
        this
    }

    pub fn mark_sent(&self) {
        self.sent_at.set(Some(now()));
        self.set_state("fetching");
    }

    pub fn end(self, outcome: Outcome, detail: &str) {
        self.detail.set_text_content(Some(detail));
        self.set_state(match outcome {
            Outcome::Debounced => "debounced",
            Outcome::Superseded => "superseded",
            Outcome::TimedOut => "timed out",
            Outcome::Won => "won",
            Outcome::Failed => "failed",
        });
    }

    /// The style sheet colours the row by `data-state`, and sizes its bars by the two variables.
    fn set_state(&self, state: &str) {
        let now = now();
        let sent_at = self.sent_at.get().unwrap_or(now);
        let bars = format!("--wait: {:.0}; --fetch: {:.0}", sent_at - self.typed_at, now - sent_at);
        self.badge.set_text_content(Some(state));
        for (name, value) in [("data-state", state), ("style", &bars)] {
            self.row.set_attribute(name, value).expect("the name is valid");
        }
    }
}
