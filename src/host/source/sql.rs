//! The `sql` source. Each poll opens a read-only connection, so a restarted server needs no care.

use std::path::Path;
use std::time::{Duration, Instant};

use futures_util::TryStreamExt;
use serde_json::{Map, Value};
use tokio_postgres::types::Type;
use url::Url;

use super::within;
use crate::data::{too_large, too_many};
use crate::host::{Task, unblock};
use crate::limits;
use crate::program::source::Database;

pub(super) async fn query(database: &Database, query: &str, timeout: Duration) -> Result<Value, String> {
    let (owned, text) = (database.clone(), query.to_owned());
    let blocking = move || match &owned {
        Database::Sqlite(path) => sqlite(path, &text, timeout),
        Database::Mysql(url) | Database::Postgres(url) => mysql(url, &text, timeout),
    };
    let (name, rows) = match database {
        Database::Sqlite(path) => (path.display().to_string(), within(timeout, unblock(blocking)).await),
        Database::Mysql(url) => (server_name(url), within(timeout, unblock(blocking)).await),
        Database::Postgres(url) => (server_name(url), within(timeout, postgres(url, query, timeout)).await),
    };
    rows.map(|table| Value::Array(table.rows)).map_err(|why| format!("{name}: {why}"))
}

fn server_name(url: &Url) -> String {
    format!("{}://{}{}", url.scheme(), url.host_str().unwrap_or(""), url.path())
}

/// Rows as they come, up to the limits.
#[derive(Default)]
struct Table {
    names: Vec<String>,
    rows: Vec<Value>,
    bytes: usize,
}

impl Table {
    fn new(names: impl Iterator<Item = String>) -> Result<Self, String> {
        let names: Vec<String> = names.collect();
        match names.iter().enumerate().find(|(index, name)| names[..*index].contains(name)) {
            Some((_, name)) => Err(format!("two columns are called `{name}`; name one with AS")),
            None => Ok(Self { names, ..Self::default() }),
        }
    }

    fn push(&mut self, cells: impl Iterator<Item = Value>) -> Result<(), String> {
        let row: Map<String, Value> = self.names.iter().cloned().zip(cells).collect();
        self.bytes += row.values().filter_map(Value::as_str).map(str::len).sum::<usize>();
        self.rows.push(row.into());
        match self.rows.len() * (self.names.len() + 1) {
            _ if self.bytes > limits::DATA_BYTES => Err(too_large(limits::DATA_BYTES)),
            cells if cells > limits::DATA_ITEMS => Err(too_many()),
            _ => Ok(()),
        }
    }
}

/// A number that a server sent as text. NaN and infinity are missing values.
fn number(text: &str) -> Value {
    text.parse::<i64>().map(Value::from).or_else(|_| text.parse::<f64>().map(Value::from)).unwrap_or(Value::Null)
}

fn sqlite(path: &Path, query: &str, timeout: Duration) -> Result<Table, String> {
    use rusqlite::types::ValueRef;
    let failed = |error: rusqlite::Error| error.to_string();
    let mut connection =
        rusqlite::Connection::open_with_flags(path, rusqlite::OpenFlags::SQLITE_OPEN_READ_ONLY).map_err(failed)?;
    let deadline = Instant::now() + timeout;
    connection
        .busy_timeout(timeout)
        .and_then(|()| connection.progress_handler(1000, Some(move || Instant::now() > deadline)))
        .map_err(failed)?;
    let mut statement = connection.prepare(query).map_err(failed)?;
    if !statement.readonly() || statement.column_count() == 0 {
        return Err("the query would change something, and a source is read-only".into());
    }
    let mut table = Table::new(statement.column_names().map(str::to_owned))?;
    let mut rows = statement.query([]).map_err(failed)?;
    while let Some(row) = rows.next().map_err(failed)? {
        table.push((0..).map(|column| match row.get_ref(column) {
            Ok(ValueRef::Integer(whole)) => whole.into(),
            Ok(ValueRef::Real(float)) => float.into(),
            Ok(ValueRef::Text(bytes) | ValueRef::Blob(bytes)) => String::from_utf8_lossy(bytes).into(),
            _ => Value::Null,
        }))?;
    }
    Ok(table)
}

