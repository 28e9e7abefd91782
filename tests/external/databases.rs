//! The `sql` source against PostgreSQL and MariaDB.

#![cfg(feature = "sql")]

use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;

use crate::support::{Process, Project, free_port, showing};
use crate::{succeed, tool};

const TABLE: &str =
    "create table lot (code varchar(8), free int, rate decimal(5,2), day date, seen timestamp, gap int);
    insert into lot values ('007가', 42, 12.50, '2026-03-02', '2026-03-02 09:30:00', null)";

fn reads_every_type_and_writes_nothing(url: &str) {
    let source = |url: &str, query: &str| format!("sql: \"{url}\"; query: \"{query}\"");
    let fields = "{v[0].code} {v[0].free + 1} {v[0].rate * 2} {v[0].day} {v[0].seen} {v[0].gap ?? -1}";
    showing(&source(url, "delete from lot"), "{v}").1.expect("warning");
    let (_project, mut run) = showing(&source(url, "select * from lot"), fields);
    run.expect("<007가 43 25 2026-03-02 2026-03-02 09:30:00 -1>");
    let refusal = showing(&source(&url.replace("hunter2", "hunter3"), "select 1"), "{v}").1.expect("warning");
    assert!(refusal.contains("password") && !refusal.contains("hunter"), "{refusal}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn postgresql() {
    let (folder, port) = (Project::empty(), free_port());
    std::fs::set_permissions(folder.path("."), PermissionsExt::from_mode(0o777)).unwrap();
    folder.write("password", "hunter2");
    // It refuses to run as root.
    let user = Some(folder.path(".").metadata().unwrap().uid()).filter(|&user| user != 0).unwrap_or(65_534);
    let postgres = |line: &str| {
        let mut command = tool(&folder, line);
        command.uid(user).env("PGPASSWORD", "hunter2").env("PGCLIENTENCODING", "UTF8");
        command
    };
    succeed(&mut postgres("initdb -D data -U site -A scram-sha-256 --pwfile password -E UTF8 --no-locale --no-sync"));
    let mut server =
        Process::start(postgres(&format!("postgres -D data -h 127.0.0.1 -p {port} --unix_socket_directories=")));
    server.expect("ready to accept connections");
    succeed(postgres(&format!("psql -h 127.0.0.1 -p {port} -U site postgres -c")).arg(TABLE));
    reads_every_type_and_writes_nothing(&format!("postgres://site:hunter2@127.0.0.1:{port}/postgres"));
    server.stop("INT");
}

#[test]
#[ignore = "needs MariaDB"]
fn mariadb() {
    let (folder, port) = (Project::empty(), free_port());
    let place = format!("--no-defaults --user=root --datadir={}", folder.path("data").display());
    succeed(&mut tool(&folder, &format!("mariadb-install-db {} --skip-test-db", place.replace(" --user=root", ""))));
    let user = "create user site@'127.0.0.1' identified by 'hunter2'; grant all on site.* to site@'127.0.0.1'";
    let setup = format!("set names utf8mb4; create database site character set utf8mb4; use site; {user}; {TABLE};");
    folder.write("setup.sql", setup.replace("; ", ";\n"));
    let options = format!("--bind-address=127.0.0.1 --port={port} --socket=socket --skip-name-resolve");
    let line = format!("mariadbd {place} {options} --init-file={}", folder.path("setup.sql").display());
    let mut server = Process::start(tool(&folder, &line));
    server.expect("ready for connections");
    reads_every_type_and_writes_nothing(&format!("mysql://site:hunter2@127.0.0.1:{port}/site"));
}
