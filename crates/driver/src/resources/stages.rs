//! The stages of a run: their time and memory, and the progress line on a terminal.

use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use flare_cli::format_size;
use serde::Serialize;

use super::memory;

const TICK: Duration = Duration::from_millis(50);
/// Short runs show no progress.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Stage {
    pub name: &'static str,
    pub ms: f64,
    pub peak_bytes: u64,
}

/// A stopwatch with a lap for each stage.
pub(crate) struct Stages(Arc<Mutex<State>>);

struct State {
    began: Instant,
    finished: Vec<Stage>,
    running: Option<Running>,
    shows_progress: bool,
    line_is_drawn: bool,
}

struct Running {
    name: &'static str,
    began: Instant,
    earlier_peak: u64,
    sampled_peak: u64,
}

impl Stages {
    pub fn new(wants_progress: bool) -> Stages {
        let can_redraw = io::stderr().is_terminal() && std::env::var_os("TERM").is_some_and(|term| term != "dumb");
        let state = Arc::new(Mutex::new(State {
            began: Instant::now(),
            finished: Vec::new(),
            running: None,
            shows_progress: wants_progress && can_redraw,
            line_is_drawn: false,
        }));
        let watched = Arc::downgrade(&state);
        thread::spawn(move || {
            while let Some(state) = watched.upgrade() {
                state.lock().unwrap_or_else(PoisonError::into_inner).tick();
                thread::sleep(TICK);
            }
        });
        Stages(state)
    }

    /// Ends the running stage and starts the next.
    pub fn start(&self, name: &'static str) {
        let mut state = self.state();
        state.end_stage();
        let (earlier_peak, sampled_peak) = (memory::peak(), memory::resident());
        state.running = Some(Running { name, began: Instant::now(), earlier_peak, sampled_peak });
    }

    /// Clears the progress line for good, before results or an error are printed.
    pub fn hide_progress(&self) {
        let mut state = self.state();
        state.shows_progress = false;
        if std::mem::take(&mut state.line_is_drawn) {
            let _ = write!(io::stderr(), "\x1b[K");
        }
    }

    pub fn finish(&self) -> Vec<Stage> {
        let mut state = self.state();
        state.end_stage();
        state.finished.clone()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Stages {
    fn drop(&mut self) {
        self.hide_progress();
    }
}

impl State {
    fn tick(&mut self) {
        let Some(running) = &mut self.running else { return };
        let resident = memory::resident();
        running.sampled_peak = running.sampled_peak.max(resident);
        if self.shows_progress && self.began.elapsed() > PATIENCE {
            let (seconds, memory) = (self.began.elapsed().as_secs(), format_size(resident));
            // The cursor returns to the margin, so that a message overwrites the line.
            let _ = io::stderr().write_all(format!("\x1b[K[{seconds} s, {memory}] {}\r", running.name).as_bytes());
            self.line_is_drawn = true;
        }
    }

    fn end_stage(&mut self) {
        let Some(Running { name, began, earlier_peak, sampled_peak }) = self.running.take() else { return };
        // The kernel's peak is exact, but belongs to this stage only if it rose.
        let peak = memory::peak();
        let peak_bytes = if peak > earlier_peak { peak } else { sampled_peak.max(memory::resident()) };
        let ms = began.elapsed().as_micros() as f64 / 1000.0;
        match self.finished.iter_mut().find(|stage| stage.name == name) {
            Some(stage) => *stage = Stage { name, ms: stage.ms + ms, peak_bytes: stage.peak_bytes.max(peak_bytes) },
            None => self.finished.push(Stage { name, ms, peak_bytes }),
        }
    }
}