async fn postgres(url: &Url, query: &str, timeout: Duration) -> Result<Table, String> {
    let failed = |error: tokio_postgres::Error| match (error.as_db_error(), std::error::Error::source(&error)) {
        (Some(refusal), _) => refusal.message().to_owned(),
        (_, Some(cause)) => format!("{error}: {cause}"),
        _ => error.to_string(),
    };
    let (client, connection) = tokio_postgres::connect(url.as_str(), tokio_postgres::NoTls).await.map_err(failed)?;
    let _driver = Task::spawn(async move { _ = connection.await });
    let setup =
        format!("BEGIN READ ONLY; SET LOCAL statement_timeout = {}; SET LOCAL DateStyle = ISO", timeout.as_millis());
    client.batch_execute(&setup).await.map_err(failed)?;
    // Preparing gives the columns' types and admits one statement only. The values come as text,
    // which every type has, decimals and dates included.
    let statement = client.prepare(query).await.map_err(failed)?;
    let mut table = Table::new(statement.columns().iter().map(|column| column.name().to_owned()))?;
    let mut messages = std::pin::pin!(client.simple_query_raw(query).await.map_err(failed)?);
    while let Some(message) = messages.try_next().await.map_err(failed)? {
        let tokio_postgres::SimpleQueryMessage::Row(row) = message else { continue };
        table.push(statement.columns().iter().enumerate().map(|(index, column)| {
            match (row.try_get(index).ok().flatten(), column.type_()) {
                (None, _) => Value::Null,
                (Some(text), &Type::BOOL) => (text == "t").into(),
                (
                    Some(text),
                    &Type::INT2 | &Type::INT4 | &Type::INT8 | &Type::FLOAT4 | &Type::FLOAT8 | &Type::NUMERIC,
                ) => number(text),
                (Some(text), &Type::JSON | &Type::JSONB) => {
                    crate::data::Reading::default().parse(text.as_bytes()).unwrap_or(Value::Null)
                }
                (Some(text), &Type::BPCHAR) => text.trim_end().into(),
                (Some(text), _) => text.into(),
            }
        }))?;
    }
    Ok(table)
}

fn mysql(url: &Url, query: &str, timeout: Duration) -> Result<Table, String> {
    use mysql::consts::ColumnType;
    use mysql::prelude::Queryable;
    let failed = |error: mysql::Error| match error {
        mysql::Error::MySqlError(refusal) => refusal.message,
        other => other.to_string(),
    };
    let options = mysql::Opts::from_url(url.as_str())
        .map_err(|_| "the address has an option that MySQL's driver does not know")?;
    let options = mysql::OptsBuilder::from_opts(options)
        .prefer_socket(false)
        .tcp_connect_timeout(Some(timeout))
        .read_timeout(Some(timeout))
        .write_timeout(Some(timeout));
    let mut connection = mysql::Conn::new(options).map_err(failed)?;
    connection.query_drop("SET SESSION TRANSACTION READ ONLY").map_err(failed)?;
    // A prepared statement admits one statement only.
    let result = connection.exec_iter(query, ()).map_err(failed)?;
    let columns = result.columns().as_ref().to_vec();
    let mut table = Table::new(columns.iter().map(|column| column.name_str().into_owned()))?;
    for row in result {
        table.push(row.map_err(failed)?.unwrap().into_iter().zip(&columns).map(|(cell, column)| {
            match (cell, column.column_type()) {
                (mysql::Value::NULL | mysql::Value::Date(0, ..), _) => Value::Null,
                (mysql::Value::Int(whole), _) => whole.into(),
                (mysql::Value::UInt(whole), _) => whole.into(),
                (mysql::Value::Float(float), _) => number(&float.to_string()),
                (mysql::Value::Double(float), _) => float.into(),
                (mysql::Value::Bytes(digits), ColumnType::MYSQL_TYPE_NEWDECIMAL | ColumnType::MYSQL_TYPE_DECIMAL) => {
                    number(&String::from_utf8_lossy(&digits))
                }
                (mysql::Value::Bytes(bits), ColumnType::MYSQL_TYPE_BIT) => {
                    bits.iter().fold(0_u64, |sum, &byte| sum << 8 | u64::from(byte)).into()
                }
                (mysql::Value::Bytes(bytes), _) => String::from_utf8_lossy(&bytes).into(),
                (mysql::Value::Date(year, month, day, ..), ColumnType::MYSQL_TYPE_DATE) => {
                    format!("{year:04}-{month:02}-{day:02}").into()
                }
                (mysql::Value::Date(year, month, day, hour, minute, second, _), _) => {
                    format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}").into()
                }
                (mysql::Value::Time(negative, days, hours, minutes, seconds, _), _) => format!(
                    "{}{:02}:{minutes:02}:{seconds:02}",
                    if negative { "-" } else { "" },
                    u64::from(days) * 24 + u64::from(hours)
                )
                .into(),
            }
        }))?;
    }
    Ok(table)
}
