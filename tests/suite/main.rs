//! The tests of the library and the binary, as one program so that they link once.

mod cases;
mod random;
mod reference;
mod support;
