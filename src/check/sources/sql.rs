//! The `sql` source.

use url::Url;

use super::Login;
use super::{Form, Written};
use crate::check::Checker;
use crate::check::load::beside;
use crate::check::property::Property;
use crate::program::source::{Database, Kind, Sql};

pub(super) const FORM: Form = Form {
    key: Property::Sql,
    poll_seconds: Some(10),
    reads_bytes: false,
    options: &[Property::Every, Property::PollTimeout, Property::Query, Property::Username, Property::Password],
    check,
};

fn check(checker: &mut Checker<'_>, written: &Written<'_>) -> Option<Kind> {
    let text = checker.address(written)?;
    if !cfg!(feature = "sql") {
        let help = "build it with the `sql` feature, which is on by default";
        return checker.refuse(written, "this build has no SQL sources", help);
    }
    if written.properties.lacks(Property::Query) {
        return checker.refuse(written, "an `sql` source needs a `query`", "add query: \"select …\"");
    }
    let query = checker.string(written.properties.get(Property::Query), None)?;
    let login = checker.login(written)?;

    let database = match text.split_once(':') {
        Some(("sqlite", path)) => {
            Some(Database::Sqlite(beside(&written.node.span, path.strip_prefix("//").unwrap_or(path))))
        }
        Some(("postgres" | "postgresql", _)) => with_login(&text, &login).map(Database::Postgres),
        Some(("mysql" | "mariadb", rest)) => with_login(&format!("mysql:{rest}"), &login).map(Database::Mysql),
        _ => None,
    };
    let Some(database) = database else {
        let help = "write sqlite:FILE, postgres://USER@HOST/NAME or mysql://USER@HOST/NAME";
        return checker.refuse(written, "this is not a database's address", help);
    };
    Some(Kind::Sql(Sql { database, query, zone: written.zone }))
}

fn with_login(text: &str, login: &Login) -> Option<Url> {
    let mut url = Url::parse(text).ok()?;
    if let Some(username) = &login.username {
        url.set_username(&username.replace('%', "%25")).ok()?;
    }
    if let Some(password) = &login.password {
        url.set_password(Some(&password.replace('%', "%25"))).ok()?;
    }
    Some(url)
}
