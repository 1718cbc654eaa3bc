//! The list says which auto traits each of its types has. No source file shows those, so this test
//! asks the compiler.

use std::collections::BTreeSet;
use std::fs;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;

const LIST: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../interface/rust.txt");

/// Has an inherent constant for each auto trait of `T`, which hides the one in [`Lacking`].
struct Probe<T>(PhantomData<T>);

trait Lacking {
    const SEND: Option<&str> = None;
    const SYNC: Option<&str> = None;
    const UNPIN: Option<&str> = None;
    const UNWIND_SAFE: Option<&str> = None;
    const REF_UNWIND_SAFE: Option<&str> = None;
}

impl<T> Lacking for Probe<T> {}

impl<T: Send> Probe<T> {
    const SEND: Option<&'static str> = Some("Send");
}

impl<T: Sync> Probe<T> {
    const SYNC: Option<&'static str> = Some("Sync");
}

impl<T: Unpin> Probe<T> {
    const UNPIN: Option<&'static str> = Some("Unpin");
}

impl<T: UnwindSafe> Probe<T> {
    const UNWIND_SAFE: Option<&'static str> = Some("std::panic::UnwindSafe");
}

impl<T: RefUnwindSafe> Probe<T> {
    const REF_UNWIND_SAFE: Option<&'static str> = Some("std::panic::RefUnwindSafe");
}

/// A type's auto traits as a bound, such as `Send + Unpin`. In a generic function it would find
/// none.
macro_rules! auto_traits {
    ($kind:ty) => {
        bound([
            Probe::<$kind>::SEND,
            Probe::<$kind>::SYNC,
            Probe::<$kind>::UNPIN,
            Probe::<$kind>::UNWIND_SAFE,
            Probe::<$kind>::REF_UNWIND_SAFE,
        ])
    };
}

fn bound(traits: [Option<&str>; 5]) -> String {
    let held: Vec<_> = traits.into_iter().flatten().collect();
    held.join(" + ")
}

#[test]
fn the_auto_traits_of_every_listed_type_are_listed() {
    let list = fs::read_to_string(LIST).unwrap();
    let mut listed: BTreeSet<_> = list.lines().map(str::to_owned).collect();

    let mut new = BTreeSet::new();
    for (start, bound) in include!(concat!(env!("OUT_DIR"), "/types.rs")) {
        let fact = format!("{start} is {bound}");
        if !bound.is_empty() && !listed.contains(&fact) {
            new.insert(fact);
        }
    }

    if std::env::var_os("PQMESH_RECORD").is_some() {
        listed.extend(new);
        let lines: String = listed.iter().map(|fact| format!("{fact}\n")).collect();
        fs::write(LIST, lines).unwrap();
    } else {
        assert!(
            new.is_empty(),
            "new in the interface; record them with PQMESH_RECORD=1: {new:#?}"
        );
    }
}

#[test]
fn the_probe_finds_only_the_traits_that_a_type_has() {
    assert_eq!(auto_traits!(Box<dyn Send>), "Send + Unpin");
    assert_eq!(auto_traits!(PhantomData<dyn Fn()>), "");
    assert_eq!(
        auto_traits!(Rc<u8>),
        "Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe"
    );
}
