use futures_util::FutureExt;

use super::*;

fn party(path: [u128; LEVELS]) -> Party {
    Party(path.map(Uuid::from_u128))
}

/// As many places as `party` gets without waiting.
fn grab(turns: &Arc<Turns>, party: Party) -> Vec<Turn> {
    std::iter::from_fn(|| turns.take(party).now_or_never()).collect()
}

#[test]
fn each_busy_party_leaves_room_for_the_next() {
    let turns = Turns::new(10);

    let held = [[1, 0, 0], [1, 5, 0], [2, 0, 0], [3, 0, 0]].map(|path| grab(&turns, party(path)));

    assert_eq!(held.each_ref().map(Vec::len), [6, 2, 1, 1]);
}

#[test]
fn no_number_of_children_gets_a_tenant_the_last_place() {
    for places in 2..40 {
        let turns = Turns::new(places);

        let children = (0..100).map(|child| grab(&turns, party([1, child, 0])));
        let held: Vec<_> = children.flatten().collect();

        assert!((places / 2..places).contains(&held.len()), "{places}");
    }
}

#[test]
fn a_long_queue_does_not_come_before_another_tenant() {
    let turns = Turns::new(1);
    let held = grab(&turns, party([1, 0, 0]));
    let crowd = (0..50).map(|child| turns.take(party([1, child, 0])).boxed());
    let mut crowd: Vec<_> = crowd.collect();
    let mut other = turns.take(party([2, 0, 0])).boxed();
    assert!(crowd.iter_mut().all(|turn| turn.now_or_never().is_none()));
    assert!((&mut other).now_or_never().is_none());

    drop(held);
    let served = crowd.iter_mut().find_map(FutureExt::now_or_never);
    drop(served);

    assert!(other.now_or_never().is_some());
}

#[test]
fn those_who_give_up_leave_nothing_behind() {
    let (turns, party) = (Turns::new(1), party([1, 2, 3]));
    let held = grab(&turns, party);
    let [mut called, mut waiting] = [(); 2].map(|()| turns.take(party).boxed());
    assert!((&mut called).now_or_never().is_none() && (&mut waiting).now_or_never().is_none());

    drop((held, waiting, called));

    let state = turns.0.lock();
    assert_eq!(
        (state.free, state.accounts.len(), state.queues.len()),
        (1, 0, 0)
    );
}

#[test]
fn usage_names_only_the_busiest() {
    let turns = Turns::new(100);
    let _busy = grab(&turns, party([77, 1, 0]));
    let _others = [(); 30].map(|()| turns.take(Party([Uuid::new_v4(); LEVELS])).now_or_never());

    let busiest = turns.usage().busiest;

    assert_eq!(busiest.len(), PARTIES_SHOWN);
    assert_eq!(busiest[0].tenant.unwrap().uuid().as_u128(), 77);
}

#[test]
fn several_places_at_once_follow_the_same_rule_and_all_come_back() {
    let (turns, acme) = (Turns::new(70), party([1, 0, 0]));
    let share = grab(&turns, acme).len();
    let refusal = |places| turns.try_take(acme, places).err();

    assert_eq!(refusal(share + 1), Some(Crowded::OverShare));
    assert_eq!(refusal(1_000), Some(Crowded::OverShare));
    let all = turns.try_take(acme, share).unwrap();
    assert_eq!(refusal(1), Some(Crowded::OverShare));
    drop(all);
    assert_eq!(grab(&turns, acme).len(), share);
}
