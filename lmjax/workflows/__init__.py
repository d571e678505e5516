"""The calls that users make: fitting, simulating, and studies built of many fits."""
