//! Typed identifiers, and tables that give equal values the same one (interning, or hash-consing).

use std::hash::Hash;
use std::marker::PhantomData;
use std::ops::Index;

use indexmap::{Equivalent, IndexSet};
use rustc_hash::FxBuildHasher;

/// A set that remembers the order of insertion.
pub type OrderedSet<T> = IndexSet<T, FxBuildHasher>;
/// A map that remembers the order of insertion.
pub type OrderedMap<K, V> = indexmap::IndexMap<K, V, FxBuildHasher>;

/// A position in one particular table.
pub trait Id: Copy {
    /// The identifier of position `index`.
    fn new(index: usize) -> Self;
    /// The position.
    fn index(self) -> usize;
}

/// Declares an [`Id`] newtype.
macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $crate::support::intern::Id for $name {
            fn new(index: usize) -> Self {
                Self(u32::try_from(index).expect("memory runs out before identifiers do"))
            }
            fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
pub(crate) use id;

/// The identifiers of the first `count` positions.
pub fn ids<I: Id>(count: usize) -> impl DoubleEndedIterator<Item = I> + Clone {
    (0..count).map(I::new)
}

/// A hash-consing table.
#[derive(Clone, Debug)]
pub struct Interner<I, T> {
    values: OrderedSet<T>,
    id: PhantomData<I>,
}

impl<I, T> Default for Interner<I, T> {
    fn default() -> Self {
        Self { values: OrderedSet::default(), id: PhantomData }
    }
}

impl<I: Id, T: Hash + Eq> Interner<I, T> {
    /// The identifier of `value`, which is added if it is new.
    pub fn intern(&mut self, value: T) -> I {
        I::new(self.values.insert_full(value).0)
    }

    /// The identifier of `value`, if it has one.
    pub fn find<Q: Hash + Equivalent<T> + ?Sized>(&self, value: &Q) -> Option<I> {
        self.values.get_index_of(value).map(I::new)
    }

    /// The number of distinct values.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// The values in the order of their identifiers.
    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.values.iter()
    }
}

impl<I: Id, T> Index<I> for Interner<I, T> {
    type Output = T;

    fn index(&self, id: I) -> &T {
        &self.values[id.index()]
    }
}
