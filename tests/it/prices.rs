//! The day-ahead price on nothing but past prices.

use chrono::Timelike;

use crate::support::{Folder, Time, assert_has, every, stamp, time};

/// A daily wave around 80, with a little noise.
pub fn wave(at: Time) -> f64 {
    let noise = (at.timestamp() / 900 * 7919 % 23) as f64 - 11.0;
    80.0 + 30.0 * (f64::from(at.hour()) * std::f64::consts::TAU / 12.0).sin() + noise / 2.0
}

fn market(from: &str, to: &str, price: impl Fn(Time) -> f64) -> Folder {
    let (folder, row) = (Folder::of_market("DE"), |at| format!("{},{:.2}\n", stamp(at), price(at)));
    folder.write(
        "prices.csv",
        format!("time,day_ahead_price\n{}", String::from_iter(every(60, time(from), time(to)).map(row))),
    );
    folder
}

#[test]
fn a_past_spike_of_either_sign_never_comes_back() {
    let spikes = [(time("2025-03-03T17:00"), 2900.0), (time("2025-03-05T11:00"), -500.0)];
    let folder =
        market("2025-01-01", "2025-03-20", |at| spikes.iter().find(|it| it.0 == at).map_or(wave(at), |it| it.1));
    for model in ["blend", "lear", "dnn", "armax", "simple"] {
        let fans =
            folder.run(&format!("forecast day-ahead-price . --from 2025-03-07 --to 2025-03-18 --model {model}")).csv();
        assert!(fans.numbers("q50").iter().all(|median| (0.0..170.0).contains(median)), "{model}");
    }
}

#[test]
fn days_of_23_and_25_hours_have_a_rising_fan_in_each_period() {
    for (from, day, to, periods) in
        [("2025-02-01", "2025-03-30", "2025-04-02", 92), ("2025-09-01", "2025-10-26", "2025-10-29", 100)]
    {
        let fans = market(from, to, wave).run(&format!("forecast day-ahead-price . --from {day} --to {day}")).csv();
        assert_eq!(fans.rows.len(), periods);
        assert!(
            fans.rows.iter().all(|row| ["q01", "q25", "q50", "q75", "q99"].map(|level| row.number(level)).is_sorted())
        );
    }
}

#[test]
fn a_short_history_names_its_stand_in_and_what_it_needs() {
    let folder = market("2025-02-01", "2025-02-08", wave);
    let run = folder.run("forecast day-ahead-price . --from 2025-02-07 --to 2025-02-07");
    assert_has(&run.stderr, &["`simple`", "four weeks"]);
    assert!(run.csv().rows.iter().all(|row| (row.number("q50") - wave(row.time())).abs() < 20.0));
}

#[test]
fn prices_gives_the_fan_s_median_without_a_system_length() {
    let (folder, day) = (market("2025-01-01", "2025-03-01", wave), "--from 2025-02-27 --to 2025-02-27");
    let [points, fans] = ["prices", "day-ahead-price"].map(|target| folder.run(&format!("forecast {target} . {day}")));
    assert_eq!(points.csv().numbers("day_ahead_price"), fans.csv().numbers("q50"));
    assert_has(&points.stderr, &["system_short_mw"]);
}
