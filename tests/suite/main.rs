//! The tests of the library and the binary, as one program so that they link once.

mod bench;
mod bisimulation;
mod cases;
mod command_line;
mod comparison;
mod data;
mod docs;
mod editor;
mod errors;
mod explanations;
mod exports;
mod inference;
mod language;
mod linear;
mod methods;
mod page;
mod playground;
mod puzzles;
mod random;
mod reference;
mod semantics;
mod simulator;
mod smv;
mod support;
mod symmetry;
