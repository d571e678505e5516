"""What a user gets back: fits, their tests and summaries, forecasts, and saved files."""
