//! JSON reports that are written as they are computed, one list item a line.

use std::io::{self, Write};

use serde::Serialize;

/// The top-level object of a report.
pub struct JsonReport<'a> {
    out: &'a mut dyn Write,
    list_is_empty: bool,
}

/// Items of a list, which any thread can render.
#[derive(Default)]
pub struct JsonItems(Vec<u8>);

impl JsonItems {
    pub fn push(&mut self, item: &impl Serialize) {
        self.0.extend(b",\n");
        serde_json::to_writer(&mut self.0, item).expect("reports have only string keys");
    }
}

impl<Item: Serialize> FromIterator<Item> for JsonItems {
    fn from_iter<Items: IntoIterator<Item = Item>>(items: Items) -> JsonItems {
        let mut rendered = JsonItems::default();
        items.into_iter().for_each(|item| rendered.push(&item));
        rendered
    }
}

impl<'a> JsonReport<'a> {
    pub(crate) fn begin(out: &'a mut dyn Write) -> io::Result<JsonReport<'a>> {
        out.write_all(b"{\"version\":1")?;
        Ok(JsonReport { out, list_is_empty: true })
    }

    pub fn field(&mut self, name: &str, value: &impl Serialize) -> io::Result<()> {
        write!(self.out, ",\n\"{name}\":")?;
        Ok(serde_json::to_writer(&mut self.out, value)?)
    }

    pub fn list(&mut self, name: &str, items: impl IntoIterator<Item: Serialize>) -> io::Result<()> {
        self.streamed_list(name, |report| report.append(&items.into_iter().collect()))
    }

    /// A list that `fill` writes in parts, with [`append`](Self::append).
    pub fn streamed_list(&mut self, name: &str, fill: impl FnOnce(&mut Self) -> io::Result<()>) -> io::Result<()> {
        write!(self.out, ",\n\"{name}\":[")?;
        self.list_is_empty = true;
        fill(self)?;
        self.out.write_all(b"]")
    }

    pub fn append(&mut self, items: &JsonItems) -> io::Result<()> {
        let has_spare_comma = !items.0.is_empty() && std::mem::take(&mut self.list_is_empty);
        self.out.write_all(&items.0[usize::from(has_spare_comma)..])
    }

    /// Appends one item that is JSON already.
    pub fn append_rendered(&mut self, item: &[u8]) -> io::Result<()> {
        self.out.write_all(if std::mem::take(&mut self.list_is_empty) { b"\n" } else { b",\n" })?;
        self.out.write_all(item)
    }

    pub(crate) fn end(self) -> io::Result<()> {
        self.out.write_all(b"}\n")
    }
}
