"""Who decides whether to fly on, and the checks before engaging."""
