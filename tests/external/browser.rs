//! The live page in headless Chromium. Screenshots are left in the target folder's `tmp`.

use base64::Engine;
use serde_json::{Value, json};

use crate::support::sign::Sign;
use crate::support::{Process, Project, Server, eventually, free_port};
use crate::tool;

struct Browser {
    driver: Server,
    session: String,
    _process: Process,
}

impl Browser {
    fn open(folder: &Project, url: &str, width: u32) -> Self {
        let port = free_port();
        let mut process = Process::start(tool(folder, &format!("chromedriver --port={port}")));
        process.expect("started successfully");
        let mut browser =
            Self { driver: Server(format!("127.0.0.1:{port}")), session: String::new(), _process: process };
        let arguments = [
            "--headless",
            "--no-sandbox",
            "--disable-dev-shm-usage",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ];
        let screen = json!({"deviceMetrics": {"width": width, "height": 900, "pixelRatio": 1, "touch": false}});
        let options = json!({"goog:chromeOptions": {"args": arguments, "mobileEmulation": screen}});
        let session = browser.ask("POST", "", &json!({"capabilities": {"alwaysMatch": options}}));
        browser.session = format!("/{}", session["sessionId"].as_str().unwrap());
        browser.ask("POST", "/url", &json!({"url": url}));
        browser
    }

    fn ask(&self, method: &str, path: &str, body: &Value) -> Value {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        let (status, answer) =
            self.driver.request(&format!("{method} /session{}{path}", self.session), "", &body).unwrap();
        assert_eq!(status, 200, "{answer}");
        serde_json::from_str::<Value>(&answer).unwrap()["value"].take()
    }

    fn run(&self, script: &str) -> Value {
        let script = format!("const $ = (query) => document.querySelector(query); {script}");
        self.ask("POST", "/execute/sync", &json!({"script": script, "args": []}))
    }

    #[track_caller]
    fn until(&self, condition: &str) {
        eventually(condition, || self.run(&format!("return Boolean({condition})")) == true);
    }

    fn screenshot(&self, name: &str) {
        let encoded = self.ask("GET", "/screenshot", &Value::Null);
        let png = base64::prelude::BASE64_STANDARD.decode(encoded.as_str().unwrap()).unwrap();
        std::fs::write(format!("{}/{name}.png", env!("CARGO_TARGET_TMPDIR")), png).unwrap();
        assert_eq!(self.run("return document.documentElement.scrollWidth <= innerWidth"), true);
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        self.driver.request(&format!("DELETE /session{}", self.session), "", "");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_is_live_keeps_data_as_text_and_tries_without_touching_the_sign() {
    let (project, sign) = (Project::empty(), Sign::tcp());
    project.run("new . --template parking").ok();
    let (_watch, server) = project.serve(&format!("watch parking.sign --token sesame --link entrance={}", sign.link));
    let browser = Browser::open(&project, &format!("http://{}/?token=sesame", server.0), 1100);
    browser.until("$('canvas')?.ariaLabel?.includes('42')");
    browser.run("window.first = $('canvas').toDataURL()");
    browser.until("$('canvas').toDataURL() !== window.first");

    project.write("lot.json", r#"{"capacity": 100, "occupied": 93, "note": "<img src=x onerror=alert(1)>"}"#);
    browser
        .until("$('#sources').textContent.includes('<img') && !$('img') && $('#packets').textContent.includes(' 7')");
    browser.screenshot("page");

    sign.so_far();
    browser.run(r#"$('#controls').open = true; $('#try-data').value = '{"lot": {"capacity": 1, "occupied": 1}}'; $('#try-start').click()"#);
    browser.until("$('canvas').ariaLabel === '만차'");
    project.write("parking.sign", project.read("parking.sign").replace("font: 32", "fnot: 32"));
    browser.until("$('#errors').textContent.includes('fnot: 32')");
    browser.screenshot("trial");
    browser.run("$('#try-stop').click()");
    browser.until("$('canvas').ariaLabel.includes(' 7')");
    assert_eq!(sign.so_far(), [""; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn fifty_signs_fit_a_phone_and_a_desk() {
    let project = Project::empty();
    project.run("new . --template carpark").ok();
    let (_watch, server) = project.serve("watch carpark.sign");
    for (name, width) in [("phone", 375), ("fleet", 1300)] {
        let browser = Browser::open(&project, &format!("http://{}/", server.0), width);
        browser.until("document.querySelectorAll('canvas').length > 50 && $('canvas').ariaLabel");
        browser.screenshot(name);
        browser.run("$('article:last-child').scrollIntoView()");
        browser.until("$('article:last-child canvas').ariaLabel");
    }
}
