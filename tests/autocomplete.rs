//! Runs the autocomplete example, with its real server and client on loopback, and reads its
//! timeline.

// Miri has no sockets.
#![cfg(not(any(miri, aborter_lean)))]

#[path = "../examples/autocomplete/main.rs"]
#[expect(dead_code, reason = "the example's `main`")]
mod example;

use std::{ffi::OsString, fs, path::Path, sync::mpsc};

use example::timeline::Timeline;

/// The timeline's events, without their times.
#[derive(Debug)]
struct Story(Vec<String>);

impl Story {
    async fn of(arguments: &[OsString]) -> anyhow::Result<Self> {
        let (sender, lines) = mpsc::channel();
        let timeline = Timeline::start(move |line| drop(sender.send(line)));
        example::run(arguments.iter().cloned(), timeline).await?;
        let event = |line: String| line.split_once(" ms  ").expect("a time").1.to_owned();
        Ok(Self(lines.try_iter().map(event).collect()))
    }

    /// Asserts that `who` says just so many things about `query`, each holding its expected text.
    #[track_caller]
    fn tells(&self, who: &str, query: &str, expected: &[&str]) {
        let subject = format!("{who}  {query:?} ");
        let told: Vec<_> = self.0.iter().filter(|event| event.starts_with(&subject)).collect();
        let agrees = told.iter().zip(expected).all(|(told, expected)| told.contains(expected));
        assert!(agrees && told.len() == expected.len(), "no {subject}{expected:?} in {self:#?}");
    }

    fn winners(&self) -> Vec<&String> {
        self.0.iter().filter(|event| event.contains("WINS")).collect()
    }
}

/// How the timeline ends an abort by `initiator`, asked for at the search box's line with `call`.
fn blame(initiator: &str, call: &str) -> String {
    let source = include_str!("../examples/autocomplete/search_box.rs");
    let line = source.lines().position(|line| line.contains(call)).expect("the call") + 1;
    format!("[{initiator}, from search_box.rs:{line}]")
}

fn file(name: &str, contents: impl AsRef<[u8]>) -> OsString {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("autocomplete-{name}"));
    fs::write(&path, contents).unwrap();
    path.into()
}

async fn refusal(arguments: &[OsString]) -> String {
    format!("{:#}", Story::of(arguments).await.unwrap_err())
}

#[tokio::test]
async fn only_the_last_letter_gets_a_result() {
    let story = Story::of(&[]).await.unwrap();

    story.tells("client", "c", &[&blame("Timeout", ".timeout(")]);
    story.tells("server", "c", &["received", "the client hung up"]);
    for in_flight in ["ca", "canc"] {
        story.tells("client", in_flight, &[&blame("Superseded", ".run(")]);
        story.tells("server", in_flight, &["received", "the client hung up"]);
    }
    for never_sent in ["can", "cance"] {
        story.tells("client", never_sent, &[&blame("Debounce", ".run(")]);
        story.tells("server", never_sent, &[]);
    }
    story.tells("server", "cancel", &["received", "answered"]);
    assert_eq!(story.winners(), [r#"client  "cancel" WINS: cancel, cancellation, cancelled"#]);
}

#[tokio::test]
async fn searches_the_given_file_for_text_in_any_script() {
    let words = file("french", "Été, étoile; étés. Hiver & ete");
    let story = Story::of(&[words, "Été".into()]).await.unwrap();
    assert_eq!(story.winners(), [r#"client  "Été" WINS: été, étés"#]);
}

#[tokio::test]
async fn url_syntax_in_the_text_reaches_the_server_as_typed() {
    let story = Story::of(&[file("plain", "a ab"), "a&#".into()]).await.unwrap();
    story.tells("server", "a&#", &["received", "answered"]);
    story.tells("client", "a&#", &["no word starts like that"]);
}

#[tokio::test]
async fn an_unreadable_file_is_named_with_the_reason() {
    let error = refusal(&["no/such/file".into()]).await;
    assert!(
        error.starts_with("can't read no/such/file: ") && error.contains("os error"),
        "{error}"
    );

    for (bytes, cause) in [
        (&b"c\0a\0f\0"[..], "UTF-16 with no byte-order mark"),
        (b"\xff\xfe\0\0c\0\0\0", "UTF-32"),
        (b"\xff\xfec\0a", "UTF-16LE, but is damaged"),
        (b"\xc3\xa9t\xc3\xa9 caf\xc3", "UTF-8, but is damaged"),
        (b"\x81\x40\x8d\x40", "neither UTF-8 nor Windows-1252"),
    ] {
        let error = refusal(&[file("unreadable", bytes)]).await;
        assert!(error.contains("autocomplete-unreadable") && error.contains(cause), "{error}");
    }
}

#[tokio::test]
async fn a_word_list_gives_one_answer_however_it_was_saved() {
    let utf_16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = "\u{feff}œuf\r\n\r\nété\r\nœuvre\r\n";
    let saved: [Vec<u8>; 5] = [
        "œuf\nété\n\n\nœuvre".into(),
        marked.into(),
        utf_16(marked, u16::to_le_bytes),
        utf_16(marked, u16::to_be_bytes),
        b"\r\x9cuf\r\xe9t\xe9\r\x9cuvre\r".into(),
    ];
    for bytes in saved {
        let story = Story::of(&[file("saved", &bytes), "œu".into()]).await.unwrap();
        assert_eq!(story.winners(), [r#"client  "œu" WINS: œuf, œuvre"#], "{bytes:?}");
    }
}

#[tokio::test]
async fn empty_text_and_extra_arguments_are_refused() {
    let words = file("short", "word");
    assert!(refusal(&[words.clone(), "".into()]).await.contains("nothing to type"));
    assert!(refusal(&[words, "two".into(), "words".into()]).await.contains("too many arguments"));
}
