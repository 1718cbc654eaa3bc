//! The payment model, its two engines, capacity planning and studies
