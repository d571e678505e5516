"""Files, calendars and transforms. Nothing here knows JAX."""
