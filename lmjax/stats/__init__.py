"""Descriptive statistics, hypothesis tests and estimators of long memory."""

from lmjax.stats.result import TestResult

__all__ = ["TestResult"]
