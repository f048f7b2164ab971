//! Services that are busy, silent, or answer something else.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc;

use super::weather_only;
use crate::support::mock::{Mock, Reply, TOKEN};
use crate::support::publishers::{self, acknowledgement};
use crate::support::{Folder, Run, assert_has};

const DAY: &str = "--from 2025-01-10 --to 2025-01-10";

#[test]
fn a_busy_service_is_tried_again() {
    let (mock, folder) = (Mock::start(), weather_only());
    let mut refusals = [Reply::Answer(500, Vec::new()), Reply::Later(429, 0), Reply::Later(503, 0)].into_iter();
    mock.interfere(move |_| refusals.next());
    mock.fetch(&folder, DAY).ok();
    assert_eq!((mock.calls("meteo").len(), folder.files().len()), (4, 2));
}

#[test]
fn a_service_that_stays_busy_is_left_alone_and_the_others_go_on() {
    for (wait, calls) in [(0, 6), (86_400, 1)] {
        let (mock, folder) = (Mock::start(), Folder::of_market("GB"));
        mock.interfere(move |call| call.is("elexon").then_some(Reply::Later(429, wait)));
        assert_has(
            mock.fetch(&folder, &format!(r#"{DAY} --set data.skip_feeds=["weather"]"#)).fails(1),
            &["Elexon", "429"],
        );
        assert_eq!(mock.calls("elexon").len(), calls);
        assert_eq!(folder.files(), ["fetched/neso-auction/2025-01.csv", "tradewind.toml"]);
    }
}

#[test]
fn silence_times_out() {
    let mock = Mock::start();
    mock.interfere(|_| Some(Reply::Silence));
    assert_has(mock.fetch(&weather_only(), &format!("{DAY} --timeout 1")).fails(1), &["Open-Meteo", "--timeout"]);
}

#[test]
fn an_answer_that_is_not_understood_fails_its_feed() {
    let bodies =
        ["", "<html><body>Down for maintenance</body></html>", r#"{"success":false}"#, r#"{"data":[{"a":1}]}"#];
    for (profile, body) in ["GB", "BE"].into_iter().flat_map(|profile| bodies.map(|body| (profile, body))) {
        let (mock, folder) = (Mock::start(), Folder::of_market(profile));
        folder.append("tradewind.toml", "[portfolio]\nsites.farm = [53.9, 1.8]\n");
        mock.interfere(move |_| Some(Reply::ok(body)));
        let run = mock.fetch(&folder, DAY);
        assert_eq!(run.fails(1).matches("the answer").count(), mock.calls("").len(), "{body}: {}", run.stderr);
        assert_eq!(folder.files(), ["tradewind.toml"]);
    }
}

#[test]
fn a_renamed_field_and_a_truncated_answer_are_errors() {
    let mock = Mock::start();
    mock.interfere(|call| {
        let mut auction = publishers::neso_auction(call.from, call.to);
        auction["result"]["records_truncated"] = true.into();
        let renamed = || Reply::ok(publishers::elia("ods001", call.from, call.to).replace("totalload", "demand"));
        call.is("neso").then(|| Reply::ok(auction.to_string())).or(call.is("ods001").then(renamed))
    });
    assert_has(mock.fetch(&Folder::of_market("GB"), DAY).fails(1), &["neso-auction", "short"]);
    assert_has(mock.fetch(&Folder::of_market("BE"), DAY).fails(1), &["ods001", "totalload"]);
}

#[test]
fn the_token_is_never_printed_or_stored() {
    let (mock, folder) = (Mock::start(), Folder::of_market("NL"));
    let mut echoes = [
        Reply::Answer(400, format!("bad request: securityToken={TOKEN}").into()),
        Reply::ok(acknowledgement(&format!("{} {TOKEN}", "x".repeat(185)))),
        Reply::ok(format!("{} {TOKEN}", "x".repeat(30))),
        Reply::Answer(401, TOKEN.into()),
    ]
    .into_iter();
    mock.interfere(move |_| echoes.next());
    let run = mock.fetch(&folder, DAY);
    assert_has(run.fails(1), &["4 of 12 feeds", "[token]"]);
    for text in folder.files().iter().map(|name| folder.read(name)).chain([run.stdout, run.stderr]) {
        assert!(!text.contains(&TOKEN[..6]), "{text}");
    }
}

#[test]
fn a_weather_key_is_sent_and_never_printed() {
    let mock = Mock::start();
    mock.interfere(|_| Some(Reply::Answer(400, format!("no such key as {TOKEN}").into())));
    let run = Run::of(mock.command(&weather_only(), DAY).env_remove("ENTSOE_TOKEN").env("OPEN_METEO_API_KEY", TOKEN));
    assert_has(run.fails(1), &["no such key as [token]"]);
    assert!(mock.calls("meteo")[0].is(TOKEN) && !run.stderr.contains("commercial"));
}

#[test]
fn calls_go_through_the_proxy() {
    let (mock, proxy) = (Mock::start(), TcpListener::bind("127.0.0.1:0").unwrap());
    let (service, address, (tell, asked)) = (mock.address(), proxy.local_addr().unwrap(), mpsc::channel());
    std::thread::spawn(move || {
        let (mut client, _) = proxy.accept().unwrap();
        let head = BufReader::new(&client).lines().map(Result::unwrap).take_while(|line| !line.is_empty());
        tell.send(head.collect::<String>()).unwrap();
        client.write_all(b"HTTP/1.1 200 OK\r\n\r\n").unwrap();
        let mut server = TcpStream::connect(service).unwrap();
        let (mut from, mut to) = (client.try_clone().unwrap(), server.try_clone().unwrap());
        std::thread::spawn(move || std::io::copy(&mut from, &mut to));
        std::io::copy(&mut server, &mut client)
    });
    Run::of(mock.command(&weather_only(), DAY).env("HTTP_PROXY", format!("http://{address}"))).ok();
    assert_has(&asked.try_recv().unwrap(), &[&format!("CONNECT {service}")]);
}
