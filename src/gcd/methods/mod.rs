//! The algorithms, one to a file. Each gets inputs other than zero, and may return any associate.

pub mod auto;
mod brown;
pub mod comrade;
pub mod cube;
pub mod euclid;
pub mod groebner;
pub mod hearn;
mod join;
pub mod modular;
pub mod pc_prs;
mod power_series;
pub mod primitive;
pub mod recursive;
pub mod reduced;
pub mod series;
pub mod subresultant;
pub mod truncated;
