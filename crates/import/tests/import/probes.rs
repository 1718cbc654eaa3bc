//! Translations of `ping`, `psping` and `mtr`.

use crate::published::published;
use crate::{links, read, refusal};

#[test]
fn iputils_reads_alike_in_every_language() {
    for [opening, reply, heading, counts] in [
        [
            "PING hub (192.0.2.1) 56(84) Bytes an Daten.",
            "64 Bytes von 192.0.2.1: icmp_seq=2 ttl=57 Zeit=21,5 ms",
            "--- hub ping-Statistiken ---",
            "4 Pakete übertragen, 1 empfangen, +2 Fehler, 75% Paketverlust, Zeit 3004ms",
        ],
        [
            "PING hub (192.0.2.1) 56(84) バイトのデータ",
            "64 バイト応答 送信元 192.0.2.1: icmp_seq=2 ttl=57 時間=21.5ミリ秒",
            "--- hub ping 統計 ---",
            "送信パケット数 4, 受信パケット数 1, パケット損失 75%, 時間 3004ミリ秒",
        ],
        [
            "ПІНГ hub (192.0.2.1) 56(84) байтів даних.",
            "64 байтів з 192.0.2.1: icmp_seq=2 ttl=57 час=21.5 мс",
            "--- Статистика пінгування hub ---",
            "Надіслано 4 пакетів, отримано 1, втрачено 75% пакетів, час 3004мс",
        ],
        [
            "PING hub (192.0.2.1) 56 (84) datových bajtů.",
            "64 bajtů od 192.0.2.1: pořadí=2 TTL=57 čas=21,5 ms",
            "--- Statistika pingů na hub ---",
            "4 paketů odesláno, 1 přijato, 75% ztráta paketů, čas 3004 ms",
        ],
    ] {
        let log = format!("{opening}\n{reply}\n\n{heading}\n{counts}\n");
        assert_eq!(links(&log), ["hub 1/4 21.500"], "{log}");
    }
}

#[test]
fn windows_reads_alike_in_every_language_with_or_without_its_summary() {
    for [opening, reply, timeout, unreachable, heading, counts] in [
        [
            "Обмен пакетами с hub [192.0.2.1] с 32 байтами данных:",
            "Ответ от 192.0.2.1: число байт=32 время=21мс TTL=56",
            "Превышен интервал ожидания для запроса.",
            "Ответ от 192.0.2.9: Заданный узел недоступен.",
            "Статистика Ping для 192.0.2.1:",
            "Пакетов: отправлено = 3, получено = 2, потеряно = 1",
        ],
        [
            "hub [192.0.2.1]に ping を送信しています 32 バイトのデータ:",
            "192.0.2.1 からの応答: バイト数 =32 時間 =21ms TTL=56",
            "要求がタイムアウトしました。",
            "192.0.2.9 からの応答: 宛先ホストに到達できません。",
            "192.0.2.1 の ping 統計:",
            "パケット数: 送信 = 3、受信 = 2、損失 = 1 (33% の損失)、",
        ],
        [
            "Disparando hub [192.0.2.1] com 32 bytes de dados:",
            "Resposta de 192.0.2.1: bytes=32 tempo=21ms TTL=56",
            "Esgotado o tempo limite do pedido.",
            "Resposta de 192.0.2.9: Host de destino inacessível.",
            "Estatísticas do Ping para 192.0.2.1:",
            "Pacotes: Enviados = 3, Recebidos = 2, Perdidos = 1 (33% de",
        ],
    ] {
        let echoes = format!("{opening}\n{unreachable}\n{reply}\n{timeout}\n");
        assert_eq!(links(&echoes), ["hub 1/3 21.000"], "{echoes}");
        assert_eq!(
            links(format!("{echoes}\n{heading}\n{counts}\n")),
            ["hub 1/3 21.000"]
        );
    }
}

#[test]
fn a_log_in_a_russian_code_page_keeps_its_times() {
    let log = b"\x8e\xa1\xac\xa5\xad 192.0.2.1 \xe1 32 \xa1\xa0\xa9\xe2:\r\n\
        \x8e\xe2\xa2\xa5\xe2 192.0.2.1: \xa1\xa0\xa9\xe2=32 \
        \xa2\xe0\xa5\xac\xef=21\xac\xe1 TTL=56\r\n";
    assert_eq!(links(log), ["192.0.2.1 1/1 21.000"]);
}

#[test]
fn replies_from_two_hosts_are_two_links_without_any_other_line() {
    let replies = "Reply from 192.0.2.1: bytes=32 time=4ms TTL=60\n\
        Reply from 192.0.2.2: bytes=32 time=90ms TTL=50\n";
    assert_eq!(
        links(replies),
        ["192.0.2.1 1/1 4.000", "192.0.2.2 1/1 90.000"]
    );
}

#[test]
fn psping_leaves_out_its_warm_up_and_counts_its_losses() {
    let icmp = "Pinging 192.0.2.1 with 32 bytes of data:\n4 iterations (warmup 1) ping test:\n\
        Reply from 192.0.2.1: 90.00ms\nReply from 192.0.2.1: 1.50ms\nRequest timed out.\n\
        Reply from 192.0.2.1: 2.50ms\n\nPing statistics for 192.0.2.1:\n\
        Sent = 3, Received = 2, Lost = 1 (33% loss),\n\
        Minimum = 1.50ms, Maximum = 2.50ms, Average = 2.00ms\n";
    assert_eq!(links(icmp), ["192.0.2.1 2/3 2.000"]);

    let tcp = published("psping.txt");
    let (echoes, summary) = tcp.split_at(tcp.find("TCP connect stat").unwrap());
    assert_eq!(links(summary), ["192.0.2.60 3/3 12.500"]);
    assert_eq!(
        links(echoes.replace("13.00ms", "")),
        ["192.0.2.60 2/3 12.250"]
    );
}

#[test]
fn mtr_reads_alike_in_every_format() {
    let reordered = "HOST: a   Loss%   Snt   Rcv  Best   Avg\n\
        1. AS64496  gate (192.0.2.1)  0.0%  50  50  0.3  0.5\n\
        2. AS64497  hub (192.0.2.70)  2.0%  50  49 14.6 15.2\n";
    let csv = "Mtr_Version,Start_Time,Status,Host,Hop,Ip,Loss%,Snt, ,Last,Avg,Best,Wrst,StDev,\n\
        MTR.0.95,1700000000,OK,hub,1,192.0.2.1,0.00,50,0,0.4,0.5,0.3,1.1,0.1\n\
        MTR.0.95,1700000000,OK,hub,2,192.0.2.70,2.00,50,1,14.9,15.2,14.6,19.8,0.9\n";
    let json = r#"{"report": {"mtr": {"src": "a", "dst": "hub"}, "hubs": [
        {"count": 1, "host": "192.0.2.1", "Loss%": 0.0, "Snt": 50, "Avg": 0.5},
        {"count": 2, "host": "192.0.2.70", "Loss%": 2.0, "Snt": 50, "Avg": 15.2}]}}"#;

    for report in [reordered, csv, json] {
        assert_eq!(links(report), ["hub 49/50 15.200"], "{report}");
    }
}

#[test]
fn a_router_never_stands_in_for_a_target_that_did_not_answer() {
    let report = published("mtr.txt");
    let unanswered = &report[..report.find("  3.|--").unwrap()];

    assert!(refusal(unanswered).contains("never answered"));
    assert_eq!(read(report.repeat(2)).unwrap().records.len(), 2);
}
