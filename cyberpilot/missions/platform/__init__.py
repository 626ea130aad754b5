"""Finding, following and landing on a platform that drives round a known track."""
