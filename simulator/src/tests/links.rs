//! A link fills, and a message has the size of its own signer's signature.

use pqmesh_profile::Profile;

use super::fixtures::{assert_near, one_route, profile, run_day, verdicts};
use crate::Model;
use crate::results::Verdict;

/// With ML-DSA-65's 3,309 bytes, a message has 12,500: 10 ms at 10 Mbit/s.
fn over_ten_mbit(per_second: f64, steps: &str) -> Model {
    let route = format!(
        "deadline_ms = 1000\nper_day = {}\nmessage.bytes = 9191\nsteps = [{steps}]",
        per_second * 86_400.0
    );
    one_route("links.wan = { mean_ms = 1, mbit_per_s = 10 }", &route)
}

const ONCE: &str = "{ link = 'wan' }, { sign = 'hub' }";

fn instant() -> Profile {
    profile(1e-4, 1e-4, 0.0)
}

#[test]
fn a_link_that_is_offered_its_bandwidth_saturates_whatever_the_units() {
    let in_place = "{ mean_ms = 1, mbit_per_s = 10 }, { sign = 'hub' }";
    let twice = "{ link = 'wan' }, { sign = 'hub' }, { link = 'wan' }";

    for (steps, utilisation) in [(ONCE, 1.2), (in_place, 1.2), (twice, 2.4)] {
        let row = &verdicts(&over_ten_mbit(120.0, steps), &instant())[0];

        assert_eq!((row.verdict, row.units_needed), (Verdict::Saturates, None));
        assert_near(row.headroom(), 1.0 / utilisation, 1e-9);
    }
}

#[test]
fn messages_wait_for_a_link_as_pollaczek_and_khinchine_say() {
    let mut model = over_ten_mbit(8.0, ONCE);
    model.links.get_mut("wan").unwrap().mbit_per_s = Some(1.0);

    let day = run_day(&model, instant());

    // 100 ms to send, at a utilisation of 0.8, waits 200 ms.
    assert_near(day.routes[0].all.mean_ms, 1.0 + 100.0 + 200.0, 0.02);
    assert_eq!(verdicts(&model, &instant())[0].verdict, Verdict::TooSlow);
}

#[test]
fn routes_with_pools_of_their_own_still_share_a_link() {
    let mut model = over_ten_mbit(0.1, ONCE);
    let mut bulk = model.routes[0].clone();
    bulk.name = "bulk".into();
    bulk.own_pools = true;
    bulk.per_day *= 10.0;
    model.routes.push(bulk);
    assert_eq!(verdicts(&model, &instant())[0].verdict, Verdict::Passes);

    model.bursts.push("bulk=300@12:00-12:10".parse().unwrap());

    assert_eq!(verdicts(&model, &instant())[0].verdict, Verdict::TooSlow);
}

#[test]
fn only_the_messages_that_a_party_signs_have_its_signature() {
    // SPHINCS+'s 7,856 bytes take the message past TCP's first window, which costs 100 ms.
    let keys = "institutions = [{ name = 'a', share = 0.9 }, { name = 'b', share = 0.1 }]
        algorithms.b = 'SPHINCS+-SHA2-128s'
        units.default = 100
        wire.mbit_per_s = 1e6";
    let route = "deadline_ms = 5000\nper_day = 1e5\nmessage.bytes = 8000
        steps = [{ sign = 'origin' }, { mean_ms = 50 }, { sign = 'hub' }, { mean_ms = 50 }]";
    let model = one_route(keys, route);

    let day = run_day(&model, Profile::paper());

    let [from_a, from_b] = [0, 1].map(|bank| day.routes[0].by_origin[bank].mean_ms);
    assert_near(from_a, 100.0 + 2.0 * (0.281 + 0.102), 0.001);
    assert_near(from_b, 200.0 + 279.33 + 0.3 + 0.281 + 0.102, 0.001);
}
