//! Lists of dates.

use chrono_tz::Asia::Seoul;

use super::encodings;
use crate::data::{Subject, holidays};

/// The days as `first..last`, with a space between them, and the doubts.
fn read(bytes: impl AsRef<[u8]>) -> Result<(String, Vec<Subject>), String> {
    let read = holidays::read(bytes.as_ref(), Seoul)?;
    let spell = |days: &std::ops::RangeInclusive<chrono::NaiveDate>| {
        if days.start() == days.end() { days.start().to_string() } else { format!("{}..{}", days.start(), days.end()) }
    };
    let days: Vec<String> = read.days.iter().map(spell).collect();
    Ok((days.join(" "), read.account.doubts.iter().map(|doubt| doubt.about).collect()))
}

fn days(bytes: impl AsRef<[u8]>) -> String {
    let (days, doubts) =
        read(&bytes).unwrap_or_else(|why| panic!("{}: {why}", String::from_utf8_lossy(bytes.as_ref())));
    assert_eq!(doubts, [], "{}", String::from_utf8_lossy(bytes.as_ref()));
    days
}

#[test]
fn every_way_of_writing_a_range_gives_all_its_days() {
    let spellings = [
        "2026-09-24..2026-09-26",
        "2026-09-24~2026-09-26",
        "2026-09-24 - 2026-09-26",
        "2026-09-24-2026-09-26",
        "2026-09-24 to 2026-09-26",
        "2026.9.24(목)-2026.9.26(토)",
        "2026.09.24(목)～2026.09.26(토)",
        "2026. 9. 24.(목) ∼ 9. 26.(토)",
        "2026.9.24.–26.",
        "2026-09-24~26",
        "2026-09-24-26",
        "2026.09.24~’26.09.26",
        "2026년 9월 24일에서 26일까지",
        "2026-09-24 Thu - 26 Sat",
        "2026-09-24\u{2212}26",
        "2026-09-24,~,26",
        "* 2026-09-24~26",
        "2026/9/24 ~ 9/26 연휴",
        "2026년 9월 24일~26일",
        "2026년 9월 24일 목요일 - 9월 26일 토요일",
        "2026년 9월 24일부터 26일까지",
        "20260924~20260926",
        "20260924~0926",
        "26.09.24~26.09.26",
        "2026-09-24 추석(~26일)",
        "2026-09-24,~,2026-09-26",
        "24 Sep 2026 - 26 Sep 2026",
    ];
    for spelling in spellings {
        for delimiter in [",", ";", "\t"] {
            for bytes in encodings(&format!("날짜,이름\n{spelling},추석\n").replace(',', delimiter)) {
                assert_eq!(days(bytes), "2026-09-24..2026-09-26", "{spelling}");
            }
        }
    }

    assert_eq!(days("2026-12-31~01-02"), "2026-12-31..2027-01-02");
    assert_eq!(
        days("이름,시작일,종료일\n추석,2026-09-24,2026-09-26\n한글날,2026-10-09,"),
        "2026-09-24..2026-09-26 2026-10-09"
    );
}

#[test]
fn a_name_after_a_date_is_no_end_of_a_range() {
    for name in [
        " 3.1절",
        " - 삼일절",
        " - 3.1절",
        "(음력 1.13)",
        " 09:00-18:00",
        ",3월1일",
        ",-,삼일절",
        " 1월1일",
        " 오후부터 12 라인 정지",
        " 13시부터 18시까지",
        ",~13:00",
        " 정비 1～12 라인",
        " 휴관 10~18",
    ] {
        assert_eq!(days(format!("2026-03-01{name}")), "2026-03-01");
    }
    assert_eq!(days("날짜,시작,종료\n2026-03-01,9,18"), "2026-03-01");
}

#[test]
fn headings_and_notes_are_passed_over() {
    let list = "2026년 공휴일\n작성일,2025-12-01\n날짜,이름\n2026.1.1,신정\n# 봄\n20260301,삼일절\n2027년\n날짜,이름\n2027년 1월 1일 금요일,신정\n※ 대체 휴일 제외";
    assert_eq!(days(list), "2026-01-01 2026-03-01 2027-01-01");
}

