//! The schedules alone, then whole programs on every network.

mod schedules;
