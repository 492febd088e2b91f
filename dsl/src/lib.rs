//! The language of Sheaf.