#[test]
fn no_day_is_lost_silently() {
    for (text, saying) in [
        ("2026-01-01\n2026-02-30", "`2026-02-30` on line 2 has no date"),
        ("2026-01-01\n5월 5일", "line 2 has no date"),
        ("2026-02-27~30", "whose end is no date"),
        ("2026-02-02부터 3일 동안", "whose end is no date"),
        ("2026-01-01\n5월 첫째 월요일", "line 2 has no date"),
        ("2026-01-01\n46147", "format that column as dates"),
        ("2026-01-30~2", "ends before it starts"),
        ("2026-03-01,2026-03-03", "line 1 has two dates"),
        ("날짜", "holds no date"),
    ] {
        assert!(read(text).unwrap_err().contains(saying), "{text}");
    }

    for text in [
        "2026-02-30,x\n2026-05-05,y",
        "설날,2월 17일\n어린이날,2026-05-05",
        "2026.9.24, 25, 26",
        "\"2026.9.24,25\"",
        "2026-09-24 2026-09-26",
        "2026.9.24-9.26추석",
        "2026-09-24~",
        "2026-09-24 추석 ~ 9.26",
        "\"2026.10.3, 10.5\"",
        "2026-06-06 - 6.25 행사",
        "신정 2026-01-01\n2026-05-05",
        "2026-01-01\n※ 2026-05-04 임시공휴일",
        "2026-01-01\n- 5월 5일 어린이날",
        r#"[{"day": 5}, {"date": "2026-05-05"}]"#,
    ] {
        assert_eq!(read(text).unwrap().1, [Subject::LostDays], "{text}");
    }
}

#[test]
fn further_sheets_count_if_they_are_named_for_a_year() {
    let mut book = rust_xlsxwriter::Workbook::new();
    for (name, date) in [
        ("표지", "2020-01-01"),
        ("휴일", "2025-05-05"),
        ("행사", "2025-06-06"),
        ("2026년", "2026-05-05"),
        ("27년", "2027-05-05"),
    ] {
        book.add_worksheet().set_name(name).unwrap().write_column(0, 0, ["날짜", date]).unwrap();
    }
    assert_eq!(days(book.save_to_buffer().unwrap()), "2025-05-05 2026-05-05 2027-05-05");

    book.add_worksheet().set_name("2028").unwrap().write_column(0, 0, ["2028-05-05", "미정"]).unwrap();
    assert_eq!(read(book.save_to_buffer().unwrap()).unwrap().1, [Subject::LostDays]);
}

