"""A JAX likelihood engine for long-memory and volatility models."""
