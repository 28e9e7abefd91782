//! Where a table's header and rows are found.

use super::*;

fn lines() -> Value {
    json!([{"라인": "1라인", "계획": 500, "실적": 480}, {"라인": "2라인", "계획": 300, "실적": 310}])
}

#[test]
fn what_stands_around_a_table_is_left_out_in_every_encoding_and_with_every_delimiter() {
    let layouts = [
        "생산일보,담당,팀장 / ,, / ,, / HEAD / ROWS",
        "결재,담당,팀장,공장장 / ,김,이,박 /  / HEAD / ROWS",
        "작성자,홍길동,생산1팀 / HEAD / ROWS",
        "작성자,홍길동 / 부서,생산팀 / HEAD / ROWS",
        "부서,생산팀,작성자,홍길동 / HEAD / ROWS",
        "작성일: 2026-03-02,,작성자: 홍길동 / HEAD / ROWS",
        "3월 생산계획,,(단위: EA) / HEAD / ROWS",
        "생산 분석 / [검색조건] / 기간 : 3월 /  / HEAD / ROWS",
        "HEAD / ,EA,EA / ROWS",
        "HEAD / 단위,(천개),% / ROWS",
        "HEAD / ROWS / ※ 야간 포함",
        "HEAD / ROWS /  / 주) 잠정치,, / 자료: 생산관리팀,,",
        "HEAD / ROWS /  / 위 수치는 오후 다섯 시에 집계한 것입니다.",
        "HEAD / ROWS / - 이하 여백 -",
        "HEAD / ROWS / ,,작성자: 홍길동",
        "HEAD / HEAD / 1라인,500,480 / \u{FEFF}HEAD / 2라인,300,310 / HEAD",
        "일보 / HEAD / ,EA,EA / 1라인,500,480 / 일보 / HEAD / ,EA,EA / 2라인,300,310",
        "라인,생산, / ,계획,실적 / ROWS",
        "라인,생산,생산 / 라인,계획,실적 / ROWS",
        ",생산, / HEAD / ROWS",
    ];
    for layout in layouts {
        let text = layout
            .replace("HEAD", "라인,계획,실적")
            .replace("ROWS", "1라인,500,480 / 2라인,300,310")
            .replace(" / ", "\n")
            + "\n";
        for delimiter in [",", ";", "\t", "|"] {
            for bytes in encodings(&text.replace(',', delimiter)) {
                let parsed = table().read(&bytes).unwrap_or_else(|why| panic!("{layout} {delimiter}: {why}"));
                assert_eq!((&parsed.value, doubts(&parsed)), (&lines(), vec![]), "{layout} {delimiter}");
            }
        }
    }
}

#[test]
fn the_account_tells_what_was_taken_and_left_out() {
    let parsed = csv("일보 / 기준: 3월 / 라인;수량; / ;EA / A;1;메모 / 라인;수량 / 합계;1 / ※ 잠정");
    let expected = [
        "delimiter `;`, header on line 3, 2 rows",
        "left out: lines 1-2, above the header",
        "left out: line 4, units",
        "left out: line 6, the header again",
        "left out: line 8, a note under the table",
        "left out: column 3, with no name",
        "left out of `sum`: line 7",
    ];
    assert_eq!(parsed.account.lines(), expected);
}

#[test]
fn names_that_repeat_take_those_above_them() {
    let two = csv("라인,주간,,야간,,비고 / ,계획,실적,계획,실적, / A,1,2,3,4,x");
    assert_eq!(
        two.value,
        json!([{"라인": "A", "주간 계획": 1, "주간 실적": 2, "야간 계획": 3, "야간 실적": 4, "비고": "x"}])
    );

    let three = csv("층,본관,,,별관, / ,일반,,전기,일반, / ,면수,빈자리,충전,면수,빈자리 / B1,9,8,7,6,5");
    let names: Vec<&String> = three.value[0].as_object().unwrap().keys().collect();
    assert_eq!(names, ["층", "본관 일반 면수", "본관 일반 빈자리", "충전", "별관 일반 면수", "별관 일반 빈자리"]);

    for line in [1, 2] {
        let named = Reading { header: Some(Header::Line(line)), ..table() };
        assert_eq!(
            named.parse(b"n,a,,b,\n,x,y,x,y\nA,1,2,3,4\n"),
            Ok(json!([{"n": "A", "a x": 1, "a y": 2, "b x": 3, "b y": 4}]))
        );
    }
}