#[test]
fn a_saved_answer_of_the_holiday_service_gives_its_holidays() {
    let item = |day: &str, is_holiday: &str| {
        format!("<item><dateName>날</dateName><isHoliday>{is_holiday}</isHoliday><locdate>{day}</locdate></item>")
    };
    let answer = |count: u32| {
        let items = item("20260505", "Y") + item("20260508", "N").as_str();
        format!(
            "<response><header><resultCode>00</resultCode></header><body><items>{items}</items><totalCount>{count}</totalCount></body></response>"
        )
    };
    for bytes in encodings(&answer(2)) {
        assert_eq!(days(bytes), "2026-05-05");
    }
    assert_eq!(read(answer(20)).unwrap().1, [Subject::LostDays]);

    assert_eq!(
        days(r#"{"response":{"body":{"items":{"item":{"isHoliday":"Y","locdate":20260505}},"totalCount":1}}}"#),
        "2026-05-05"
    );
    assert_eq!(days(r#"{"2026-05-05": ["어린이날"]}"#), "2026-05-05");
    assert_eq!(days(r#"{"date": "2026-01-10", "holidays": ["2026-05-04T15:00:00Z"]}"#), "2026-05-05");
    assert_eq!(days(r#"[{"start": "2026-09-24", "end": "2026-09-26"}]"#), "2026-09-24..2026-09-26");

    let error = "<OpenAPI_ServiceResponse><cmmMsgHeader><returnAuthMsg>NO_ACCESS</returnAuthMsg><returnReasonCode>30</returnReasonCode></cmmMsgHeader></OpenAPI_ServiceResponse>";
    assert!(read(error).unwrap_err().contains("the service's error `NO_ACCESS`"));
}

/// A calendar of events, each given as its lines with a space between them.
fn calendar(events: &[&str]) -> String {
    let zone = "BEGIN:VTIMEZONE\nBEGIN:STANDARD\nDTSTART:19700101T000000\nEND:STANDARD\nEND:VTIMEZONE\n";
    let events: String = events
        .iter()
        .map(|event| format!("BEGIN:VEVENT\nSUMMARY:휴\n 일\n{}\nEND:VEVENT\n", event.replace(' ', "\n")))
        .collect();
    format!("BEGIN:VCALENDAR\n{zone}{events}END:VCALENDAR\n")
}

#[test]
fn an_event_has_ended_by_its_end() {
    for (event, expected) in [
        ("DTSTART;VALUE=DATE:20260505", "2026-05-05"),
        ("DTSTART;VALUE=DATE:20260505 DTEND;VALUE=DATE:20260505", "2026-05-05"),
        ("DTSTART;VALUE=DATE:20260924 DTEND;VALUE=DATE:20260927", "2026-09-24..2026-09-26"),
        ("DTSTART:20260924 DURATION:P3D BEGIN:VALARM DURATION:P9D END:VALARM", "2026-09-24..2026-09-26"),
        ("DTSTART:20260504T150000Z DTEND:20260505T150000Z", "2026-05-05"),
        ("DTSTART;TZID=\"(UTC+09:00)Seoul\":20260505T000000 DTEND;TZID=Asia/Seoul:20260505T235900", "2026-05-05"),
    ] {
        for bytes in encodings(&calendar(&[event])) {
            assert_eq!(days(bytes), expected, "{event}");
        }
    }

    let meeting = calendar(&["DTSTART:20260505T090000 DTEND:20260505T100000"]);
    assert_eq!(read(&meeting), Ok(("2026-05-05".into(), vec![Subject::PartDays])));
    assert!(read(&meeting[..meeting.len() - 14]).unwrap_err().contains("half written"));
}

/// The rules from 1996 and 1997 are the examples of RFC 5545, 3.8.5.3, with the days that it lists.
#[test]
fn an_event_repeats_as_its_rule_says() {
    for (start, rule, expected) in [
        ("20260505", "FREQ=YEARLY;UNTIL=20280505", "2026-05-05 2027-05-05 2028-05-05"),
        ("20240229", "FREQ=YEARLY;COUNT=2", "2024-02-29 2028-02-29"),
        ("20261126", "FREQ=YEARLY;BYMONTH=11;BYDAY=4TH;COUNT=2", "2026-11-26 2027-11-25"),
        ("19970310", "FREQ=YEARLY;INTERVAL=2;COUNT=4;BYMONTH=1,2,3", "1997-03-10 1999-01-10 1999-02-10 1999-03-10"),
        ("19970519", "FREQ=YEARLY;BYDAY=20MO;COUNT=3", "1997-05-19 1998-05-18 1999-05-17"),
        (
            "19961105",
            "FREQ=YEARLY;INTERVAL=4;BYMONTH=11;BYDAY=TU;BYMONTHDAY=2,3,4,5,6,7,8;COUNT=3",
            "1996-11-05 2000-11-07 2004-11-02",
        ),
        ("19970922", "FREQ=MONTHLY;COUNT=3;BYDAY=-2MO", "1997-09-22 1997-10-20 1997-11-17"),
        ("19970904", "FREQ=MONTHLY;COUNT=3;BYDAY=TU,WE,TH;BYSETPOS=3", "1997-09-04 1997-10-07 1997-11-06"),
        (
            "19970805",
            "FREQ=WEEKLY;INTERVAL=2;COUNT=4;BYDAY=TU,SU;WKST=SU",
            "1997-08-05 1997-08-17 1997-08-19 1997-08-31",
        ),
        ("19970902", "FREQ=DAILY;INTERVAL=10;COUNT=3", "1997-09-02 1997-09-12 1997-09-22"),
    ] {
        assert_eq!(days(calendar(&[&format!("DTSTART:{start} RRULE:{rule}")])), expected, "{rule}");
    }

    assert!(days(calendar(&["DTSTART:19700505 RRULE:FREQ=YEARLY"])).ends_with("2098-05-05 2099-05-05"));
    assert!(
        read(calendar(&["DTSTART:20260217 RRULE:RSCALE=DANGI;FREQ=YEARLY"]))
            .unwrap_err()
            .contains("`휴일` repeats by `RSCALE=DANGI`")
    );
    assert!(read(calendar(&["DTSTART:10000101 RRULE:FREQ=DAILY"; 3])).unwrap_err().contains("more than 500000"));
}

#[test]
fn a_day_that_is_excepted_moved_cancelled_or_only_observed_is_no_holiday() {
    let events = [
        "UID:a DTSTART:20260505 RRULE:FREQ=YEARLY;COUNT=3 EXDATE:20270505 RDATE:20300101 DESCRIPTION:공휴일",
        "UID:a RECURRENCE-ID:20280505 DTSTART:20280508",
        "DTSTART:20260606 STATUS:CANCELLED",
        "DTSTART:20260508 DESCRIPTION:기념일\\n설명",
    ];
    assert_eq!(days(calendar(&events)), "2026-05-05 2030-01-01 2028-05-08");

    let in_utc = "DTSTART;TZID=Asia/Seoul:20260504T000000 RRULE:FREQ=DAILY;COUNT=3 EXDATE:20260504T150000Z RDATE:20260605T150000Z";
    assert_eq!(days(calendar(&[in_utc])), "2026-05-04 2026-05-06 2026-06-06");
    assert_eq!(days(calendar(&["DTSTART:20260504 RRULE:FREQ=DAILY;UNTIL=20260504T235959Z"])), "2026-05-04");

    for unusual in ["EXRULE:FREQ=YEARLY", "RRULE:FREQ=DAILY", "RECURRENCE-ID;RANGE=THISANDFUTURE:20270505"] {
        let event = format!("DTSTART:20260505 RRULE:FREQ=YEARLY {unusual}");
        assert!(read(calendar(&[&event])).unwrap_err().contains("cannot be followed"));
    }
}
