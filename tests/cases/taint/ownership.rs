include!("../cases.rs");
trait Shape {
    fn size(&self) -> i64;
}
struct Square(i64);
impl Shape for Square {
    fn size(&self) -> i64 {
        self.0
    }
}
#[inline(never)]
fn boxed(value: i64) -> Box<i64> {
    Box::new(value)
}
#[inline(never)]
fn measure(shape: &dyn Shape) -> Option<i64> {
    Some(shape.size())
}
fn main() {
    unsafe {
        sink_int(*boxed(source_int())); // FLOW
        sink_int(*boxed(1)); // CLEAN
        let mut numbers = vec![1, 2];
        numbers.push(source_int());
        sink_int(numbers.iter().sum()); // FLOW
        sink_int(measure(&Square(source_int())).unwrap()); // FLOW
        let shared = std::rc::Rc::new(std::cell::Cell::new(0));
        let other = shared.clone();
        let set: Box<dyn Fn(i64)> = Box::new(move |value| other.set(value));
        set(source_int());
        sink_int(shared.get()); // FLOW
        let text = format!("{}", source_int());
        sink_int(text.as_bytes()[0].into()); // FLOW
        let mut table = std::collections::HashMap::new();
        table.insert(1, source_int());
        sink_int(table[&1]); // FLOW
    }
}