#[test]
fn a_header_may_be_of_dates_years_or_floors() {
    for (text, last_name) in [
        ("계획,,(단위: EA) / 라인,2026-03-02,2026-03-03 / A,500,480", "2026-03-03"),
        ("현황 / 구역,2025,2026 / A,500,480", "2026"),
        ("동,1,2,3 / A,50,48,7", "3"),
        ("노선,06:00,07:00 / A,5,4", "07:00"),
    ] {
        let parsed = csv(text);
        assert_eq!(parsed.value[0].as_object().unwrap().keys().next_back().unwrap(), last_name);
        assert_eq!(doubts(&parsed), [], "{text}");
    }
}

#[test]
fn a_row_that_only_looks_like_a_heading_a_unit_or_a_note_is_kept() {
    for (text, rows) in [
        ("구역,빈자리 / 지하,만차 / 옥상,12", 2),
        ("구역,빈자리 /  / 지하,만차 / 옥상,12", 2),
        ("구역,입차,출차 / 지하,점검,점검 / 옥상,12,3", 2),
        ("구역,빈자리 / 지하,12 / 별관 옥상 주차장,", 2),
        ("구역,빈자리 / 지하,12 /  / 별관,", 2),
        ("구역,빈자리 / A, / B,12", 2),
        ("빈자리 / 만차 / 12", 2),
        ("담당,팀장,전화 / 김,이,내선 / 박,최,없음", 2),
        ("작성자,제목 / 홍길동,공지 / 김철수,안내", 2),
        ("이름,,부서,직급 / 홍,x,생산,대리 / 김,y,품질,과장", 2),
        ("구역,빈자리, / 지하,12,메모", 1),
        (",이름,도시 / 0,홍,서울 / 1,김,부산", 2),
        ("내용,시작 / 어서 오세요,2026-03-02 / ※ 주차 금지,", 2),
        ("공지 / 어서 오세요 /  / ※ 주차 금지", 2),
        ("이름,메모,전화,주소 / 홍,,, / 김,,,", 2),
        ("항목,값 / 단위,EA / 목표,365 / 일수,120 / 기준일,2025-11-02", 4),
        ("문구,시간 / 환영,5 / 오늘도 안전한 하루 되시기 바랍니다, / ※ 화재 시 대피,", 3),
        ("품명,수량 / 볼트,5 / *와셔,", 2),
        ("구역,전체,잔여 / A,120,100 / B,80,만차", 2),
        ("라인,계획", 0),
        ("현황 / 라인,계획", 0),
    ] {
        let parsed = csv(text);
        assert_eq!((parsed.value.as_array().unwrap().len(), doubts(&parsed)), (rows, vec![]), "{text}");
    }
}

#[test]
fn a_header_that_looks_like_data_gets_a_warning_and_a_setting_ends_that() {
    for text in ["12가3456 / 34나5678 / 56다7890", "지하,12 / 옥상,30", "B1,만차 / B2,여유", "정상 / 고장 / 정상"]
    {
        assert_eq!(doubts(&csv(text)), [Subject::Header], "{text}");
    }
    assert!(table().parse(b"1,2\n3,4\n").unwrap_err().contains("set `header` to its line or to `none`"));

    let read = |header, text: &str| Reading { header: Some(header), ..table() }.read(text.as_bytes()).unwrap();
    assert_eq!(doubts(&read(Header::Line(1), "지하,12\n옥상,30\n")), []);
    assert_eq!(
        read(Header::None, "지하,12,8:00\n옥상,007\n").value,
        json!([["지하", "12", "08:00"], ["옥상", "007", null]])
    );
    assert_eq!(
        read(Header::None, "어서 오세요, 반갑습니다\n휴무\n").value,
        json!([["어서 오세요, 반갑습니다"], ["휴무"]])
    );
}

#[test]
fn a_list_of_one_column_may_have_commas() {
    for items in
        [vec!["안녕하세요, 반갑습니다", "휴무"], vec!["휴무", "사과, 배"], vec!["요금은 1,000원입니다", "네, 됩니다"]]
    {
        let expected: Value = items.iter().map(|item| json!({"공지": item})).collect();
        assert_eq!(csv(&format!("공지 / {}", items.join(" / "))).value, expected);
    }
    assert_eq!(csv("수량 / 1,200 / 350").value, json!([{"수량": 1200}, {"수량": 350}]));
    assert_eq!(csv("명단 / 이름, 부서 / 홍, 생산").value, json!([{"이름": "홍", "부서": "생산"}]));
}

