//! A search box that makes a real HTTP request for each letter typed, all through one `Aborter`.
//!
//! ```text
//! cargo run --example autocomplete [FILE] [TEXT]
//! ```
//!
//! A server on loopback searches the words of FILE. It answers short prefixes more slowly, so left
//! alone the oldest reply would come last and overwrite the right one. `search_box.rs` is the part
//! to copy.

mod decode;
mod search_box;
mod server;
pub(crate) mod timeline;

use std::{
    env,
    ffi::OsString,
    fs,
    future::pending,
    io::{self, Write},
    path::Path,
    process::ExitCode,
};

use anyhow::{Context, Result, anyhow, ensure};
use tokio::time::sleep;

use self::{search_box::SearchBox, server::Server, timeline::Timeline};

const USAGE: &str = "usage: autocomplete [FILE] [TEXT]";
const HELP: &str =
    "Types TEXT into a search box, a letter at a time, and shows how each request ends.

  FILE  the words to search, in UTF-8, UTF-16 with a byte-order mark, or Windows-1252
        (default: a built-in text)
  TEXT  what to type (default: cancel)";
const DEFAULT_WORDS: &str = include_str!("text.txt");
const DEFAULT_TEXT: &str = "cancel";

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    if env::args_os().skip(1).any(|argument| argument == "--help" || argument == "-h") {
        _ = writeln!(io::stdout(), "{USAGE}\n\n{HELP}");
        return ExitCode::SUCCESS;
    }
    // Unlike `println!`, this doesn't panic when a reader such as `head` has had enough.
    let timeline = Timeline::start(|line| drop(writeln!(io::stdout(), "{line}")));
    match run(env::args_os().skip(1), timeline).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

pub(crate) async fn run(
    arguments: impl Iterator<Item = OsString>,
    timeline: Timeline,
) -> Result<()> {
    let (words, text) = parse(arguments)?;
    let server =
        Server::start(&words, timeline.clone()).await.context("can't listen on loopback")?;
    let search_box = SearchBox::new(server.url(), timeline.clone())?;
    timeline.say(
        "typist",
        format_args!("will type {text:?}; the server knows {} words", server.word_count()),
    );

    let mut searches = Vec::new();
    for (index, (start, letter)) in text.char_indices().enumerate() {
        let typed = &text[..start + letter.len_utf8()];
        timeline.say("typist", format_args!("types {typed:?}"));
        let mut search = tokio::spawn(search_box.on_input(typed));

        // The typist's pauses end on events, so a busy machine tells the same story.
        let pause = async {
            match index {
                // Stops to think, until the slowest query has timed out.
                0 => pending().await,
                // Hesitates, until the request has reached the server.
                _ if index % 2 == 1 => server.receives(typed).await,
                // Goes straight on, well within the debounce.
                _ => sleep(search_box::DEBOUNCE / 5).await,
            }
        };
        tokio::select! {
            biased;
            () = pause => searches.push(search),
            ended = &mut search => ended??,
        }
    }

    for search in searches {
        search.await??;
    }
    if text.chars().count() == 1 {
        timeline.say(
            "typist",
            "gives up: this server is too slow for one letter, so try a longer TEXT",
        );
    }
    server.stop().await.context("the server failed")
}

/// The text to search, and the text to type.
fn parse(mut arguments: impl Iterator<Item = OsString>) -> Result<(String, String)> {
    let (file, text) = (arguments.next(), arguments.next());
    ensure!(arguments.next().is_none(), "too many arguments\n{USAGE}");

    let words = match file.as_deref().map(Path::new) {
        Some(path) => read_words(path)
            .map_err(|error| anyhow!("can't read {}: {error}\n{USAGE}", path.display()))?,
        None => DEFAULT_WORDS.to_owned(),
    };
    let text = text.unwrap_or_else(|| DEFAULT_TEXT.into());
    let text = text.into_string().map_err(|text| anyhow!("TEXT {text:?} is not valid UTF-8"))?;
    ensure!(!text.is_empty(), "TEXT is empty, so there is nothing to type\n{USAGE}");
    Ok((words, text))
}

fn read_words(path: &Path) -> Result<String> {
    let (words, is_guess) = decode::decode(&fs::read(path)?)?;
    if is_guess {
        eprintln!("note: {} is not UTF-8, so it is read as Windows-1252", path.display());
    }
    Ok(words)
}