#[test]
fn a_tab_before_each_row_is_no_delimiter() {
    let parsed = csv("기온분석 /  / 날짜,기온 / \t2026-03-01,3.5 / \t\"2026-03-02\",4.5 / \t");
    assert_eq!(parsed.value, json!([{"날짜": "2026-03-01", "기온": 3.5}, {"날짜": "2026-03-02", "기온": 4.5}]));
}

#[test]
fn unquoted_thousands_are_never_read_silently() {
    for text in [
        "층,면수,비고\nB1,1,200,\nB2,350,\n",
        "층,면수,\nB1,1,200,\nB2,350,\n",
        "층,면수,비고\nB1,1,200,공사\nB2,350,\n",
    ] {
        assert!(table().parse(text.as_bytes()).unwrap_err().contains("line 2 has more cells"), "{text}");
    }
    for text in [
        "층,면수,비고 / B1,1,200 / B2,350",
        "층,면수,비고 / B1,1,200, / B2,2,350,",
        "층,면수,비고 / B1,1,200 / B2,350,공사",
        "라인,계획,실적,비고 / A,1,200,900 / B,800,700,",
        "층,면수,비고 / B1,1,050 / B2,350,",
        "층,면수,빈자리 / B1,1,200, / B2,350,12",
    ] {
        assert_eq!(doubts(&csv(text)), [Subject::Thousands], "{text}");
    }
    for text in [
        "층,빈자리,면수 / B1,1,200 / B2,35,90",
        "층,빈자리,면수 / B1,1,200, / B2,35,90,",
        "층,빈자리,면수 / B1,1,200 / B2,3,350",
    ] {
        assert_eq!(doubts(&csv(text)), [], "{text}");
    }
}

#[test]
fn rows_are_never_lost_silently_to_a_later_header_or_as_a_note() {
    assert!(table().parse("라인,실적\nA,10\nB,25\nC,미정,야간,대체\n".as_bytes()).unwrap_err().contains("more cells"));
    assert_eq!(doubts(&csv("층,수 / B1,3 / B2,4 /  / 라인,계획,실적,불량 / A,1,2,3 / B,4,5,6")), [Subject::Header]);
    assert_eq!(doubts(&csv("라인,수 / A,3 / 이 수치는 오후에 집계한 것입니다")), [Subject::Note]);

    let parsed = csv("작성자,내용 /  / 홍길동,점검 / 김철수,훈련");
    assert_eq!((&parsed.value[0]["작성자"], doubts(&parsed)), (&json!("홍길동"), vec![Subject::Header]));
}

#[test]
fn columns_that_change_places_are_refused() {
    assert!(
        table().parse(b"a,b\n1,2\nb,a\n3,4\n").unwrap_err().starts_with("line 3 names the columns in another order")
    );
}

#[test]
fn a_note_needs_no_line_end_and_a_row_does() {
    assert_eq!(table().parse("a,b\n1,2\n※ 잠정".as_bytes()), Ok(json!([{"a": 1, "b": 2}])));
    assert!(table().parse(b"a,b\nx,2\ny").unwrap_err().contains("half written"));
}

#[test]
fn a_total_that_has_no_label_gets_one_warning() {
    for text in [
        "구분,수량 / A,100 / B,200 / 전체,300",
        "구분,수량 / A,100 / B,200 / ,300",
        "구분,계획,실적,율 / A,100,90,0.9 / B,200,100,0.5 / 본관,300,190,0.63 / C,5,5,1 / D,7,8,1.1 / 별관,12,13,1.08",
        "구분,수량 / 전국,600 / A,100 / B,200 / C,300",
        "구분,수량 / A,100 / B,200 / 평균,150",
        "일자,수량 / 2026-03-01,100 / 2026-03-02,250 / 월계,350 / 누계,900",
    ] {
        assert_eq!(doubts(&csv(text)), [Subject::Total], "{text}");
    }
    for text in [
        "구분,수량 / A,100 / B,200 / 합계(대),300",
        "번호,이름 / 1,가 / 2,나 / 3,다",
        "층,수량 / B1,100 / B2,200 / B3,300",
        "구분,수량 / A,100 / B,200 / C,300 / D,7",
        "구분,수량 / A,0 / B,5 / C,5",
    ] {
        assert_eq!(doubts(&csv(text)), [], "{text}");
    }
}
